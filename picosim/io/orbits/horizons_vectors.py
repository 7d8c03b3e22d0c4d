"""JPL Horizons vector tables, as CSV or as blocks of lines."""

import math
import re

import numpy as np
from erfa import ufunc as erfa

from picosim.core.errors import InputError
from picosim.core.values import one_of
from picosim.io.formats import Format, Input
from picosim.io.orbits.horizons import START, Table
from picosim.io.orbits.segments import Segment
from picosim.mission.orbits.bodies import AU_KM
from picosim.mission.orbits.dates import DAY_S, Array
from picosim.mission.orbits.ephemeris import Ephemeris

OBLIQUITY = math.radians(84381.448 / 3600)
"""The IAU 1976 value, by which Horizons defines its ecliptic of J2000."""

_UNITS = {"KM-S": (1.0, 1.0), "KM-D": (1.0, 1 / DAY_S), "AU-D": (AU_KM, AU_KM / DAY_S)}
_COLUMNS = ("X", "Y", "Z", "VX", "VY", "VZ")
_RECORD_START = re.compile(r"\s*(\d{7}\.\d+\s*(=|$)|A\.D\.)")


def _read(source: Input, name: str | None) -> Ephemeris:
    """The orbit in a table of geometric or light-time corrected states."""
    table = Table.of(source.text)
    kind = table.setting("Output type")
    if not re.fullmatch(r"(GEOMETRIC|LT CORRECTED|ASTROMETRIC) cartesian states", kind):
        raise InputError(f"the output type {kind!r} is not supported. Ask Horizons for geometric vectors")
    length, speed = _UNITS[one_of("output units", table.setting("Output units"), list(_UNITS))]
    names, starts, records = _csv(table) if "," in table.headings[0] else _blocks(table)
    if not set(_COLUMNS[:3]) <= set(names):
        raise InputError("the table has no columns X, Y and Z")
    columns = [names.index(each) for each in (_COLUMNS if set(_COLUMNS) <= set(names) else _COLUMNS[:3])]
    rows = np.empty((len(records), len(columns)))
    for row, (start, cells) in enumerate(zip(starts, records, strict=True)):
        try:
            if len(cells) != len(names):
                raise ValueError(f"it has {len(cells)} values for {len(names)} columns")
            rows[row] = [float(cells[column]) for column in columns]
        except ValueError as error:
            raise InputError(f"cannot read the row {start.strip()[:50]!r}: {error}") from None
    rows *= np.repeat([length, speed], 3)[: len(columns)]
    rows = (rows.reshape(-1, 3) @ _to_icrs(table).T).reshape(rows.shape)
    return table.orbit(Segment(table.times(starts), rows), name, delayed=not kind.startswith("GEOMETRIC"))


def _csv(table: Table) -> tuple[list[str], list[str], list[list[str]]]:
    names, *records = (line.rstrip(", \t").split(",") for line in (table.headings[0], *table.lines))
    return [name.strip() for name in names], table.lines, records


def _blocks(table: Table) -> tuple[list[str], list[str], list[list[str]]]:
    """Each record is a line with the date, and then lines of numbers with labels or without."""
    starts: list[str] = []
    records: list[list[str]] = []
    for line in table.lines:
        if _RECORD_START.match(line) or not starts:
            starts.append(line)
            records.append([])
        else:
            records[-1] += re.sub(r"\w+\s*=", " ", line).split()
    return " ".join(table.headings[1:]).split(), starts, records


def _to_icrs(table: Table) -> Array:
    """Older tables name the plane on a line of its own."""
    frame, plane = table.setting("Reference frame"), table.setting("Coordinate syste?m", "")
    if frame in ("ICRF", "ICRF/J2000.0", "Ecliptic of J2000.0"):
        if frame.startswith("Ecliptic") or plane.startswith("Ecliptic"):
            return np.asarray(erfa.rx(-OBLIQUITY, np.eye(3)))
        if plane in ("", "Earth Mean Equator and Equinox of Reference Epoch"):
            return np.eye(3)
    named = f"{frame} {plane}".strip()
    raise InputError(f"the frame {named!r} is not supported. Use the ICRF, or the ecliptic of J2000")


FORMAT = Format("a Horizons vector table", lambda source: START in source.text, _read)
