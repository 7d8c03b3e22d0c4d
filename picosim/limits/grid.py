"""The scenarios at which limits are set."""

import itertools
import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from picosim.core.errors import MAX_GRID_POINTS, InputError
from picosim.mission.scenario import Scenario

_CHECKED_AT_EACH_END = 100


class _Grid(Sequence[Scenario]):
    """Scenarios that are built as they are asked for, so that a large job starts at once."""

    def __init__(self, scenario: Scenario, axes: dict[str, list[Any]]) -> None:
        self._scenario, self._names = scenario, list(axes)
        self._points = list(itertools.product(*axes.values()))

    def __len__(self) -> int:
        return len(self._points)

    def __getitem__(self, index: Any) -> Any:
        return self._scenario.with_options(**dict(zip(self._names, self._points[index], strict=True)))


def as_list(values: Any) -> list[Any]:
    """Some values, or one alone."""
    alone = isinstance(values, str) or not np.iterable(values)
    return [values] if alone else list(values)


def scenario_grid(scenario: Scenario, **axes: Any) -> Sequence[Scenario]:
    """A scenario at each combination of some options, each of which is one value or several.

    An axis that is None keeps the scenario's value. Of a large grid, only the ends are checked at once.
    """
    given = {name: as_list(values) for name, values in axes.items() if values is not None}
    size = math.prod(map(len, given.values()))
    if not 1 <= size <= MAX_GRID_POINTS:
        raise InputError(f"the grid has {size:,} points, and must have from 1 to {MAX_GRID_POINTS:,}")
    grid = _Grid(scenario, given)
    if size <= 2 * _CHECKED_AT_EACH_END:
        return list(grid)
    for name, values in given.items():
        for value in values[:_CHECKED_AT_EACH_END] + values[-_CHECKED_AT_EACH_END:]:
            scenario.with_options(**{name: value})
    return grid


def spaced_masses(low: float, high: float, count: int) -> list[float]:
    """Masses that are even in the logarithm, rounded so that a power of ten is exact."""
    return [float(f"{mass:.12g}") for mass in np.geomspace(low, high, count)]


def masses_to_scan(scenario: Scenario, masses: Any) -> list[Any]:
    """Those given, or else the scenario's if it sets one, or else each decade from 1e-17 to 1e-3 M☉."""
    if masses is not None:
        return as_list(masses)
    if "mass" in scenario.lenses.model_fields_set:
        return [scenario.lenses.mass]
    return spaced_masses(1e-17, 1e-3, 15)
