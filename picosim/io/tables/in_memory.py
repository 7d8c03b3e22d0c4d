"""A pandas DataFrame or an astropy Table, given to a reader in the place of a file."""

import os
import sys
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, Union

import astropy.units as u
import numpy as np
from astropy.table import Table
from astropy.time import Time, TimeDelta

from picosim.core.errors import InputError
from picosim.core.files import PathLike
from picosim.core.results import flattened
from picosim.mission.orbits.dates import utc_text

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class InMemory:
    """A table's columns as plain cells, in which None is a blank. In a message it stands as its `kind`."""

    kind: str
    header: list[str]
    units: list[str | None]
    columns: list[list[Any]]

    def __str__(self) -> str:
        return f"the {self.kind}"


Source = PathLike | InMemory
Tabular = Union[Source, Table, "pd.DataFrame"]
"""What a reader of tables takes."""


def to_source(given: Tabular) -> Source:
    """A path as it is, and a table in a form that a message can name."""
    if isinstance(given, str | os.PathLike | InMemory):
        return given
    if isinstance(given, Table):
        return of_table(flattened(given))
    if "pandas" in sys.modules and isinstance(given, sys.modules["pandas"].DataFrame):
        return _of_frame(given)
    raise InputError(f"expected a file's name, a DataFrame or an astropy Table, not a {type(given).__name__}")


def name_of(source: Source) -> str:
    """A file's name without its ending."""
    return source.kind if isinstance(source, InMemory) else Path(source).stem


def of_table(table: Table) -> InMemory:
    """An astropy table's cells. A masked one is blank."""
    cells = [_cells_and_unit(column) for column in table.itercols()]
    return InMemory("Table", table.colnames, [unit for _, unit in cells], [values for values, _ in cells])


def _cells_and_unit(column: Any) -> tuple[list[Any], str | None]:
    if isinstance(column, TimeDelta):
        column = column.to(u.s)
    elif isinstance(column, Time):  # Its bare value may be in days or seconds, from any epoch.
        return np.where(column.mask, "", utc_text(column.unmasked)).tolist(), None
    elif not isinstance(column, np.ndarray):
        return [type(column).__name__] * len(column), None
    values: Any = np.ma.asarray(column.value)
    if values.dtype.kind == "m":
        return (values / np.timedelta64(1, "s")).tolist(), "s"
    values = values.astype(str) if values.dtype.kind == "M" else values
    return values.tolist(), str(column.unit or "") or None


def _of_frame(frame: "pd.DataFrame") -> InMemory:
    """A named index counts as a column. `attrs["units"]` may give units by column."""
    if frame.columns.nlevels > 1:
        raise InputError("the DataFrame has several levels of column names. Give it one, as in 't90 [s]'")
    stated = frame.attrs.get("units", {})
    if not isinstance(stated, dict):
        raise InputError("the DataFrame's attrs['units'] must map column names to units")
    levels = [name for name in frame.index.names if name is not None and name not in frame.columns]
    header, units, columns = [], [], []
    for name, series in (frame.reset_index(levels) if levels else frame).items():
        timed = series.dtype.kind == "m"
        values = series.dt.total_seconds() if timed else series
        header.append(str(name))
        units.append("s" if timed else str(stated.get(name) or "") or None)
        columns.append(values.astype(object).where(values.notna(), None).tolist())
    return InMemory("DataFrame", header, units, columns)
