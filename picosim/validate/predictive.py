"""Posterior-predictive missions, from the forward simulator."""

import warnings
from dataclasses import dataclass

import numpy as np

from picosim.core.errors import MAX_CATALOG_BURSTS, PicosimWarning, whole_number
from picosim.core.quadrature import Array
from picosim.core.threads import ordered_map
from picosim.inference.model import check_model
from picosim.inference.population_fit import PopulationFit
from picosim.mission.datasets import Observations
from picosim.mission.detectors import Detector
from picosim.mission.scenario import Scenario
from picosim.simulate.simulator import Simulator
from picosim.sources.catalog import RANGES, Catalog
from picosim.validate.tally import count_levels

_MAX_BURSTS = 10_000


@dataclass(frozen=True)
class Predictive:
    """The number of bursts at or above each |SNR|, in the data and in each predicted mission."""

    snr: Array
    observed: Array
    predicted: Array
    overlapping: tuple[int, int]  # predicted detections with overlapping strong lenses, and all of them


def _like_the_table(data: Observations, model: Scenario, random: np.random.Generator) -> Scenario:
    """A table of counts has no catalog or detectors, so its own bursts and typical detector stand in."""
    rows = slice(MAX_CATALOG_BURSTS)
    z = np.where(np.isnan(data["z"]), random.choice(model.sources.catalog.z, len(data)), data["z"])
    flux = np.clip(data.fluence.mean(axis=1) / data["t90"], *RANGES["flux"])
    areas, rates = (
        np.median(data["area"], axis=0),
        np.median(data["background"] / data["t90"][:, None], axis=0),
    )
    detectors = tuple(
        Detector(area=area, background=rate / area, background_area=area)
        for area, rate in zip(areas, rates, strict=True)
    )
    catalog = Catalog(z[rows], data["t90"][rows], flux[rows])
    return model.with_options(catalog=catalog, detectors=detectors, bandpass=Scenario().mission.bandpass)


def posterior_predictive(
    fit: PopulationFit,
    data: Observations,
    model: Scenario | None = None,
    *,
    draws: int = 40,
    seed: int = 0,
    workers: int | None = None,
) -> Predictive:
    """Simulate the mission again at some draws from the posterior."""
    random, bursts = np.random.default_rng(seed), min(len(data), _MAX_BURSTS)
    scenario = check_model(model).with_options(mission=data.mission, cosmology=data.cosmology, n_grb=bursts)
    if not data.catalog_digest:
        scenario = _like_the_table(data, scenario, random)
    levels = np.geomspace(1, max(30.0, 1.5 * np.abs(data["snr"]).max()), 60)

    def at_least(snr: Array) -> Array:
        return snr.size - np.searchsorted(np.sort(np.abs(snr)), levels).astype(float)

    def predict(number: int) -> tuple[Array, dict[str, int]]:
        records, snr = map(np.concatenate, zip(*simulators[number].outcomes(seed, number + 1), strict=True))
        return at_least(snr) * len(data) / bursts, count_levels(records, snr, scenario.mission.snr)

    picked = random.integers(len(fit.samples["log10_mass"]), size=whole_number("draws", draws, 2, 10_000))
    bounds = {name: (prior.low, prior.high) for name, prior in fit.priors}
    points = [
        {name: float(np.clip(10 ** fit.samples[f"log10_{name}"][i], *bounds[name])) for name in bounds}
        for i in picked
    ]
    with warnings.catch_warnings(
        action="ignore", category=PicosimWarning
    ):  # The fit has warned of low masses.
        simulators = [
            Simulator(scenario.with_options(**point), min(0.3, scenario.mission.snr / 2)) for point in points
        ]
    curves, counts = zip(*ordered_map(predict, range(draws), workers), strict=True)
    overlapping, detected = (sum(each[name] for each in counts) for name in ("overlapping", "observed"))
    return Predictive(levels, at_least(data["snr"]), np.array(curves), (overlapping, detected))
