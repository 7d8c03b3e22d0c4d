"""Limits from data or from a number of detections, with the errors treated as the data call for."""

import math
from dataclasses import replace
from typing import Any

from picosim.core.errors import InputError, warn
from picosim.core.progress import Progress, silent
from picosim.data.observations import Observations
from picosim.data.pairing import paired
from picosim.inference.evidence.verdict import check_data
from picosim.jobs.fits import warn_of_other_catalog
from picosim.jobs.limit_files import LimitFiles
from picosim.limits.counts import KINDS, limits_from_count
from picosim.limits.grid import masses_to_scan, scenario_grid
from picosim.limits.likelihood import likelihood_limits, treatment_for, uses_likelihood
from picosim.limits.results import Curve, LimitSet
from picosim.mission.assumptions import limit_assumptions
from picosim.mission.mission import Mission
from picosim.mission.scenario import Scenario
from picosim.mission.systematics import TRUE_ERRORS


def _as_measured(scenario: Scenario, data: Observations) -> Scenario:
    """The scenario with the data's mission. The true gain errors are those given, or else the allowed one."""
    given, mission = scenario.mission, data.mission
    if any(each.model_fields_set & set(TRUE_ERRORS) for each in (given.systematics, *given.spacecraft)):
        mission = mission.with_errors_of(given)
    elif not mission.systematics.gain_scatter:  # Only a file of the first release holds a scatter.
        mission = mission.as_allowed()
    else:
        mission = mission.replace(systematics=mission.systematics.replace(gain_offset=0.0))
    return scenario.with_options(mission=mission, cosmology=data.cosmology)


def _as_pairs(scenario: Scenario, table: Observations) -> tuple[Scenario, Observations]:
    """A fleet's table with one pair for each burst, and the scenario of such pairs.

    A table gives no orbits to simulate, but a count of its own pairs has a theory.
    """
    warn("a count from a fleet's table takes one pair of detectors for each burst, as the likelihood does")
    fleet, pairs = scenario.mission, paired(table)
    errors = fleet.systematics.replace(
        gain_allowance=fleet.gains.pair_allowance, gain_scatter=math.hypot(*sorted(fleet.gains.scatter)[:2])
    )
    baseline = max(float(pairs["projected_baseline"].max()), 1.0)
    mission = Mission(snr=fleet.snr, bandpass=fleet.bandpass, systematics=errors, n_grb=len(pairs))
    scenario = scenario.replace(mission=mission).with_options(baseline=f"{baseline} km")
    return scenario, replace(pairs, mission=scenario.mission.known())


def report_exclusion(
    scenario: Scenario,
    masses: Any = None,
    k_s: Any = None,
    *,
    detections: int | None = None,
    data: Observations | None = None,
    statistic: str = "count",
    instrument_errors: str | None = None,
    control: Observations | None = None,
    confidence: float = 0.95,
    workers: int | None = None,
    progress: Progress = silent,
    **files: Any,
) -> LimitSet:
    """What `picosim exclude` does: limits at each k_S and mass, from `data` or a number of `detections`.

    Data bring their own mission and get a `verdict`. The scenario then gives the model and the analyst's
    choices, such as the threshold. A count takes the true gain errors to be the scenario's, or else the ones
    that the data allow for. See `likelihood_limits` for `instrument_errors` and `control`, and
    `report_limits` for the default masses and the `files`.
    """
    likelihood = uses_likelihood(statistic, instrument_errors=instrument_errors, control=control)
    if (detections is None) == (data is None):
        raise InputError("give one of --detections and --data (detections or data in Python)")
    if likelihood and data is None:
        raise InputError("--statistic likelihood needs every burst's ratio. Give --data (data in Python)")
    if files.get("shares"):
        raise InputError("a limit from data cannot honor shares")
    masses, outputs = masses_to_scan(scenario, masses), LimitFiles(**files)
    kinds: Any = ["likelihood"] if likelihood else KINDS
    outputs.check_curves(Curve(kind, each) for each in scenario_grid(scenario, k_s=k_s) for kind in kinds)
    verdict, more, count = None, {"statistic": statistic}, detections or 0
    if data is not None:
        data, control = data.analyzed_as(scenario), control and control.analyzed_as(scenario)
        if not data.is_table:
            data.refuse_conflicts(scenario)
        warn_of_other_catalog([data], scenario)
        scenario, count = _as_measured(scenario, data), data.n_detected
        treatment = treatment_for(data, instrument_errors, control) if likelihood else "known"
        verdict = check_data(data, known_errors=treatment == "known", control=control)
        more |= {"instrument_errors": treatment, "verdict": verdict.verdict}
        if data.is_table and data.is_fleet and not likelihood:
            scenario, data = _as_pairs(scenario, data)
            count = data.n_detected
    # A mock's count comes from the scenario's whole population of bursts, and a table's from its own.
    own = data if data is not None and (likelihood or data.is_table) else None
    points = scenario_grid(scenario, k_s=k_s)
    sizes = [each.sources.k_s for each in points]
    assumed = limit_assumptions(scenario, confidence, None if own is None else own.columns, k_s=sizes, **more)
    limits = LimitSet(assumed=assumed, verdict=verdict, notes={"n_detected": count})
    shared: dict[str, Any] = {"confidence": confidence, "workers": workers, "progress": progress}
    for point in points:
        if likelihood and own is not None:
            limits += likelihood_limits(
                own, point, masses, instrument_errors=treatment, control=control, verdict=verdict, **shared
            )
        else:
            limits += limits_from_count(point, count, masses, data=own, **shared)
    outputs.write(limits)
    return limits
