"""picosim simulate"""

from pathlib import Path
from typing import Annotated, Any

import typer

import picosim
from picosim.cli import console, options


@options.takes_scenario("simulator")
@options.passes_on("seed", "workers", "overwrite")
def command(
    scenario: Any,
    output: Annotated[Path, typer.Option("--output", "-o", metavar="FILE", help="The HDF5 file to write.")],
    blind: Annotated[bool, typer.Option("--blind", help="Leave out the truth.")] = False,
    split: Annotated[
        float | None, typer.Option(help="Draw lenses singly above this share of the noise.")
    ] = None,
    chunk_size: Annotated[
        int | None, typer.Option(help="Bursts in memory at once. It does not change the data.")
    ] = None,
    as_json: options.AsJson = False,
    **passed: Any,
) -> None:
    """Write one mock mission."""
    tuning = {"split": split, "chunk_size": chunk_size}
    passed |= {name: value for name, value in tuning.items() if value is not None}
    with console.working("Simulating bursts") as progress:
        counts = picosim.simulate_to_file(scenario, output, blind=blind, progress=progress, **passed)
    console.finish(counts | scenario.source_notes(), as_json, [console.describe_counts(counts)])
    console.note(f"Wrote {output}")
