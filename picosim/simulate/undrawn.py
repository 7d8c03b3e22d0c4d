"""The lenses that are not drawn, as one Gaussian in the ln μ of every line of sight.

`remainder` gives its moments for two lines, outside their two zones. For N lines:

- Line i's mean outside all zones is Σ_k mean(i, k) − (N − 2) mean(i, i), over the other lines k. That takes
  off twice what lies in two other zones at once, which `lens_field` puts back. So the mean is exact.
- The variance of ln(μ_i/μ_k) is that pair's own. It counts the drawn lenses of a third zone again, which are
  part of the few percent of the variance that lies outside a line's own zone.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from picosim.core.compiled import inner, outlined
from picosim.core.quadrature import Array
from picosim.lensing.magnification import Magnifier
from picosim.mission.sky import MAX_SPACECRAFT
from picosim.simulate.remainder import plane_moments
from picosim.simulate.streams import Stream, normal_pair

_SAME_PLACE = 1e-12  # of the longest baseline
_NO_BASELINE_MPC = 1e-60  # It has a logarithm, and is below the table's least gap in any plane.


class PairMoments(NamedTuple):
    """Of m = ½ ln(μ₁ μ₂) and r = ln(μ₁/μ₂), over a whole sightline."""

    open_mean: float  # of m, from the slabs that have no zones, where it is the same for any gap
    zoned_mean: float
    common: float  # the variance of m
    difference: float  # the variance of r


class Scratch(NamedTuple):
    """Room for the sums over one burst's lines."""

    differences: Array  # the variance of ln(μ_i/μ_k)
    factor: Array  # Cholesky's
    normals: Array

    @classmethod
    def new(cls) -> "Scratch":
        return cls(np.zeros(square := (MAX_SPACECRAFT,) * 2), np.zeros(square), np.zeros(MAX_SPACECRAFT))


@outlined
def _pair_moments(magnifier: Magnifier, table: Array, slabs: Any, baseline_mpc: float) -> PairMoments:
    log_baseline = math.log(baseline_mpc)
    open_mean = zoned_mean = common = difference = 0.0
    for index in range(slabs.size):
        slab = slabs[index]
        place = slab.deep, slab.down, slab.scale_squared
        gap, log_gap = baseline_mpc * slab.gap_per_mpc, log_baseline + slab.log_gap_per_mpc
        moments = plane_moments(magnifier, table, slab.zone, place, gap, log_gap)
        if slab.zone:
            zoned_mean += slab.weight * moments[0]
        else:
            open_mean += slab.weight * moments[0]
        common += slab.weight * moments[1]
        difference += slab.weight * moments[2]
    return PairMoments(open_mean, zoned_mean, common, difference)


@inner
def lone_mean_of(magnifier: Magnifier, table: Array, slabs: Any) -> float:
    """The mean(i, i) of the slabs that have zones. Like them, it is the same for any lines of sight."""
    return _pair_moments(magnifier, table, slabs, _NO_BASELINE_MPC).zoned_mean


@inner
def _covariance(differences: Array, count: int, variance: float, row: int, column: int) -> float:
    """Among d_k = ln(μ₀/μ_k) for k from 1 up, and last the mean u of ln μ. Each ln μ has this `variance`.

    Differences come first, because they can be tiny beside what the lines share. `row` is at least `column`.
    """
    j, k = row + 1, column + 1
    if j < count:
        return 0.5 * (differences[0, j] + differences[0, k] - differences[j, k])
    total = 0.0
    for i in range(count):
        if k < count:
            total += differences[k, i] - differences[0, i]
        else:
            for other in range(count):
                total -= differences[i, other] / count
    return 0.5 * total / count + (variance if k == count else 0.0)


@outlined
def _add_scatter(stream: Stream, scratch: Scratch, count: int, variance: float, log_factors: Array) -> None:
    """Draw the d_k and u of `_covariance`, and add the ln μ that they give."""
    factor, normals = scratch.factor, scratch.normals
    for i in range(0, count, 2):
        normals[i], normals[i + 1] = normal_pair(stream)
    shared = 0.0
    for row in range(count):
        value = 0.0
        for column in range(row + 1):
            rest = _covariance(scratch.differences, count, variance, row, column)
            for earlier in range(column):
                rest -= factor[row, earlier] * factor[column, earlier]
            if column == row:  # Lines in one place make the matrix singular.
                factor[row, row] = math.sqrt(max(rest, 0.0))
            else:
                pivot, room = factor[column, column], _room_left(scratch, count, variance, row, column)
                factor[row, column] = min(max(rest / pivot, -room), room) if pivot > 0.0 else 0.0
            value += factor[row, column] * normals[count - 1 - column]
        if row < count - 1:
            log_factors[row + 1] -= value
            shared += value / count
        else:
            shared += value
    for i in range(count):
        log_factors[i] += shared


@inner
def _room_left(scratch: Scratch, count: int, variance: float, row: int, column: int) -> float:
    """The largest entry that a row's own variance still allows. It stops a tiny pivot magnifying errors."""
    rest = _covariance(scratch.differences, count, variance, row, row)
    for earlier in range(column):
        rest -= scratch.factor[row, earlier] ** 2
    return math.sqrt(max(rest, 0.0))


@inner
def add_undrawn(
    magnifier: Magnifier,
    table: Array,
    slabs: Any,
    lone_mean: float,
    lines: Any,
    baseline_mpc: float,
    stream: Stream,
    scratch: Scratch,
    log_factors: Array,
) -> None:
    """Add one draw of the undrawn lenses' ln μ to each line's entry in `log_factors`."""
    count = lines.size
    share, shared_mean, variance = 2.0 / (count * (count - 1)), 0.0, 0.0
    for i in range(count):
        for k in range(i):
            span = max(
                math.sqrt((lines[i].x - lines[k].x) ** 2 + (lines[i].y - lines[k].y) ** 2), _SAME_PLACE
            )
            pair = _pair_moments(magnifier, table, slabs, span * baseline_mpc)
            scratch.differences[i, k] = scratch.differences[k, i] = pair.difference
            log_factors[i] += pair.zoned_mean
            log_factors[k] += pair.zoned_mean
            shared_mean += share * pair.open_mean
            variance += share * (pair.common + 0.25 * pair.difference)
    for i in range(count):
        log_factors[i] += shared_mean - (count - 2) * lone_mean
    _add_scatter(stream, scratch, count, variance, log_factors)
