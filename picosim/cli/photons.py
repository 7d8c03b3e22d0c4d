"""picosim photons"""

from pathlib import Path
from typing import Annotated

import typer

import picosim
from picosim.cli import console, options


def command(
    file: Annotated[Path, typer.Argument(help="A mock file.")],
    burst: options.Burst,
    output: options.Folder,
    light_curve: Annotated[
        Path | None, typer.Option(help="A light curve's file. It is stretched to the burst's T90.")
    ] = None,
    padding: Annotated[
        str | None, typer.Option(help="Seconds to watch before and after. [default: T90, at least 10]")
    ] = None,
    seed: options.Seed = 0,
    overwrite: options.Overwrite = False,
    as_json: options.AsJson = False,
) -> None:
    """Write one burst's photon event lists, and plot its light curves."""
    mock = picosim.read_mock(file, rows=slice(burst, burst + 1), lenses=False)
    curve = picosim.read_light_curve(light_curve) if light_curve else None
    with console.working("Drawing photons"):
        lists = picosim.photon_lists(mock, 0, seed=seed, light_curve=curve, padding=padding)
        paths = picosim.report_photons(lists, output, f"burst_{burst}", overwrite=overwrite)
    rows = [
        {
            "file": str(path),
            "n_photons": len(each),
            "n_in_window": int(counts),
            "window_start": each.window[0],
            "window_stop": each.window[1],
        }
        for each, path, counts in zip(lists, paths, mock.observed["counts"][0], strict=False)
    ]
    summary = {
        "burst": burst,
        "delay": lists[1].window[0] - lists[0].window[0],
        "detectors": rows,
        "figure": str(paths[-1]),
    }
    console.finish(summary, as_json, [console.table(rows)])
