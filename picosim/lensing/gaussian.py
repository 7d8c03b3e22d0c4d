"""Magnification of a Gaussian source, from a table.

μ − 1 = exp(−y²/2σ²) / (1 + σ²) + T(σ, y) (μ_point(√(y² + σ²)) − 1). The first term is the core of a
large source and the second carries the tails, which leaves a factor T that is smooth everywhere.
Beyond the table's range in σ, T has reached its limit.
"""

import math
from functools import cache

import numpy as np
from scipy.special import i0e

from picosim.core.compiled import inner
from picosim.core.quadrature import Array, gauss_legendre
from picosim.lensing.interpolation import Stencil, bicubic, stencil
from picosim.lensing.point import point_excess

SIGMAS_PER_RADIUS = math.sqrt(-2 * math.log(0.1))  # The radius holds 90% of the light.

_LOG_SIGMA_MIN, _LOG_SIGMA_STEP, _ROWS = -14.0, 0.125, 169
_COLUMNS = 160
_MIDDLE = 4.0  # y/σ at the middle column


@inner
def gaussian_rows(sigma: float) -> Stencil:
    """Where a source lies in the table."""
    return stencil((math.log(sigma) - _LOG_SIGMA_MIN) / _LOG_SIGMA_STEP, _ROWS)


@inner
def gaussian_excess(table: Array, rows: Stencil, sigma: float, offset: float) -> float:
    """μ − 1 at `offset` from the source's center. Lengths are in Einstein radii."""
    columns = stencil((_COLUMNS - 1) * offset / (offset + _MIDDLE * sigma), _COLUMNS)
    excess = bicubic(table, 0, rows, columns) * point_excess(offset * offset + sigma * sigma)
    if offset < 14.0 * sigma:
        excess += math.exp(-0.5 * (offset / sigma) ** 2) / (1.0 + sigma * sigma)
    return excess


@cache
def gaussian_table() -> Array:
    """The factor T, by quadrature over the distance from the lens."""
    column = np.linspace(0, 1, _COLUMNS)[:-1]
    table = np.ones((1, _ROWS, _COLUMNS))
    for row, sigma in enumerate(np.exp(_LOG_SIGMA_MIN + _LOG_SIGMA_STEP * np.arange(_ROWS))):
        offset = sigma * _MIDDLE * column / (1 - column)
        core = np.exp(-0.5 * (offset / sigma) ** 2) / (1 + sigma**2)
        table[0, row, :-1] = (_integrate(sigma, offset) - core) / point_excess(offset**2 + sigma**2)
    return table


def gaussian_ring(radius: Array, offset: Array | float, sigma: Array | float) -> Array:
    """The share of a Gaussian source's light per unit distance `radius` from a lens at `offset`."""
    return (
        radius / sigma**2 * np.exp(-0.5 * ((radius - offset) / sigma) ** 2) * i0e(radius * offset / sigma**2)
    )


def _integrate(sigma: float, offset: Array) -> Array:
    y = offset[:, None]
    nodes, weights = gauss_legendre(56)
    # One panel resolves the Einstein radius around the lens, and one the source.
    end = np.arcsinh(sigma)
    start = np.maximum(sigma, y - 10 * sigma)
    width = y + 10 * sigma - start
    panels = [
        (np.sinh(end * nodes), end * weights * np.cosh(end * nodes)),
        (start + width * nodes, width * weights),
    ]
    total = np.zeros_like(offset)
    for radius, weight in panels:
        total += np.sum(weight * point_excess(radius**2) * gaussian_ring(radius, y, sigma), axis=1)
    return total
