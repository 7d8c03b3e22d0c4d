"""The lenses that are too weak to draw one by one, as moments of their summed ln μ.

A zone is a circle about each line of sight of radius q √(1 + ρ²) Einstein radii, where ρ is the source's
radius and q comes from a fixed ladder that starts at zero. Lenses inside are drawn. By Campbell's theorem
the rest add a mean and a covariance that are integrals over the plane outside. These are tabulated over
(q, ρ, gap), and over w in wave optics, and a cell is filled when a sightline first needs it.
"""

import math

import numpy as np

from picosim.core.compiled import inner, outlined
from picosim.core.quadrature import Array
from picosim.lensing.magnification import WAVE, Magnifier, blur_radius_squared, excess_at, source_of
from picosim.lensing.plane_rule import plane_rule, rule_point

ZONE_RADII = np.concatenate([[0.0], 1.1 * 1.4 ** (np.arange(24) / 2)])

_LOG_W_MIN, _LOG_W_STEP, _FREQUENCIES = -16.0, 0.4, 60
_LOG_RADIUS_MIN, _LOG_RADIUS_STEP, _RADII = -3.6, 0.3, 44
_LOG_GAP_MIN, _LOG_GAP_STEP, _GAPS = -12.0, 0.15, 126
_POINTS = 610

_TABLES: dict[int, tuple[Magnifier, Array]] = {}


def moments_for(magnifier: Magnifier) -> Array:
    """The table for a magnifier. Threads share it, since each would fill a cell with the same numbers."""
    known = _TABLES.get(magnifier.kind)
    if known is None or known[0].corrections is not magnifier.corrections:
        frequencies = _FREQUENCIES if magnifier.kind == WAVE else 1
        known = _TABLES[magnifier.kind] = (
            magnifier,
            np.zeros(frequencies * ZONE_RADII.size * _RADII * _GAPS * 3),
        )
    return known[1]


@inner
def smallest_zone(
    magnifier: Magnifier, radius: float, w: float, spectrum: int, weakest: float, lowest: int
) -> int:
    """The first rung, zero or from `lowest` up, outside which a lens has |μ − 1| below `weakest`."""
    blurred_squared = radius * radius + blur_radius_squared(magnifier, w)
    if weakest * blurred_squared > 5.0:  # No profile's peak is above 5/ρ².
        return 0
    for zone in range(max(lowest, 1), ZONE_RADII.size - 1):
        edge_squared = ZONE_RADII[zone] ** 2 * (1.0 + blurred_squared)
        # 2/(y² (y² + 4)) is just below a point source's μ − 1, and out here a larger source is no fainter.
        tail, allowed = 2.0, weakest * edge_squared * (edge_squared + 4.0)
        if magnifier.kind == WAVE:
            # Fringes from the low edge of the bandpass, until the source's size washes them out
            tail *= 1.0 + 6.0 / w * math.exp(-0.005 * (w * radius) ** 2 * edge_squared)
        if tail <= allowed and (
            (1.4 * tail <= allowed and edge_squared > 9.0 * blurred_squared + 1.0)
            or excess_at(magnifier, source_of(magnifier, radius, w, spectrum), math.sqrt(edge_squared))
            <= weakest
        ):
            return zone
    return ZONE_RADII.size - 1


@outlined
def _fill(magnifier: Magnifier, moments: Array, sheet: int, zone: int, row: int, column: int) -> None:
    radius, w = math.exp(_LOG_RADIUS_MIN + _LOG_RADIUS_STEP * row), math.exp(_LOG_W_MIN + _LOG_W_STEP * sheet)
    filled = _at(moments, _cell(sheet, zone, row, column))
    if filled[0] * filled[1] * filled[2] != 0.0:
        return
    # These weak lenses use the typical spectrum's shape, at each burst's own mean energy.
    source = source_of(magnifier, radius, w, 0)
    scale_squared, relative_gap = 1.0 + source.radius**2, math.exp(_LOG_GAP_MIN + _LOG_GAP_STEP * column)
    scale = math.sqrt(scale_squared)
    outside = 100.0 * scale * (1.0 + ZONE_RADII[zone])
    rule = plane_rule(magnifier, source, relative_gap * scale, ZONE_RADII[zone] * scale, outside, _POINTS)
    mean = common = difference = 0.0
    for i in range(_POINTS):
        near, far, area = rule_point(rule, relative_gap * scale, i, 0.5, 0.0)
        first, second = (
            math.log1p(excess_at(magnifier, source, near)),
            math.log1p(excess_at(magnifier, source, far)),
        )
        mean += area * (first + second)
        common += 0.5 * area * (first + second) ** 2
        difference += 2.0 * area * (first - second) ** 2
    trends = _trends(zone, scale_squared, relative_gap)
    for moment, value in enumerate((mean, common, difference)):
        # Zero marks an empty cell, so a filled one is kept clear of it.
        moments[_cell(sheet, zone, row, column) + np.uint64(moment)] = value / trends[moment] + 1e-20


@inner
def _trends(zone: int, scale_squared: float, relative_gap: float) -> tuple[float, float, float]:
    """How each moment scales beyond the ends of the table, which holds the moments over these."""
    inverse = 1.0 / scale_squared
    mean, common = (inverse, inverse**3) if zone else (1.0, inverse)
    return mean, common, common * relative_gap**2 / (relative_gap**2 + max(ZONE_RADII[zone] ** 2, 1.0))


@inner
def _position(log_value: float, log_min: float, log_step: float, size: int) -> float:
    return min(max((log_value - log_min) / log_step, 0.0), size - 1.000001)


@inner
def _cell(sheet: int, zone: int, row: int, column: int) -> np.uint64:
    """Where a cell's three moments start. An unsigned index into a flat table needs no checks."""
    return np.uint64(3 * (((sheet * ZONE_RADII.size + zone) * _RADII + row) * _GAPS + column))


@inner
def _at(moments: Array, cell: np.uint64) -> tuple[float, float, float]:
    return moments[cell], moments[cell + np.uint64(1)], moments[cell + np.uint64(2)]


@inner
def _sheet_moments(
    magnifier: Magnifier, moments: Array, sheet: int, zone: int, down: float, across: float
) -> tuple[float, float, float]:
    row, column = int(down), int(across)
    while True:
        a, b = (
            _at(moments, _cell(sheet, zone, row, column)),
            _at(moments, _cell(sheet, zone, row, column + 1)),
        )
        c, d = (
            _at(moments, _cell(sheet, zone, row + 1, column)),
            _at(moments, _cell(sheet, zone, row + 1, column + 1)),
        )
        if (a[0] * a[1] * a[2]) * (b[0] * b[1] * b[2]) * (c[0] * c[1] * c[2]) * (d[0] * d[1] * d[2]) != 0.0:
            break
        for corner in range(4):
            _fill(magnifier, moments, sheet, zone, row + corner // 2, column + corner % 2)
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
    deep = _position(math.log(w), _LOG_W_MIN, _LOG_W_STEP, _FREQUENCIES) if magnifier.kind == WAVE else 0.0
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
    trends = _trends(zone, scale_squared, relative_gap)
    return mean * trends[0], common * trends[1], difference * trends[2]
