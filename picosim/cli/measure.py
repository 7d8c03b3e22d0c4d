"""picosim measure"""

from pathlib import Path
from typing import Annotated, Any

import typer

import picosim
from picosim.cli import console, options
from picosim.cli.typed import warn_unused
from picosim.core.errors import InputError


def _row(burst: dict[str, Any], of_fleet: bool) -> dict[str, Any]:
    row = {
        key: burst[key] for key in ("name", "projected_baseline_km", "ratio", "ratio_error", "flat_p_value")
    }
    pair = " / ".join(str(each["spacecraft"]) for each in burst["detectors"])
    return row | {"spacecraft": pair} if of_fleet else row


def command(
    path: Annotated[
        Path, typer.Argument(help="A TOML file that lists bursts, or a folder that picosim photons wrote.")
    ],
    output: options.TableFile = None,
    control_output: Annotated[
        Path | None,
        typer.Option(metavar="TABLE", help="Also write what two spacecraft in one place saw, for --control."),
    ] = None,
    figures: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Draw each burst here. [default: beside the table]")
    ] = None,
    no_figures: Annotated[bool, typer.Option("--no-figures", help="Draw nothing, which is quicker.")] = False,
    overwrite: options.Overwrite = False,
    as_json: options.AsJson = False,
) -> None:
    """Measure each burst's flux ratio from spectra or event files, for fit and exclude."""
    from picosim.jobs.folders import check_tables

    if figures and no_figures:
        raise InputError("give --figures or --no-figures, not both")
    if not output:
        warn_unused("figures are drawn only with --output or --figures", "no_figures")
    if output and not (figures or no_figures):
        figures = output.with_name(f"{output.name.replace('.', '_')}_figures")
    check_tables([output, control_output], overwrite)
    with console.working("Measuring") as progress:
        result = picosim.measure_bursts(
            path, figures=figures, control=bool(control_output), overwrite=overwrite, progress=progress
        )
    result.write(output, control=control_output, overwrite=overwrite)
    summary, rows = result.summary(), [_row(burst, result.of_fleet) for burst in result.bursts]
    written = (f"Wrote {each}" for each in (output, control_output, figures) if each)
    doubted = [burst["name"] for burst in result.bursts if burst["doubt"]]
    doubts = [f"Kept, with a doubt that the warnings explain: {', '.join(doubted)}"] if doubted else []
    console.finish(
        summary, as_json, [console.first_rows(rows, whole=not output), *doubts, summary["assumed"], *written]
    )
