"""picosim photons"""

from pathlib import Path
from typing import Annotated, Any

import typer

import picosim
from picosim.cli import console, options
from picosim.core.errors import InputError


def command(
    file: Annotated[Path, typer.Argument(help="A mock file.")],
    output: options.Folder,
    burst: Annotated[
        int | None, typer.Option(help="One burst's row, counted from 0. It is also drawn.")
    ] = None,
    rows: Annotated[
        tuple[int, int] | None,
        typer.Option(metavar="FIRST LAST", help="The bursts in these rows and between."),
    ] = None,
    every: Annotated[bool, typer.Option("--all", help="Every burst.")] = False,
    light_curve: Annotated[
        Path | None, typer.Option(help="A light curve's file. It is stretched to the burst's T90.")
    ] = None,
    light_curve_window: Annotated[
        tuple[str, str] | None,
        typer.Option(metavar="START STOP", help="Where the burst is in that file, in s. [default: found]"),
    ] = None,
    padding: Annotated[
        str | None, typer.Option(help="Seconds to watch before and after. [default: T90, at least 10]")
    ] = None,
    seed: options.Seed = 0,
    overwrite: options.Overwrite = False,
    as_json: options.AsJson = False,
) -> None:
    """Write photon event lists: one burst's with a figure of its light curves, or many bursts'."""
    from picosim.jobs.photon_files import report_stored_burst, write_stored_bursts

    if (burst is not None) + (rows is not None) + every != 1:
        raise InputError("give one of --burst, --rows and --all")
    if light_curve_window and not light_curve:
        raise InputError("--light-curve-window needs --light-curve")
    if rows and rows[0] > rows[1]:
        raise InputError("--rows must run from a lower row to a higher one")
    curve = picosim.read_light_curve(light_curve, window=light_curve_window) if light_curve else None
    if curve:
        console.note(f"{light_curve}: {curve.describe()}")
    with console.working("Drawing photons") as progress:
        chosen: dict[str, Any] = {
            "seed": seed,
            "light_curve": curve,
            "padding": padding,
            "overwrite": overwrite,
        }
        if burst is None:
            summary = write_stored_bursts(file, output, rows, progress=progress, **chosen)
            text = f"Wrote {summary['n_photons']:,} photons of {summary['n_bursts']:,} bursts to {output}"
        else:
            summary = report_stored_burst(file, output, burst, **chosen)
            text = console.table(summary["detectors"])
    console.finish(summary, as_json, [text])
