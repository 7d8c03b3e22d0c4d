"""The one table reader: it finds named columns in a user's table, and gives numbers in known units."""

import itertools
import re
import unicodedata
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import astropy.units as u
import numpy as np
from numpy.typing import NDArray

from picosim.core.errors import InputError, warn
from picosim.io.tables.cells import Cells, Row, numbered_cells, read_cells
from picosim.io.tables.columns import (
    Column,
    Found,
    choose,
    finder,
    in_order,
    limit_flags,
    mapped,
    named_or_in_order,
)
from picosim.io.tables.headings import (
    SHARES,
    Heading,
    Units,
    cell_text,
    fits_unit,
    parse_unit,
    share_in_comments,
    unit_in_comments,
)
from picosim.io.tables.in_memory import InMemory, Source, Tabular, to_source
from picosim.io.tables.numerals import (
    NUMERIC,
    Percentage,
    decimal_mark,
    is_blank,
    is_blank_code,
    parse_number,
)
from picosim.io.tables.rows import Rows

_SUMMARIES = ("total", "totals", "sum", "mean", "average", "median")
_NO_LIMIT = ("=", "0", "0.0", "false", "f", "no", "n", "~", "≈", ":")  # in a column of limit flags
_RULE = re.compile(r"[-=+|`\s]*")
_SEXAGESIMAL = re.compile(r"[+-]?\d{1,3}[: ]\d\d(?!\d)")


def columns_present(path: Tabular, wanted: Mapping[str, Column]) -> set[str]:
    """Which of the `wanted` columns a file's header has."""
    find = finder(wanted)
    return set(find(read_cells(to_source(path), lambda row: len(find(row))).header))


def _units_in_row(row: list[Any], units: Mapping[int, Units]) -> dict[int, str]:
    """The units by position, if this is a row of units and not of data or prose."""
    texts = {i: re.sub(r"^[(\[](.*)[)\]]$", r"\1", cell_text(row[i])) for i in units if i < len(row)}
    texts = {i: text for i, text in texts.items() if not is_blank(text) and not _RULE.fullmatch(text)}
    numbers = any(map(NUMERIC.fullmatch, texts.values()))
    named = (fits_unit(text, units[i]) or text.lower() in SHARES for i, text in texts.items())
    return texts if not numbers and any(named) else {}


def _is_rule(row: list[Any], positions: Iterable[int]) -> bool:
    """Whether a row is empty, or is a line of dashes that starts at its first cell."""
    dashed = bool(row) and "--" in cell_text(row[0])
    cells = [row[i] for i in (0, *positions) if i < len(row)] if dashed else row
    return all(_RULE.fullmatch(cell_text(cell)) for cell in cells)


def _stated_units(cells: Cells, units: Mapping[int, Units]) -> tuple[dict[int, str], Iterator[Row]]:
    """The units given in a row or a comment line, and the rows of data."""
    rows = (row for row in cells.rows if not _is_rule(row[1], units))
    first = list(itertools.islice(rows, 1))
    if first and (stated := _units_in_row(first[0][1], units)):
        return stated, rows
    in_comments = (_units_in_row(row, units) for row in cells.comment_rows if len(row) == len(cells.header))
    return next(filter(None, in_comments), {}), itertools.chain(first, rows)


def _shared_unit(choices: Units, stated: list[str]) -> u.UnitBase:
    """The choice that suits the first stated unit to suit any, or else the first choice."""
    if len(choices) == 1:
        return choices[0]
    units = [getattr(unit, "physical_unit", unit) for unit in map(parse_unit, stated) if unit is not None]
    return next((each for unit in units for each in choices if unit.is_equivalent(each)), choices[0])


def _converted(name: str, values: NDArray[Any], heading: Heading, wanted: u.UnitBase) -> NDArray[Any]:
    """A column's values in the wanted unit, and out of any logarithm."""
    unit = wanted if heading.unit is None or _RULE.fullmatch(heading.unit) else parse_unit(heading.unit)
    base = heading.base
    if isinstance(unit, u.DexUnit):
        unit, base = unit.physical_unit, 10.0
    level = re.search(r"\d\s*%", heading.unit or "")  # "90%" is a level of confidence, and no factor of 0.9.
    if level or not (isinstance(unit, u.UnitBase) and unit.is_equivalent(wanted)):
        raise ValueError(
            f"column {name} has the unit {heading.unit!r}, which cannot be converted to "
            f"{str(wanted) or 'a plain number'}"
        )
    with np.errstate(over="ignore"):
        return (values if base is None else base**values) * float(unit.to(wanted))


