"""picosim run"""

from pathlib import Path
from typing import Annotated, Any

import typer

import picosim
from picosim.cli import console, options


@options.takes_scenario("simulator")
@options.passes_on("seed", "workers", "overwrite")
def command(
    scenario: Any,
    output: options.Folder = Path("output"),
    fit: Annotated[bool, typer.Option(help="End with the fit of (M, f_PBH, k_S).")] = True,
    instrument_errors: options.InstrumentErrors = None,
    as_json: options.AsJson = False,
    **passed: Any,
) -> None:
    """Simulate a mission, compare it with theory, fit it and plot it."""
    with console.working("Running one mission"):
        summary = picosim.run_mission(
            scenario, output, fit=fit, instrument_errors=instrument_errors, announce=console.note, **passed
        )
    text = [console.describe_counts(summary), "", console.named_rows("level", summary["rates"])]
    text += [console.describe_product_error(summary["product_error"]), ""]
    if fit:
        text = [*console.describe_verdict(summary["fit"]), *text, *console.describe_fit(summary["fit"])]
    console.finish(summary, as_json, text)
    console.note(f"Wrote {output}")
