"""Listings from the Locator of NASA's Satellite Situation Center, SSCWeb. Their times are UTC.

After a preamble comes the satellite's name, and then two lines of headings, which each page may repeat:

          Time        Sat.            GSE (RE)                 GSE
    yyyy ddd hh:mm:ss            X       Y       Z         Lat    Long

The column `Sat.` is there only if the rows of several satellites are mixed.
"""

import datetime
import math
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from picosim.core.errors import InputError, warn
from picosim.io.formats import Format, Input
from picosim.io.orbits.choice import choose
from picosim.io.orbits.frames import FROM_ICRS, to_geographic, to_solar_ecliptic
from picosim.io.orbits.segments import Segment, to_ephemeris
from picosim.mission.orbits.bodies import EARTH_RADIUS_KM
from picosim.mission.orbits.dates import DAY_S, MJD_ZERO, Array, terrestrial
from picosim.mission.orbits.ephemeris import Ephemeris

_FRAMES: dict[str, Callable[[Array, Array], Array]] = {
    "GEI/J2000": lambda tt, utc: FROM_ICRS["J2000"](tt),
    "GEI/TOD": lambda tt, utc: FROM_ICRS["TOD"](tt),
    "GSE": lambda tt, utc: to_solar_ecliptic(tt),
    "GEO": to_geographic,
}
"""Rotations from ICRS axes, the most direct first. GM, GSM and SM would need the Earth's magnetic dipole."""

_ALIASES = {"GEI": "GEI/TOD", "TOD": "GEI/TOD", "J2000": "GEI/J2000"}
_UNITS_KM = {"KM": 1.0, "RE": EARTH_RADIUS_KM}
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_MJD_ZERO_DAY = datetime.date(1858, 11, 17).toordinal()

_HEADINGS = re.compile(r"(?im)^[ \t\f]*(yyyy[ \t]+ddd|yy(?:yy)?[-/ ]mmm?[-/ ]dd)[ \t]+hh[.:]\S+")
_FRAME = re.compile(r"\b(GEI(?:[/_ ]?(?:J2000|TOD))?|J2000|TOD|GEO|GM|GSE|GSM|SM) ?[(\[] ?(KM|RE) ?[)\]]")
_CLOCK = r"\s+(\d\d?(?:\.\d+|:[0-5]\d(?::[0-6]\d(?:\.\d*)?)?))(?!\S)"
_BY_DAY_OF_YEAR = re.compile(rf"\s*(\d{{4}}\s+\d{{1,3}}){_CLOCK}")
_BY_MONTH = re.compile(rf"\s*(\d\d(?:\d\d)?[-/ ] ?(?:\d\d?|[A-Za-z]{{3}})[-/ ] ?\d\d?){_CLOCK}")
_PREAMBLE = re.compile(r"\s*(LOCATOR|GROUP\s+\d|Start Time)")
_WORD = re.compile(r"\S+")
_CELL = re.compile(r"\S+?(?=\s|$|(?<=\d)-\d)")  # A number that fills its column touches the one before it.
_MOST_LISTED = 5


class _Row(NamedTuple):
    day: int  # MJD
    seconds: float
    frame: str
    position_km: tuple[float, ...]


@dataclass(frozen=True)
class _Layout:
    """Where the rows under one pair of headings hold the position."""

    start: re.Pattern[str]  # the date and the time
    names_each_row: bool
    frame: str
    unit_km: float
    headings: list[re.Match[str]]
    x: int  # among the headings

    @classmethod
    def of(cls, upper: str, lower: str, time: re.Match[str]) -> "_Layout":
        headings = list(_WORD.finditer(lower, time.end()))
        words = [each[0].upper() for each in headings]
        starts = [at for at in range(len(words)) if words[at : at + 3] == ["X", "Y", "Z"]]
        labels = _FRAME.findall(upper.upper())
        if not starts:
            raise InputError(
                "the listing has no columns X, Y and Z. Ask SSCWeb for them, in GEI/J2000 or GSE"
            )
        if len(labels) != len(starts):
            raise InputError(
                "the line above X, Y and Z must give each position's frame and unit, as in 'GSE (km)' or "
                f"'GEI/J2000 (RE)', and it is {upper.strip()[:80]!r}"
            )
        frames = [re.sub(r"^GEI[/_ ]?(?=.)", "GEI/", _ALIASES.get(frame, frame)) for frame, _ in labels]
        if (frame := next((each for each in _FRAMES if each in frames), None)) is None:
            raise InputError(
                f"positions in {' or '.join(frames)} are not supported. Ask SSCWeb for one of: "
                f"{', '.join(_FRAMES)}"
            )
        start = _BY_DAY_OF_YEAR if "ddd" in time[1].lower() else _BY_MONTH
        names_each_row, used = bool(re.search(r"(?i)\bSat(ellite)?\b", upper)), frames.index(frame)
        return cls(start, names_each_row, frame, _UNITS_KM[labels[used][1]], headings, starts[used])

    def name(self, line: str) -> str | None:
        """The satellite that a line names, if any."""
        start = self.start.match(line) if self.names_each_row else None
        word = start and _WORD.search(line, start.end())
        return word[0] if word else None

    def row(self, line: str) -> _Row:
        """A line's time and position. A flaw in them raises `ValueError`."""
        if not (start := self.start.match(line)):
            raise ValueError
        cells = list(_CELL.finditer(line, start.end()))[self.names_each_row :]
        first = self.x
        if len(cells) < len(self.headings) and self.headings[-1][0].upper() == "Z":
            raise ValueError
        if first and len(cells) != len(self.headings):
            # An angle may take several cells, as in "12 30 N", so the heading's place on the line decides.
            first = sum(cell.end() <= self.headings[first].start() for cell in cells)
        position = tuple(float(cell[0]) * self.unit_km for cell in cells[first : first + 3])
        seconds = sum(float(part) * 60 ** (2 - place) for place, part in enumerate(start[2].split(":")))
        if len(position) < 3 or not math.isfinite(sum(position)) or seconds > DAY_S:
            raise ValueError
        return _Row(_day(start[1]), seconds, self.frame, position)


