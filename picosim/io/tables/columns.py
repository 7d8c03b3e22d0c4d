"""Which of a header's cells gives each column that a reader wants."""

import re
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import astropy.units as u

from picosim.core.errors import InputError
from picosim.core.values import one_of, suggestion
from picosim.io.tables.headings import (
    Heading,
    Units,
    base_in_comments,
    cell_text,
    fits_unit,
    key,
    parse_unit,
    readings,
    unit_in_comments,
)
from picosim.io.tables.in_memory import Source

_LIMIT_WORDS = [
    before + word + after
    for word in ("lim", "limit", "ul", "uplim", "uplims", "upperlim", "upperlimit", "lolim", "lowerlimit")
    for before, after in (("", ""), ("is", ""), ("", "flag"))
]


class Column(NamedTuple):
    """A column to look for. One with no unit holds text.

    `fallbacks` are names that count only where the file has no better one, the likeliest first. `tidy`
    turns a cell's text into its number, or gives back text that is read as usual.

    `other_units` are of other kinds than `unit`, and do as well. The columns that list the same ones are all
    read in one of them. A column is passed over in a table that has the column `unless`, or lacks
    the column `only_with`. One that is `required` may be missing from a table that has `or_else`.

    An error that is `relative_to` another column may be a percentage of it. In a `signed` column, -999 is a
    number, and no code for a blank. A `remark` is mostly blank, so a line may end before it.
    A `spare` column in a unit that does not suit it has a flaw in each cell,
    and refuses no file. The measurement of a `detector` may be flagged by that number alone, as by `limit_2`.
    """

    unit: u.UnitBase | None
    aliases: tuple[str, ...] = ()
    required: bool = False
    fallbacks: tuple[str, ...] = ()
    tidy: Callable[[str], float | str] | None = None
    other_units: tuple[u.UnitBase, ...] = ()
    unless: str | None = None
    only_with: str | None = None
    or_else: str | None = None
    relative_to: str | None = None
    signed: bool = False
    remark: bool = False
    spare: bool = False
    detector: int | None = None

    @property
    def units(self) -> Units:
        """Every unit that it may be read in. Text has none."""
        return () if self.unit is None else (self.unit, *self.other_units)


class Found(NamedTuple):
    """A header cell that gives a wanted column. The lowest `rank` is used."""

    rank: tuple[int, int]
    position: int
    heading: Heading


def _could_be(heading: Heading, units: Units) -> bool:
    """Whether a heading such as `log_t90` or `t90/ms` suits a column. `counts/s` is no column of counts."""
    return bool(units) and (heading.unit is None or fits_unit(heading.unit, units))


def finder(wanted: Mapping[str, Column]) -> Callable[[list[Any]], dict[str, list[Found]]]:
    """A function from a header to the cells that could give each wanted column."""
    spelled: dict[str, tuple[str, int]] = {}
    for name, column in wanted.items():
        spelled |= {each: (name, rank) for rank, each in enumerate(column.fallbacks, 1)}
        spelled |= dict.fromkeys((name, *column.aliases), (name, 0))
    known = {key(each): meaning for each, meaning in spelled.items()}

    def find(header: list[Any]) -> dict[str, list[Found]]:
        found: dict[str, list[Found]] = {}
        for position, cell in enumerate(header):
            for form, heading in enumerate(readings(cell)):
                # The exact spelling comes first, since only case tells the CDS's e_S from E_S.
                meaning = spelled.get(heading.name) or known.get(key(heading.name))
                if meaning and (form == 0 or _could_be(heading, wanted[meaning[0]].units)):
                    found.setdefault(meaning[0], []).append(Found((meaning[1], form), position, heading))
                    break
        return found

    return find


def mapped(wanted: Mapping[str, Column], by_hand: Mapping[str, str]) -> dict[str, Column]:
    """`wanted`, with each column that the user mapped under the name of the heading that they gave."""
    for name, heading in by_hand.items():
        one_of("column", name, list(wanted))
        if not isinstance(heading, str) or not key(heading):
            raise InputError(f"give column {name} the name of a heading, not {heading!r}")
    given = {name: next(readings(heading)).name for name, heading in by_hand.items()}
    if len(set(map(key, given.values()))) < len(given):
        raise InputError("two columns are mapped to one heading")
    return {name: column for name, column in wanted.items() if name not in given} | {
        heading: Column(wanted[name].unit, other_units=wanted[name].other_units)
        for name, heading in given.items()
    }


def _by_hand(path: Source, header: list[Any], name: str, given: str, units: Units) -> Found:
    """The cell that the user named. A unit after their name stands in for one that the file lacks."""
    texts, asked = [cell_text(cell) for cell in header], next(readings(given))
    positions = [i for i, text in enumerate(texts) if text == given.strip()] or [
        i for i, text in enumerate(texts) if key(next(readings(text)).name) == key(asked.name)
    ]
    if len(positions) != 1:
        cause = "more than one column" if positions else "no column"
        advice = "" if positions else f". {suggestion(given, texts)}"
        raise InputError(f"{path} has {cause} named {asked.name!r}, which was given for {name}{advice}")
    plain, *others = readings(texts[positions[0]])
    heading = [plain, *(each for each in others if _could_be(each, units))][-1]
    if asked.unit and texts[positions[0]] != given.strip():
        if heading.unit and parse_unit(heading.unit) != parse_unit(asked.unit):
            raise InputError(f"{path}: column {name} has the unit {heading.unit!r}, not {asked.unit!r}")
        heading = heading._replace(unit=asked.unit)
    return Found((0, 0), positions[0], heading)


