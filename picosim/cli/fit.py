"""picosim fit"""

from pathlib import Path
from typing import Annotated, Any

import typer

import picosim
from picosim.cli import console, options


@options.takes_scenario("fits", positional=False)
@options.passes_on("resume", "seed", "workers", "overwrite")
def command(
    scenario: Any,
    files: Annotated[
        list[Path], typer.Argument(help="Mock files or tables of measurements. Several make a joint fit.")
    ],
    output: options.Folder,
    instrument_errors: options.InstrumentErrors = None,
    control: options.Control = None,
    fix: options.Fix = None,
    bounds: options.Bounds = None,
    log_normal: options.LogNormal = None,
    max_steps: Annotated[int, typer.Option(help="Stop here if the chain has not converged.")] = 20_000,
    allow_mismatch: options.AllowMismatch = False,
    as_json: options.AsJson = False,
    **passed: Any,
) -> None:
    """Fit the lens mass, f_PBH and k_S to a mission's data."""
    from picosim.cli.data_files import read_controls, read_fit_inputs
    from picosim.cli.priors import build_priors

    priors, mocks = build_priors(fix, bounds, log_normal), read_fit_inputs(files, scenario)
    controls = read_controls(control, scenario)
    with console.working("Fitting bursts") as progress:
        fit = picosim.report_fit(
            mocks,
            output,
            priors,
            scenario,
            instrument_errors=instrument_errors,
            control=controls,
            max_steps=max_steps,
            allow_mismatch=allow_mismatch,
            progress=progress,
            **passed,
        )
    summary = fit.summary()
    console.finish(summary, as_json, [*console.describe_verdict(summary), *console.describe_fit(summary)])
    console.note(f"Wrote {output}")