@lru_cache(maxsize=16)
def _day(text: str) -> int:
    """The MJD of a year and a day, or of a year, a month and a day. Two digits are 1957 to 2056."""
    written, *months, day = re.findall(r"\w+", text.lower())
    year = int(written) if len(written) == 4 else 1957 + (int(written) - 57) % 100
    if months:
        month = int(months[0]) if months[0].isdigit() else _MONTHS.index(months[0]) + 1
        date = datetime.date(year, month, int(day))
    else:
        date = datetime.datetime.strptime(f"{year} {day}", "%Y %j")
    if date.year != year:
        raise ValueError
    return date.toordinal() - _MJD_ZERO_DAY


def _lines_of_data(text: str) -> Iterator[tuple[int, str, str | None, _Layout]]:
    """Each one's number, its text, its satellite if that can be told, and its layout."""
    layout, satellite, above = None, "a satellite", ["", ""]
    for number, line in enumerate(text.split("\n"), 1):
        if layout and line.lstrip()[:1].isdigit():
            yield number, line, layout.name(line) if layout.names_each_row else satellite, layout
        elif time := _HEADINGS.match(line):
            layout = _Layout.of(above[1], line, time)
            if title := re.fullmatch(r"\s*(?:<\w+>)*([A-Za-z][\w.+-]*)\s*", above[0]):
                satellite = title[1]
        elif _PREAMBLE.match(line):
            layout = None
        if line.strip():
            above = [above[1], line]


def _read(source: Input, name: str | None) -> Ephemeris:
    """One satellite's orbit. A row whose time or position cannot be read is left out, with a warning."""
    lines = list(_lines_of_data(source.text))
    if not (satellites := [(satellite, "") for _, _, satellite, _ in lines if satellite]):
        raise InputError("the listing has no rows")
    chosen, _ = choose(satellites, name)
    rows, flawed = [], []
    for number, line, satellite, layout in lines:
        try:
            if satellite in (chosen, None):
                rows.append(layout.row(line))
        except ValueError:
            flawed.append((number, line))
    if len(flawed) >= len(rows):
        number, line = flawed[0]
        raise InputError(f"line {number} lacks the time and position that its headings give: {line[:80]!r}")
    if flawed:
        listed = ", ".join(str(number) for number, _ in flawed[:_MOST_LISTED])
        warn(
            f"{source}: {len(flawed)} of the rows have no readable time or position, and are left out. "
            f"See line {listed}{', ...' if len(flawed) > _MOST_LISTED else ''}"
        )
    segment = _on_icrs_axes(sorted(set(rows)))  # Listings that were joined may overlap.
    return to_ephemeris(chosen, "Earth", [segment])


def _on_icrs_axes(rows: list[_Row]) -> Segment:
    day, seconds, frames, positions = map(np.array, zip(*rows, strict=True))
    # From midnight, since a fraction of a UTC day would be stretched by a leap second.
    tt, utc = terrestrial(MJD_ZERO, day, "UTC") + seconds / DAY_S, day + seconds / DAY_S
    Segment(tt, positions).check()
    for frame, from_icrs in _FRAMES.items():
        if (its := frames == frame).any():
            # A row vector times a rotation is the inverse rotation of that vector.
            positions[its] = (positions[its, None] @ from_icrs(tt[its], utc[its]))[:, 0]
    return Segment(tt, positions)


FORMAT = Format("an SSCWeb listing", lambda source: bool(_HEADINGS.search(source.text)), _read)
