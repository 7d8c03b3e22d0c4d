"""picosim catalog"""

from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Any

import typer

import picosim
from picosim.cli import console, options
from picosim.cli.typed import warn_unused
from picosim.core.errors import InputError


def _columns(given: list[str]) -> dict[str, str]:
    columns = {name.strip(): heading for name, _, heading in (each.partition("=") for each in given)}
    if len(columns) < len(given) or not all(columns.values()):
        raise InputError("give --column as NAME=HEADING, once for each name")
    return columns


def _text(summary: dict[str, Any], list_dropped: bool) -> Iterator[str]:
    yield console.table([{key: value for key, value in summary.items() if key != "dropped"}])
    if dropped := summary["dropped"]:
        reasons = Counter(row["reason"].split(":")[0] for row in dropped).most_common()
        counted = [{"dropped because": reason, "bursts": count} for reason, count in reasons]
        yield "\n" + console.table(dropped if list_dropped else counted)


def command(
    path: Annotated[
        Path | None,
        typer.Argument(help="A table, or a folder of Swift/BAT tables. [default: the bundled catalog]"),
    ] = None,
    keep_doubtful: Annotated[
        bool, typer.Option("--keep-doubtful", help="Keep redshifts that are marked as doubtful.")
    ] = False,
    keep_unranked: Annotated[
        bool, typer.Option("--keep-unranked", help="Keep Swift/BAT bursts with no best model.")
    ] = False,
    list_dropped: Annotated[
        bool, typer.Option("--list-dropped", help="Name each dropped burst, with the reason.")
    ] = False,
    column: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME=HEADING", help="Take a column from this heading, as in z=zspec. Repeats."),
    ] = None,
    synthetic: Annotated[
        int | None, typer.Option(metavar="N", help="Draw this many bursts from a population.")
    ] = None,
    population: Annotated[
        str | None, typer.Option(help="Whose trigger picks them: bat, gbm or mission. [default: bat]")
    ] = None,
    mission: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="A mission file, whose population or detector picks them."),
    ] = None,
    seed: Annotated[
        int | None, typer.Option(help="The same seed gives the same bursts. [default: 0]")
    ] = None,
    output: options.TableFile = None,
    overwrite: options.Overwrite = False,
    as_json: options.AsJson = False,
) -> None:
    """Check, summarize or convert a catalog of bursts, or draw one from a population."""
    from picosim.cli.scenario_flags import build_scenario
    from picosim.jobs.catalogs import checked_catalog, drawn_catalog
    from picosim.jobs.folders import check_tables

    if synthetic is None and (population, mission, seed) != (None, None, None):
        raise InputError("--population, --mission and --seed need --synthetic N")
    if synthetic is not None and path:
        raise InputError("give a catalog or --synthetic, not both")
    if path is None and (keep_doubtful or keep_unranked):
        raise InputError("--keep-doubtful and --keep-unranked need a folder of Swift/BAT tables")
    if column and path is None:
        raise InputError("--column needs a table")
    if as_json:
        warn_unused("--json always lists them", "list_dropped")
    check_tables([output], overwrite)
    if synthetic is None:
        catalog, summary = checked_catalog(
            path, keep_doubtful=keep_doubtful, keep_unranked=keep_unranked, columns=_columns(column or [])
        )
    else:
        flags = {} if population is None else {"population": population}
        scenario = build_scenario(mission, flags) if mission or flags else None
        catalog, summary = drawn_catalog(synthetic, scenario, seed or 0)
    if output:
        picosim.write_table(catalog.to_table(), output, overwrite=overwrite)
    console.finish(summary, as_json, _text(summary, list_dropped))
