"""JPL Horizons observer tables with astrometric right ascension and declination, and the range."""

import re

import numpy as np

from picosim.core.errors import InputError
from picosim.io.formats import Format, Input
from picosim.io.orbits.horizons import START, Table
from picosim.io.orbits.segments import Segment
from picosim.mission.orbits.bodies import AU_KM, unit_vector
from picosim.mission.orbits.ephemeris import Ephemeris

_ASTROMETRIC = r"_*\((ICRF|J2000)[^)]*\)"
_MAX_AU = 1000
"""Only the footer says whether ranges are au or km. No spacecraft is 1000 au away, or within 1000 km."""


def _recognizes(source: Input) -> bool:
    """Whether it is a Horizons table whose first heading is an observer table's."""
    header, start, _ = source.text.partition(START)
    return bool(start and re.search(r"(?m)^\s*Date_", header))


def _read(source: Input, name: str | None) -> Ephemeris:
    """The orbit in a table of Horizons' quantities 1 and 20, which are both corrected for light time."""
    table = Table.of(source.text)
    heading = table.headings[0]
    if not re.search(rf"R\.A\.{_ASTROMETRIC}", heading) or not re.search(r"\bdelta\b", heading):
        raise InputError(
            "an observer table needs the astrometric R.A. and DEC in the ICRF, and the range delta. "
            "They are Horizons' quantities 1 and 20"
        )
    rows = np.empty((len(table.lines), 3))
    for row, line in enumerate(table.lines):
        try:
            angles, distance = (_csv_cells if "," in heading else _aligned_cells)(heading, line)
            rows[row] = float(distance) * _direction(angles.split())
        except (ValueError, IndexError):
            raise InputError(
                f"cannot read R.A., DEC and delta under their headings in the row {line.strip()[:60]!r}"
            ) from None
    if np.linalg.norm(rows, axis=1).max() < _MAX_AU:
        rows *= AU_KM
    return table.orbit(Segment(table.times(table.lines), rows), name, delayed=True)


def _csv_cells(heading: str, line: str) -> tuple[str, str]:
    names, cells = ([cell.strip() for cell in each.rstrip(", \t").split(",")] for each in (heading, line))
    if len(cells) != len(names):
        raise ValueError
    first = next(i for i, name in enumerate(names) if re.match(rf"R\.A\.{_ASTROMETRIC}", name))
    return f"{cells[first]} {cells[first + 1]}", cells[names.index("delta")]


def _aligned_cells(heading: str, line: str) -> tuple[str, str]:
    """Values have spaces inside them, so they are found by their place: each ends where its heading does."""
    angles, distance = (re.search(each, heading) for each in (rf"R\.A\.{_ASTROMETRIC}\S*", r"\bdelta\b"))
    assert angles and distance
    for end in (angles.end(), distance.end()):
        if not line[end - 1].isdigit() or line[end : end + 1].strip():
            raise ValueError
    words = line[: angles.end()].split()
    sexagesimal = len(words) > 6 and re.fullmatch(r"[-+]\d\d", words[-3])
    return " ".join(words[-6:] if sexagesimal else words[-2:]), line[: distance.end()].split()[-1]


def _direction(words: list[str]) -> np.ndarray:
    """A unit vector from two angles in degrees, or from hours and degrees with their minutes and seconds."""
    if len(words) == 6:
        hours, degrees = np.abs(np.array(words, dtype=float)).reshape(2, 3) @ [1, 1 / 60, 1 / 3600]
        ra, dec = 15 * hours, -degrees if words[3].startswith("-") else degrees
    else:
        ra, dec = map(float, words)
    if not (0 <= ra <= 360 and abs(dec) <= 90):
        raise ValueError
    return unit_vector(ra, dec)


FORMAT = Format("a Horizons observer table", _recognizes, _read)
