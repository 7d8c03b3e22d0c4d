"""picosim fit-event"""

from pathlib import Path
from typing import Annotated, Any

import typer

import picosim
from picosim.cli import console, options


@options.takes_scenario("fits", positional=False)
@options.passes_on("seed", "workers", "overwrite")
def command(
    scenario: Any,
    file: Annotated[Path, typer.Argument(help="A mock file or a table of measurements.")],
    burst: options.Burst,
    output: options.Folder,
    fix: options.Fix = None,
    bounds: options.Bounds = None,
    log_normal: options.LogNormal = None,
    allow_mismatch: options.AllowMismatch = False,
    as_json: options.AsJson = False,
    **passed: Any,
) -> None:
    """Fit the lens behind one detected event."""
    from picosim.cli.data_files import read_fit_inputs
    from picosim.cli.priors import build_priors

    priors, (mock,) = build_priors(fix, bounds, log_normal), read_fit_inputs([file], scenario, lenses=True)
    with console.working("Drawing effective samples") as progress:
        fit = picosim.report_event(
            mock, burst, output, priors, scenario, allow_mismatch=allow_mismatch, progress=progress, **passed
        )
    summary = fit.summary()
    console.finish(summary, as_json, [*console.describe_verdict(summary), *console.describe_fit(summary)])
    console.note(f"Wrote {output}")
