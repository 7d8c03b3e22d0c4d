"""Magnification of a Gaussian source by an extended lens, from a table that fills as it is read.

The table holds ln(μ − 1) against R90, D = y + 4σ and y/D, all in Einstein radii. A source's core then keeps
its place along the last axis, and a point source lies at that axis's end. D is measured against
√(R90² + R90⁻²), which follows a large lens's edge and a small lens's radial caustic.

No grid can follow a small source across every caustic. So each cell's error is estimated from fourth
differences, and where it is too large, or beyond the table, μ − 1 is integrated afresh.

Threads share a table with no lock. Each entry is one aligned word, and depends on its indices alone, so two
threads can only write the same number. An empty node is NaN, which no reader can take for a value.
"""

import math

import numpy as np

from picosim.core.compiled import inner, outlined
from picosim.core.quadrature import Array
from picosim.lensing.image_plane import integrated_excess
from picosim.lensing.interpolation import Stencil, bicubic, stencil
from picosim.lensing.projection import cut_radius

SMALLEST_R90 = 1e-3  # A smaller lens differs from this one only where μ − 1 is under 1e-11.
_TOLERANCE, _NEGLIGIBLE = 5e-4, 1e-9  # A cell's error may be this share of μ − 1, plus this.
_CUBIC_ERROR = 3 / 128  # of Lagrange's cubic in mid-cell, over the fourth difference
_CUSP_ERROR = 0.4  # the same where μ has a square-root cusp, as an image crosses the lens's cut

# Sheets are even in asinh(ln R90 / width), and so crowd where a lens is near its critical density.
_SHEET_WIDTH, _SHEET_MIN, _SHEET_STEP, _SHEETS = 1.5, -2.3, 0.027, 190
# Rows are even in v/√(1 + (v/width)²), where v is ln D over its scale.
_ROW_WIDTH, _ROW_MIN, _ROW_STEP, _ROWS = 8.0, -7.6, 0.05, 290
_COLUMNS, _MIDDLE = 64, 4.0  # y/σ at the middle column
_UNKNOWN, _SMOOTH, _ROUGH = 0.0, 1.0, 2.0


def empty_table() -> Array:
    """The nodes' sheets, and as many that say whether each cell is smooth."""
    table = np.zeros((2 * _SHEETS, _ROWS, _COLUMNS))
    table[:_SHEETS] = np.nan
    return table


@outlined
def extended_sheets(w: float) -> Stencil:
    """Where a lens with w = R90⁻² lies in the table."""
    return stencil((math.asinh(-0.5 * math.log(w) / _SHEET_WIDTH) - _SHEET_MIN) / _SHEET_STEP, _SHEETS)


@inner
def _place(sheet: int, row: int, column: int) -> tuple[float, float, float]:
    """A node's R90, σ and y."""
    r90 = math.exp(_SHEET_WIDTH * math.sinh(_SHEET_MIN + _SHEET_STEP * sheet))
    squeezed, share = _ROW_MIN + _ROW_STEP * row, column / (_COLUMNS - 1)
    distance = math.exp(squeezed / math.sqrt(1.0 - (squeezed / _ROW_WIDTH) ** 2))
    distance *= math.sqrt(r90 * r90 + 1.0 / (r90 * r90))
    return r90, distance * (1.0 - share) / _MIDDLE, distance * share


@outlined
def _node(table: Array, projected: Array, sheet: int, row: int, column: int) -> float:
    """A node's ln(μ − 1), worked out if it is empty."""
    if math.isnan(table[sheet, row, column]):
        r90, sigma, offset = _place(sheet, row, column)
        table[sheet, row, column] = math.log(max(integrated_excess(projected, r90, sigma, offset), 1e-100))
    return table[sheet, row, column]


@outlined
def _judge_cell(table: Array, projected: Array, sheet: int, row: int, column: int) -> float:
    """Whether the cell from this node to the next is smooth. If so, fill the nodes that it is read from."""
    roughness, corners_inside = 0.0, 0
    for corner in range(8):
        i, j, k = sheet + corner // 4, row + corner // 2 % 2, column + corner % 2
        along_sheets = along_rows = along_columns = 0.0
        middle = min(max(k, 2), _COLUMNS - 3)
        for step in range(-2, 3):
            binomial = 6.0 if step == 0 else -4.0 if abs(step) == 1 else 1.0
            along_sheets += binomial * _node(table, projected, i + step, j, k)
            along_rows += binomial * _node(table, projected, i, j + step, k)
            along_columns += binomial * _node(table, projected, i, j, middle + step)
        allowed = _TOLERANCE + min(_NEGLIGIBLE * math.exp(-table[i, j, k]), 0.1)
        roughness = max(roughness, (abs(along_sheets) + abs(along_rows) + abs(along_columns)) / allowed)
        if _CUBIC_ERROR * roughness > 1.0:
            return _ROUGH
        r90, _, offset = _place(i, j, k)
        cut = r90 * cut_radius(projected)
        corners_inside += offset < abs(cut - 1.0 / cut)
    if 0 < corners_inside < 8 and _CUSP_ERROR * roughness > 1.0:
        return _ROUGH
    first = min(max(column - 1, 0), _COLUMNS - 4)
    for node in range(64):
        _node(table, projected, sheet - 1 + node // 16, row - 1 + node // 4 % 4, first + node % 4)
    return _SMOOTH


@outlined
def extended_excess(
    table: Array, projected: Array, sheets: Stencil, w: float, sigma: float, offset: float
) -> float:
    """μ − 1 at `offset` from the source's center, good to 0.1% of itself plus 3e-9."""
    first, a, b, c, d = sheets
    distance = offset + _MIDDLE * sigma
    log_distance = 0.5 * math.log(distance * distance * w / (1.0 + w * w))
    down = (log_distance / math.sqrt(1.0 + (log_distance / _ROW_WIDTH) ** 2) - _ROW_MIN) / _ROW_STEP
    if first + 4 < _SHEETS and 2.0 <= down < _ROWS - 3.0:
        across = (_COLUMNS - 1) * offset / distance
        sheet, row, column = first + 1, int(down), min(int(across), _COLUMNS - 2)
        rows, columns = stencil(down, _ROWS), stencil(across, _COLUMNS)
        state = table[_SHEETS + sheet, row, column]
        while state != _ROUGH:
            if state == _SMOOTH:
                value = a * bicubic(table, first, rows, columns) + b * bicubic(table, sheet, rows, columns)
                value += c * bicubic(table, first + 2, rows, columns)
                value += d * bicubic(table, first + 3, rows, columns)
                if not math.isnan(value):  # It is NaN if another thread's nodes are yet to arrive.
                    return math.exp(value)
            state = table[_SHEETS + sheet, row, column] = _judge_cell(table, projected, sheet, row, column)
    return integrated_excess(projected, 1.0 / math.sqrt(w), sigma, offset)
