"""picosim design"""

from typing import Annotated, Any

import typer

import picosim
from picosim.cli import console, options
from picosim.cli.typed import warn_unused
from picosim.core.errors import InputError


@options.takes_scenario("theory", without=("f_pbh",))
@options.passes_on("confidence", "workers")
def command(
    scenario: Any,
    reach: Annotated[float, typer.Option(metavar="F", help="The limit on f_PBH to reach.")],
    mass_range: Annotated[
        tuple[str, str] | None,
        typer.Option(metavar="LOW HIGH", help="The masses over which to reach it. [default: the one mass]"),
    ] = None,
    mass: Annotated[
        str | None, typer.Option(help="One mass, in solar masses unless a unit is given.")
    ] = None,
    vary: Annotated[
        str, typer.Option(metavar="n_grb|duration|area|baseline", help="What to solve for.")
    ] = "n_grb",
    as_json: options.AsJson = False,
    **passed: Any,
) -> None:
    """Solve for the bursts, years, area or baseline that reach a limit. A larger area has more background."""
    if mass and mass_range:
        raise InputError("give --mass or --mass-range, not both")
    options.warn_unused_by_theory(scenario)
    vary = vary.replace("-", "_")
    solved = {"n_grb": ["n_grb"], "duration": ["n_grb", "duration"], "baseline": ["baseline"]}.get(vary, [])
    if vary == "n_grb" and not scenario.mission.spacecraft:  # A fleet's duration sets its dates too.
        solved.append("duration")
    warn_unused(f"the design solves for {vary}", *solved)
    with console.working("Solving"):
        design = picosim.design_mission(scenario, reach, (mass, mass) if mass else mass_range, vary, **passed)
    summary = design.summary()
    hidden = summary["limits"][0].keys() - {"mass_msun", "f_limit"}
    console.finish(summary, as_json, [design.answer, "", *console.describe_limits(summary, hidden)])