def choose(
    path: Source, header: list[Any], wanted: Mapping[str, Column], by_hand: Mapping[str, str]
) -> dict[str, Found]:
    """The one cell of the header that gives each wanted column."""
    chosen = {
        name: _by_hand(path, header, name, given, wanted[name].units) for name, given in by_hand.items()
    }
    taken = {each.position for each in chosen.values()}
    free = ["" if i in taken else cell for i, cell in enumerate(header)]
    present = finder(wanted)(free)
    for name, found in present.items():
        if name in chosen or wanted[name].unless in present or wanted[name].only_with not in (None, *present):
            continue
        best, *others = sorted(found, key=lambda each: each.rank)
        rivals = [header[each.position] for each in others if each.rank == best.rank]
        if best.rank[0] and len(name) > 2 and key(name) not in key(best.heading.name):
            # "duration" is no T90 in a file that has a "gbm_t90".
            rivals += [cell for cell in free if key(cell_text(cell)).endswith(key(name))]
        for rival in rivals:
            raise InputError(
                f"{path} is ambiguous: columns {header[best.position]!r} and {rival!r} both give {name}"
            )
        chosen[name] = best
    for name, column in wanted.items():
        if not column.required or name in chosen or column.or_else in chosen:
            continue
        others_named = "".join(f" or {alias}" for alias in (*column.aliases, *column.fallbacks))
        raise InputError(f"{path} has no column named {name}{others_named}")
    return dict(sorted(chosen.items(), key=lambda each: each[1].position))


class Flag(NamedTuple):
    """A column that may mark another's values as limits."""

    among_notes: bool = False  # It holds other remarks too, as `z_flag` does and the CDS's `l_z` does not.
    of_row: bool = False  # It does not say which value it means, as `upper_limit` does not.


def limit_flags(
    header: list[Any], found: Mapping[str, Found], wanted: Mapping[str, Column]
) -> dict[str, dict[int, Flag]]:
    """For each found column, those that may mark its values as limits, by position."""
    taken = {each.position for each in found.values()}
    keys = [key(next(readings(cell)).name) for cell in header]
    flags = {}
    for name, (_, position, heading) in found.items():
        kinds = dict.fromkeys(_LIMIT_WORDS, Flag(of_row=True)) | {"flag": Flag(among_notes=True, of_row=True)}
        for own in {key(name), key(heading.name), keys[position], str(wanted[name].detector or key(name))}:
            notes = (own + "flag", "flag" + own, own + "note", own + "type", "f" + own, "n" + own)
            kinds |= dict.fromkeys(notes, Flag(among_notes=True))
            worded = (each for word in _LIMIT_WORDS for each in (own + word, word + own))
            kinds |= dict.fromkeys(worded if own.isdigit() else ("l" + own, *worded), Flag())
        flags[name] = {i: kinds[each] for i, each in enumerate(keys) if each in kinds and i not in taken}
    return flags


def named_or_in_order(path: Source, header: list[Any], wanted: Mapping[str, Column]) -> dict[str, Found]:
    """The wanted columns by name. Any that the header does not name are the first of its other columns."""
    found = choose(path, header, {name: each._replace(required=False) for name, each in wanted.items()}, {})
    free = sorted(set(range(len(header))) - {each.position for each in found.values()})
    for name in (name for name in wanted if name not in found):
        if not free:
            raise InputError(f"{path} has no column for {name}")
        plain, *others = readings(header[position := free.pop(0)])
        suited = (each for each in others if _could_be(each, wanted[name].units))
        found[name] = Found((0, 0), position, [plain, *suited][-1])
    return found


def in_order(comments: Sequence[str], width: int, wanted: Mapping[str, Column]) -> dict[str, Found]:
    """The first columns of a table with no header, with the units and logarithms that its comments give.

    A comment that lists the columns in another order is followed.
    """
    # The line that names the columns, which is usually the last, outranks prose.
    lines = sorted(filter(str.strip, comments[::-1]), key=lambda line: "column" not in line.lower())
    listed = re.sub(r"#|columns?:|\[.*?\]", "", lines[0] if lines else "", flags=re.IGNORECASE)
    cells = re.split(r"[,;|]", listed) if re.search(r"[,;|]", listed) else listed.split()
    named = finder(wanted)(cells) if len(cells) == width else {}
    found = {}
    for position, (name, column) in enumerate(wanted.items()):
        names = (name, *column.aliases, *column.fallbacks)
        unit = None if column.unit in (None, u.one) else unit_in_comments(lines, names, column.units)
        heading = Heading(name, unit, base_in_comments(lines[:1], names))
        at = named[name][0].position if len(named) == len(wanted) else position
        found[name] = Found((0, 0), at, heading)
    return found
