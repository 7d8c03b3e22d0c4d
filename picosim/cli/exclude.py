"""picosim exclude"""

import warnings
from dataclasses import asdict
from pathlib import Path
from typing import Annotated, Any

import typer

import picosim
from picosim.cli import console, options
from picosim.core.errors import InputError, PicosimWarning, naming


def _with_data(scenario: Any, path: Path) -> tuple[Any, int]:
    data = picosim.read_mock(path, lenses=False).observed
    with naming(path):
        data.refuse_conflicts(scenario)
    if data.catalog_digest != scenario.sources.catalog.digest:
        warnings.warn(
            f"{path} was drawn from another catalog. Pass it with --catalog", PicosimWarning, stacklevel=1
        )
    return scenario.replace(mission=data.mission, cosmology=data.cosmology), data.n_detected


@options.takes_scenario(name for name in options.THEORY_FLAGS if name != "f_pbh")
def command(
    scenario: Any,
    detections: Annotated[int | None, typer.Option(help="The number of events seen.")] = None,
    data: Annotated[
        Path | None, typer.Option(metavar="FILE", help="A mock file, which gives that and the mission.")
    ] = None,
    mass: options.Masses = None,
    mass_grid: options.MassGrid = None,
    confidence: options.Confidence = 0.95,
    output: options.TableFile = None,
    plot: options.Plots = None,
    workers: options.Workers = None,
    overwrite: options.Overwrite = False,
    as_json: options.AsJson = False,
) -> None:
    """Set upper limits and intervals on f_PBH from a number of detections."""
    import numpy as np
    from astropy.table import Table

    from picosim.cli import parsing

    if (detections is None) == (data is None):
        raise InputError("give one of --detections and --data")
    masses = parsing.build_masses(scenario, mass, mass_grid)
    parsing.check_outputs([output], plot, overwrite)
    if data is not None:
        scenario, detections = _with_data(scenario, data)
    with console.working("Computing limits") as progress:
        results = picosim.limits_from_count(
            scenario, detections, masses, confidence=confidence, workers=workers, progress=progress
        )
    rows = [asdict(result) for result in results]
    if output:
        picosim.write_table(Table(rows), output, overwrite=overwrite)
    curves = [
        picosim.Bound(
            f"{kind.capitalize()} limit",
            *np.transpose([(each.mass_msun, each.f_upper) for each in results if each.kind == kind]),
        )
        for kind in ("paper", "calibrated")
    ]
    for path in plot or []:
        picosim.plots.save(picosim.plots.limits_figure(curves, scenario), path, overwrite=overwrite)
    console.finish(
        {"n_detected": detections, "confidence": confidence, "limits": rows}, as_json, [console.table(rows)]
    )
