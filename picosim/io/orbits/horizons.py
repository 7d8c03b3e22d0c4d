"""What JPL Horizons' vector and observer tables share: the header, the times and the light time."""

import re
from dataclasses import dataclass

import numpy as np

from picosim.core.errors import InputError
from picosim.io.orbits.choice import choose
from picosim.io.orbits.segments import Segment, to_ephemeris
from picosim.lensing.cosmology import LIGHT_KM_PER_S
from picosim.mission.orbits.bodies import BODIES, body_states
from picosim.mission.orbits.dates import DAY_S, Array, from_iso, terrestrial
from picosim.mission.orbits.ephemeris import Ephemeris

START, END = "$$SOE", "$$EOE"

_PLANETS = {1: "Mercury", 2: "Venus", 4: "Mars", 5: "Jupiter", 6: "Saturn", 7: "Uranus", 8: "Neptune"}
_CENTERS = {0: "solar system barycenter", 3: "Earth-Moon barycenter", 10: "Sun", 301: "Moon", 399: "Earth"}
# A planet is far closer to its system's barycenter than the built-in ephemeris can tell.
_CENTERS |= _PLANETS | {100 * number + 99: planet for number, planet in _PLANETS.items()}
_MONTHS = ["Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec"]
_JULIAN = re.compile(r"\s*(\d{7})(\.\d+)")
_CALENDAR = re.compile(
    rf"\s*(?:A\.D\. )?(\d{{4}})-({'|'.join(_MONTHS)})-(\d\d \d\d:\d\d(?::\d\d(?:\.\d+)?)?)(?![\d:])"
)


@dataclass(frozen=True)
class Table:
    """The text before the rows, the lines that name the columns, and the lines of the rows."""

    header: str
    headings: list[str]
    lines: list[str]

    @classmethod
    def of(cls, text: str) -> "Table":
        """Split a file at its markers."""
        if text.count(START) > 1:
            raise InputError("it holds several Horizons tables. Give each its own file")
        header, _, rest = text.partition(START)
        if END not in rest:
            raise InputError(f"the Horizons table is cut short: it has no {END}")
        blocks = [block for block in re.split(r"(?m)^[ \t]*\*{10,}.*$", header) if block.strip()]
        headings = [line for line in blocks[-1].split("\n") if line.strip()] if blocks else []
        lines = [line for line in rest.partition(END)[0].split("\n") if line.strip()]
        if not headings or not lines:
            raise InputError("the Horizons table needs its header and its rows")
        return cls(header, headings, lines)

    def setting(self, key: str, default: str | None = None) -> str:
        """The value of a line of the header, such as "Output units : KM-S"."""
        found = re.findall(rf"(?m)^[ \t]*{key}[ \t]*:[ \t]*([^{{\n]*)", self.header)
        if found:
            return " ".join(found[-1].split())
        if default is None:
            raise InputError(f"the header has no line {key!r}. Keep the whole header that Horizons writes")
        return default

    @property
    def center(self) -> str:
        """The body that positions are measured from."""
        site, body = self.setting("Center-site name"), self.setting("Center body name")
        if site not in ("BODY CENTER", "GEOCENTRIC"):
            raise InputError(f"the center is the site {site!r}. Make the table for a body's center: 500@399")
        number = re.search(r"\((\d+)\)$", body)
        if not number or int(number[1]) not in _CENTERS:
            raise InputError(f"the center {body!r} is not supported. Use one of: {', '.join(BODIES)}")
        return _CENTERS[int(number[1])]

    def times(self, lines: list[str]) -> Array:
        """MJD TT from the Julian or calendar date that starts each line."""
        named = re.search(r"JD([A-Z]+)|Date[_ ]*\((\w+) ?\)", self.headings[0])
        if not named:
            raise InputError(f"no time scale is named in the heading {self.headings[0].strip()[:40]!r}")
        scale = named[1] or named[2]
        scale = "TDB" if scale == "CT" else scale  # Its name in older tables.
        if _JULIAN.match(lines[0]):
            days, fractions = np.array([_date(_JULIAN, line) for line in lines], float).T
            return terrestrial(days, fractions, scale)
        dates = (_date(_CALENDAR, line) for line in lines)
        return from_iso([f"{year}-{_MONTHS.index(month) + 1}-{rest}" for year, month, rest in dates], scale)

    def orbit(self, segment: Segment, name: str | None, *, delayed: bool) -> Ephemeris:
        """The orbit of the rows. If `delayed`, they show the target as it was one light time earlier."""
        target = re.fullmatch(r"(.*?)(?: \(spacecraft\))?(?: \((-?\d+)\))?", self.setting("Target body name"))
        assert target
        label, _ = choose([(target[1], target[2] or "")], name)
        segment.check()
        if delayed:
            segment = _without_light_time(segment, self.center)
        return to_ephemeris(label, self.center, [segment])


def _date(pattern: re.Pattern[str], line: str) -> tuple[str, ...]:
    if not (found := pattern.match(line)):
        raise InputError(f"cannot read the date of the row {line.strip()[:60]!r}")
    return found.groups()


def _without_light_time(segment: Segment, center: str) -> Segment:
    """Geometric rows from rows r = target(t - τ) - center(t), where τ = |r|/c and both are barycentric.

    Each row moves to the time t - τ, and gains center(t) - center(t - τ).
    """

    def barycentric(times: Array) -> Array:
        return body_states(center, times) - body_states("solar system barycenter", times)

    emitted = segment.times - np.linalg.norm(segment.rows[:, :3], axis=1) / LIGHT_KM_PER_S / DAY_S
    moved = barycentric(segment.times) - barycentric(emitted)
    geometric = Segment(emitted, segment.rows + moved[:, : segment.rows.shape[1]])
    geometric.check()
    return geometric
