"""The optical depth of each sightline: the mean number of lenses that would pass the threshold alone."""

from functools import partial
from typing import Any

import numpy as np

from picosim.core.quadrature import Array, end_clustered
from picosim.core.threads import ordered_map, slices
from picosim.lensing.magnification import EXTENDED, WAVE
from picosim.mission.exposure import Exposure
from picosim.mission.requirements import require
from picosim.mission.scenario import Scenario
from picosim.mission.statistic import Noise, chi_squared_thresholds
from picosim.theory.averaging import SKY_NODES, Sample, sample_bursts, sample_masses
from picosim.theory.cross_section import lobe_areas, region_ends
from picosim.theory.lattice import PLANES, Targets, plane_areas, sightline_integrals
from picosim.theory.lens_density import LensDensity
from picosim.theory.monte_carlo import MonteCarlo, integrate_planes, sample_planes

_PLANES = 16
_EXTENDED_PLANES = 70_000  # on the lattice, where each costs more. The mean volume is good to about 0.7%.
# (Einstein radius / R90)² where the source is one Einstein radius. Above this, R90 is under a tenth of an
# Einstein radius down to a hundredth of that distance, and nearer planes hold about 1e-4 of the volume.
_COMPACT = 1e4
_LATTICES_IN_ONE_PLANE = 2000


def _lobes(noise: Noise) -> list[tuple[Noise, int]]:
    """The noise for each detector in turn being the brighter, and how many lobes that stands for."""
    if np.array_equal(noise.first, noise.second):
        return [(noise, 2)]
    return [(noise, 1), (noise._replace(first=noise.second, second=noise.first), 1)]


def _needs_lattice(exposure: Exposure, sample: Sample) -> bool:
    """Whether the region lacks the simple shape that `cross_section` integrates."""
    return sample.views is not None or exposure.lensing.magnifier.kind in (WAVE, EXTENDED)


def _targets(scenario: Scenario, exposure: Exposure, sample: Sample, mass_msun: float) -> Targets:
    lines = exposure.sightlines(sample.burst, sample.k_s, mass_msun, 1.0)
    thresholds = chi_squared_thresholds(scenario.mission.snr)
    return Targets(lines, sample.burst, exposure.detector_noise, sample.seen_from, thresholds)


def _has_simple_region(exposure: Exposure, sample: Sample, mass_msun: float) -> Any:
    """Which sightlines need no lattice. A compact lens has a region like the point mass's."""
    if sample.views is None and exposure.lensing.magnifier.kind == EXTENDED:
        lines = exposure.sightlines(sample.burst, sample.k_s, mass_msun, sample.baseline_km)
        return lines.w * np.minimum(0.5, lines.source_radius**-2) > _COMPACT
    return np.full(sample.burst.size, not _needs_lattice(exposure, sample))


def _pair_integrals(
    scenario: Scenario,
    exposure: Exposure,
    sample: Sample,
    mass_msun: float,
    density: LensDensity | None,
    workers: int | None,
) -> Array:
    """Each sightline's ∫ n̂ σ dξ in L², for two detectors and a magnification that falls with distance."""
    lensing, threshold = exposure.lensing, scenario.mission.snr

    def of_part(rows: slice) -> Array:
        part = sample.part(rows)
        lines = exposure.sightlines(part.burst, part.k_s, mass_msun, part.baseline_km)
        total = np.zeros(part.burst.size)
        for lobe, count in _lobes(exposure.noise.of(part.burst)):
            ends = region_ends(lensing, lines, lobe, threshold)
            plain = (ends[:, None] * each for each in end_clustered(_PLANES))
            fractions, weights = density.rule(lines.distance_mpc, ends) if density else plain
            areas = lobe_areas(lensing, lines, lobe, threshold, fractions, part.isotropic)
            total += count * np.sum(weights * areas, axis=1)
        return total

    return np.concatenate(list(ordered_map(of_part, slices(sample.burst.size, 100), workers)))


