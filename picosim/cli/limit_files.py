"""The output flags that `limits` and `exclude` share."""

from pathlib import Path

import picosim
from picosim.cli.parsing import check_distinct, check_outputs
from picosim.core.errors import InputError
from picosim.jobs.curves import LimitFiles


def limit_files(
    tables: list[Path | None],
    curves: Path | None,
    plots: list[Path] | None,
    bounds: list[Path] | None,
    overwrite: bool,
) -> LimitFiles:
    """Check the flags before the work. The first of the `tables` is the limits' own."""
    if bounds and not plots:
        raise InputError("--bound needs --plot")
    check_outputs(tables, plots, overwrite)
    check_distinct([*tables, curves])
    return LimitFiles(
        tables[0], curves, plots or [], [picosim.read_bound(path) for path in bounds or []], overwrite
    )
