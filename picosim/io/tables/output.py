"""Writing tables and summaries, with a user's text kept as text."""

import json
import math
from pathlib import Path
from typing import Any

import numpy as np
from astropy.table import Column, MaskedColumn, Table

from picosim.core.errors import InputError, printable
from picosim.core.files import PathLike, atomic_write
from picosim.core.results import flattened

_FORMATS = {".csv": "ascii.csv", ".tsv": "ascii.tab", ".ecsv": "ascii.ecsv", ".fits": "fits"}


def table_format(path: PathLike) -> str:
    """The astropy format that a file's name asks for."""
    suffix = Path(path).suffix.lower()
    if suffix not in _FORMATS:
        raise InputError(f"cannot write a table to {path}: its name must end in {', '.join(_FORMATS)}")
    return _FORMATS[suffix]


def _safe(text: str, form: str) -> str:
    text = printable(text)
    if form == "fits":
        return text.encode("ascii", "backslashreplace").decode()
    # A spreadsheet would run these as formulas, and # starts a comment. The table reader takes the quote off
    # again.
    return f"'{text}" if text.lstrip().startswith(("=", "+", "-", "@", "#")) else text


def write_table(table: Any, path: PathLike, *, overwrite: bool = False) -> None:
    """Write an astropy table or a data frame as CSV, TSV, ECSV or FITS, by the file's name.

    ECSV and FITS keep the units. In CSV and TSV a detector axis becomes a column for each, as in `counts_1`.
    """
    form = table_format(path)
    if isinstance(table, Table):
        table = Table(table)
    elif hasattr(table, "iloc"):
        units = {name: unit for name, unit in table.attrs.get("units", {}).items() if name in table}
        table = Table.from_pandas(table, units=units)
    else:
        raise InputError(f"write_table takes an astropy Table or a DataFrame, not a {type(table).__name__}")
    if form in ("ascii.csv", "ascii.tab"):
        table = flattened(table)
    for column in [each for each in table.itercols() if isinstance(each, Column)]:
        if column.dtype.kind in "UO" and column.ndim == 1:
            texts = ["" if cell is None or cell is np.ma.masked else _safe(cell, form) for cell in column]
            table[column.name] = np.array(texts, str)
        elif column.dtype == np.int8:  # Astropy would write it to FITS as true or false.
            table[column.name] = column.astype(np.int16)
        elif column.dtype.kind == "f" and form != "fits":
            table[column.name] = MaskedColumn(column, mask=np.isnan(column))
    with atomic_write(path, overwrite) as scratch:
        if form == "fits":
            with scratch.open("wb") as binary:
                table.write(binary, format=form)
            return
        with scratch.open("w", encoding="utf-8", newline="") as stream:
            table.write(stream, format=form)


def _plain(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _plain(each) for key, each in value.items()}
    if isinstance(value, np.ndarray | np.generic):
        return _plain(value.tolist())
    if isinstance(value, list | tuple):
        return [_plain(each) for each in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def to_json(summary: dict[str, Any]) -> str:
    """Strict JSON, in which a number that is not finite is null."""
    return json.dumps(_plain(summary), indent=2)


def write_json(summary: dict[str, Any], path: PathLike, *, overwrite: bool = False) -> None:
    """Write `to_json` to a file."""
    with atomic_write(path, overwrite) as scratch:
        scratch.write_text(to_json(summary) + "\n")
