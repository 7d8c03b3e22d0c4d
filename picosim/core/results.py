"""What every result shares: a table, a data frame and a short repr."""

import dataclasses
import math
from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from astropy.table import Table

from picosim.core.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

_UNITS = {"baseline_km": "km", "mass_msun": "solMass", "r90_rsun": "solRad"}
_LONGEST_VALUE = 40  # characters, in a repr


class Result:
    """A result that converts to a table. Its `assumed`, if it has one, goes into the table's metadata.

    A subclass is a dataclass with `repr=False`. By default its table is one row, of the fields that a repr
    shows. It may give its own `_row`, `_table` or `_shown`.
    """

    def to_table(self) -> Table:
        """The result as an astropy table with units. `meta["assumed"]` says what it took for granted."""
        table = self._table()
        if assumed := getattr(self, "assumed", None):
            table.meta["assumed"] = describe(assumed)
        return table

    def to_pandas(self) -> "pd.DataFrame":
        """The same as a data frame, with the units and the metadata in its `attrs`."""
        return data_frame(self.to_table())

    def _shown(self) -> dict[str, Any]:
        fields = dataclasses.fields(self)  # type: ignore[arg-type]
        return {each.name: getattr(self, each.name) for each in fields if each.repr}

    def _row(self) -> dict[str, Any]:
        return self._shown()

    def _table(self) -> Table:
        return table_of([self._row()])

    def __repr__(self) -> str:
        shown = ", ".join(f"{name}={_brief(value)}" for name, value in self._shown().items())
        return f"<{type(self).__name__}: {shown}>"


def describe(assumed: Mapping[str, Any]) -> str:
    """Assumptions on one line."""
    return "; ".join(f"{name} = {value}" for name, value in assumed.items())


def merged(assumptions: Iterable[Mapping[str, Any]]) -> dict[str, Any]:
    """Several results' assumptions as one. Where they differ, a key has the list of their values."""
    values: dict[str, dict[str, Any]] = {}
    for assumed in assumptions:
        for name, value in assumed.items():
            values.setdefault(name, {})[str(value)] = value
    return {
        name: list(each.values()) if len(each) > 1 else each.popitem()[1] for name, each in values.items()
    }


def table_of(rows: Sequence[Mapping[str, Any]]) -> Table:
    """Rows as a table. A None is masked, and a mapping becomes columns such as `expected_q50`."""
    flat = [dict(pair for name, value in row.items() for pair in _spread(name, value)) for row in rows]
    columns = {}
    for name in dict.fromkeys(name for row in flat for name in row):
        values = [row.get(name) for row in flat]
        blank = [value is None for value in values]
        stand_in = next((value for value in values if value is not None), np.nan)
        filled = np.array([stand_in if value is None else value for value in values])
        columns[name] = np.ma.array(filled, mask=blank) if any(blank) else filled
    return Table(columns, units={name: unit for name, unit in _UNITS.items() if name in columns})


def _spread(name: str, value: Any) -> list[tuple[str, Any]]:
    if isinstance(value, Mapping):
        return [(f"{name}_{key}", each) for key, each in value.items()]
    return [(name, value)]


def flattened(table: Table, most: float = math.inf) -> Table:
    """A table in which a column with more axes becomes several, such as `counts_1` and `counts_2`.

    One that would become more than `most` stays as it is.
    """
    flat = {}
    for name, column in table.columns.items():
        for at in np.ndindex(column.shape[1:]) if math.prod(column.shape[1:]) <= most else [()]:
            part = "_".join([name, *(str(i + 1) for i in at)])
            if part in flat:
                raise InputError(f"a column with several values in a row takes the name {part}. Rename one")
            flat[part] = column[:, *at] if at else column
    return Table(flat, meta=table.meta, copy=False)


def data_frame(table: Table) -> "pd.DataFrame":
    """A `flattened` table as a data frame. `attrs` holds its metadata, and its `units` by column."""
    flat = flattened(table)
    frame = flat.to_pandas()
    units = {name: str(column.unit) for name, column in flat.columns.items() if column.unit}
    frame.attrs = {**flat.meta, "units": units}
    return frame


def _brief(value: Any) -> str:
    if isinstance(value, float) or (getattr(value, "unit", None) is not None and value.isscalar):
        return f"{value:.4g}"
    text = repr(value.item() if isinstance(value, np.generic) else value)
    return text if len(text) <= _LONGEST_VALUE else text[: _LONGEST_VALUE - 3] + "..."
