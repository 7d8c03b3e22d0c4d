"""The lenses that are too weak to draw one by one, as moments of their summed ln μ.

A zone is a circle about each line of sight of radius q S Einstein radii. Here S² = 1 + ρ², ρ is the radius of
the magnification's pattern, and q comes from a fixed ladder that starts at zero. Lenses inside are drawn. By
Campbell's theorem the rest add a mean and a covariance. With l = ln μ of one lens, and for one lens per
Einstein radius squared, they are these integrals over the plane outside both zones:

    mean = ∫ ½ (l₁ + l₂) d²y,    common = ∫ ¼ (l₁ + l₂)² d²y,    difference = ∫ (l₁ − l₂)² d²y.

They are tabulated over (w, q, source radius, gap/S), and a cell is filled when a sightline first needs it.

Threads share a table with no lock. A cell's three words depend on its indices alone, so two threads can only
write the same numbers. An empty word is zero and a filled one never is, so a reader that meets a half-written
cell fills it again.
"""

import math
import threading

import numpy as np

from picosim.core.compiled import inner, outlined
from picosim.core.quadrature import Array
from picosim.lensing.magnification import EXTENDED, WAVE, Magnifier, blur_radius_squared, excess_at, source_of
from picosim.lensing.plane_rule import plane_rule, rule_point
from picosim.lensing.reach import PEAK, point_is_weak_beyond, reach

# The wide rungs start just outside the pattern, and each holds 1.4 times the area of the last. The narrow
# ones are for the cusp of an extended lens, which can be strong where the rest of it is weak.
_NARROW_RUNGS, _WIDE_RUNGS = 1.1 * 1.55 ** np.arange(-12, 0), 1.1 * 1.4 ** (np.arange(24) / 2)
ZONE_RADII = np.concatenate([[0.0], _NARROW_RUNGS, _WIDE_RUNGS])
_FIRST_WIDE = 1 + _NARROW_RUNGS.size

_LOG_W_MIN, _LOG_W_STEP, _SHEETS = -16.0, 0.4, 60
_LOG_RADIUS_MIN, _LOG_RADIUS_STEP, _RADII = -3.6, 0.3, 44
_LOG_GAP_MIN, _LOG_GAP_STEP, _GAPS = -12.0, 0.15, 126
_POINTS = 610  # in one cell's lattice: a Fibonacci number
_OUTER_RADIUS = 100.0  # in (1 + q) S. The tail beyond holds under 1e-4 of the mean.
_NOT_EMPTY = 1e-20  # added to each word, to keep it clear of zero
_TABLES_KEPT = 4

_Cell = tuple[float, float, float]

_TABLES: list[tuple[Magnifier, Array]] = []
_TABLES_LOCK = threading.Lock()


def moments_for(magnifier: Magnifier) -> Array:
    """The table for a magnifier. The last few are kept."""
    with _TABLES_LOCK:
        for known, moments in _TABLES:
            if known.table is magnifier.table and known.corrections is magnifier.corrections:
                return moments
        sheets = _SHEETS if magnifier.kind in (WAVE, EXTENDED) else 1
        _TABLES.append((magnifier, np.zeros(sheets * ZONE_RADII.size * _RADII * _GAPS * 3)))
        del _TABLES[:-_TABLES_KEPT]
        return _TABLES[-1][1]


@outlined
def _extended_zone(magnifier: Magnifier, radius: float, w: float, weakest: float) -> int:
    """`smallest_zone`, found from the outside inward, since μ need not fall with distance."""
    source = source_of(magnifier, radius, w, 0)
    outside, scale = reach(magnifier, source, weakest), math.sqrt(1.0 + source.radius**2)
    for zone in range(ZONE_RADII.size - 2, -1, -1):
        edge = ZONE_RADII[zone] * scale
        if edge < outside and excess_at(magnifier, source, edge) > weakest:
            return zone + 1
    return 0


