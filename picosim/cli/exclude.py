"""picosim exclude"""

import math
from pathlib import Path
from typing import Annotated, Any

import typer

import picosim
from picosim.cli import console, options
from picosim.cli.typed import warn_unused
from picosim.core.errors import InputError


def _as_measured(scenario: Any, data: Any) -> Any:
    """The scenario with the data's mission. The true gain errors are those given, or else the allowed one."""
    from picosim.mission.systematics import TRUE_ERRORS

    given, mission = scenario.mission, data.mission
    if any(each.model_fields_set & set(TRUE_ERRORS) for each in (given.systematics, *given.spacecraft)):
        mission = mission.with_errors_of(given)
    elif not mission.systematics.gain_scatter:  # Only a file of the first release holds a scatter.
        mission = mission.as_allowed()
    else:
        mission = mission.replace(systematics=mission.systematics.replace(gain_offset=0.0))
    return scenario.with_options(mission=mission, cosmology=data.cosmology)


def _warn_unused_by_table(scenario: Any, table: Any) -> None:
    """A count takes only two things from the model's bursts: unknown redshifts, and a spectrum for waves."""
    guesses_z, waves = any(map(math.isnan, table["z"])), scenario.optics == "wave"
    if not (guesses_z and scenario.sources.population):
        warn_unused("the table's bursts have their own noise", "area", *([] if waves else ["bandpass"]))
    if not (guesses_z or waves):
        warn_unused("the table has its own bursts, each with a redshift", "catalog", "population")


@options.takes_scenario("theory", without=("f_pbh",))
def command(
    scenario: Any,
    detections: Annotated[int | None, typer.Option(help="The number of events seen.")] = None,
    data: Annotated[
        Path | None, typer.Option(metavar="FILE", help="A mock file or a table of measurements.")
    ] = None,
    statistic: options.Statistic = "count",
    instrument_errors: options.ErrorTreatment = None,
    control: options.OneControl = None,
    mass: options.Masses = None,
    mass_grid: options.MassGrid = None,
    k_s: Annotated[list[float] | None, typer.Option(help="The size factor k_S to assume. Repeats.")] = None,
    confidence: options.Confidence = 0.95,
    output: options.TableFile = None,
    curves: options.Curves = None,
    plot: options.Plots = None,
    bound: options.OwnBounds = None,
    workers: options.Workers = None,
    overwrite: options.Overwrite = False,
    as_json: options.AsJson = False,
) -> None:
    """Set upper limits and intervals on f_PBH from data, or from a number of detections."""
    from picosim.cli import parsing
    from picosim.cli.limit_files import limit_files
    from picosim.io.limit_curves import bands_of, curve_name, curves_of, exclusion_row
    from picosim.jobs.fits import warn_of_other_catalog
    from picosim.limits.counts import KINDS
    from picosim.limits.likelihood import treatment_for
    from picosim.limits.projected import scenario_grid
    from picosim.mission.assumptions import describe, limit_assumptions

    likelihood = parsing.uses_likelihood(statistic, instrument_errors=instrument_errors, control=control)
    if (detections is None) == (data is None):
        raise InputError("give one of --detections and --data")
    if likelihood and data is None:
        raise InputError("--statistic likelihood needs every burst's ratio. Give --data")
    masses, files = (
        parsing.build_masses(scenario, mass, mass_grid),
        limit_files([output], curves, plot, bound, overwrite),
    )
    found, more, settings = {}, {"statistic": statistic}, {}
    if data is None:
        parsing.warn_unused_by_counts()
    else:
        (mock,) = parsing.read_fit_inputs([data], scenario, measures_lenses=False)
        observed, (sample,) = (
            mock.observed,
            parsing.read_controls([control] if control else None, scenario) or [None],
        )
        warn_of_other_catalog([observed], scenario)
        if observed.is_table and not likelihood:
            _warn_unused_by_table(scenario, observed)
        scenario, detections = _as_measured(scenario, observed), observed.n_detected
        treatment = treatment_for(observed, instrument_errors, sample) if likelihood else "known"
        verdict = picosim.check_data(observed, known_errors=treatment == "known", control=sample)
        found, more = verdict.summary(), more | {"instrument_errors": treatment, "verdict": verdict.verdict}
        settings = {"instrument_errors": treatment, "control": sample, "verdict": verdict}
    points, rows = scenario_grid(scenario, k_s=k_s), []
    kinds = ["likelihood"] if likelihood else KINDS
    files.check_curves(curve_name(None, each.sources.k_s, kind) for each in points for kind in kinds)
    with console.working("Computing limits") as progress:
        shared = {"confidence": confidence, "workers": workers, "progress": progress}
        for point in points:
            if likelihood:
                results = picosim.likelihood_limits(observed, point, masses, **settings, **shared)
            else:
                table = observed if data is not None and observed.is_table else None
                results = picosim.limits_from_count(point, detections, masses, data=table, **shared)
            rows += [exclusion_row(result, point) for result in results]
    own = observed.columns if data is not None and (likelihood or observed.is_table) else None
    assumed = limit_assumptions(scenario, confidence, own, k_s=[each.sources.k_s for each in points], **more)
    lines = curves_of(rows, "f_upper")
    files.write(rows, lines, assumed)
    files.draw(
        lines,
        scenario,
        [scenario.mission.baseline],
        bands=bands_of(rows, "expected_"),
        assumed=assumed,
    )
    hidden = {"baseline_km", "f_limit", "expected_q025", "expected_q975"}
    shown = console.table(
        [{name: value for name, value in row.items() if name not in hidden} for row in rows]
    )
    console.finish(
        found | {"n_detected": detections, "confidence": confidence, "assumed": assumed, "limits": rows},
        as_json,
        [*(console.describe_verdict(found) if found else []), shown, f"Assumed: {describe(assumed)}"],
    )
