"""The columns that were read from a table, and the flaws in their cells."""

import itertools
from dataclasses import dataclass, field, replace
from typing import Any, NoReturn

import numpy as np
from numpy.typing import NDArray

from picosim.core.errors import InputError, warn
from picosim.io.tables.in_memory import Source

_CAUSES_SHOWN, _PLACES_SHOWN = 10, 100


@dataclass(frozen=True)
class Rows:
    """The columns found in a file. A blank number is NaN. `units` has those that the file stated.

    `flaws` says, by column, why a cell that is not blank in the file is NaN here. It is "" for a sound cell.
    `unread` has the file's other headings.
    """

    path: Source
    columns: dict[str, NDArray[Any]]
    places: list[str]
    units: dict[str, str] = field(default_factory=dict)
    flaws: dict[str, NDArray[np.object_]] = field(default_factory=dict)
    unread: tuple[str, ...] = ()

    def __len__(self) -> int:
        return len(self.places)

    def numbers(self, name: str) -> NDArray[Any]:
        """A column, or NaN where the file has none."""
        return self.columns.get(name, np.full(len(self), np.nan))

    def texts(self, name: str) -> list[str]:
        """A text column, or blanks where the file has none."""
        return [str(text) for text in self.columns.get(name, [""] * len(self))]

    def where(self, kept: NDArray[np.bool_]) -> "Rows":
        """Some of the rows."""
        columns = {name: values[kept] for name, values in self.columns.items()}
        flaws = {name: causes[kept] for name, causes in self.flaws.items()}
        return replace(self, columns=columns, places=list(itertools.compress(self.places, kept)), flaws=flaws)

    def spoil(self, name: str, bad: NDArray[np.bool_], cause: str) -> None:
        """Make some cells of a column blank, and keep the `cause` as their flaw unless they have one."""
        for row in np.flatnonzero(bad).tolist():
            self.spoil_cell(name, row, cause)

    def bounded(self, name: str, low: float, high: float) -> NDArray[Any]:
        """A column in which each value out of a range is spoiled. `within` refuses the file for one."""
        values = self.numbers(name)
        for row in np.flatnonzero((values < low) | (values > high)):
            self.spoil_cell(name, int(row), f"{name} must be from {low:g} to {high:g}, not {values[row]:g}")
        return values

    def spoil_cell(self, name: str, row: int, cause: str) -> None:
        """`spoil` one cell."""
        if name not in self.flaws:
            self.flaws[name] = np.full(len(self), "", object)
        self.flaws[name][row] = self.flaws[name][row] or cause
        if name in self.columns:
            self.columns[name][row] = "" if self.columns[name].dtype.kind == "U" else np.nan

    def causes(self, *names: str) -> NDArray[np.object_]:
        """Each row's first flaw among these columns, or "" if it has none."""
        first = np.full(len(self), "", object)
        for name in (name for name in reversed(names) if name in self.flaws):
            first = np.where(self.flaws[name] != "", self.flaws[name], first)
        return first

    def lacking(self, *names: str) -> NDArray[np.object_]:
        """The same, for columns of numbers that must not be blank either."""
        causes = self.causes(*names)
        for name in names:
            causes[(causes == "") & np.isnan(self.numbers(name))] = f"{name} is missing"
        return causes

    def listed(self, causes: NDArray[np.object_]) -> str:
        """The rows that have a cause: the first few with it, and the rest by their place alone."""
        bad = np.flatnonzero(causes != "").tolist()
        text = "; ".join(f"{self.places[row]}: {causes[row]}" for row in bad[:_CAUSES_SHOWN])
        others = ", ".join(self.places[row].split()[-1] for row in bad[_CAUSES_SHOWN:_PLACES_SHOWN])
        more = f" and {len(bad) - _PLACES_SHOWN:,} more" if len(bad) > _PLACES_SHOWN else ""
        return f"See {text}" + (f"; and also {others}{more}" if others else "")

    def warn_of_blanked(self, *names: str) -> None:
        """List the flaws in columns whose cells may be blank."""
        if np.any((causes := self.causes(*names)) != ""):
            warn(
                f"{self.path}: some cells are read as blank, and their bursts are kept. {self.listed(causes)}"
            )

    def fail(self, row: int, cause: str) -> NoReturn:
        """Raise an `InputError` that names the file and the row."""
        raise InputError(f"{self.path}, {self.places[row]}: {cause}")

    def refuse(self, bad: NDArray[np.bool_], cause: str) -> None:
        """`fail` at the first bad row, if any."""
        if bad.any():
            self.fail(int(bad.argmax()), cause)

    def within(self, name: str, low: float, high: float, *, blank: bool = False) -> NDArray[Any]:
        """A column whose every value is in a range, or blank if that is allowed."""
        values, causes = self.numbers(name), self.causes(name)
        for row in np.flatnonzero(causes != ""):
            self.fail(int(row), causes[row])
        self.refuse(np.isnan(values) & (not blank), f"{name} is missing")
        for row in np.flatnonzero((values < low) | (values > high)):
            self.fail(int(row), f"{name} must be from {low:g} to {high:g}, not {values[row]:g}")
        return values

    def increasing(self, name: str, low: float, high: float) -> NDArray[Any]:
        """A column that is `within` a range, and rises from row to row."""
        values = self.within(name, low, high)
        self.refuse(np.append(False, np.diff(values) <= 0), f"{name} must increase from row to row")
        return values