@inner
def smallest_zone(
    magnifier: Magnifier, radius: float, w: float, spectrum: int, weakest: float, lowest: int
) -> int:
    """The first rung outside which a lens has |μ − 1| below `weakest`.

    For a point lens it is zero, or a wide rung from `lowest` up.
    """
    if magnifier.kind == EXTENDED:
        return _extended_zone(magnifier, radius, w, weakest)
    blurred_squared = radius * radius + blur_radius_squared(magnifier, w)
    if weakest * blurred_squared > PEAK:
        return 0
    for zone in range(max(lowest, _FIRST_WIDE), ZONE_RADII.size - 1):
        edge_squared = ZONE_RADII[zone] ** 2 * (1.0 + blurred_squared)
        if point_is_weak_beyond(magnifier, radius, w, spectrum, weakest, edge_squared):
            return zone
    return ZONE_RADII.size - 1


@outlined
def _fill(magnifier: Magnifier, moments: Array, sheet: int, zone: int, row: int, column: int) -> None:
    """Work out a cell, unless it is filled."""
    radius, w = math.exp(_LOG_RADIUS_MIN + _LOG_RADIUS_STEP * row), math.exp(_LOG_W_MIN + _LOG_W_STEP * sheet)
    if _is_filled(_at(moments, _cell(sheet, zone, row, column))):
        return
    # These weak lenses use the typical spectrum's shape, at each burst's own mean energy.
    source = source_of(magnifier, radius, w, 0)
    scale_squared, relative_gap = 1.0 + source.radius**2, math.exp(_LOG_GAP_MIN + _LOG_GAP_STEP * column)
    scale = math.sqrt(scale_squared)
    outside = _OUTER_RADIUS * scale * (1.0 + ZONE_RADII[zone])
    rule = plane_rule(magnifier, source, relative_gap * scale, ZONE_RADII[zone] * scale, outside, _POINTS)
    mean = common = difference = 0.0
    for i in range(_POINTS):  # The rule covers half of the plane, so each integrand is doubled.
        near, far, area = rule_point(rule, relative_gap * scale, i, 0.5, 0.0)
        first = math.log1p(excess_at(magnifier, source, near))
        second = math.log1p(excess_at(magnifier, source, far))
        mean += area * (first + second)
        common += 0.5 * area * (first + second) ** 2
        difference += 2.0 * area * (first - second) ** 2
    trends = _trends(zone, scale_squared, relative_gap)
    for moment, value in enumerate((mean, common, difference)):
        stored = value / trends[moment]
        if magnifier.kind == EXTENDED:  # Each shape has power laws of its own, which a logarithm follows.
            stored = math.log(max(stored, _NOT_EMPTY))
        moments[_cell(sheet, zone, row, column) + np.uint64(moment)] = stored + _NOT_EMPTY


@inner
def _trends(zone: int, scale_squared: float, relative_gap: float) -> tuple[float, float, float]:
    """How each moment scales beyond the ends of the table, which holds the moments over these.

    They are integrals over an area S². Inside the pattern l goes as S⁻², and outside a wide zone as S⁻⁴. The
    difference goes as gap² until the gap is as wide as the pattern or the zone.
    """
    inverse = 1.0 / scale_squared
    mean, common = (inverse, inverse**3) if zone >= _FIRST_WIDE else (1.0, inverse)
    return mean, common, common * relative_gap**2 / (relative_gap**2 + max(ZONE_RADII[zone] ** 2, 1.0))


@inner
def _is_filled(cell: _Cell) -> bool:
    return (cell[0] != 0.0) & (cell[1] != 0.0) & (cell[2] != 0.0)


@inner
def _position(log_value: float, log_min: float, log_step: float, size: int) -> float:
    return min(max((log_value - log_min) / log_step, 0.0), size - 1.000001)


