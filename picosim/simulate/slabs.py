"""The slabs that a sightline is cut into, and what is known of each before any lens is drawn.

Slabs have equal width in ln(ξ/(1 − ξ)). None of this depends on the sky direction, so it is worked out once
for each catalog burst and reused.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from scipy.special import expit

from picosim.core.compiled import inner, outlined
from picosim.core.quadrature import Array
from picosim.lensing.cosmology import FOUR_GM_SUN_MPC
from picosim.lensing.gaussian import SIGMAS_PER_RADIUS
from picosim.lensing.magnification import DISK, EXTENDED
from picosim.lensing.reach import PEAK
from picosim.lensing.sightline import Lensing, Sightline, one_plus_z_at, pattern_area_bound, plane_w
from picosim.simulate.remainder import ZONE_RADII, smallest_zone, table_place

_NOISIEST = 0.25  # A faint burst's lenses are split as if its relative noise were no worse than this.
_CROWD = 10.0  # drawn lenses that make their sum nearly Gaussian
_LOG_ODDS_MIN, _SLAB_WIDTH = -70.0, 0.4
_EDGES = np.append(expit(np.arange(_LOG_ODDS_MIN, 4.1, _SLAB_WIDTH)), 1.0)

MAX_SLABS = _EDGES.size  # for each bin of mass
SLAB = np.dtype(
    [
        ("mass_bin", "i4"),
        ("zone", "i4"),
        ("start", "f8"),  # ξ
        ("stop", "f8"),
        ("weight", "f8"),  # lenses per Einstein radius squared
        ("bound", "f8"),  # on χ_E² (1 + ρ²) in the slab, in L²
        ("candidates", "f8"),  # the mean number of lenses to thin, for each line of sight
        ("deep", "f8"),  # These three are from `table_place`.
        ("down", "f8"),
        ("scale_squared", "f8"),
        ("gap_per_mpc", "f8"),  # the gap over that scale, for each Mpc of projected baseline
        ("log_gap_per_mpc", "f8"),
    ]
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
    baseline_mpc: float  # the longest, projected
    lines: int  # of sight
    w_per_msun: float
    spectrum: int
    drift_mpc: float  # a lens's velocity dispersion times T90
    noise: float  # in μ₁ − μ₂, for the two best detectors
    threshold: float  # in σ
    chi_squared: float  # the same, for this many lines
    split: float


@inner
def sightline_of(view: View, mass_msun: float) -> Sightline:
    per_unit = 1.0 / math.sqrt(FOUR_GM_SUN_MPC * mass_msun * view.distance_mpc)
    return Sightline(
        view.distance_mpc,
        view.radius_mpc * per_unit,
        view.baseline_mpc * per_unit,
        view.w_per_msun * mass_msun,
        view.spectrum,
    )


@inner
def _slab_weight(start: float, stop: float) -> tuple[float, float]:
    """∫ ξ (1 − ξ) dξ over a slab, and the mean ξ under that weight. Simpson's rule is exact for both."""
    middle = 0.5 * (start + stop)
    a, b, c = start * (1.0 - start), 4.0 * middle * (1.0 - middle), stop * (1.0 - stop)
    return (a + b + c) * (stop - start) / 6.0, (a * start + b * middle + c * stop) / (a + b + c)


@inner
def weakest_drawn(population: Population, view: View) -> float:
    """The μ − 1 above which lenses are drawn singly.

    It is `split` times the noise. A bright burst has so many lenses above that level that their sum, and not
    the noise, sets the scale on which the rest must look Gaussian. The level then rises by up to six times.
    """
    noise = min(view.noise, _NOISIEST)
    weakest = view.split * noise
    for _ in range(8):
        higher, count = 1.25 * weakest, 0.0
        for mass_bin in range(population.density.size):
            # Lenses in front of the source, out to where its peak magnification falls to that level
            size = sightline_of(view, population.mean_mass[mass_bin]).source_radius ** 2
            reach = 1.0 / (1.0 + higher * size / PEAK)
            count += (
                2.0 * population.density[mass_bin] * FOUR_GM_SUN_MPC * view.distance_mpc**2 * size * reach**3
            )
        if count < _CROWD or higher > 0.5 * view.threshold * noise:
            break
        weakest = higher
    return weakest


@outlined
def plan_slabs(lensing: Lensing, population: Population, view: View, phases: Array, slabs: Any) -> int:
    """Fill the first of `slabs` for one burst, and return how many."""
    # To second order, averaging over a lens's motion is the same as blurring the source.
    spread = 0.0
    for phase in phases:
        spread += phase * phase / phases.size
    blur_mpc = (
        view.drift_mpc * math.sqrt(spread) * (2.0 if lensing.magnifier.kind == DISK else SIGMAS_PER_RADIUS)
    )
    weakest, count = weakest_drawn(population, view), 0
    if lensing.magnifier.kind == EXTENDED:  # They may be too weak to make the crowd that raises the level.
        weakest = view.split * min(view.noise, _NOISIEST)
    for mass_bin in range(population.density.size):
        line = sightline_of(view, population.mean_mass[mass_bin])
        widest = sightline_of(view, population.mass_quantiles[mass_bin, 0])
        sharpest = sightline_of(view, population.mass_quantiles[mass_bin, -1])
        depth = population.density[mass_bin] * FOUR_GM_SUN_MPC * view.distance_mpc**2
        # The first slab reaches out from the observer for as long as the source is pointlike.
        first_edge = min(-2.6, -2.0 * math.log(2.0 * line.source_radius))
        start, zone = 0.0, 0
        for stop in _EDGES[max(int((first_edge - _LOG_ODDS_MIN) / _SLAB_WIDTH), 0) :]:
            weight, fraction = _slab_weight(start, stop)
            one_plus_z = one_plus_z_at(lensing, fraction * view.distance_mpc)
            radius = sharpest.source_radius * math.sqrt(
                max(start, 1e-6 * stop) / (one_plus_z * (1.0 - start))
            )
            w = plane_w(lensing.magnifier, sharpest.w, one_plus_z, fraction)
            zone = smallest_zone(lensing.magnifier, radius, w, view.spectrum, weakest, zone - 1)
            per_radius = 1.0 / math.sqrt(one_plus_z * fraction * (1.0 - fraction))
            radius = line.source_radius * fraction * per_radius
            if not zone:
                radius *= math.sqrt(1.0 + (blur_mpc / (fraction * view.radius_mpc)) ** 2)
            slab = slabs[count]
            slab.mass_bin, slab.zone, slab.start, slab.stop = mass_bin, zone, start, stop
            slab.weight = weight * depth * one_plus_z
            slab.bound = pattern_area_bound(lensing, widest, start, stop)
            slab.candidates = (
                phases.size * depth * (stop - start) * math.pi * ZONE_RADII[zone] ** 2 * slab.bound
            )
            slab.deep, slab.down, slab.scale_squared = table_place(
                lensing.magnifier, radius, plane_w(lensing.magnifier, line.w, one_plus_z, fraction)
            )
            per_mpc = line.source_radius / view.radius_mpc
            slab.gap_per_mpc = per_mpc * (1.0 - fraction) * per_radius / math.sqrt(slab.scale_squared)
            slab.log_gap_per_mpc = math.log(slab.gap_per_mpc)
            start, count = stop, count + 1
    return count
