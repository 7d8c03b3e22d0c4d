"""The likelihood with known errors, summed over bursts on a grid in (M, k_S, f_PBH).

A sightline's baseline scales as M^(−1/2) and its source radius as k_S M^(−1/2). The grid's rows step in the
logarithm of the first, and its columns in ln k_S, both by the tables' own step. A step along a row and a
column therefore lands on a table's node, and the ridge of constant M/k_S² is interpolated along one axis,
which cannot ripple it. f_PBH doubles from node to node, which squares the transform φ = e^(f ψ).
"""

import math
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from picosim.core.compiled import inner, kernel, vectorized
from picosim.core.quadrature import Array
from picosim.inference.likelihood.burst_tables import Cases, Range, Tables, table_position
from picosim.inference.likelihood.contrast import Weights
from picosim.inference.likelihood.exponents import LOG_STEP, table_node
from picosim.inference.parameters import BASIC, F_PBH, K_S, MASS
from picosim.lensing.interpolation import stencil

_LOG_2 = math.log(2)
_HALVINGS = 9  # e^x − 1 is a series at x/2⁹, doubled back. That is good to 1e-9, and runs in SIMD.
_DEEPEST_EXPONENT = -40.0
_DOUBLINGS = 2.0 ** np.arange(1024)
_SERIES_BELOW = 0.03  # Four terms of e^x − 1 are then good to 1e-8.

# The sum over bursts is interpolated through 6 nodes, which reach 3 steps from a point.
_NODES, _REACH = 6, 3
_MARGIN = _REACH - 0.5  # steps before the box, on an axis of rows or of f_PBH
_COLUMN_MARGIN = _MARGIN + _REACH  # A column is a size less a row, so both stencils reach into it.

# One burst is moved from the tables' nodes to the grid's through 4 nodes: 1 before a point and 2 after.
_BEFORE, _EXTRA = 1, 3

# Far from any fit, an event's chance and its normalization are lost in the transform's rounding.
_LEAST_CHANCE, _LEAST_NORMALIZATION = 1e-60, 1e-3


class Grid(NamedTuple):
    """The first node's −½ ln(M/M☉), ln k_S and ln f_PBH, and the number of nodes along each."""

    log_shrink: float
    log_k: float
    log_f: float
    shape: tuple[int, int, int]

    def span(self) -> Range:
        """What the tables must cover."""
        most_shrink = self.log_shrink + LOG_STEP * self.shape[0]
        most_k = self.log_k + LOG_STEP * (self.shape[1] + _EXTRA)
        return Range(-2 * most_shrink, -2 * self.log_shrink, most_k)


def grid_over(low: Array, high: Array) -> Grid:
    """A grid that holds the box between two points of `BASIC`, with room for the interpolation."""
    least, most, span = (BASIC.named(np.log(10) * each) for each in (low, high, high - low))

    def nodes(steps: float, margin: float) -> int:
        return int(steps) + round(2 * margin) + 2

    return Grid(
        -most[MASS.key] / 2 - _MARGIN * LOG_STEP,
        least[K_S.key] - _COLUMN_MARGIN * LOG_STEP,
        least[F_PBH.key] - _MARGIN * _LOG_2,
        (
            nodes(span[MASS.key] / 2 / LOG_STEP, _MARGIN),
            nodes(span[K_S.key] / LOG_STEP, _COLUMN_MARGIN),
            nodes(span[F_PBH.key] / _LOG_2, _MARGIN),
        ),
    )


class _Sums(NamedTuple):
    """Σ over t of a weight times x, x²/2, x³/6 and x⁴/24, the terms of e^x − 1."""

    first: float
    second: float
    third: float
    fourth: float


@inner
def _series(sums: _Sums, scale: float) -> float:
    """Σ weight × (e^(`scale` x) − 1)."""
    return scale * (sums.first + scale * (sums.second + scale * (sums.third + scale * sums.fourth)))


