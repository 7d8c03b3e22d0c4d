"""The compiled sums behind the population likelihood, on a grid in (M, k_S, f_PBH).

A sightline's baseline scales as M^(−1/2) and its source radius as k_S M^(−1/2). The grid is even in the
logarithms of those two, so the ridge of constant M/k_S² runs along an axis and interpolation cannot ripple
it. f_PBH doubles from node to node, which squares the transform φ = e^(f ψ).
"""

import math
from typing import Any, NamedTuple

import numpy as np

from picosim.core.compiled import inner, kernel, vectorized
from picosim.core.quadrature import Array
from picosim.inference.exponents import BASELINES, LOG_BASELINE_MIN, LOG_SIZE_MIN, LOG_STEP, SIZES
from picosim.lensing.interpolation import stencil

_LOG_2 = math.log(2)
_HALVINGS = 9


class Grid(NamedTuple):
    """The first node's −½ ln(M/M☉), ln k_S and ln f_PBH, and the number of nodes along each."""

    log_shrink: float
    log_k: float
    log_f: float
    shape: tuple[int, int, int]


class Cases(NamedTuple):
    """What a burst may be: one row for each redshift and size that it could have."""

    first: Any  # for each burst, and one more: where its rows start
    log_weight: Array
    log_baseline: Array  # at M = M☉
    log_size: Array  # at M = M☉ and k_S = 1
    tables: Any  # the two tables that bracket the redshift
    depths: Array  # each table's share of the depth scale


def grid_over(low: Array, high: Array) -> Grid:
    """A grid that holds a box in log10 of (M, f_PBH, k_S), with room for the interpolation."""
    (mass, f, k), spans = np.log(10) * np.array([high[0], low[1], low[2]]), np.log(10) * (high - low)
    shape = int(spans[0] / 2 / LOG_STEP) + 7, int(spans[2] / LOG_STEP) + 13, int(spans[1] / _LOG_2) + 7
    return Grid(-mass / 2 - 2.5 * LOG_STEP, k - 5.5 * LOG_STEP, f - 2.5 * _LOG_2, shape)


@vectorized
def _along_f(
    first: Array, second: Array, a: float, b: float, weights: Array, fall: Array, result: Array
) -> None:
    """Σ w (φ − 1) at each doubling of f, where the first f has ln φ = a × `first` + b × `second`."""
    for t in range(fall.size):
        x = min(max(a * first[t] + b * second[t], -40.0), 0.0) / 2**_HALVINGS
        value = x * (
            1.0 + x * (1 / 2 + x * (1 / 6 + x * (1 / 24 + x * (1 / 120))))
        )  # expm1, in a form for SIMD
        for _ in range(_HALVINGS):
            value *= 2.0 + value
        fall[t] = value
    for f in range(result.shape[1]):
        above = below = 0.0
        for t in range(fall.size):
            above += weights[0, t] * fall[t]
            below += weights[1, t] * fall[t]
            fall[t] *= 2.0 + fall[t]
        result[0, f], result[1, f] = above, below


@inner
def _table_node(baseline: int, size: int) -> tuple[int, int, float]:
    """The nearest node inside a table, and the factor that ψ's scaling laws give beyond it."""
    beyond = max(size - SIZES + 1, 0)  # Only ξ ≪ 1 counts here, where ψ(κ size, baseline/κ) = ψ/κ⁴.
    baseline += beyond
    steps = 4 * beyond + max(-baseline, 0)
    factor = math.exp(-LOG_STEP * steps) if steps else 1.0
    return min(max(baseline, 0), BASELINES - 1), max(size - beyond, 0), factor


@kernel
def add_bursts(grid: Grid, tables: Array, cases: Cases, unlensed: Array, weights: Array, used: Any) -> Array:
    """The log likelihood of some bursts at every node. `used` counts the weights that matter for each."""
    rows, columns, depth = grid.shape
    total, burst, one = np.zeros(grid.shape), np.empty(grid.shape), np.empty(depth)
    native, fall = np.empty((rows + 3, columns + 6, depth)), np.empty(weights.shape[2])
    sums = np.empty((2, depth))
    for i in range(unlensed.size):
        for case in range(cases.first[i], cases.first[i + 1]):
            down = (cases.log_baseline[case] + grid.log_shrink - LOG_BASELINE_MIN) / LOG_STEP
            across = (cases.log_size[case] + grid.log_shrink + grid.log_k - LOG_SIZE_MIN) / LOG_STEP
            first, second = tables[cases.tables[case, 0]], tables[cases.tables[case, 1]]
            a, b = math.exp(grid.log_f) * cases.depths[case, 0], math.exp(grid.log_f) * cases.depths[case, 1]
            for row in range(rows + 3):
                for column in range(columns + 6):
                    at, size, factor = _table_node(
                        math.floor(down) - 1 + row, math.floor(across) - 4 + row + column
                    )
                    _along_f(
                        first[at, size],
                        second[at, size],
                        factor * a,
                        factor * b,
                        weights[i],
                        fall[: used[i]],
                        sums,
                    )
                    for f in range(depth):
                        # Far from any fit, an event's chance is lost in the transform's rounding.
                        chance = abs(unlensed[i] + sums[0, f]) / max(1.0 + sums[1, f], 1e-3)
                        native[row, column, f] = math.log(chance + 1e-60)
            by_row, by_size = stencil(1.0 + down % 1.0, 4)[1:], stencil(1.0 + across % 1.0, 4)[1:]
            for row in range(rows):
                for column in range(columns):
                    one[:] = cases.log_weight[case]
                    for p in range(4):
                        for q in range(4):
                            share, values = by_row[p] * by_size[q], native[row + p, column + q - p + 3]
                            for f in range(depth):
                                one[f] += share * values[f]
                    for f in range(depth):
                        fresh = case == cases.first[i]
                        burst[row, column, f] = (
                            one[f] if fresh else np.logaddexp(burst[row, column, f], one[f])
                        )
        total += burst
    return total


@inner
def _six_points(position: float, weights: Array) -> int:
    first = math.floor(position) - 2
    for node in range(6):
        weights[node] = 1.0
        for other in range(6):
            if other != node:
                weights[node] *= (position - first - other) / (node - other)
    return first


@kernel
def interpolate(grid: Grid, values: Array, points: Array) -> Array:
    """Quintic interpolation at rows of ln(M, f_PBH, k_S) inside the grid's box."""
    result, weights = np.zeros(len(points)), np.empty((3, 6))
    for i in range(len(points)):
        down = (-0.5 * points[i, 0] - grid.log_shrink) / LOG_STEP
        row = _six_points(down, weights[0])
        size = _six_points(down + (points[i, 2] - grid.log_k) / LOG_STEP, weights[1])
        level = _six_points((points[i, 1] - grid.log_f) / _LOG_2, weights[2])
        for p in range(6):
            for q in range(6):
                for f in range(6):
                    value = values[row + p, size + q - row - p, level + f]
                    result[i] += weights[0, p] * weights[1, q] * weights[2, f] * value
    return result
