"""Cubic interpolation on uniform grids, for compiled code."""

from picosim.core.compiled import inner
from picosim.core.quadrature import Array

Stencil = tuple[int, float, float, float, float]


@inner
def stencil(position: float, size: int) -> Stencil:
    """The first index and four Lagrange weights at `position`, in grid steps and held inside the grid."""
    position = min(max(position, 0.0), size - 1.0)
    first = min(max(int(position) - 1, 0), size - 4)
    a = position - first
    b, c, d = a - 1.0, a - 2.0, a - 3.0
    return first, -b * c * d / 6.0, a * c * d / 2.0, -a * b * d / 2.0, a * b * c / 6.0


@inner
def _along_row(table: Array, sheet: int, row: int, columns: Stencil) -> float:
    first, a, b, c, d = columns
    return (a * table[sheet, row, first] + b * table[sheet, row, first + 1]) + (
        c * table[sheet, row, first + 2] + d * table[sheet, row, first + 3]
    )


@inner
def bicubic(table: Array, sheet: int, rows: Stencil, columns: Stencil) -> float:
    """Interpolate `table[sheet]`."""
    first, a, b, c, d = rows
    return (
        a * _along_row(table, sheet, first, columns) + b * _along_row(table, sheet, first + 1, columns)
    ) + (c * _along_row(table, sheet, first + 2, columns) + d * _along_row(table, sheet, first + 3, columns))
