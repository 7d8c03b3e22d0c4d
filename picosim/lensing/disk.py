"""Magnification of a uniform disk, from a table.

The closed form in elliptic integrals (Witt & Mao 1994) gives μ, and loses μ − 1 to rounding far from
the lens or for a large disk. The table holds μ − 1 over a simple reference shape instead, on one sheet
inside the disk and one outside, with columns that crowd toward the edge.
"""

import math
from functools import cache

import numpy as np

from picosim.core.compiled import inner, kernel
from picosim.core.quadrature import Array, gauss_legendre
from picosim.lensing.interpolation import Stencil, bicubic, stencil
from picosim.lensing.point import point_excess

_LOG_RADIUS_MIN, _LOG_RADIUS_STEP, _ROWS = -14.0, 0.125, 225
_COLUMNS = 256


@inner
def disk_rows(radius: float) -> Stencil:
    """Where a source lies in the table."""
    return stencil((math.log(radius) - _LOG_RADIUS_MIN) / _LOG_RADIUS_STEP, _ROWS)


@inner
def _reference(radius: float, offset: float) -> float:
    if offset <= radius:
        return 4.0 / (radius * (radius + math.sqrt(radius * radius + 4.0)))
    outside = (offset - radius) * (offset + radius)
    edge = radius * radius / (1.0 + 0.7 * radius)
    return point_excess(math.sqrt(outside * outside + edge * edge))


@inner
def disk_excess(table: Array, rows: Stencil, radius: float, offset: float) -> float:
    """μ − 1 at `offset` from the disk's center. Lengths are in Einstein radii."""
    from_edge = abs(offset - radius)
    column = math.sqrt(from_edge * (2.0 + radius) / (from_edge * (1.0 + radius) + offset + radius))
    columns = stencil((_COLUMNS - 1) * column, _COLUMNS)
    return bicubic(table, int(offset > radius), rows, columns) * _reference(radius, offset)


@inner
def _around_edge(radius: float, offset: float, nodes: Array, weights: Array) -> float:
    """μ − 1 as an integral around the disk's edge of G(R) = ∫₀ᴿ (μ_point − 1) y dy."""
    scale = min(max(abs(offset - radius), 1e-3 * min(radius, 1.0)) / radius, 1.0)
    end = math.asinh(math.pi / scale)
    total = 0.0
    for i in range(nodes.size):
        angle = scale * math.sinh(end * nodes[i])
        half_sine = math.sin(angle / 2) ** 2
        distance_squared = (offset - radius) ** 2 + 4.0 * offset * radius * half_sine
        distance = math.sqrt(distance_squared)
        both = distance + math.sqrt(distance_squared + 4.0)
        # A constant integrates to zero outside the disk, and G − 1 keeps its precision there.
        primitive = -4.0 / both**2 if offset > radius + 1.0 else 2.0 * distance / both
        turn = (radius - offset + 2.0 * offset * half_sine) / distance_squared
        total += weights[i] * math.cosh(end * nodes[i]) * primitive * turn
    return 2.0 * total * scale * end / (math.pi * radius)


@kernel
def _tabulate(nodes: Array, weights: Array) -> Array:
    table = np.ones((2, _ROWS, _COLUMNS))
    for row in range(_ROWS):
        radius = math.exp(_LOG_RADIUS_MIN + _LOG_RADIUS_STEP * row)
        for column in range(_COLUMNS - 1):
            squared = max(column / (_COLUMNS - 1), 1e-4) ** 2
            side = squared / (1.0 + (1.0 + radius) * (1.0 - squared))
            for sheet, ratio in enumerate(((1 - side) / (1 + side), (1 + side) / (1 - side) + 4e-16)):
                offset = radius * ratio
                table[sheet, row, column] = _around_edge(radius, offset, nodes, weights)
                table[sheet, row, column] /= _reference(radius, offset)
    return table


@cache
def disk_table() -> Array:
    """μ − 1 over the reference shape, indexed by (outside, radius, distance from the edge)."""
    return _tabulate(*gauss_legendre(40))
