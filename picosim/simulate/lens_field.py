"""One realization of the lenses in front of a burst, seen by both spacecraft.

The sightline is cut into slabs of equal width in ln(ξ/(1 − ξ)). In each, the lenses in a zone around
either line of sight are a Poisson process, drawn by thinning. Those outside enter as one Gaussian (see
`remainder`). The zones decide only which lenses are drawn singly, so any choice gives the same statistics.

Moving lenses are followed at several moments. A lens is drawn if it is in a zone at any of them, and counts
singly at those moments. A static lens has one moment.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from scipy.special import expit

from picosim.core.compiled import inner
from picosim.core.quadrature import Array
from picosim.lensing.cosmology import FOUR_GM_SUN_MPC
from picosim.lensing.gaussian import SIGMAS_PER_RADIUS
from picosim.lensing.magnification import DISK, blur_radius_squared, excess_at
from picosim.lensing.sightline import Lensing, Sightline, one_plus_z_at, plane_at
from picosim.mission.statistic import Noise, expected_snr
from picosim.simulate.remainder import ZONE_RADII, plane_moments, smallest_zone
from picosim.simulate.streams import Stream, in_unit_disk, normal_pair, poisson, uniform

STRONG_EXCESS = 3 / math.sqrt(5) - 1  # of a point source at one Einstein radius

_NOISIEST = 0.25  # A faint burst's lenses are split as if its relative noise were no worse than this.
_CROWD = 10.0  # drawn lenses that make their sum nearly Gaussian
_LOG_ODDS_MIN, _SLAB_WIDTH = -70.0, 0.4
_EDGES = np.append(expit(np.arange(_LOG_ODDS_MIN, 4.1, _SLAB_WIDTH)), 1.0)

LENS_RECORD = np.dtype(
    [("burst", "i8")]
    + [
        (name, "f4")
        for name in ("mass", "distance", "z", "x", "y", "gap", "einstein_radius", "source_radius")
    ]
    + [(name, "f4") for name in ("velocity_x", "velocity_y", "excess_1", "excess_2")]
    + [("near", "i1"), ("in_volume", "?")],
    align=True,
)


class Population(NamedTuple):
    """The lenses, in narrow bins of mass."""

    density: Array  # M☉/Mpc³ in each bin
    mean_mass: Array  # M☉, weighted by mass
    mass_quantiles: Array  # (bin, quantile), evenly spaced in mass share
    moments: Array  # see `remainder.moments_for`


class View(NamedTuple):
    """One burst, as the mission sees it."""

    burst: int
    distance_mpc: float
    radius_mpc: float
    baseline_mpc: float  # projected
    w_per_msun: float
    spectrum: int
    drift_mpc: float  # a lens's velocity dispersion times T90
    noise: Noise
    threshold: float
    split: float


class Workspace(NamedTuple):
    """Arrays that a realization fills."""

    stream: Stream
    phases: Array  # the moments, in T90 from the middle one
    magnification: Array  # (moment, detector)
    census: Any  # rows: lenses in the volume, and strong lenses; columns: line of sight
    drawn: Any  # one counter of drawn lenses, which runs on when `records` is full
    records: Any


def new_workspace(phases: Array, capacity: int) -> Workspace:
    """A workspace that can record `capacity` lenses."""
    counters = np.zeros((2, 2), np.int64), np.zeros(1, np.int64)
    return Workspace(
        np.zeros(1, np.uint64), phases, np.empty((phases.size, 2)), *counters, np.empty(capacity, LENS_RECORD)
    )


@inner
def _sightline(view: View, mass_msun: float) -> Sightline:
    per_unit = 1.0 / math.sqrt(FOUR_GM_SUN_MPC * mass_msun * view.distance_mpc)
    return Sightline(
        view.distance_mpc,
        view.radius_mpc * per_unit,
        view.baseline_mpc * per_unit,
        view.w_per_msun * mass_msun,
        view.spectrum,
    )


@inner
def _mass_at(population: Population, mass_bin: int, share: float) -> float:
    position = share * (population.mass_quantiles.shape[1] - 1)
    low, high = (
        population.mass_quantiles[mass_bin, int(position)],
        population.mass_quantiles[mass_bin, int(position) + 1],
    )
    return low + (position - int(position)) * (high - low)


@inner
def _zone_area(lensing: Lensing, line: Sightline, fraction: float) -> float:
    """χ_E² (1 + ρ²) in units of L²."""
    one_plus_z = one_plus_z_at(lensing, fraction * line.distance_mpc)
    blurred = 1.0 + blur_radius_squared(lensing.magnifier, line.w * one_plus_z)
    return one_plus_z * fraction * (1.0 - fraction) * blurred + (line.source_radius * fraction) ** 2


@inner
def _in_zone(x: float, y: float, gap: float, radius: float) -> bool:
    """Whether a lens at (x, y) from its own line is within `radius` of that or the other, at (gap, 0)."""
    return min(x * x, (x - gap) ** 2) + y * y < radius * radius


@inner
def _place_lens(
    lensing: Lensing,
    view: View,
    work: Workspace,
    mass_msun: float,
    fraction: float,
    zone: int,
    moment: int,
    side: int,
) -> None:
    """Put a lens in the zone of line `side` at `moment`, unless an earlier zone already covers that case."""
    line = _sightline(view, mass_msun)
    plane = plane_at(lensing, line, fraction)
    radius = ZONE_RADII[zone] * math.sqrt(1.0 + plane.source.radius**2)
    gap = plane.gap if side == 1 else -plane.gap  # The first line of sight is on the side of positive x.
    x, y = in_unit_disk(work.stream)
    x, y = radius * x, radius * y
    if side == 1 and (x - gap) ** 2 + y * y < radius * radius:
        return
    einstein_mpc = math.sqrt(FOUR_GM_SUN_MPC * mass_msun * view.distance_mpc * plane.einstein_area)
    speed_x, speed_y = normal_pair(work.stream) if view.drift_mpc > 0.0 else (0.0, 0.0)
    step_x, step_y = speed_x * view.drift_mpc / einstein_mpc, speed_y * view.drift_mpc / einstein_mpc
    x, y = x - step_x * work.phases[moment], y - step_y * work.phases[moment]
    for earlier in range(moment):
        if _in_zone(x + step_x * work.phases[earlier], y + step_y * work.phases[earlier], gap, radius):
            return

    own = other = 0.0
    for now in range(moment, work.phases.size):
        at_x, at_y = x + step_x * work.phases[now], y + step_y * work.phases[now]
        if now == moment or _in_zone(at_x, at_y, gap, radius):
            own_now = excess_at(lensing.magnifier, plane.source, math.sqrt(at_x * at_x + at_y * at_y))
            other_now = excess_at(lensing.magnifier, plane.source, math.sqrt((at_x - gap) ** 2 + at_y * at_y))
            work.magnification[now, side] *= 1.0 + own_now
            work.magnification[now, 1 - side] *= 1.0 + other_now
            own, other = own + own_now / work.phases.size, other + other_now / work.phases.size
    first, second = (own, other) if side == 0 else (other, own)
    near = side if abs(x) <= abs(x - gap) else 1 - side
    in_volume = abs(expected_snr(view.noise, first, second)) >= view.threshold
    work.census[0, near] += in_volume
    work.census[1, 0] += first > STRONG_EXCESS
    work.census[1, 1] += second > STRONG_EXCESS

    if work.drawn[0] < work.records.size:
        record = work.records[work.drawn[0]]
        record.burst, record.near, record.in_volume = view.burst, near + 1, in_volume
        record.mass, record.distance = mass_msun, fraction * view.distance_mpc
        record.z = one_plus_z_at(lensing, fraction * view.distance_mpc) - 1.0
        record.x, record.y, record.gap = x if near == side else x - gap, y, plane.gap
        record.einstein_radius, record.source_radius = einstein_mpc, fraction * view.radius_mpc / einstein_mpc
        record.velocity_x, record.velocity_y = speed_x, speed_y
        record.excess_1, record.excess_2 = first, second
    work.drawn[0] += 1


@inner
def _draw_slab(
    lensing: Lensing,
    population: Population,
    view: View,
    work: Workspace,
    mass_bin: int,
    start: float,
    stop: float,
    zone: int,
) -> None:
    lightest, heaviest = population.mass_quantiles[mass_bin, 0], population.mass_quantiles[mass_bin, -1]
    nearest_middle = min(max(0.5, start), stop)
    widest = _sightline(view, lightest)
    bound = one_plus_z_at(lensing, stop * view.distance_mpc) * nearest_middle * (1.0 - nearest_middle)
    bound *= 1.0 + blur_radius_squared(
        lensing.magnifier, widest.w * one_plus_z_at(lensing, start * view.distance_mpc)
    )
    bound += (widest.source_radius * stop) ** 2
    depth = population.density[mass_bin] * FOUR_GM_SUN_MPC * view.distance_mpc**2
    zones = 2 * work.phases.size
    for _ in range(
        poisson(work.stream, zones * depth * (stop - start) * math.pi * ZONE_RADII[zone] ** 2 * bound)
    ):
        fraction = start + (stop - start) * uniform(work.stream)
        mass_msun = _mass_at(population, mass_bin, uniform(work.stream)) if heaviest > lightest else lightest
        if fraction < 1.0 and bound * uniform(work.stream) < _zone_area(
            lensing, _sightline(view, mass_msun), fraction
        ):
            which = int(zones * uniform(work.stream))
            _place_lens(lensing, view, work, mass_msun, fraction, zone, which // 2, which % 2)


@inner
def _slab_weight(start: float, stop: float) -> tuple[float, float]:
    """∫ ξ (1 − ξ) dξ over a slab, and the mean ξ under that weight. Simpson's rule is exact for both."""
    middle = 0.5 * (start + stop)
    a, b, c = start * (1.0 - start), 4.0 * middle * (1.0 - middle), stop * (1.0 - stop)
    return (a + b + c) * (stop - start) / 6.0, (a * start + b * middle + c * stop) / (a + b + c)


