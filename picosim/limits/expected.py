"""The likelihood limit on simulated missions: what a lens-free one would set, and each injected one's."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from picosim.core.errors import probability, warn
from picosim.core.progress import Progress, silent
from picosim.core.threads import ordered_map
from picosim.data.observations import Observations
from picosim.data.pairing import paired
from picosim.inference.evidence.shuffle import lens_evidence
from picosim.inference.evidence.verdict import judge
from picosim.inference.likelihood.burst_tables import flux_prior
from picosim.inference.posterior import QUANTILES
from picosim.limits.cls import Cells, Scan, Treatment
from picosim.limits.grid import scenario_grid
from picosim.limits.likelihood import MassScans, to_treatment
from picosim.limits.results import Limit, LimitSet
from picosim.mission.assumptions import limit_assumptions
from picosim.mission.scenario import Scenario
from picosim.simulate.simulator import Simulator

_MOST_BURSTS = 6000  # A larger mission is taken as copies of this many.
_BURSTS_IN_ALL = {"known": 36_000, "profile": 12_000, "marginalize": 6000}  # over one projection's missions
_MOST_MISSIONS, _PILOT_SEED = 32, 2**62
_METHOD = 2  # Raise it when pairs, controls or the verdict change, so that no campaign resumes across that.
_LEVELS = (np.arange(100) + 0.5) / 100  # of each mission's own distribution of the limit


class Analyst:
    """Sets the likelihood limit on any of a scenario's missions.

    A real mission's flux prior is fitted to its own bursts. These missions share the one of a pilot mission,
    which saves seconds on each.
    """

    def __init__(self, scans: MassScans, treatment: Treatment, pilot: Simulator) -> None:
        self.scans, self.treatment = scans, treatment
        self._prior = flux_prior(paired(pilot.observations(_PILOT_SEED, 0)), scans.scenario, "mean")

    def cells(self, data: Observations, workers: int | None = 1, copies: float = 1.0) -> Cells:
        """See `MassScans.cells`."""
        return self.scans.cells(data, self.treatment, None, workers, self._prior, copies)


class LimitAnalysis:
    """What a campaign asks of each injected mission."""

    def __init__(
        self, assumed: Scenario, injected: Scenario, treatment: Treatment, confidence: float
    ) -> None:
        pilot = Simulator(injected.with_options(n_grb=min(injected.mission.n_grb, 10 * _MOST_BURSTS)))
        self._analyst, self._confidence = Analyst(MassScans(assumed, None), treatment, pilot), confidence
        self._f_pbh = injected.lenses.f_pbh
        self.settings = [treatment, assumed.sources.k_s, confidence, _METHOD]

    def limit_of(self, data: Observations) -> tuple[float, bool]:
        """The upper limit, and whether the interval of `likelihood_limits` holds the injected value."""
        scan = Scan(self._analyst.cells(data), self._analyst.scans.points[0], self._f_pbh or 0.03)
        tail = (1 - self._confidence) / 2
        too_high, too_low = False, True
        if self._f_pbh:
            outcome = scan.at(math.log(self._f_pbh))
            too_high = bool(outcome.cls(outcome.observed) < tail)
            too_low = bool(outcome.lensed.at_most(outcome.observed) > 1 - tail)
        inside = not (too_high or (too_low and judge([data], lens_evidence([data])).verdict == "lenses"))
        return scan.upper_limit(self._confidence), inside


def _project(
    scenario: Scenario,
    masses: Sequence[Any] | None,
    treatment: Treatment,
    confidence: float,
    seed: int,
    workers: int | None,
) -> list[Limit]:
    bursts = min(scenario.mission.n_grb, _MOST_BURSTS)
    empty = scenario.with_options(f_pbh=0, n_grb=bursts)
    scans = MassScans(empty, masses)
    # With no lenses the mass plays no part, but the simulator warns of one that geometric optics fails for.
    simulator = Simulator(empty.with_options(mass=min(scans.masses)))
    analyst = Analyst(scans, treatment, simulator)
    missions = int(np.clip(_BURSTS_IN_ALL[treatment] // bursts, 2, _MOST_MISSIONS))
    points, limits = scans.points, []
    guesses = np.full(len(points), 0.03)
    for mission in range(missions):
        cells = analyst.cells(simulator.observations(seed, mission), workers, scenario.mission.n_grb / bursts)
        tests = ((cells, point, guess) for point, guess in zip(points, guesses, strict=True))
        found = ordered_map(lambda each: Scan(*each).expected_limits(confidence, _LEVELS), tests, workers)
        limits.append(list(found))
        guesses = np.median(limits[0], axis=1).clip(1e-8, 1e5)
    results = []
    assumed = limit_assumptions(scenario, confidence, statistic="likelihood", instrument_errors=treatment)
    for mass, of_missions in zip(scans.masses, np.swapaxes(limits, 0, 1), strict=True):
        quantiles = np.quantile(of_missions, list(QUANTILES.values()), method="inverted_cdf")
        bands = dict(zip(QUANTILES, quantiles.tolist(), strict=True))
        with np.errstate(invalid="ignore"):
            error = float(np.std(np.median(of_missions, axis=1), ddof=1) / math.sqrt(missions))
        results.append(Limit("expected", scenario, mass, bands["q50"], assumed, f_error=error, bands=bands))
    return results


def expected_limits(
    scenario: Scenario,
    masses: Sequence[Any] | None = None,
    baselines: Sequence[Any] | None = None,
    k_s: Sequence[float] | None = None,
    *,
    instrument_errors: str = "known",
    confidence: float = 0.95,
    seed: int = 0,
    workers: int | None = None,
    progress: Progress = silent,
) -> LimitSet:
    """The projected likelihood limit at each baseline, k_S and mass, with the mass varying fastest.

    A few lens-free missions are simulated. Each gives the whole distribution of the limit for its own bursts,
    and those are pooled. See `likelihood_limits` for `instrument_errors`.
    """
    treatment, confidence = to_treatment(instrument_errors), probability("confidence", confidence)
    total, results = len(scenario_grid(scenario, baseline=baselines, k_s=k_s, mass=masses)), LimitSet()
    mission = scenario.mission
    if treatment == "known" and (mission.systematics.gain_slope or not mission.gains.as_allowed):
        warn(
            "the likelihood takes the gain allowance as a known normal error, and the mission's errors "
            "differ from that. Pass --instrument-errors profile"
        )
    for point in scenario_grid(scenario, baseline=baselines, k_s=k_s):
        results += _project(point, masses, treatment, confidence, seed, workers)
        progress(len(results), total)
    return results
