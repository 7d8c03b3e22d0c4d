"""Table files of any supported format, as rows of cells under a header."""

import csv
import io
import itertools
import re
import zipfile
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from astropy.io import fits
from astropy.table import Table

from picosim.core.errors import InputError, warn
from picosim.core.files import PathLike
from picosim.core.results import flattened
from picosim.io.tables.headings import cell_text
from picosim.io.tables.in_memory import InMemory, Source, of_table
from picosim.io.tables.numerals import NUMERIC, as_formatted
from picosim.io.tables.text import check_size, parsing, read_bytes, read_table_text, sized_file

Row = tuple[int, list[Any]]
Score = Callable[[list[Any]], int]
"""How many known column names a row holds."""

_DELIMITERS = ",;\t| "
_COMMENT = re.compile(r"\s*#(?!N/A\b|[A-Z/0]+[!?])")  # A spreadsheet's error values are data.
_HEADER_WITHIN = 200
_MOST_IN_A_CELL = 64
_ASTROPY_TEXT = {"ECSV": r"\A\s*# %ECSV", "MRT": r"^Byte-by-byte Description", "TDAT": r"^<HEADER>"}


class Cells(NamedTuple):
    """A header, the units that the format gives apart from it, and the numbered rows below.

    A text file has `comments` too: its lines above the header, and those that start with #. `comment_rows`
    holds the ones near the header, split as a row is.
    """

    header: list[Any]
    units: list[str | None]
    rows: Iterator[Row]
    row_word: str = "row"
    comments: Sequence[str] = ()
    comment_rows: Sequence[list[str]] = ()


def read_cells(path: Source, score: Score) -> Cells:
    """Read delimited text, ECSV, FITS, VOTable, an AAS or TDAT table, xls or xlsx, told apart by content.

    The header is the row with the best `score`. A table in memory has its rows counted from 0.
    """
    if isinstance(path, InMemory):
        return _table_cells(path)
    source = sized_file(path)
    start = read_bytes(source)[:8]
    if start == b"SIMPLE  ":
        return _fits_cells(source, score)
    if start.startswith(b"PK\x03\x04"):
        return _xlsx_cells(source, score)
    if start.startswith((b"\xd0\xcf\x11\xe0", b"\x09\x00\x04\x00")):  # The second is Excel 2's.
        return _xls_cells(source, score)
    if start.startswith(b"\x89HDF"):
        raise InputError(f"{source} is an HDF5 file, and not a table")
    text = read_table_text(source)
    if not text.strip():
        raise InputError(f"{source} is empty")
    if re.match(r"\s*<", text) and "<VOTABLE" in text[:10_000]:
        return _votable_cells(source, text, score)
    for kind, mark in _ASTROPY_TEXT.items():
        if re.search(mark, text[:100_000], re.MULTILINE):
            with parsing(source, kind):
                return _table_cells(Table.read(text.strip().split("\n"), format=f"ascii.{kind.lower()}"))
    return _text_cells(source, text, score)


def possible_headings(path: Source) -> list[str]:
    """The distinct texts in all the rows that `read_cells` would weigh as the header."""
    cells: list[Any] = []

    def collect(row: list[Any]) -> int:
        cells.extend(row)
        return 0

    collect(read_cells(path, collect).header)
    return [text for text in dict.fromkeys(map(cell_text, cells)) if not NUMERIC.fullmatch(text)]


@contextmanager
def open_fits(path: PathLike) -> Iterator[fits.HDUList]:
    """Open a FITS file, plain or gzipped. Damage found inside the block becomes an `InputError`."""
    source = sized_file(path)
    raw = read_bytes(source)
    with parsing(source, "FITS"), fits.open(io.BytesIO(raw), lazy_load_hdus=False) as hdus:
        if any(hdu.fileinfo()["datLoc"] + hdu.size > len(raw) for hdu in hdus):
            raise InputError(f"{source} is truncated")
        yield hdus


def _only_best(source: Path, scores: dict[str, int], part: str) -> str:
    best = [name for name, value in scores.items() if value == max(scores.values())]
    if not best:
        raise InputError(f"{source} holds no table")
    if len(best) > 1 and scores[best[0]]:
        raise InputError(
            f"{source} is ambiguous: the {part}s {best[0]!r} and {best[1]!r} both have the columns"
        )
    return best[0]


