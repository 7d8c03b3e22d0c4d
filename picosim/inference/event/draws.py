"""Weighted draws of the lens behind one event.

A draw picks a population (M, f_PBH, k_S), the other lenses, a side, a distance and a direction. Its weight is

    w = (lenses per unit ξ and area) × (dξ/dp) × ∫ ℓ(counts) d(area) × p(unlensed flux) / P(side),

where p is the uniform number behind ξ. The first factor goes as f_PBH χ_S² in units of Einstein areas, and
f_PBH is put into the draw of the population. `shell.py` does the integral.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import expit, softmax

from picosim.core.errors import InputError
from picosim.core.quadrature import Array
from picosim.data.observations import Observations
from picosim.data.pairs import Pair
from picosim.inference.event.shell import Shell, draw_offsets
from picosim.inference.likelihood.flux_prior import FluxPrior
from picosim.inference.parameters import BASIC, F_PBH, K_S, MASS, ridge
from picosim.inference.priors import Priors
from picosim.lensing.cosmology import FOUR_GM_SUN_MPC, KM_PER_MPC, distances
from picosim.lensing.magnification import geometric_magnifier
from picosim.lensing.sightline import Lensing, Sightline
from picosim.mission.scenario import Scenario
from picosim.mission.sky import LEAST_BASELINE_KM
from picosim.simulate.prior_fields import Draws, draw_fields
from picosim.sources.size_scatter import cut_normal
from picosim.sources.sizes import Known
from picosim.theory.measured import redshift_chances

_BATCH, _POOL = 10_000, 200_000
_FAINTER_SIDE = 0.1  # the share of draws that put the lens by the fainter line of sight
# The range in ln(ξ/(1 − ξ)) runs from this far below where the source is one Einstein radius. The lenses
# nearer than that are e⁻¹⁶ of those there.
_BELOW, _WIDEST, _FARTHEST = 8.0, 20.0, 5.0
_LARGEST_NOISE = 0.25  # for splitting the other lenses into single ones and a Gaussian
_NEGLIGIBLE = 1e-6  # of a batch's largest weight


class _Population(NamedTuple):
    log_mass: Array  # each is a log10
    log_f: Array
    log_k: Array  # the burst's own, with the size scatter
    z: Array
    radius_km: Array  # comoving


def _draw_fractions(size: Array, random: np.random.Generator) -> tuple[Array, Array]:
    """Distances ξ, uniform in ln(ξ/(1 − ξ)), and dξ/dp."""
    lowest = np.minimum(0, -2 * np.log(size)) - _BELOW
    span = np.minimum(_FARTHEST - lowest, _WIDEST)
    fraction = expit(lowest + span * random.random(_BATCH))
    return fraction, span * fraction * (1 - fraction)


def _angle(shell: Shell) -> Array:
    """The lens's direction from its line of sight in degrees, with the other line at 0."""
    cosine = (shell.gap**2 + (shell.near - shell.far) * (shell.near + shell.far)) / (
        2 * shell.near * shell.gap
    )
    return np.degrees(np.arccos(np.clip(cosine, -1, 1)))


