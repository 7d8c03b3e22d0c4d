"""picosim measure"""

from pathlib import Path
from typing import Annotated

import typer

import picosim
from picosim.cli import console, options
from picosim.cli.typed import warn_unused
from picosim.core.errors import InputError

_MOST_ROWS = 30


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
    from picosim.jobs.measurements import ASSUMPTIONS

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
    if output:
        picosim.write_table(result.to_table(), output, overwrite=overwrite)
    if control_output and result.control:
        picosim.write_table(result.control.to_table(), control_output, overwrite=overwrite)
    elif control_output:
        kept = f"{output} was written, but" if output else "cannot honor --control-output:"
        raise InputError(
            f"{kept} no burst has two spacecraft in one place beside its best pair, for a control"
        )
    keys = ("name", "projected_baseline_km", "ratio", "ratio_error", "flat_p_value")
    shown = result.bursts[:_MOST_ROWS] if output else result.bursts
    rows = [{key: burst[key] for key in keys} for burst in shown]
    if result.of_fleet:
        for row, burst in zip(rows, shown, strict=True):
            row["spacecraft"] = " / ".join(str(each["spacecraft"]) for each in burst["detectors"])
    text = [console.table(rows)]
    if len(shown) < len(result.bursts):
        text.append(f"... and {len(result.bursts) - len(shown):,} more.")
    text.append(ASSUMPTIONS)
    text += [f"Wrote {each}" for each in (output, control_output, figures) if each]
    control = {"control": result.control.bursts} if result.control else {}
    console.finish({"bursts": result.bursts, **control, "assumed": ASSUMPTIONS}, as_json, text)