def _fits_cells(source: Path, score: Score) -> Cells:
    with open_fits(source) as hdus:
        tables = {
            f"{i} {hdu.name}": hdu
            for i, hdu in enumerate(hdus)
            if isinstance(hdu, fits.BinTableHDU | fits.TableHDU)
        }
        scores = {name: score(hdu.columns.names) for name, hdu in tables.items()}
        hdu = tables[_only_best(source, scores, "extension")]
        cells = _table_cells(Table.read(hdu, unit_parse_strict="silent"))
        units = {column.name: column.unit or None for column in hdu.columns}  # as spelled in the file
        return cells._replace(
            units=[units.get(*each) for each in zip(cells.header, cells.units, strict=True)]
        )


def _table_cells(given: Table | InMemory) -> Cells:
    """A file's rows are counted from 1, and those of a user's table in memory from 0."""
    if isinstance(given, Table):  # A column with a detector axis becomes several. A whole spectrum need not.
        given = flattened(given, _MOST_IN_A_CELL)
    table, first_row = (given, 0) if isinstance(given, InMemory) else (of_table(given), 1)
    return Cells(table.header, table.units, enumerate(map(list, zip(*table.columns, strict=True)), first_row))


def _votable_cells(source: Path, text: str, score: Score) -> Cells:
    from astropy.io import votable

    if re.search(r"<[\w:]*STREAM[^>]*href", text):
        raise InputError(f"{source} links to its data, and picosim follows no link. Save it with its rows")
    with parsing(source, "VOTable"):
        as_utf8 = re.sub(r"<\?xml[^>]*>", "", text, count=1).strip().encode()
        document = votable.parse(io.BytesIO(b'<?xml version="1.0"?>' + as_utf8), verify="ignore")
        tables = {
            f"{i} {each.name}": each.to_table(use_names_over_ids=True)
            for i, each in enumerate(document.iter_tables())
        }
        best = _only_best(source, {name: score(table.colnames) for name, table in tables.items()}, "table")
        return _table_cells(tables[best])


def _sheet_cells(source: Path, sheets: Mapping[str, Callable[[], Iterator[Any]]], score: Score) -> Cells:
    """The best sheet of a workbook. Each is a function that starts on its rows."""
    scores = {
        title: [score(list(row)) for row in itertools.islice(rows(), _HEADER_WITHIN)] or [0]
        for title, rows in sheets.items()
    }
    title = _only_best(source, {title: max(each) for title, each in scores.items()}, "sheet")
    rows = list(enumerate(map(list, sheets[title]()), 1))[int(np.argmax(scores[title])) :] or [(1, [])]
    return Cells(rows[0][1], [None] * len(rows[0][1]), iter(rows[1:]))


def _xlsx_cells(source: Path, score: Score) -> Cells:
    import openpyxl

    def rows(sheet: Any) -> Iterator[Any]:
        return ([as_formatted(cell.value, cell.number_format) for cell in row] for row in sheet.iter_rows())

    with parsing(source, "xlsx"):
        with zipfile.ZipFile(source) as archive:
            check_size(source, sum(entry.file_size for entry in archive.infolist()))
        book = openpyxl.load_workbook(io.BytesIO(source.read_bytes()), read_only=True, data_only=True)
        for sheet in book.worksheets:
            sheet.reset_dimensions()
        return _sheet_cells(source, {sheet.title: partial(rows, sheet) for sheet in book.worksheets}, score)


def _xls_cells(source: Path, score: Score) -> Cells:
    import xlrd

    def value(cell: Any) -> Any:
        """xlrd gives errors, dates and truth values as numbers, which they are not."""
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return xlrd.error_text_from_code[cell.value]
        if cell.ctype == xlrd.XL_CELL_DATE:
            return xlrd.xldate_as_datetime(cell.value, book.datemode)
        if cell.ctype == xlrd.XL_CELL_BOOLEAN:
            return bool(cell.value)
        return as_formatted(cell.value, number_formats.get(cell.xf_index, ""))

    def rows(sheet: Any) -> Iterator[Any]:
        return (map(value, row) for row in sheet.get_rows())

    with parsing(source, "xls"):
        book = xlrd.open_workbook(
            file_contents=source.read_bytes(), logfile=io.StringIO(), formatting_info=True
        )
        number_formats = {
            each.xf_index: book.format_map[each.format_key].format_str or "" for each in book.xf_list
        }
        return _sheet_cells(source, {sheet.name: partial(rows, sheet) for sheet in book.sheets()}, score)