@vectorized
def _fill_exponent(near: Array, far: Array, near_depth: float, far_depth: float, exponent: Array) -> float:
    """x = ln φ, the depth-weighted sum of ψ from the two tables that bracket the redshift.

    It returns the 8-norm of x, which bounds the largest and, unlike that, can be summed in SIMD.
    """
    total = 0.0
    for t in range(exponent.size):
        exponent[t] = min(max(near_depth * near[t] + far_depth * far[t], _DEEPEST_EXPONENT), 0.0)
        fourth = (exponent[t] * exponent[t]) * (exponent[t] * exponent[t])
        total += fourth * fourth
    return math.sqrt(math.sqrt(math.sqrt(total)))


@vectorized
def _power_sums(weights: Array, exponent: Array) -> _Sums:
    first = second = third = fourth = 0.0
    for t in range(exponent.size):
        x, weight = exponent[t], weights[t]
        squared = x * x
        first += weight * x
        second += weight * squared
        third += weight * (squared * x)
        fourth += weight * (squared * squared)
    return _Sums(first, second / 2, third / 6, fourth / 24)


@inner
def _small_expm1(x: float) -> float:
    return x * (1.0 + x * (1 / 2 + x * (1 / 6 + x * (1 / 24 + x * (1 / 120)))))


@vectorized
def _less_one(scale: float, small: bool, values: Array) -> None:
    """Turn x into e^(`scale` x) − 1. If that is not known to be `small`, it is halved and doubled back."""
    if small:
        for t in range(values.size):
            values[t] = _small_expm1(scale * values[t])
        return
    for t in range(values.size):
        value = _small_expm1(scale * values[t] / 2**_HALVINGS)
        for _ in range(_HALVINGS):
            value *= 2.0 + value
        values[t] = value


@vectorized
def _sum_and_square(weights: Array, fall: Array) -> float:
    """The weighted sum of `fall` = φ − 1, which then becomes φ² − 1."""
    total = 0.0
    for t in range(fall.size):
        total += weights[t] * fall[t]
        fall[t] *= 2.0 + fall[t]
    return total


@inner
def _along_f(unlensed: float, weights: Array, x: Array, size: float, result: Array) -> None:
    """The sum at each doubling of f_PBH, from x = ln φ at the first, whose largest is at most `size`.

    While f_PBH is small, one set of power sums serves every doubling.
    """
    served = 0
    while served < result.size and _DOUBLINGS[served] * size < _SERIES_BELOW:
        served += 1
    if served:
        sums = _power_sums(weights, x)
        for f in range(served):
            result[f] = unlensed + _series(sums, _DOUBLINGS[f])
    if served < result.size:
        _less_one(_DOUBLINGS[served], served > 0, x)
    for later in range(served, result.size):
        result[later] = unlensed + _sum_and_square(weights, x)


@kernel
def _on_table_nodes(
    values: Array,
    slabs: Any,
    depths: Array,
    corner: Any,
    room: Array,
    unlensed: float,
    weights: Array,
    result: Array,
) -> None:
    """One case's `unlensed` + Σ `weights` (φ − 1) on the tables' nodes from `corner` on.

    The axes are (row, column, f_PBH). `slabs` and `depths` are those of its two tables.
    """
    for row in range(result.shape[0]):
        for column in range(result.shape[1]):
            down, across, factor = table_node(corner[0] + row, corner[1] + row + column)
            near, far = values[slabs[0, down], across], values[slabs[1, down], across]
            size = _fill_exponent(near, far, factor * depths[0], factor * depths[1], room)
            _along_f(unlensed, weights, room, size, result[row, column])


@kernel
def _shift(values: Array, start: int, stride: int, share: float, result: Array) -> None:
    """Interpolate a flattened array through 4 nodes `stride` apart, to a `share` beyond the second."""
    _, a, b, c, d = stencil(_BEFORE + share, 4)
    first, second = values[start:], values[start + stride :]
    third, fourth = values[start + 2 * stride :], values[start + 3 * stride :]
    for i in range(fourth.size):
        result[i] = (a * first[i] + b * second[i]) + (c * third[i] + d * fourth[i])


