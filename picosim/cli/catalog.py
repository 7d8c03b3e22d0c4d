"""picosim catalog"""

from collections import Counter
from pathlib import Path
from typing import Annotated, Any

import typer

import picosim
from picosim.cli import console, options
from picosim.cli.typed import warn_unused
from picosim.core.errors import InputError


def _synthetic(
    count: int, population: str | None, mission: Path | None, seed: int
) -> tuple[Any, dict[str, Any]]:
    """Bursts of a population, and what to say of it."""
    from picosim.cli.scenario_flags import build_scenario

    scenario: Any = build_scenario(mission, {} if population is None else {"population": population})
    if not scenario.sources.population:
        scenario = scenario.with_options(population="mission" if mission else "bat")
    yearly = {f"{kind}_per_year": number for kind, number in scenario.survey.per_year.items()}
    return picosim.synthetic_catalog(count, scenario, seed), {
        "population": scenario.sources.population.name
    } | yearly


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
    if synthetic is None and (population, mission, seed) != (None, None, None):
        raise InputError("--population, --mission and --seed need --synthetic N")
    if synthetic is not None and path:
        raise InputError("give a catalog or --synthetic, not both")
    if path is None and (keep_doubtful or keep_unranked):
        raise InputError("--keep-doubtful and --keep-unranked need a folder of Swift/BAT tables")
    columns = {name.strip(): heading for name, _, heading in (each.partition("=") for each in column or [])}
    if columns and path is None:
        raise InputError("--column needs a table")
    if len(columns) < len(column or []) or not all(columns.values()):
        raise InputError("give --column as NAME=HEADING, once for each name")
    if as_json:
        warn_unused("--json always lists them", "list_dropped")
    if output:
        from picosim.jobs.folders import check_tables

        check_tables([output], overwrite)
    if synthetic is not None:
        catalog, about = _synthetic(synthetic, population, mission, seed or 0)
    elif path:
        catalog = picosim.read_catalog(
            path, keep_doubtful=keep_doubtful, keep_unranked=keep_unranked, columns=columns
        )
        about = picosim.Scenario().with_options(catalog=catalog).source_notes()
    else:
        catalog, about = picosim.swift_bat_catalog(), {}
    if output:
        picosim.write_table(catalog.to_table(), output, overwrite=overwrite)
    summary = {
        "n_bursts": len(catalog),
        **{f"mean_{name}": float(getattr(catalog, name).mean()) for name in ("z", "t90", "flux")},
        **about,
    }
    dropped = [{"name": name, "reason": reason} for name, reason in catalog.dropped]
    reasons = Counter(row["reason"].split(":")[0] for row in dropped).most_common()
    details = (
        dropped
        if list_dropped
        else [{"dropped because": reason, "bursts": count} for reason, count in reasons]
    )
    console.finish(
        {**summary, "dropped": dropped},
        as_json,
        [console.table([summary]), *(["", console.table(details)] if dropped else [])],
    )