def _split(lines: list[str], delimiter: str) -> Any:
    if delimiter == " ":
        lines = [line.replace("\t", " ").strip() for line in lines]
    return csv.reader((line + "\n" for line in lines), delimiter=delimiter, skipinitialspace=True)


def _split_line(line: str, delimiter: str) -> list[str]:
    """A header's or a comment's cells. A unit in brackets stays with the name before it."""
    line = line[:100_000].lstrip("# ")
    if delimiter == " " and not line.startswith(("(", "[")):
        line = re.sub(r"\s*([(\[][^()\[\]]*[)\]])", lambda unit: unit[1].replace(" ", "\xa0"), line)
    return next(_split([line], delimiter), [])


def _text_cells(source: Path, text: str, score: Score) -> Cells:
    lines = text.split("\n")
    candidates = [
        (number, delimiter, _split_line(line, delimiter))
        for number, line in enumerate(lines[:_HEADER_WITHIN])
        for delimiter in _DELIMITERS
    ]
    # Prose above a table can name its columns too, so spaces count as a delimiter only if nothing else fits.
    number, delimiter, header = max(
        candidates,
        key=lambda each: (score(each[2]) * (1 if each[1] == " " else 3), not lines[each[0]].startswith("#")),
    )
    return _cells_below(source, lines, number, delimiter, header)


def numbered_cells(path: PathLike) -> Cells:
    """A text table that needs no header: it starts at the first line that begins with two numbers.

    The header is blank, and the lines above are its `comments`.
    """
    lines = [re.sub(r"^([^#]*[\d.])\s*#.*", r"\1", line) for line in read_table_text(path).split("\n")]
    for number, line in enumerate(lines):
        for delimiter in ";\t|, ":
            cells = [cell.strip() for cell in _split_line(line, delimiter)]
            if len(cells) > 1 and all(map(NUMERIC.fullmatch, cells[:2])) and not _COMMENT.match(line):
                return _cells_below(Path(path), lines, number - 1, delimiter, [""] * len(cells))
        words = re.split(r'[\s,;|"]+', line.strip(' \t"'))
        if not _COMMENT.match(line) and any(map(NUMERIC.fullmatch, words[:2])):  # It is data, and garbled.
            raise InputError(f"{path}, line {number + 1}: expected two numbers, not {line.strip()[:60]!r}")
    raise InputError(f"{path} has no line that begins with two numbers")


def _cells_below(source: Path, lines: list[str], number: int, delimiter: str, header: list[str]) -> Cells:
    """The table whose header is line `number`, counted from 0."""

    def rows() -> Iterator[Row]:
        body = lines[number + 1 :]
        for i in (i for i, line in enumerate(body) if _COMMENT.match(line)):
            cells = _split_line(body[i], delimiter)
            if len(cells) == len(header) and any(map(NUMERIC.fullmatch, cells)):
                warn(f"{source}, line {number + i + 2}: skipped, since it starts with #")
            body[i] = ""
        reader, done = _split(body, delimiter), 0
        try:
            for cells in reader:
                if any(cell.count(delimiter) >= len(header) - 1 and "\n" in cell for cell in cells):
                    raise csv.Error("a quote is not closed")
                yield number + done + 2, cells
                done = reader.line_num
        except csv.Error as error:
            raise InputError(f"{source}, line {number + done + 2}: {error}") from None

    above, below = lines[: number + 1], lines[number + 1 :]
    comments = [*(above[:-1] if any(header) else above), *filter(_COMMENT.match, below)]
    beside = [*filter(_COMMENT.match, below[:_HEADER_WITHIN]), *above[-2:-1]]
    comment_rows = [_split_line(line, delimiter) for line in beside]
    return Cells(header, [None] * len(header), rows(), "line", comments, comment_rows)
