"""picosim calibrate"""

from pathlib import Path
from typing import Annotated, Any

import typer

import picosim
from picosim.cli import console, options
from picosim.cli.typed import typed_value


@options.takes_scenario("theory")
@options.passes_on("confidence", "instrument_errors", "checkpoint", "resume", "seed", "workers", "overwrite")
def command(
    scenario: Any,
    missions: options.Missions = 1000,
    f_pbh: Annotated[
        float | None, typer.Option(help="What to inject. [default: the projected limit]")
    ] = None,
    kind: Annotated[
        str,
        typer.Option(
            help="The limit to inject at and report first: paper or calibrated. Unless you give it, the "
            "first is the one that `exclude` puts first."
        ),
    ] = "paper",
    statistic: options.Statistic = "count",
    assume_k_s: Annotated[float | None, typer.Option(help="The k_S that the analysis takes.")] = None,
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", metavar="DIR", help="Write the checkpoint, a summary and a figure."),
    ] = None,
    scheduler: options.Scheduler = None,
    as_json: options.AsJson = False,
    **passed: Any,
) -> None:
    """Inject a signal into many missions, and measure the limits' coverage."""
    from picosim.validate.campaign import dask_client

    name = "median likelihood" if statistic == "likelihood" else kind
    if statistic == "count":
        options.warn_unused_by_counts()
    if typed_value("kind") is not None:
        passed["kind"] = kind
    if f_pbh is None:
        console.note(
            f"Injecting at the {name} limit. Only --f-pbh changes that, and a mission file's f_pbh does not."
        )
    with dask_client(scheduler) as client, console.working("Simulating missions") as progress:
        summary = picosim.report_calibration(
            scenario,
            output,
            missions=missions,
            client=client,
            progress=progress,
            f_pbh=f_pbh,
            assumed_k_s=assume_k_s,
            statistic=statistic,
            **passed,
        ).summary()
    limits = summary["limits"]
    shares = {
        name: {key: value for key, value in limit.items() if not isinstance(value, dict)}
        for name, limit in limits.items()
    }
    bands = {
        f"{name}, {case}": limit[f"{case}_limit"]
        for name, limit in limits.items()
        for case in ("expected", "injected")
    }
    headline = {name: {"value": value} for name, value in summary.items() if not isinstance(value, dict)}
    text = [
        console.named_rows("quantity", headline),
        console.describe_product_error(summary["product_error"]),
        "",
        console.named_rows("limit", shares),
        "",
        console.named_rows("upper limit", bands),
    ]
    console.finish(summary, as_json, text)
