"""Tables of ψ(t) = ln E[e^(i t r)] for any sightline, given the burst's measured brightness.

Lensing brightens a burst, so a bright burst is more likely to be lensed. If the flux prior falls locally as
F^(−β), knowing the brightness weights each lens by its mean magnification to the power β, and r stays
compound Poisson. A curvature term keeps that weight finite for the strongest lenses.
"""

import math
from functools import lru_cache

import numpy as np
from scipy.special import expit

from picosim.analysis.log_transforms import JUMPS, exponent_matrix, jump_stencil
from picosim.core.compiled import kernel
from picosim.core.quadrature import Array
from picosim.core.threads import for_slices
from picosim.lensing.cosmology import Distances
from picosim.lensing.interpolation import stencil
from picosim.lensing.magnification import Magnifier, excess_at, geometric_magnifier, source_of
from picosim.lensing.plane_rule import plane_rule, rule_point

SLOPES = np.array([-2.5, -1.0, 0.0, 1.0, 2.0])
USED_FREQUENCIES = slice(12, 140)
LOG_EXPANSION_STEP = 0.2  # between tables, in ln(1 + z)

# A table's axes: the baseline and the source radius, in the units of `Sightline`
LOG_STEP = 0.375
LOG_BASELINE_MIN, BASELINES = -13.5, 69
LOG_SIZE_MIN, SIZES = -9.0, 55

_LOG_RADIUS_MIN, _LOG_RADIUS_STEP, _RADII = -10.0, 0.125, 145
_LOG_GAP_MIN, _LOG_GAP_STEP, _GAPS = -14.0, 0.25, 105
_POINTS = 610
_CURVATURE = 0.35

_PLANES: dict[str, Array] = {}


@kernel
def _fill_planes(magnifier: Magnifier, first_row: int, jumps: Array) -> None:
    for row in range(first_row, first_row + jumps.shape[0]):
        source = source_of(magnifier, math.exp(_LOG_RADIUS_MIN + _LOG_RADIUS_STEP * row), 0.0, 0)
        for column in range(_GAPS):
            gap = math.exp(_LOG_GAP_MIN + _LOG_GAP_STEP * column)
            rule = plane_rule(magnifier, source, gap, 0.0, 30.0 + 5.0 * source.radius, _POINTS)
            for point in range(_POINTS):
                near, far, area = rule_point(rule, gap, point, (row * math.sqrt(2.0)) % 1.0, row * math.e)
                first, second = excess_at(magnifier, source, near), excess_at(magnifier, source, far)
                nodes, factor = jump_stencil(abs(math.log1p((first - second) / (1.0 + second))))
                brighter = math.log1p(0.5 * (first + second))
                for slope in range(SLOPES.size):
                    count = 2.0 * factor * area * math.exp(brighter * (SLOPES[slope] - _CURVATURE * brighter))
                    for node, share in enumerate((nodes[1], nodes[2], nodes[3], nodes[4])):
                        jumps[row - first_row, column, slope, nodes[0] + node] += share * count


def plane_exponents(profile: str, workers: int | None = 1) -> Array:
    """ψ of one lens per Einstein radius squared, with axes (slope, source radius, gap, t)."""
    if profile in _PLANES:
        return _PLANES[profile]
    magnifier, matrix = geometric_magnifier(profile), exponent_matrix()[:, USED_FREQUENCIES]
    table = np.empty((SLOPES.size, _RADII, _GAPS, matrix.shape[1]))

    def fill(rows: slice) -> None:
        jumps = np.zeros((rows.stop - rows.start, _GAPS, SLOPES.size, JUMPS))
        _fill_planes(magnifier, rows.start, jumps)
        table[:, rows] = np.moveaxis((jumps.reshape(-1, JUMPS) @ matrix).reshape(*jumps.shape[:3], -1), 2, 0)

    for_slices(fill, _RADII, 8, workers)
    _PLANES[profile] = table
    return table


@kernel
def _sum_planes(planes: Array, radius_steps: Array, log_odds: Array, log_gap: Array, weight: Array) -> Array:
    table = np.zeros((BASELINES, SIZES, planes.shape[2]))
    for size in range(SIZES):
        log_size = LOG_SIZE_MIN + LOG_STEP * size
        for plane in range(weight.size):
            row = round((log_size - _LOG_RADIUS_MIN) / _LOG_RADIUS_STEP + radius_steps[plane])
            if row >= _RADII or log_odds[plane] < min(0.0, -2.0 * log_size) - 9.0:
                continue
            for baseline in range(BASELINES):
                column = (
                    LOG_BASELINE_MIN + LOG_STEP * baseline + log_gap[plane] - _LOG_GAP_MIN
                ) / _LOG_GAP_STEP
                if column < 0.0:
                    continue
                first, a, b, c, d = stencil(column, _GAPS)
                sheet, total = planes[max(row, 0)], table[baseline, size]
                for t in range(total.size):
                    near = a * sheet[first, t] + b * sheet[first + 1, t]
                    total[t] += weight[plane] * (near + c * sheet[first + 2, t] + d * sheet[first + 3, t])
    return table


@lru_cache(maxsize=100)
def sightline_exponents(profile: str, table: Distances, redshift_node: int, slope: int) -> Array:
    """ψ per unit of `Exposure.depth_scale`, with axes (baseline, source radius, t)."""
    source_mpc = table.comoving_mpc(np.clip(np.expm1(LOG_EXPANSION_STEP * redshift_node), 1e-4, 20))
    log_odds = np.linspace(-34, 6, 4001)
    fraction = expit(log_odds)
    one_plus_z = table.one_plus_z(fraction * source_mpc)
    # The planes are placed where the source's radius falls on a row of the table.
    position = 0.5 * (log_odds - np.log(one_plus_z)) / _LOG_RADIUS_STEP
    steps = np.arange(np.ceil(position[0]), position[-1])
    weight = one_plus_z * (fraction * (1 - fraction)) ** 2 * np.gradient(log_odds, position)
    at_steps = (
        np.interp(steps, position, each)
        for each in (log_odds, -0.5 * (log_odds + np.log(one_plus_z)), weight)
    )
    return _sum_planes(plane_exponents(profile)[slope], steps, *at_steps)
