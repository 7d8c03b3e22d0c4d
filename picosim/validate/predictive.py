"""Posterior-predictive missions."""

import warnings
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from astropy.table import Table

from picosim.core.errors import InputError, whole_number
from picosim.core.quadrature import Array
from picosim.core.results import Result
from picosim.core.threads import ordered_map
from picosim.data.observations import Observations
from picosim.data.pairing import paired
from picosim.data.pairs import CENSORED, Pair
from picosim.inference.datasets import check_model
from picosim.inference.evidence.goodness import ratio_tails
from picosim.inference.likelihood.instrument import Errors
from picosim.inference.likelihood.lens_model import LensPoints
from picosim.inference.likelihood.pair_model import PairModel
from picosim.inference.parameters import BASIC, MASS, WIDTH, Parameters
from picosim.inference.population.result import PopulationFit
from picosim.inference.posterior import QUANTILES
from picosim.lensing.mass_functions import LogNormal
from picosim.mission.optics import GeometricOpticsWarning
from picosim.mission.scenario import Scenario
from picosim.mission.statistic import fluence_snr
from picosim.simulate.simulator import Simulator, joined
from picosim.theory.log_transforms import LOG_X, X_STEP
from picosim.validate.tally import count_levels

_MAX_BURSTS = 10_000
_SIMULATED = Parameters([*BASIC, WIDTH])  # those that `_at_sample` can put into a scenario


@dataclass(frozen=True, repr=False)
class Predictive(Result):
    """The number of bursts at or above each |SNR|, in the data and in each predicted mission."""

    snr: Array
    observed: Array
    predicted: Array
    overlapping: tuple[int, int]  # predicted detections with overlapping strong lenses, and all of them
    assumed: dict[str, Any] = field(default_factory=dict, compare=False)

    def _shown(self) -> dict[str, Any]:
        return {"missions": len(self.predicted), "levels": len(self.snr)}

    def _table(self) -> Table:
        """A row for each |SNR|, with the quantiles of the prediction."""
        bands = {f"predicted_{key}": np.quantile(self.predicted, at, axis=0) for key, at in QUANTILES.items()}
        return Table({"snr": self.snr, "observed": self.observed, **bands})


def _at_sample(scenario: Scenario, fit: PopulationFit, row: int) -> Scenario:
    """A scenario with one sample's parameters. Rounding must not take them out of the priors' bounds."""
    options: dict[str, Any] = {}
    for each in fit.priors.parameters:
        value = each.prior.value_at(fit.samples[each.key][row])
        options[each.name] = float(np.clip(value, each.prior.low, each.prior.high))
    if WIDTH.name in options:
        options["mass_function"] = LogNormal(width=options.pop(WIDTH.name))
    return scenario.with_options(**options)


def _simulated(
    fit: PopulationFit, rows: Any, data: Observations, model: Scenario, seed: int, workers: int | None
) -> Iterator[tuple[Array, dict[str, int]]]:
    """A mock with known errors is simulated again, from its catalog and detectors."""
    scenario = model.with_options(
        mission=data.mission.as_allowed(), cosmology=data.cosmology, n_grb=min(len(data), _MAX_BURSTS)
    )
    # The fit has warned of low masses already.
    with warnings.catch_warnings(action="ignore", category=GeometricOpticsWarning):
        simulators = [
            Simulator(_at_sample(scenario, fit, row), min(0.3, scenario.mission.snr / 2)) for row in rows
        ]

    def predict(number: int) -> tuple[Array, dict[str, int]]:
        observed, bursts, _ = map(joined, zip(*simulators[number].outcomes(seed, number + 1), strict=True))
        return observed["snr"], count_levels(bursts, observed["snr"], scenario.mission.snr)

    return ordered_map(predict, range(len(rows)), workers)


def _redrawn(pair: PairModel, lenses: LensPoints, errors: Errors, random: np.random.Generator) -> Array:
    """The SNRs of a pair's own bursts, with each ratio drawn again from the likelihood."""
    data, falls = pair.data, pair.falls(lenses)
    levels = [
        np.sum(tails > random.random((len(tails), 1)), axis=1) for _, tails in ratio_tails(pair, falls, None)
    ]
    size = np.exp(LOG_X[0] + X_STEP * (np.concatenate(levels) - 0.5))
    degrees = min(10**errors.log10_tails, 1e9)
    gain = pair.offsets(errors) + pair.scales(errors) * random.standard_t(degrees, size.size)
    log_ratio = np.clip(random.choice([-1, 1], size.size) * size + gain, -CENSORED, CENSORED)[: len(data)]
    fluence = np.exp(Pair.of(data).log_fluence()[:, None] + np.outer(log_ratio, [0.5, -0.5]))
    return fluence_snr(fluence, data.variance, data.mission.gains.pair_allowance / np.sqrt(2))


def _from_likelihood(
    fit: PopulationFit,
    rows: Any,
    data: Observations,
    model: Scenario,
    random: np.random.Generator,
    workers: int | None,
) -> Iterator[Array]:
    """The data's own bursts, `_redrawn` at some rows of the posterior."""
    lenses, digests = fit.likelihood.lenses, [pair.data.digest for pair in fit.likelihood.pairs]
    if data.digest in digests:
        pair = fit.likelihood.pairs[number := digests.index(data.digest)]
    elif fit.instruments:
        raise InputError("the fit has instrument errors only for the data that it was given")
    else:
        pair = PairModel.of(data, model, lenses.span(*fit.priors.log_bounds), False, workers=workers)
    points = lenses.parameters.points(fit.samples)
    for row in rows:
        errors = Errors.sample_of(fit.instruments[number], row) if fit.instruments else pair.known_errors
        yield _redrawn(pair, lenses.points(points[row]), errors, random)


def posterior_predictive(
    fit: PopulationFit,
    data: Observations,
    model: Scenario | None = None,
    *,
    draws: int = 40,
    seed: int = 0,
    workers: int | None = None,
) -> Predictive:
    """Make the mission again at some draws from the posterior.

    A mock with known errors goes through the forward simulator. Other data keep their own bursts, whose
    ratios are drawn from the likelihood, and `overlapping` is then not counted. So does a mock whose fit has
    a parameter that the simulator lacks.
    """
    random, model = np.random.default_rng(seed), check_model(model)
    picked = random.integers(len(fit.samples[MASS.key]), size=whole_number("draws", draws, 2, 10_000))
    counts: tuple[dict[str, int], ...] = ()
    if data.is_table or fit.instruments or fit.priors.beyond(_SIMULATED):
        data = paired(data, not fit.instruments)
        missions = tuple(_from_likelihood(fit, picked, data, model, random, workers))
    else:
        missions, counts = zip(*_simulated(fit, picked, data, model, seed, workers), strict=True)
    levels = np.geomspace(1, max(30.0, 1.5 * np.abs(data["snr"]).max()), 60)

    def at_least(snr: Array) -> Array:
        return (snr.size - np.searchsorted(np.sort(np.abs(snr)), levels)) * len(data) / snr.size

    overlapping, detected = (sum(each[name] for each in counts) for name in ("overlapping", "observed"))
    predicted, assumed = np.array(list(map(at_least, missions))), fit.assumed | data.assumed
    return Predictive(levels, at_least(data["snr"]), predicted, (overlapping, detected), assumed)
