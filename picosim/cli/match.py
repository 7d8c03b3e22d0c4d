"""picosim match"""

from pathlib import Path
from typing import Annotated

import typer

import picosim
from picosim.cli import console, options
from picosim.cli.typed import warn_unused
from picosim.core.errors import InputError, printable

_CATALOG = (
    "a Konus-Wind or Fermi/GBM table, Swift's GRB table, or a folder of Konus-Wind or Swift/BAT tables."
)


def command(
    first: Annotated[Path, typer.Argument(help=f"Detector 1's catalog: {_CATALOG}")],
    second: Annotated[Path, typer.Argument(help="Detector 2's catalog.")],
    orbit_1: Annotated[
        Path | None,
        typer.Option(
            "--orbit-1",
            help="Detector 1's ephemeris. Default: the Earth's center, or a fit to Wind's light delays.",
        ),
    ] = None,
    orbit_2: Annotated[Path | None, typer.Option("--orbit-2", help="Detector 2's ephemeris.")] = None,
    output: options.TableFile = None,
    comments: Annotated[
        bool, typer.Option("--comments", help="Start a CSV or TSV with the credits and assumptions.")
    ] = False,
    overwrite: options.Overwrite = False,
    as_json: options.AsJson = False,
) -> None:
    """Match two instruments' catalogs into a table of measurements."""
    if comments and not output:
        raise InputError("--comments needs a table to write to: give --output")
    if output and output.suffix.lower() in (".ecsv", ".fits"):
        warn_unused("ECSV and FITS always keep the credits and assumptions", "comments")
    matches = picosim.match_catalogs(first, second, orbit_1=orbit_1, orbit_2=orbit_2)
    if output:
        matches.write(output, comments=comments, overwrite=overwrite)
    alone = " and ".join(
        f"{count:,} of {name}'s" for count, name in zip(matches.n_unmatched, matches.instruments, strict=True)
    )
    text = [
        f"{len(matches.table):,} bursts matched, {len(matches.doubted):,} of them with a doubt. "
        f"{len(matches.dropped):,} dropped. {alone} have no counterpart.",
        *matches.credits,
        *matches.assumptions,
    ]
    for title, listed in (("Dropped:", matches.dropped), ("Kept, with a doubt:", matches.doubted)):
        text += ["", title, *(printable(f"  {name}  {why}") for name, why in listed)] if listed else []
    console.finish(matches.summary(), as_json, text)
