"""picosim exclude"""

import math
from pathlib import Path
from typing import Annotated, Any

import typer

import picosim
from picosim.cli import console, options
from picosim.cli.typed import warn_unused


def _warn_unused_by_table(scenario: Any, table: Any) -> None:
    """A count takes only two things from the model's bursts: unknown redshifts, and a spectrum for waves."""
    guesses_z, waves = any(map(math.isnan, table["z"])), scenario.optics == "wave"
    if not (guesses_z and scenario.sources.population):
        warn_unused("the table's bursts have their own noise", "area", *([] if waves else ["bandpass"]))
    if not (guesses_z or waves):
        warn_unused("the table has its own bursts, each with a redshift", "catalog", "population")


@options.takes_scenario("theory", without=("f_pbh",))
@options.passes_on("confidence", "instrument_errors", "output", "curves", "workers", "overwrite")
def command(
    scenario: Any,
    detections: Annotated[int | None, typer.Option(help="The number of events seen.")] = None,
    data: Annotated[
        Path | None, typer.Option(metavar="FILE", help="A mock file or a table of measurements.")
    ] = None,
    statistic: options.Statistic = "count",
    control: options.OneControl = None,
    mass: options.Masses = None,
    mass_grid: options.MassGrid = None,
    k_s: Annotated[list[float] | None, typer.Option(help="The size factor k_S to assume. Repeats.")] = None,
    plot: options.Plots = None,
    bound: options.OwnBounds = None,
    as_json: options.AsJson = False,
    **passed: Any,
) -> None:
    """Set upper limits and intervals on f_PBH from data, or from a number of detections."""
    from picosim.cli.data_files import read_controls, read_fit_inputs

    observed = None
    if data is None:
        options.warn_unused_by_counts()
    else:
        observed = read_fit_inputs([data], scenario, measures_lenses=False)[0].observed
        if observed.is_table and statistic == "count":
            _warn_unused_by_table(scenario, observed)
    (sample,) = read_controls([control] if control else None, scenario) or [None]
    with console.working("Computing limits") as progress:
        summary = picosim.report_exclusion(
            scenario,
            options.build_masses(mass, mass_grid),
            k_s,
            detections=detections,
            data=observed,
            statistic=statistic,
            control=sample,
            progress=progress,
            plots=plot or [],
            bounds=[picosim.read_bound(path) for path in bound or []],
            **passed,
        ).summary()
    hidden = {"baseline_km", "f_limit", "expected_q025", "expected_q975"}
    console.finish(summary, as_json, console.describe_limits(summary, hidden))