@inner
def _cell(sheet: int, zone: int, row: int, column: int) -> np.uint64:
    """Where a cell's three moments start. An unsigned index into a flat table needs no checks."""
    return np.uint64(3 * (((sheet * ZONE_RADII.size + zone) * _RADII + row) * _GAPS + column))


@inner
def _at(moments: Array, cell: np.uint64) -> _Cell:
    return moments[cell], moments[cell + np.uint64(1)], moments[cell + np.uint64(2)]


@inner
def _corners(
    moments: Array, sheet: int, zone: int, row: int, column: int
) -> tuple[_Cell, _Cell, _Cell, _Cell]:
    upper, lower = _cell(sheet, zone, row, column), _cell(sheet, zone, row + 1, column)
    right = np.uint64(3)
    return _at(moments, upper), _at(moments, upper + right), _at(moments, lower), _at(moments, lower + right)


@inner
def _sheet_moments(
    magnifier: Magnifier, moments: Array, sheet: int, zone: int, down: float, across: float
) -> tuple[float, float, float]:
    """The stored moments on one sheet, bilinear between the four cells around a place."""
    row, column = int(down), int(across)
    a, b, c, d = _corners(moments, sheet, zone, row, column)
    if not _is_filled(a) & _is_filled(b) & _is_filled(c) & _is_filled(d):
        for corner in range(4):
            _fill(magnifier, moments, sheet, zone, row + corner // 2, column + corner % 2)
        a, b, c, d = _corners(moments, sheet, zone, row, column)
    lower, right = down - row, across - column
    p, q, r, s = (1.0 - lower) * (1.0 - right), (1.0 - lower) * right, lower * (1.0 - right), lower * right
    return (
        p * a[0] + q * b[0] + r * c[0] + s * d[0],
        p * a[1] + q * b[1] + r * c[1] + s * d[1],
        p * a[2] + q * b[2] + r * c[2] + s * d[2],
    )


@outlined
def _other_sheet(
    magnifier: Magnifier, moments: Array, sheet: int, zone: int, down: float, across: float
) -> tuple[float, float, float]:
    return _sheet_moments(magnifier, moments, sheet, zone, down, across)


@inner
def table_place(magnifier: Magnifier, radius: float, w: float) -> tuple[float, float, float]:
    """A source's position along the table's w and ρ, and its squared scale 1 + ρ²."""
    has_sheets = magnifier.kind == WAVE or magnifier.kind == EXTENDED
    deep = _position(math.log(w), _LOG_W_MIN, _LOG_W_STEP, _SHEETS) if has_sheets else 0.0
    down = _position(math.log(radius), _LOG_RADIUS_MIN, _LOG_RADIUS_STEP, _RADII)
    return deep, down, 1.0 + radius * radius + blur_radius_squared(magnifier, w)


@inner
def plane_moments(
    magnifier: Magnifier,
    moments: Array,
    zone: int,
    place: tuple[float, float, float],
    relative_gap: float,
    log_gap: float,
) -> tuple[float, float, float]:
    """Integrals outside a zone, over the plane in Einstein radii, of m, m² and r².

    Here r = ln(μ₁/μ₂) and m = ½ ln(μ₁ μ₂). The integral of m r vanishes by symmetry. The gap is over the
    source's scale, and comes with its logarithm.
    """
    (deep, down, scale_squared), across = place, _position(log_gap, _LOG_GAP_MIN, _LOG_GAP_STEP, _GAPS)
    mean, common, difference = _sheet_moments(magnifier, moments, int(deep), zone, down, across)
    if deep > int(deep):
        above, share = _other_sheet(magnifier, moments, int(deep) + 1, zone, down, across), deep - int(deep)
        mean, common = mean + share * (above[0] - mean), common + share * (above[1] - common)
        difference += share * (above[2] - difference)
    if magnifier.kind == EXTENDED:
        mean, common, difference = math.exp(mean), math.exp(common), math.exp(difference)
    trends = _trends(zone, scale_squared, relative_gap)
    return mean * trends[0], common * trends[1], difference * trends[2]
