"""Upper limits on f_PBH from the likelihood of every burst."""

import math
from collections.abc import Sequence
from typing import Any, get_args

import numpy as np

from picosim.core.errors import InputError, probability, warn
from picosim.core.progress import Progress, silent
from picosim.core.threads import ordered_map
from picosim.core.values import one_of
from picosim.data.controls import samples_for
from picosim.data.observations import Observations
from picosim.inference.datasets import as_datasets, check_model, refuse_unused_control
from picosim.inference.evidence.verdict import Verdict, check_data
from picosim.inference.likelihood.burst_tables import Range
from picosim.inference.likelihood.flux_prior import FluxPrior
from picosim.inference.likelihood.lens_model import LensModel, LensPoints
from picosim.inference.likelihood.pair_model import PairModel
from picosim.inference.parameters import BASIC, F_PBH, K_S, MASS
from picosim.inference.posterior import QUANTILES
from picosim.limits.cls import Cells, Scan, Treatment
from picosim.limits.grid import scenario_grid
from picosim.limits.results import Limit, LimitSet
from picosim.mission.assumptions import limit_assumptions
from picosim.mission.optics import warn_below_geometric_optics
from picosim.mission.requirements import require
from picosim.mission.scenario import Scenario


def uses_likelihood(statistic: str, **only_for_it: Any) -> bool:
    """Check a statistic, and refuse the options that a count cannot honor."""
    if one_of("statistic", statistic, ["count", "likelihood"]) == "likelihood":
        return True
    for name in (name for name, value in only_for_it.items() if value):
        raise InputError(
            f"--{name.replace('_', '-')} needs --statistic likelihood ({name} and statistic in Python)"
        )
    return False


def to_treatment(instrument_errors: str) -> Treatment:
    """Check a way to treat the instrument errors. "fit", as the fits call it, is "profile"."""
    chosen: Any = "profile" if instrument_errors == "fit" else instrument_errors
    return one_of("instrument_errors", chosen, get_args(Treatment))


def treatment_for(
    data: Observations, instrument_errors: str | None, control: Observations | None
) -> Treatment:
    """The one asked for, or else the default for these data."""
    treatment = to_treatment(
        instrument_errors or ("profile" if data.is_table or control is not None else "known")
    )
    refuse_unused_control(treatment == "known", control is not None)
    return treatment


class MassScans:
    """The lens populations at which limits are set: some masses, with a scenario's k_S and lens model."""

    def __init__(self, scenario: Scenario, masses: Sequence[Any] | None) -> None:
        self.scenario = check_model(scenario)
        self.masses = [point.lenses.mass_msun for point in scenario_grid(scenario, mass=masses)]
        lenses, log_k = LensModel.of(scenario.lenses.mass_function), math.log10(scenario.sources.k_s)
        points = BASIC.points({MASS.key: list(map(math.log10, self.masses)), F_PBH.key: 0, K_S.key: log_k})
        self.points: list[LensPoints] = list(map(lenses.points, points))
        self._span: Range = lenses.span(points.min(axis=0), points.max(axis=0))

    def cells(
        self,
        data: Observations,
        treatment: Treatment,
        control: Observations | None = None,
        workers: int | None = None,
        prior: FluxPrior | None = None,
        copies: float = 1.0,
    ) -> Cells:
        """A mission's bursts, ready for a `Scan` at each of the `points`."""
        known = treatment == "known"
        pairs, control = samples_for(known, data, control)
        pair = PairModel.of(pairs, self.scenario, self._span, not known, control, workers, prior)
        return Cells(pair, treatment, copies)


def likelihood_limits(
    data: Observations,
    scenario: Scenario | None = None,
    masses: Sequence[Any] | None = None,
    *,
    instrument_errors: str | None = None,
    control: Observations | None = None,
    confidence: float = 0.95,
    verdict: Verdict | None = None,
    workers: int | None = None,
    progress: Progress = silent,
) -> LimitSet:
    """The CLs limit at each mass, from every burst's brightness ratio.

    Parameters
    ----------
    scenario
        Gives k_S, the source model, the optics and any mass function.
    instrument_errors
        "known" takes the data's gain allowance as a normal error, and is the default for a mock. "profile"
        takes the errors that fit best at each f_PBH, and is the default for a table or with a `control`.
        "marginalize" averages over their posterior.
    verdict
        The result of `check_data`, if it is at hand.
    """
    (data,), confidence = as_datasets(data), probability("confidence", confidence)
    scans = MassScans((scenario or Scenario()).replace(mission=data.mission), masses)
    treatment = treatment_for(data, instrument_errors, control)
    if data.is_table:
        require(scans.scenario, "a table")
    if scans.scenario.sources.min_size.value:
        warn("min_size has no effect here: the data hold their own bursts")
    warn_below_geometric_optics(scans.scenario, min(scans.masses))
    found = verdict or check_data(data, known_errors=treatment == "known", control=control)
    if treatment == "known" and found.faults:
        warn(
            "the data contradict the known instrument errors that this limit assumes, so it may be too "
            "strong. Pass --instrument-errors profile (instrument_errors in Python)"
        )
    cells, two_sided = scans.cells(data, treatment, control, workers), (1 + confidence) / 2
    assumed = limit_assumptions(scans.scenario, confidence, data.columns, k_s=scans.scenario.sources.k_s)
    assumed |= {"n_grb": len(data), "instrument_errors": treatment, "verdict": found.verdict}
    if in_control := cells.pair.bursts.size - len(cells.pair.data):
        assumed["control_bursts"] = in_control

    def limit_at(number: int) -> Limit:
        scan = Scan(cells, scans.points[number])
        expected = scan.expected_limits(confidence, np.array(list(QUANTILES.values())))
        return Limit(
            "likelihood",
            scans.scenario,
            scans.masses[number],
            scan.upper_limit(confidence),
            assumed,
            bands=dict(zip(QUANTILES, expected.tolist(), strict=True)),
            n_detected=data.n_detected,
            f_low=scan.lower_limit(two_sided) if found.verdict == "lenses" else 0.0,
            f_high=scan.upper_limit(two_sided),
            p_value=found.p_value,
        )

    limits = LimitSet(verdict=found)
    for limit in ordered_map(limit_at, range(len(scans.masses)), workers):
        limits.append(limit)
        progress(len(limits), len(scans.masses))
    return limits
