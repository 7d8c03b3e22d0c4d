"""picosim detections"""

from pathlib import Path
from typing import Annotated, Any

import typer

import picosim
from picosim.cli import console, options

_MOST_ROWS = 30


@options.takes_scenario("threshold", positional=False)
def command(
    scenario: Any,
    file: Annotated[Path, typer.Argument(help="A mock file or a table of measurements.")],
    output: options.TableFile = None,
    overwrite: options.Overwrite = False,
    as_json: options.AsJson = False,
) -> None:
    """List the bursts whose detectors disagree, with the strongest first."""
    from picosim.cli.parsing import read_fit_inputs
    from picosim.data.detections import list_detections
    from picosim.jobs.folders import check_tables
    from picosim.mission.assumptions import describe, threshold_assumptions

    check_tables([output], overwrite)
    data = read_fit_inputs([file], scenario, measures_lenses=False)[0].observed
    table = list_detections(data)
    if output:
        picosim.write_table(table, output, overwrite=overwrite)
    rows = [dict(zip(table.colnames, row, strict=True)) for row in table.as_array().tolist()]
    assumed = threshold_assumptions(data.mission)
    text = [f"{len(data):,} bursts, {len(rows):,} detected."]
    if rows:
        shown = rows[:_MOST_ROWS] if output else rows
        text.append(
            console.table([row | {"time": f"{row['time']:.4f}"} if "time" in row else row for row in shown])
        )
        text += [f"... and {len(rows) - len(shown):,} more."] if len(shown) < len(rows) else []
        text.append("Instrument errors make detections too. picosim fit says whether these are lenses.")
    console.finish(
        {"n_bursts": len(data), "n_detected": len(rows), "detections": rows, "assumed": assumed},
        as_json,
        [*text, f"Assumed: {describe(assumed)}"],
    )
