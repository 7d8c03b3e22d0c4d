"""picosim search"""

from pathlib import Path
from typing import Annotated, Any

import typer

import picosim
from picosim.cli import console, options


@options.passes_on("seed", "workers", "overwrite")
def command(
    table: Annotated[
        str, typer.Argument(help="konus_gbm or konus_bat, which come with picosim, or a table's file.")
    ] = "konus_gbm",
    output: options.Folder = Path("search"),
    control: options.OneControl = None,
    as_json: options.AsJson = False,
    **passed: Any,
) -> None:
    """Search real bursts for lenses: the verdict, the fit, and limits for k_S = 0.1, 1 and 10."""
    from picosim.core.results import describe
    from picosim.io.observations import REAL_TABLES, read_data

    data = picosim.real_bursts(table) if table in REAL_TABLES else read_data(table).observed
    sample = read_data(control, control=True).observed if control else None
    with console.working("Searching the bursts"):
        summary = picosim.search_bursts(data, output, control=sample, **passed)
    limits: dict[str, dict[str, float]] = {}
    for row in summary["limits"]:
        limits.setdefault(f"{row['mass_msun']:.0e}", {})[f"k_S = {row['k_s']:g}"] = row["f_upper"]
    fit = {name: value for name, value in summary["fit"].items() if name != "upper_limits"}
    text = [
        *console.describe_verdict(summary),
        *console.describe_fit(fit),
        "",
        "95% CLs upper limits on f_pbh. Those above 1 exclude nothing.",
        console.named_rows("mass_msun", limits),
        f"Assumed: {describe(summary['assumed'])}",
    ]
    console.finish(summary, as_json, text)
    console.note(f"Wrote {output}")
