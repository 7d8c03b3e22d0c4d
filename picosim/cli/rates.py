"""picosim rates"""

from typing import Annotated, Any

import typer

import picosim
from picosim.cli import console, options


@options.takes_scenario("simulator")
@options.passes_on("checkpoint", "resume", "seed", "workers", "overwrite")
def command(
    scenario: Any,
    missions: options.Missions = 100,
    check: Annotated[
        bool, typer.Option("--check", help="Exit with status 1 if mock and theory disagree.")
    ] = False,
    scheduler: options.Scheduler = None,
    as_json: options.AsJson = False,
    **passed: Any,
) -> None:
    """Set the mock's mean numbers of events beside the analytic ones."""
    from picosim.validate.campaign import dask_client

    options.warn_unused_by_counts()
    if check:
        scenario.multiplied.require_static_lenses("--check")
    with dask_client(scheduler) as client, console.working("Simulating missions") as progress:
        campaign = picosim.Campaign(missions, client=client, progress=progress, **passed)
        result = picosim.check_rates(scenario, campaign)
    summary = result.summary()
    levels = console.named_rows("level", {name: summary[name] for name in result.levels})
    error = console.describe_product_error(summary["product_error"])
    console.finish(summary, as_json, [levels, error, "", console.named_rows("census", summary["census"])])
    if result.levels["observed"].analytic is None and result.agrees is not None:
        console.note("The last two levels have no theory for this fleet, so they are the mock's alone.")
    if check and not result.agrees:
        console.note("The mock and the theory disagree.")
        raise typer.Exit(1)
