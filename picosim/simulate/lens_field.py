"""One realization of the lenses in front of a burst, seen by both spacecraft.

The sightline is cut into `slabs`. In each, the lenses in a zone around
either line of sight are a Poisson process, drawn by thinning. Those outside enter as one Gaussian (see
`remainder`). The zones decide only which lenses are drawn singly, so any choice gives the same statistics.

Moving lenses are followed at several moments. A lens is drawn if it is in a zone at any of them, and counts
singly at those moments. A static lens has one moment.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from picosim.core.compiled import inner
from picosim.core.quadrature import Array
from picosim.lensing.cosmology import FOUR_GM_SUN_MPC
from picosim.lensing.magnification import blur_radius_squared, excess_at
from picosim.lensing.sightline import Lensing, Sightline, one_plus_z_at, plane_at
from picosim.mission.statistic import expected_snr
from picosim.simulate.remainder import ZONE_RADII, plane_moments
from picosim.simulate.slabs import MAX_SLABS, SLAB, Population, View, plan_slabs, sightline_of
from picosim.simulate.streams import Stream, in_unit_disk, normal_pair, poisson, uniform

STRONG_EXCESS = 3 / math.sqrt(5) - 1  # of a point source at one Einstein radius

_MAX_KEPT = 10_000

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


class Workspace(NamedTuple):
    """Arrays that a realization fills."""

    stream: Stream
    phases: Array  # the moments, in T90 from the middle one
    magnification: Array  # (moment, detector)
    census: Any  # rows: lenses in the volume, and strong lenses; columns: line of sight
    drawn: Any  # one counter of drawn lenses, which runs on when `records` is full
    records: Any
    slabs: Any
    planned: Any  # how many slabs each kept burst has


def new_workspace(phases: Array, capacity: int, mass_bins: int = 1, sources: int = 1) -> Workspace:
    """A workspace that can record `capacity` lenses, and keeps the slabs of `sources` bursts if they fit."""
    slots = sources if sources * mass_bins <= _MAX_KEPT else 1
    return Workspace(
        stream=np.zeros(1, np.uint64),
        phases=phases,
        magnification=np.empty((phases.size, 2)),
        census=np.zeros((2, 2), np.int64),
        drawn=np.zeros(1, np.int64),
        records=np.empty(capacity, LENS_RECORD),
        slabs=np.empty((slots, mass_bins * MAX_SLABS), SLAB),
        planned=np.zeros(slots, np.int64),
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
    line = sightline_of(view, mass_msun)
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
def _draw_slab(lensing: Lensing, population: Population, view: View, work: Workspace, slab: Any) -> None:
    lightest, heaviest = (
        population.mass_quantiles[slab.mass_bin, 0],
        population.mass_quantiles[slab.mass_bin, -1],
    )
    for _ in range(poisson(work.stream, slab.candidates)):
        fraction = slab.start + (slab.stop - slab.start) * uniform(work.stream)
        mass_msun = (
            _mass_at(population, slab.mass_bin, uniform(work.stream)) if heaviest > lightest else lightest
        )
        line = sightline_of(view, mass_msun)
        if fraction < 1.0 and slab.bound * uniform(work.stream) < _zone_area(lensing, line, fraction):
            which = int(2 * work.phases.size * uniform(work.stream))
            _place_lens(lensing, view, work, mass_msun, fraction, slab.zone, which // 2, which % 2)


@inner
def realize(
    lensing: Lensing, population: Population, view: View, work: Workspace, source: int
) -> tuple[float, float, float]:
    """Fill `work` for one burst. Return the mean magnification, and the undrawn lenses' two factors.

    Bursts with the same `source` must differ only in their baseline, if the workspace keeps slabs.
    """
    for moment in range(work.phases.size):
        work.magnification[moment, 0] = work.magnification[moment, 1] = 1.0
    work.census[0, 0] = work.census[0, 1] = work.census[1, 0] = work.census[1, 1] = 0
    slot = source if work.planned.size > 1 else 0
    if work.planned.size == 1 or not work.planned[slot]:
        work.planned[slot] = plan_slabs(lensing, population, view, work.phases, work.slabs[slot])

    log_baseline, log_mean, mean, common, difference = math.log(view.baseline_mpc), 0.0, 0.0, 0.0, 0.0
    for index in range(work.planned[slot]):
        slab = work.slabs[slot, index]
        if slab.zone:
            _draw_slab(lensing, population, view, work, slab)
        place = slab.deep, slab.down, slab.scale_squared
        gap, log_gap = view.baseline_mpc * slab.gap_per_mpc, log_baseline + slab.log_gap_per_mpc
        moments = plane_moments(lensing.magnifier, population.moments, slab.zone, place, gap, log_gap)
        log_mean += 2.0 * math.pi * slab.weight
        mean += slab.weight * moments[0]
        common += slab.weight * moments[1]
        difference += slab.weight * moments[2]
    shared, apart = normal_pair(work.stream)
    shared, apart = mean + math.sqrt(common) * shared, 0.5 * math.sqrt(difference) * apart
    return math.exp(log_mean), math.exp(shared + apart), math.exp(shared - apart)
