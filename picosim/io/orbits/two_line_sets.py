"""Files of two-line elements, with or without a line for each name."""

import re

from picosim.core.errors import InputError, warn
from picosim.io.formats import Format, Input
from picosim.io.orbits.choice import choose
from picosim.mission.orbits.dates import calendar
from picosim.mission.orbits.two_line import TwoLineElements

_FIRST, _SECOND = (re.compile(rf"(?m)^[ \t]*{number}\s+\w{{1,5}}[A-Z]?\s.{{45}}") for number in (1, 2))


def _read(source: Input, name: str | None) -> TwoLineElements:
    """One satellite's elements."""
    lines = [line.strip() for line in source.text.replace("\xa0", " ").split("\n") if line.strip()]
    sets: dict[str, list[tuple[str, str]]] = {}
    titles: dict[str, str] = {}
    for before, line, after in zip(["", *lines[:-1]], lines, [*lines[1:], ""], strict=True):
        if _FIRST.match(line):
            if not after.startswith("2"):
                raise InputError(f"no second line follows {line!r}")
            number = line[2:7].strip()
            sets.setdefault(number, []).append((line, after))
            title = "" if _SECOND.match(before) else before.removeprefix("0 ")
            titles[number] = titles.get(number) or title
    if not sets:
        raise InputError("it has no whole set of two-line elements")
    title, number = choose([(title, number) for number, title in titles.items()], name)
    return latest(title, sets[number])


def latest(title: str, sets: list[tuple[str, str]]) -> TwoLineElements:
    """The latest of one satellite's pairs of lines, with a warning if there are others."""
    line_1, line_2 = max(sets, key=lambda pair: _epoch_order(pair[0]))
    elements = TwoLineElements(name=title, line_1=line_1, line_2=line_2)
    if len(set(sets)) > 1:
        warn(
            f"the file holds {len(sets)} sets of elements for {elements.label}. Only the latest, "
            f"of {calendar(elements.epoch)[:10]}, is used"
        )
    return elements


def _epoch_order(line_1: str) -> tuple[bool, str]:
    """Years have two digits, and run from 1957 to 2056."""
    epoch = line_1[18:32].replace(" ", "0")
    return epoch < "57", epoch


FORMAT = Format("two-line elements", lambda source: bool(_FIRST.search(source.text)), _read)