@inner
def _weakest_drawn(population: Population, view: View) -> float:
    """The μ − 1 above which lenses are drawn singly.

    It is `split` times the noise. A bright burst has so many lenses above that level that their sum, and not
    the noise, sets the scale on which the rest must look Gaussian. The level then rises by up to six times.
    """
    noise = min(math.sqrt(view.noise.unlensed + view.noise.gain), _NOISIEST)
    weakest = view.split * noise
    for _ in range(8):
        higher, count = 1.25 * weakest, 0.0
        for mass_bin in range(population.density.size):
            # Lenses in front of the source, out to where its peak magnification falls to that level
            size = _sightline(view, population.mean_mass[mass_bin]).source_radius ** 2
            reach = 1.0 / (1.0 + higher * size / 5.0)
            count += (
                2.0 * population.density[mass_bin] * FOUR_GM_SUN_MPC * view.distance_mpc**2 * size * reach**3
            )
        if count < _CROWD or higher > 0.5 * view.threshold * noise:
            break
        weakest = higher
    return weakest


@inner
def realize(
    lensing: Lensing, population: Population, view: View, work: Workspace
) -> tuple[float, float, float]:
    """Fill `work` for one burst.

    Return the mean magnification, and the undrawn lenses' two magnifications.
    """
    for moment in range(work.phases.size):
        work.magnification[moment, 0] = work.magnification[moment, 1] = 1.0
    work.census[0, 0] = work.census[0, 1] = work.census[1, 0] = work.census[1, 1] = 0
    # To second order, averaging over a lens's motion is the same as blurring the source.
    spread = 0.0
    for phase in work.phases:
        spread += phase * phase / work.phases.size
    blur_mpc = (
        view.drift_mpc * math.sqrt(spread) * (2.0 if lensing.magnifier.kind == DISK else SIGMAS_PER_RADIUS)
    )

    weakest = _weakest_drawn(population, view)
    log_mean = mean = common = difference = 0.0
    for mass_bin in range(population.density.size):
        line = _sightline(view, population.mean_mass[mass_bin])
        sharpest = _sightline(view, population.mass_quantiles[mass_bin, -1])
        depth = population.density[mass_bin] * FOUR_GM_SUN_MPC * view.distance_mpc**2
        # The first slab reaches out from the observer for as long as the source is pointlike.
        first_edge = min(-2.6, -2.0 * math.log(2.0 * line.source_radius))
        start, zone = 0.0, 0
        for slab in range(max(int((first_edge - _LOG_ODDS_MIN) / _SLAB_WIDTH), 0), _EDGES.size):
            stop = _EDGES[slab]
            weight, fraction = _slab_weight(start, stop)
            one_plus_z = one_plus_z_at(lensing, fraction * view.distance_mpc)
            weight *= depth * one_plus_z
            radius = sharpest.source_radius * math.sqrt(
                max(start, 1e-6 * stop) / (one_plus_z * (1.0 - start))
            )
            zone = smallest_zone(
                lensing.magnifier, radius, sharpest.w * one_plus_z, view.spectrum, weakest, zone - 1
            )
            per_radius = 1.0 / math.sqrt(one_plus_z * fraction * (1.0 - fraction))
            radius = line.source_radius * fraction * per_radius
            if zone:
                _draw_slab(lensing, population, view, work, mass_bin, start, stop, zone)
            elif blur_mpc > 0.0:
                radius *= math.sqrt(1.0 + (blur_mpc / (fraction * view.radius_mpc)) ** 2)
            gap = line.baseline * (1.0 - fraction) * per_radius
            moments = plane_moments(
                lensing.magnifier, population.moments, zone, radius, gap, line.w * one_plus_z
            )
            log_mean += 2.0 * math.pi * weight
            mean, common, difference = (
                mean + weight * moments[0],
                common + weight * moments[1],
                difference + weight * moments[2],
            )
            start = stop
    shared, apart = normal_pair(work.stream)
    shared, apart = mean + math.sqrt(common) * shared, 0.5 * math.sqrt(difference) * apart
    return math.exp(log_mean), math.exp(shared + apart), math.exp(shared - apart)
