"""Table files of any supported format, as rows of cells under a header."""

import csv
import gzip
import io
import itertools
import re
import warnings
import zipfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from astropy.io import fits
from astropy.table import Table

from picosim.core.errors import MAX_FILE_BYTES, InputError, PicosimWarning
from picosim.core.files import PathLike
from picosim.io.text import check_size, read_text, sized_file

Row = tuple[int, list[Any]]
Score = Callable[[list[Any]], int]
"""How many known column names a row holds."""

_DELIMITERS = ",;\t| "
_COMMENT = re.compile(r"\s*#(?!N/A\b|[A-Z/0]+[!?])")  # A spreadsheet's error values are data.
_HEADER_WITHIN = 200


class Cells(NamedTuple):
    """A header, the units that the format gives apart from it, and the numbered rows below."""

    header: list[Any]
    units: list[str | None]
    rows: Iterator[Row]
    row_word: str = "row"


def read_cells(path: PathLike, score: Score) -> Cells:
    """Read CSV, TSV, ECSV, FITS or xlsx, told apart by content.

    The header is the row with the best `score`.
    """
    source = sized_file(path)
    with source.open("rb") as stream:
        start = stream.read(8)
    if start.startswith((b"SIMPLE  ", b"\x1f\x8b")):
        return _fits_cells(source, score)
    if start.startswith(b"PK\x03\x04"):
        return _xlsx_cells(source, score)
    if start.startswith((b"\xd0\xcf\x11\xe0", b"\x89HDF")):
        raise InputError(f"{source} is not a table in CSV, TSV, ECSV, FITS or xlsx")
    text = read_text(source)
    if not text.strip():
        raise InputError(f"{source} is empty")
    if text.lstrip().startswith("# %ECSV"):
        with _library_errors(source, "ECSV"):
            return _table_cells(Table.read(text.strip().split("\n"), format="ascii.ecsv"))
    return _text_cells(source, text, score)


@contextmanager
def _library_errors(source: Path, kind: str) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except Exception as error:  # The parsers raise many types for a damaged file.
        raise InputError(f"{source} is not a valid {kind} file: {error}") from None


@contextmanager
def open_fits(path: PathLike) -> Iterator[fits.HDUList]:
    """Open a FITS file, plain or gzipped. Damage found inside the block becomes an `InputError`."""
    source = sized_file(path)
    with _library_errors(source, "FITS"), warnings.catch_warnings():
        raw = source.read_bytes()
        if raw.startswith(b"\x1f\x8b"):
            raw = gzip.GzipFile(fileobj=io.BytesIO(raw)).read(MAX_FILE_BYTES + 1)
            check_size(source, len(raw))
        warnings.simplefilter("ignore")
        with fits.open(io.BytesIO(raw), lazy_load_hdus=False) as hdus:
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
        hdu = tables[
            _only_best(source, {name: score(hdu.columns.names) for name, hdu in tables.items()}, "extension")
        ]
        cells = _table_cells(Table.read(hdu, unit_parse_strict="silent"))
        return cells._replace(units=[column.unit or None for column in hdu.columns])


def _table_cells(table: Table) -> Cells:
    columns = [np.ma.asarray(column.value).tolist() for column in table.itercols()]
    units = [str(column.unit or "") or None for column in table.itercols()]
    return Cells(table.colnames, units, enumerate(map(list, zip(*columns, strict=True)), 1))


def _xlsx_cells(source: Path, score: Score) -> Cells:
    import openpyxl

    with _library_errors(source, "xlsx"), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        with zipfile.ZipFile(source) as archive:
            check_size(source, sum(entry.file_size for entry in archive.infolist()))
        book = openpyxl.load_workbook(io.BytesIO(source.read_bytes()), read_only=True, data_only=True)
        scores = {}
        for sheet in book.worksheets:
            sheet.reset_dimensions()
            scores[sheet.title] = [
                score(list(row)) for row in itertools.islice(sheet.values, _HEADER_WITHIN)
            ] or [0]
        title = _only_best(source, {title: max(each) for title, each in scores.items()}, "sheet")
        rows = list(enumerate(map(list, book[title].values), 1))[int(np.argmax(scores[title])) :] or [(1, [])]
    return Cells(rows[0][1], [None] * len(rows[0][1]), iter(rows[1:]))


def _split(lines: list[str], delimiter: str) -> Any:
    if delimiter == " ":
        lines = [line.replace("\t", " ").strip() for line in lines]
    return csv.reader((line + "\n" for line in lines), delimiter=delimiter, skipinitialspace=True)


def _text_cells(source: Path, text: str, score: Score) -> Cells:
    lines = text.split("\n")
    candidates: list[tuple[int, str, list[str]]] = [
        (number, delimiter, next(_split([line.lstrip("# ")[:100_000]], delimiter), []))
        for number, line in enumerate(lines[:_HEADER_WITHIN])
        for delimiter in _DELIMITERS
    ]
    # Prose above a table can name its columns too, so spaces count as a delimiter only if nothing else fits.
    number, delimiter, header = max(
        candidates,
        key=lambda each: (score(each[2]) * (1 if each[1] == " " else 3), not lines[each[0]].startswith("#")),
    )

    def rows() -> Iterator[Row]:
        body = lines[number + 1 :]
        for i in (i for i, line in enumerate(body) if _COMMENT.match(line)):
            if len(next(_split([body[i][:100_000].lstrip("# ")], delimiter))) == len(header) and re.search(
                r"\d", body[i]
            ):
                warnings.warn(
                    f"{source}, line {number + i + 2}: skipped, since it starts with #",
                    PicosimWarning,
                    stacklevel=2,
                )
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

    return Cells(header, [None] * len(header), rows(), "line")