class Event:
    """One burst's measurements, and what its fit assumes."""

    def __init__(self, data: Observations, burst: int, priors: Priors, model: Scenario) -> None:
        model = data.modeled_by(model)
        self._known = Known.of(data.columns, np.full(_BATCH, burst))
        pairs, self._priors, self._sources = Pair.of(data), priors, model.sources
        self._pair, self._t90, self._z = pairs.part(burst), data["t90"][burst], data["z"][burst]
        if self._pair.fluence_1 + self._pair.fluence_2 <= 0:
            raise InputError(f"burst {burst} has no counts above its background")
        self._baseline_km = max(data["projected_baseline"][burst], LEAST_BASELINE_KM)
        self._distances = table = distances(data.cosmology)
        self._lensing = Lensing(geometric_magnifier(model.sources.profile), table.expansion, table.step_mpc)
        if data.has_counts:
            self._flux_prior = FluxPrior.of_catalog(model.sources.catalog, data.mission.band_kev)
        else:
            self._flux_prior = FluxPrior.for_data(
                data, pairs.fainter_fluence()[0] / data["t90"], model.sources.catalog
            )

    def _draw_population(self, random: np.random.Generator) -> _Population:
        """From the priors times f_PBH. A burst with no redshift takes one of the catalog's."""
        pool = self._priors.draw(random, _POOL)
        chances = softmax(np.log(10) * BASIC.named(pool)[F_PBH.key])
        drawn = BASIC.named(random.choice(pool, _BATCH, p=chances))
        log_k = drawn[K_S.key] + self._sources.scatter * random.uniform(-1, 1, _BATCH)
        z = np.full(_BATCH, self._z)
        if np.isnan(self._z):
            z = random.choice(self._sources.catalog.z, _BATCH, p=redshift_chances(self._sources, self._t90))
        sizes = self._sources.size_law.sizes(self._known._replace(z=z))
        if sizes.spread.any():
            log_k = log_k + sizes.spread / np.log(10) * cut_normal(random.random(_BATCH))
        return _Population(drawn[MASS.key], drawn[F_PBH.key], log_k, z, 10**log_k * sizes.diameter_km / 2)

    def _draw_others(
        self, population: _Population, distance_mpc: Array, radius_km: Array, random: np.random.Generator
    ) -> Array:
        """The sightline's other lenses: see `draw_fields`."""
        density = 10**population.log_f * self._distances.dark_matter_msun_per_mpc3
        draws = Draws(10**population.log_mass, density, distance_mpc, radius_km / KM_PER_MPC)
        noise = min(self._pair.fainter_fluence()[1], _LARGEST_NOISE)
        key = random.integers(2**64, dtype=np.uint64)
        return draw_fields(self._lensing, draws, self._baseline_km / KM_PER_MPC, noise, key)

    def _draw_sides(self, random: np.random.Generator) -> tuple[Pair, Array]:
        """The measurements with the lens's own line of sight first, and P(side)."""
        fainter = random.random(_BATCH) < _FAINTER_SIDE
        pairs = self._pair.swapped(fainter == (self._pair.fluence_1 > self._pair.fluence_2))
        return pairs, np.where(fainter, _FAINTER_SIDE, 1 - _FAINTER_SIDE)

    def _draw_fluxes(
        self, magnification: Array, z: Array, random: np.random.Generator
    ) -> tuple[Array, Array]:
        """ln of the unlensed flux, from the sum of the two fluences and its noise, and that sum's density."""
        pair = self._pair
        noise = np.sqrt(pair.variance_1 + pair.variance_2) * random.standard_normal(_BATCH)
        total = np.maximum(pair.fluence_1 + pair.fluence_2 + noise, 1e-30)
        log_flux = np.log(total / (2 * self._t90 * magnification))
        return log_flux, self._flux_prior.density(log_flux, np.full(_BATCH, self._t90), z) / total

    def draw(self, random: np.random.Generator) -> dict[str, Array]:
        """A batch's `weight`, and the quantities of an `EventFit`."""
        population = self._draw_population(random)
        distance_mpc = self._distances.comoving_mpc(population.z)
        unit_km = np.sqrt(FOUR_GM_SUN_MPC * 10**population.log_mass * distance_mpc) * KM_PER_MPC
        radius_km, no_waves = population.radius_km, np.zeros(_BATCH, np.intp)
        lines = Sightline(
            distance_mpc, radius_km / unit_km, self._baseline_km / unit_km, 1.0 * no_waves, no_waves
        )
        fraction, fraction_span = _draw_fractions(lines.source_radius, random)
        others = self._draw_others(population, distance_mpc, radius_km, random)
        pairs, side_chance = self._draw_sides(random)
        shell = Shell(
            *draw_offsets(self._lensing, lines, fraction, pairs, others, random.random((_BATCH, 3))).T
        )
        fitted = {MASS.key: population.log_mass, F_PBH.key: population.log_f, K_S.key: population.log_k}
        with np.errstate(divide="ignore", invalid="ignore"):  # Draws of no weight hold zeros.
            log_flux, flux_density = self._draw_fluxes(shell.mean_magnification, population.z, random)
            weight = distance_mpc**2 * fraction_span * shell.weight * flux_density / side_chance
            columns = {
                "weight": weight,
                **fitted,
                **ridge(fitted),
                "log10_distance": np.log10(fraction * distance_mpc),
                "log10_offset": np.log10(shell.near),
                "log10_source_radius": np.log10(shell.source_radius),
                "angle": _angle(shell),
                "log10_flux": log_flux / np.log(10),
            }
        kept = weight > _NEGLIGIBLE * weight.max()
        return {name: values[kept] for name, values in columns.items()}