def _body(
    path: Source, cells: Cells, rows: Iterable[Row], least_width: int, max_rows: int
) -> tuple[list[list[Any]], list[str], dict[int, str]]:
    """The rows of data, as wide as the header, where each is in the file, and what is wrong with any."""
    table: list[list[Any]] = []
    garbled = {}
    places, header, width = [], [cell_text(cell) for cell in cells.header], len(cells.header)
    for number, row in rows:
        texts, place = [cell_text(cell) for cell in row], f"{cells.row_word} {number}"
        if texts == header:
            continue
        if any(texts[width:]) or (cells.row_word == "line" and len(texts) < least_width):
            garbled[len(table)] = f"it has {len(texts)} values, and the header has {width}"
        if texts[0].lower().rstrip(":") in _SUMMARIES:
            raise InputError(f"{path}, {place}: a row of {texts[0]!r} is no data. Remove it")
        if len(table) == max_rows:
            raise InputError(f"{path} has more than {max_rows:,} rows, which is the limit")
        places.append(place)
        table.append([*row, *[None] * (width - len(row))])
    if not table:
        raise InputError(f"{path} is empty: it has a header and no rows")
    return table, places, garbled


def _number_or_text(cell: Any, column: Column) -> float | str:
    if isinstance(cell, Percentage) and column.relative_to:
        return cell.shown
    if isinstance(cell, int | float) and not isinstance(cell, bool):
        return cell
    text = unicodedata.normalize("NFKC", cell_text(cell)).replace("−", "-")
    return column.tidy(text) if column.tidy else text


def read_table(
    path: Tabular,
    wanted: Mapping[str, Column],
    max_rows: int,
    *,
    by_hand: Mapping[str, str] | None = None,
    ragged: bool = False,
    lenient: bool = False,
) -> Rows:
    """Read the `wanted` columns of a table in memory, or in any format that `read_cells` knows.

    Names match whatever their case and spacing. A unit may follow a name in brackets, or stand in a row of
    units or a comment. Titles above the header, empty rows and other columns are passed over, and no row with
    data is.

    Parameters
    ----------
    by_hand
        The file's heading for some of the wanted columns, with a unit in brackets if the file gives none.
    ragged
        Let a line leave out its last, empty cells.
    lenient
        Refuse the file for no cell. One that is no number, or is a limit, is NaN and has its cause in
        `Rows.flaws`, as has each cell of a line with the wrong number of values. A code such as -999 is a
        blank. The caller must drop and list the rows whose flaws matter to it.
    """
    path, find = to_source(path), finder(mapped(wanted, by_hand or {}))
    cells = read_cells(path, lambda row: len(find(row)))
    found = choose(path, cells.header, wanted, by_hand or {})
    return _read_rows(path, cells, found, wanted, max_rows, ragged, lenient)


def read_in_order(path: Tabular, wanted: Mapping[str, Column], max_rows: int) -> Rows:
    """Read a text table's first columns as the `wanted` ones. Text above may give units and logarithms.

    A table in memory has a header, which is followed where it names them.
    """
    path = to_source(path)
    if isinstance(path, InMemory):
        cells, found = read_cells(path, len), named_or_in_order(path, path.header, wanted)
    else:
        cells = numbered_cells(path)
        found = in_order(cells.comments, len(cells.header), wanted)
    if len(cells.header) > len(wanted) and len(finder(wanted)(cells.header)) < len(wanted):
        warn(
            f"{path} has {len(cells.header)} columns. Only these are read: "
            + ", ".join(f"{name} from column {each.position + 1}" for name, each in found.items())
        )
    return _read_rows(path, cells._replace(comments=(), comment_rows=()), found, wanted, max_rows)


def _read_rows(
    path: Source,
    cells: Cells,
    found: Mapping[str, Found],
    wanted: Mapping[str, Column],
    max_rows: int,
    ragged: bool = False,
    lenient: bool = False,
) -> Rows:
    numeric = {name: wanted[name].units for name in found if wanted[name].units}
    stated, body = _stated_units(cells, {found[name].position: unit for name, unit in numeric.items()})
    ends = [each.position + 1 for name, each in found.items() if not wanted[name].remark]
    least_width = 0 if ragged else max(ends, default=0)
    table, places, garbled = _body(path, cells, body, least_width, max_rows)

    flags = limit_flags(cells.header, found, wanted)
    used = {each.position for each in found.values()}
    unread = (cell_text(cell) for i, cell in enumerate(cells.header) if i not in used)
    rows = Rows(path, {}, places, unread=tuple(unread))
    if garbled and (not lenient or 2 * len(garbled) >= len(rows)):  # Then it is the layout that is wrong.
        rows.fail(*next(iter(garbled.items())))
    typed = {
        name: [_number_or_text(row[found[name].position], wanted[name]) for row in table] for name in numeric
    }
    in_percent = [name for name in numeric if wanted[name].relative_to and _take_percent_signs(typed[name])]
    mark = decimal_mark([cell for column in typed.values() for cell in column if isinstance(cell, str)])
    for name in numeric:
        _, position, heading = found[name]
        unit = cells.units[position] or heading.unit or stated.get(position)
        unit = "%" if name in in_percent else unit
        if wanted[name].tidy and any(_SEXAGESIMAL.match(cell_text(row[position])) for row in table):
            continue  # Such cells carry their own units, whatever the file calls them: "h:m:s", or s.
        unit = unit or unit_in_comments(cells.comments, (heading.name, name), numeric[name])
        if unit := unit or (wanted[name].relative_to and share_in_comments(cells.comments, name)):
            rows.units[name] = unit
    for name in found:
        if name in numeric:
            _parse(rows, name, typed[name], mark, lenient and not wanted[name].signed)
        else:
            texts = (cell_text(row[found[name].position]) for row in table)
            rows.columns[name] = np.array([re.sub(r"^'(?=[=+\-@#])", "", text)[:1000] for text in texts])
        for position, flag in flags[name].items():
            if not flag.of_row or (lenient and name in numeric):
                marks = [cell_text(row[position]) for row in table]
                _mark_limits(rows, name, cell_text(cells.header[position]), marks, flag.among_notes)
        for row, cause in garbled.items() if name in numeric else ():
            rows.spoil_cell(name, row, cause)
            rows.flaws[name][row] = cause  # It explains any other flaw.
    given = [name for name in numeric if not isinstance(first := typed[name][0], str) or not is_blank(first)]
    if len(given) > 1 and not any(re.match(r"\W*\d", str(typed[name][0])) for name in given):
        for name in given:  # A first row with no number may hold units that are not understood.
            rows.where(np.arange(len(rows)) == 0).within(name, -np.inf, np.inf, blank=True)
    _convert(rows, found, wanted)
    for name in () if lenient else rows.flaws:
        rows.within(name, -np.inf, np.inf, blank=True)
    return rows


