"""picosim detections"""

from pathlib import Path
from typing import Annotated, Any

import typer

import picosim
from picosim.cli import console, options


@options.takes_scenario("threshold", positional=False)
def command(
    scenario: Any,
    file: Annotated[Path, typer.Argument(help="A mock file or a table of measurements.")],
    output: options.TableFile = None,
    overwrite: options.Overwrite = False,
    as_json: options.AsJson = False,
) -> None:
    """List the bursts whose detectors disagree, with the strongest first."""
    from picosim.cli.data_files import read_fit_inputs
    from picosim.core.results import describe
    from picosim.jobs.folders import check_tables
    from picosim.mission.assumptions import threshold_assumptions

    check_tables([output], overwrite)
    data = read_fit_inputs([file], scenario, measures_lenses=False)[0].observed
    table = picosim.list_detections(data)
    if output:
        picosim.write_table(table, output, overwrite=overwrite)
    rows = [dict(zip(table.colnames, row, strict=True)) for row in table.as_array().tolist()]
    assumed = threshold_assumptions(data.mission)
    text = [f"{len(data):,} bursts, {len(rows):,} detected."]
    if rows:
        shown = [row | {"time": f"{row['time']:.4f}"} if "time" in row else row for row in rows]
        text.append(console.first_rows(shown, whole=not output))
        text.append("Instrument errors make detections too. picosim fit says whether these are lenses.")
    console.finish(
        {"n_bursts": len(data), "n_detected": len(rows), "detections": rows, "assumed": assumed},
        as_json,
        [*text, f"Assumed: {describe(assumed)}"],
    )