def add_bursts(grid: Grid, tables: Tables, cases: Cases, bursts: Any, weights: Weights) -> Array:
    """Σ over some bursts of ln Σ over cases of weight × L, at every node. The `weights` are theirs."""
    rows, columns, doublings = grid.shape
    padded = rows + _EXTRA, columns + 2 * _EXTRA, doublings
    on_nodes, (total, of_burst, of_case, by_size) = np.empty(padded), np.zeros((4, math.prod(padded)))
    room = np.empty(tables.values.shape[-1])

    def fill(burst: int, case: int, result: Array) -> None:
        """A case's ln L on the grid. At one size, the next baseline is a row down and a column back."""
        baseline, size = table_position(cases, case, grid.log_shrink, grid.log_k)
        sum_into = partial(
            _on_table_nodes,
            tables.values,
            tables.slabs[0, cases.tables[case]],
            math.exp(grid.log_f) * cases.depths[case],
            np.array([math.floor(baseline) - _BEFORE, math.floor(size) - _BEFORE - _EXTRA]),
            room[: weights.used[burst]],
        )
        sum_into(weights.unlensed[burst], weights.counts[burst], on_nodes)
        np.abs(on_nodes, out=on_nodes)
        if weights.normalization is not None:
            sum_into(1.0, weights.normalization[burst], below := np.empty(padded))
            np.divide(on_nodes, np.maximum(below, _LEAST_NORMALIZATION), out=on_nodes)
        np.add(on_nodes, _LEAST_CHANCE, out=on_nodes)
        _shift(np.log(on_nodes, out=on_nodes).ravel(), 0, doublings, size % 1, by_size)
        _shift(by_size, _EXTRA * doublings, (padded[1] - 1) * doublings, baseline % 1, result)

    for burst, (first, last) in enumerate(zip(cases.first[bursts], cases.first[bursts + 1], strict=True)):
        fill(burst, first, of_burst)
        for case in range(first + 1, last):
            fill(burst, case, of_case)
            np.logaddexp(of_burst, of_case + (cases.log_weight[case] - cases.log_weight[first]), out=of_burst)
        total += of_burst
    return total.reshape(padded)[:rows, :columns] + cases.log_weight[cases.first[bursts]].sum()


@inner
def _lagrange(position: float, weights: Array) -> int:
    """Fill in the weights of the `_NODES` nodes around a position, and return the first."""
    first = math.floor(position) + 1 - _REACH
    for node in range(_NODES):
        weights[node] = 1.0
        for other in range(_NODES):
            if other != node:
                weights[node] *= (position - first - other) / (node - other)
    return first


@kernel
def interpolate(grid: Grid, values: Array, log_masses: Array, log_fs: Array, log_ks: Array) -> Array:
    """Quintic interpolation at some ln M, ln f_PBH and ln k_S inside the grid's box."""
    result = np.zeros(log_masses.size)
    by_row, by_size, by_f = np.empty(_NODES), np.empty(_NODES), np.empty(_NODES)
    for i in range(result.size):
        log_mass, log_f, log_k = log_masses[i], log_fs[i], log_ks[i]
        position = (-0.5 * log_mass - grid.log_shrink) / LOG_STEP
        first_row = _lagrange(position, by_row)
        first_size = _lagrange(position + (log_k - grid.log_k) / LOG_STEP, by_size)
        first_f = _lagrange((log_f - grid.log_f) / _LOG_2, by_f)
        for down in range(_NODES):
            row = first_row + down
            for across in range(_NODES):
                for f in range(_NODES):
                    value = values[row, first_size + across - row, first_f + f]
                    result[i] += by_row[down] * by_size[across] * by_f[f] * value
    return result