def optical_depths(
    scenario: Scenario,
    exposure: Exposure,
    sample: Sample,
    density: LensDensity | None = None,
    workers: int | None = None,
) -> Array:
    """The mean number of lenses in each sightline's volume at f_PBH = 1."""
    scale, total = exposure.depth_scale()[sample.burst], np.zeros(sample.burst.size)
    budget = _EXTENDED_PLANES if scenario.lenses.extended else PLANES
    for mass, share in zip(*sample_masses(scenario.lenses), strict=True):
        simple = _has_simple_region(exposure, sample, mass)
        if simple.any():
            total[simple] += share * _pair_integrals(
                scenario, exposure, sample.part(simple), mass, density, workers
            )
        if not simple.all():
            part = sample.part(~simple) if simple.any() else sample
            targets, importance = _targets(scenario, exposure, part, mass), (sample.weight * scale)[~simple]
            total[~simple] += share * sightline_integrals(
                exposure.lensing, targets, importance, density, budget * share * np.mean(~simple), workers
            )
    return total * scale


def depths_by_direction(
    scenario: Scenario, exposure: Exposure, density: LensDensity | None = None, workers: int | None = None
) -> tuple[Sample, Array]:
    """Sightlines from a few places in the sky, and their optical depths, for sums that are not linear."""
    sample = sample_bursts(scenario, SKY_NODES)
    depth = optical_depths(scenario, exposure, sample, density, workers)
    if sample.views is None:
        return sample, depth
    # A fleet's few views give the spread about each sightline's mean, and all its views give that mean.
    spread = depth.reshape(-1, SKY_NODES) + 1e-300
    mean = optical_depths(scenario, exposure, sample_bursts(scenario), density, workers)
    return sample, (spread / spread.mean(axis=1, keepdims=True) * mean[:, None]).ravel()


def sampled_optical_depths(
    scenario: Scenario,
    exposure: Exposure,
    method: MonteCarlo,
    isotropic: bool,
    density: LensDensity | None = None,
    workers: int | None = None,
) -> tuple[Sample, Array, float]:
    """Random sightlines, their optical depths by the paper's method, and the variance of the mean."""
    require(scenario, "method monte-carlo")
    base, angles = sample_bursts(scenario), method.angles if isotropic else 1
    masses = list(zip(*sample_masses(scenario.lenses), strict=True))

    def depths(row: int) -> Array:
        random, burst = np.random.default_rng([method.seed, row]), base.burst[row]
        sines = np.sqrt(1 - random.random(angles) ** 2) if isotropic else np.ones(1)
        result = np.vstack([base.baseline_km[row] * sines, np.zeros((2, angles))])

        def weight(fractions: Array) -> Array:
            if density is None:
                return np.ones_like(fractions)
            return density.at(fractions * exposure.distance_mpc[burst])

        for column in result.T:
            for mass, share in masses:
                line = exposure.sightlines(burst, base.k_s[row], mass, column[0])
                planes = partial(
                    sample_planes, exposure.lensing, line, exposure.noise.of(burst), scenario.mission.snr
                )
                area, variance = integrate_planes(partial(planes, count=method.lenses, random=random), weight)
                scale = share * exposure.depth_scale()[burst]
                column[1:] += scale * area, scale**2 * variance
        return result

    baseline_km, depth, variance = np.stack(
        list(ordered_map(depths, range(base.burst.size), workers)), axis=1
    )
    # The scatter between a burst's sky directions holds both sources of error.
    of_burst = depth.var(axis=1, ddof=1) / angles if angles > 1 else variance[:, 0]
    burst, k_s, weight = base.burst.repeat(angles), base.k_s.repeat(angles), base.weight.repeat(angles)
    sample = Sample(burst, k_s, baseline_km.ravel(), weight / angles)
    return sample, depth.ravel(), float(base.weight**2 @ of_burst)


def plane_cross_sections(
    scenario: Scenario, exposure: Exposure, sample: Sample, fractions: Array, isotropic: bool
) -> Array:
    """The area in L² at each ξ of each sightline, for lenses of the scenario's one mass."""
    mass = scenario.lenses.mass_msun
    if _needs_lattice(exposure, sample):
        targets = _targets(scenario, exposure, sample._replace(isotropic=isotropic), mass)
        return plane_areas(exposure.lensing, targets, fractions, _LATTICES_IN_ONE_PLANE)
    lines = exposure.sightlines(sample.burst, sample.k_s, mass, sample.baseline_km)
    plane = (scenario.mission.snr, np.tile(fractions, (sample.burst.size, 1)), isotropic)
    lobes = _lobes(exposure.noise.of(sample.burst))
    return np.sum([n * lobe_areas(exposure.lensing, lines, lobe, *plane) for lobe, n in lobes], axis=0)
