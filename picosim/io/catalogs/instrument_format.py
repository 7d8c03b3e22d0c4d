"""What an instrument's catalog declares as a format, and the columns that such catalogs share."""

import math
import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass

import astropy.units as u
import numpy as np
from scipy.special import ndtri

from picosim.core.errors import MAX_CATALOG_BURSTS
from picosim.io.formats import Format, Input
from picosim.io.tables.reader import Column, Rows, read_table
from picosim.measure.catalogs.sightings import FLUENCE_UNIT, Instrument, Sighting, self_checked
from picosim.mission.orbits.dates import utc_seconds
from picosim.sources.catalog import Catalog

SIGMAS_IN_90_PERCENT = float(ndtri(0.95))
_FLUENCE_RANGE = (1e-11, 1.0)  # erg/cm². The brightest burst on record had 0.2.


@dataclass(frozen=True)
class InstrumentFormat(Format[list[Sighting]]):
    """A catalog that can be matched with another.

    Attributes
    ----------
    marks
        Columns that only its header has.
    spectra_note
        What a `Catalog` of its bursts assumes about their spectra.
    own_catalog
        From the source, `keep_doubtful` and `keep_unranked` to a `Catalog`, where the published fits give a
        better one than the sightings do.
    """

    instrument: Instrument
    marks: Mapping[str, Column] | None = None
    spectra_note: str = ""
    own_catalog: Callable[[Input, bool, bool], Catalog] | None = None


def marked_table(
    title: str,
    headings: tuple[str, ...],
    columns: Mapping[str, Column],
    sightings: Callable[[Rows], list[Sighting]],
    instrument: Instrument,
    *,
    ragged: bool = False,
    spectra_note: str = "",
) -> InstrumentFormat:
    """The format of a table of `columns` that any of these `headings` gives away. See `read_table`."""
    marks = dict.fromkeys(headings, Column(None))

    def read(source: Input, by_hand: Mapping[str, str]) -> list[Sighting]:
        rows = read_table(
            source.source, columns, MAX_CATALOG_BURSTS, by_hand=by_hand, ragged=ragged, lenient=True
        )
        return self_checked(sightings(rows), instrument.band_kev)

    return InstrumentFormat(
        title, lambda source: bool(source.columns(marks)), read, instrument, marks, spectra_note
    )


def day_of(name: str) -> float:
    """The start of the day in a name such as GRB 050525A, as `utc_seconds` gives it."""
    match = re.fullmatch(r"(?:GRB)?\s*(\d{6})[A-Z]*", name, re.IGNORECASE)
    return utc_seconds(("19" if match[1] > "66" else "20") + match[1]) if match else math.nan


def full_name(name: str) -> str:
    """GRB050401 for 050401, or for the 50401 that a spreadsheet makes of it."""
    match = re.fullmatch(r"(?:GRB)?\s*(\d{5,6})(?:\.0)?([A-Z]*)", name, re.IGNORECASE)
    return f"GRB{match[1]:0>6}{match[2].upper()}" if match else name


def sexagesimal(scale: float) -> Callable[[str], float | str]:
    """A `Column.tidy` for `12 30 00` or `12:30:00`, which gives 12.5 times `scale`."""

    def tidy(text: str) -> float | str:
        match = re.fullmatch(r"([+-]?)(\d+)[: ](\d\d)(?:[: ](\d\d(?:\.\d*)?))?", text)
        if not match or int(match[3]) >= 60 or float(match[4] or 0) >= 61:
            return text
        size = scale * (int(match[2]) + int(match[3]) / 60 + float(match[4] or 0) / 3600)
        return -size if match[1] == "-" else size

    return tidy


def time_of_day(unit: u.UnitBase, *aliases: str) -> Column:
    """A column of numbers in `unit`, or of times such as `05:53:07.2`. One with no seconds is no number."""
    convert = sexagesimal(u.hour.to(unit))
    return Column(
        unit, aliases, tidy=lambda text: convert(text) if len(re.split("[: ]", text)) == 3 else text
    )


def explain_times(rows: Rows, name: str, form: str) -> None:
    """Make the flaw of each time that could not be read say which `form` it needs."""
    causes = rows.flaws.get(name, np.array([], object))
    for row, cause in enumerate(causes):
        if unread := re.fullmatch(r"(.* = '(.*)') is not a finite number", cause):
            whole = re.search(r"\d:\d\d:\d\d", unread[2])
            causes[row] = (
                f"{unread[1]} is not written as {form}{'' if whole else ', and its seconds are missing'}"
            )


def position_columns(*prefixes: str) -> dict[str, Column]:
    """The columns `ra` and `dec`, in degrees or sexagesimal, under their usual names and with `prefixes`."""
    ra = ("RAJ2000", "RAdeg", *(f"{each} RA" for each in prefixes))
    dec = ("DE", "DEJ2000", "DEdeg", *(f"{each} Dec" for each in prefixes))
    return {
        "ra": Column(u.deg, fallbacks=ra, tidy=sexagesimal(15)),
        "dec": Column(u.deg, fallbacks=dec, tidy=sexagesimal(1)),
    }


def records(rows: Rows, columns: Mapping[str, Column]) -> list[dict[str, float]]:
    """Each row's numbers. A position or a fluence that cannot be what it claims becomes a flaw."""
    rows.bounded("ra", 0, 360)
    rows.bounded("dec", -90, 90)
    fluence = (rows.numbers("fluence") * columns["fluence"].unit).to_value(FLUENCE_UNIT)
    impossible = (fluence > 0) & ((fluence < _FLUENCE_RANGE[0]) | (fluence > _FLUENCE_RANGE[1]))
    if 2 * impossible.sum() >= np.sum(fluence > 0):  # Then the rest are in the wrong unit too.
        rows.refuse(impossible, "no burst has this fluence. Put the column's unit in brackets after its name")
    rows.spoil("fluence", impossible, "no burst has this fluence")
    numbers = {name: rows.numbers(name).tolist() for name, each in columns.items() if each.unit is not None}
    return [dict(zip(numbers, values, strict=True)) for values in zip(*numbers.values(), strict=True)]


def with_flaws(bursts: Iterable[Sighting], rows: Rows, **parts: tuple[str, ...]) -> list[Sighting]:
    """A table's sightings, each with the flaws of its row. `parts` gives the columns of each part."""
    parts = {"z": ("z",), "t90": ("t90",), "fluence": ("fluence",), "position": ("ra", "dec")} | parts
    flawed = list(bursts)
    for part, names in parts.items():
        causes = rows.causes(*names)
        for row in np.flatnonzero(causes != "").tolist():
            flawed[row] = flawed[row]._replace(flaws=(*flawed[row].flaws, (part, causes[row])))
    return flawed
