"""A table's own bursts, in the form that the theory takes in place of a catalog's."""

from dataclasses import replace
from typing import Any

import numpy as np
from scipy.special import softmax

from picosim.core.errors import InputError
from picosim.core.quadrature import Array, gauss_for
from picosim.data.observations import Observations
from picosim.data.pairs import Pair
from picosim.mission.exposure import Exposure, expose
from picosim.mission.requirements import require
from picosim.mission.scenario import Scenario
from picosim.mission.sky import LEAST_BASELINE_KM
from picosim.mission.statistic import DetectorNoise
from picosim.sources.burst_classes import SHORT_BELOW_S, is_short
from picosim.sources.catalog import RANGES, SIZE_UNITS, Catalog
from picosim.sources.population import Sources
from picosim.sources.size_scatter import rows_of_rules
from picosim.theory.averaging import Sample, sample_bursts

_REDSHIFT_NODES = 6
_CELL = 0.25  # in ln T90 and ln flux. Bursts of unknown redshift in one cell share a rule.
# How near like bursts are, in ln. Faint ones outnumber bright ones, so twice this in flux biases z by 13%.
_LIKE_T90, _LIKE_FLUX = 0.5, 0.25


def redshift_chances(sources: Sources, t90: float, log_nearness: Array | float = 0.0) -> Array:
    """The chance that a burst of unknown redshift has each catalog burst's.

    A population is large enough to ask only those of the burst's class and of like T90. A catalog is not.
    """
    catalog = sources.catalog
    chance = np.ones(len(catalog)) if catalog.weight is None else catalog.weight
    if not sources.population:
        return chance / chance.sum()
    log_chance = np.log(chance) + log_nearness - np.log(catalog.t90 / t90) ** 2 / (2 * _LIKE_T90**2)
    own_class = is_short(catalog.t90) == is_short(np.array(t90))
    return softmax(np.where(own_class | ~own_class.any(), log_chance, -np.inf))


def possible_redshifts(data: Observations, sources: Sources) -> tuple[Any, Array, Array]:
    """Rows of a burst's number, a redshift and its chance. See `redshift_chances` for an unknown one.

    Bright bursts are nearer, so with counts a population's bursts must be of like flux too.
    """
    catalog, unknown = sources.catalog, np.isnan(data["z"])
    by_flux = bool(sources.population) and data.has_counts
    log_flux = np.log(catalog.photon_flux(data.mission.band_kev)) if by_flux else np.zeros(len(catalog))
    places = np.zeros((len(data), 2))
    if sources.population:
        places[:, 0] = np.log(data["t90"] / SHORT_BELOW_S)  # No cell straddles the two classes.
    if by_flux:
        places[:, 1] = np.log(Pair.of(data).fainter_fluence()[0] / data["t90"])
    cells, cell = np.unique(np.floor(places[unknown] / _CELL), axis=0, return_inverse=True)

    rules: list[tuple[Array, ...]] = [(np.full(1, np.nan), np.ones(1))]
    for log_t90, own_flux in (cells + 0.5) * _CELL:
        nearness = -((log_flux - own_flux) ** 2) / (2 * _LIKE_FLUX**2)
        chances = redshift_chances(sources, SHORT_BELOW_S * np.exp(log_t90), nearness)
        nodes, weights = gauss_for(np.log(catalog.z), chances, _REDSHIFT_NODES)
        rules.append((np.exp(nodes).clip(*RANGES["z"])[weights > 0], weights[weights > 0]))
    which = np.zeros(len(data), int)
    which[unknown] = cell.ravel() + 1
    burst, z, chance = rows_of_rules(rules, which)
    return burst, np.where(unknown[burst], z, data["z"][burst]), chance


def measured_bursts(data: Observations, scenario: Scenario) -> tuple[Exposure, Sample]:
    """The sightlines of measured bursts, with the scenario's source model.

    A burst's unlensed fluence is taken to be its fainter one. A quoted error grows as √μ. In wave optics
    every burst has a power law with the catalog's median index.
    """
    require(scenario, "a table")
    if data.is_fleet or not scenario.mission.is_short_form:
        raise InputError(
            "a count from measured bursts needs one pair of detectors. Leave out the data for a fleet"
        )
    sources, pair = data.modeled_by(scenario).sources, Pair.of(data)
    burst, z, chance = possible_redshifts(data, sources)
    alpha = np.full(z.size, np.median(sources.catalog.typical.alpha))
    sizes: dict[str, Any] = {name: data[name][burst] for name in SIZE_UNITS if name in data.columns}
    own = scenario.with_options(catalog=Catalog(z, data["t90"][burst], np.ones(z.size), alpha, **sizes))

    fluence = pair.fainter_fluence()[0][:, None]
    variance = data.variance / fluence**2
    growth = 1 / (fluence * data["area"]) if data.has_counts else variance
    photon_noise = DetectorNoise(variance[burst], growth[burst], np.zeros((z.size, 2)))
    exposure = replace(
        expose(own),
        detector_noise=photon_noise._replace(gain=photon_noise.gain + scenario.mission.gains.allowance**2),
        photon_noise=photon_noise,
        scatter_factor=scenario.mission.systematics.scatter_factors(fluence[:, 0])[burst],
    )
    sample = sample_bursts(own)
    return exposure, sample._replace(
        baseline_km=np.maximum(data["projected_baseline"], LEAST_BASELINE_KM)[burst[sample.burst]],
        weight=sample.weight * chance[sample.burst] * z.size / len(data),
        isotropic=False,
    )