def _take_percent_signs(cells: list[float | str]) -> bool:
    """Take the signs off a column whose every number ends in %, and say whether it is one."""
    given = [row for row, cell in enumerate(cells) if not (isinstance(cell, str) and is_blank(cell))]
    if not given or not all(str(cells[row]).endswith("%") for row in given):
        return False
    for row in given:
        cells[row] = str(cells[row]).removesuffix("%").strip()
    return True


def _parse(rows: Rows, name: str, cells: list[float | str], mark: str | None, codes: bool) -> None:
    """Add a column of numbers. With `codes`, those such as -999 are blank."""
    values = rows.columns[name] = np.empty(len(rows))
    for row, cell in enumerate(cells):
        try:
            values[row] = parse_number(cell, mark) if isinstance(cell, str) else cell
        except ValueError as error:
            rows.spoil_cell(name, row, f"{name} = {str(cell)[:60]!r} {error}")
    for row in np.flatnonzero(values < 0).tolist() if codes else ():
        if is_blank_code(values[row]):
            values[row] = np.nan


def _mark_limits(rows: Rows, name: str, heading: str, marks: list[str], notes: bool) -> None:
    """Spoil the numbers that flags mark as limits, or that `notes` call so. A text takes the mark."""
    marks = ["" if is_blank(text) or text.lower() in _NO_LIMIT else text for text in marks]
    given = [mark for mark, value in zip(marks, rows.texts(name), strict=True) if not is_blank(value)]
    if all(map(NUMERIC.fullmatch, given)) and not set(given) <= {"1", "1.0", "-1", "-1.0"}:
        return  # A number beside every value is a quantity of its own, such as a survey's flux limit.
    if notes:
        marks = [text if re.search(r"[<>≤≥]|limit|^[ul]l$", text, re.IGNORECASE) else "" for text in marks]
    if rows.columns[name].dtype.kind == "U":
        signs = [mark if mark in ("", "<", ">") else "limit " for mark in marks]
        rows.columns[name] = np.char.add(signs, rows.columns[name])
        return
    for row in (row for row, mark in enumerate(marks) if mark):
        rows.spoil_cell(name, row, f"{name} is a limit, and no measurement: {heading} is {marks[row][:20]!r}")


def _convert(rows: Rows, found: Mapping[str, Found], wanted: Mapping[str, Column]) -> None:
    """Put each column of numbers in its wanted unit. An error in percent takes that of its value."""
    shares = [
        name for name, unit in rows.units.items() if wanted[name].relative_to and unit.lower() in SHARES
    ]
    stated = {name: unit for name, unit in rows.units.items() if name not in shares}
    for name in (name for name in found if wanted[name].units and name not in shares):
        fellows = [text for other, text in stated.items() if wanted[other].units == wanted[name].units]
        heading = found[name].heading._replace(unit=stated.get(name))
        unit = _shared_unit(wanted[name].units, fellows)
        try:
            rows.columns[name] = _converted(name, rows.columns[name], heading, unit)
        except ValueError as error:
            if not wanted[name].spare:
                raise InputError(f"{rows.path}: {error}") from None
            rows.spoil(name, ~np.isnan(rows.columns[name]), str(error))
    for name in found.keys() - stated.keys() - {*shares}:
        value = wanted[name].relative_to or ""
        if (
            value in found
            and not found[name].heading.base
            and (found[value].heading.base or "dex" in stated.get(value, ""))
        ):
            raise InputError(
                f"{rows.path} is ambiguous: {value} is a logarithm. Head its error "
                f"'{name} (dex)' if that is the error of the logarithm, or else give its unit"
            )
    for name in shares:
        share = rows.columns[name] * SHARES[rows.units[name].lower()]
        rows.columns[name] = share * np.abs(rows.numbers(str(wanted[name].relative_to)))
