"""How far from a line of sight a lens can matter."""

import math

from picosim.core.compiled import inner, unless
from picosim.lensing.magnification import (
    DISK,
    WAVE,
    ExtendedMagnifier,
    Magnifier,
    Source,
    blur_radius_squared,
    excess_at,
    source_of,
)
from picosim.lensing.plane_rule import PlaneRule, plane_rule
from picosim.lensing.point import tail_offset
from picosim.lensing.projection import cut_radius

PEAK = 5.0  # With any lens, a source of radius ρ has μ − 1 below this over ρ².

# A small lens's radial caustic, at y, passes a level over less than (y_tail/y)⁶/10 of the main region's area.
_CAUSTIC_MARGIN = 2.5
# A large lens is searched in steps of this ratio. Between two of them μ − 1 may rise by the margin.
_SEARCH_RATIO, _SEARCH_MARGIN = 1.5, 2.0


def _extended_reach(magnifier: Magnifier, source: Source, level: float) -> float:
    """`reach`, but for a caustic ring that is too thin to hold 0.1% of the area."""
    if level * source.core**2 > PEAK:
        return 0.0
    outside = 3.0 * source.core + cut_radius(magnifier.corrections) / math.sqrt(source.w)
    if level / source.w < PEAK:
        return outside + _CAUSTIC_MARGIN * tail_offset(level)
    # The lens is too large to pass the level everywhere, so look inward for a part that does.
    while outside > 0.5 * source.core:
        if _SEARCH_MARGIN * excess_at(magnifier, source, outside / _SEARCH_RATIO) >= min(level, 1.0):
            return outside
        outside /= _SEARCH_RATIO
    return 0.0


@unless(ExtendedMagnifier, _extended_reach)
def reach(magnifier: Magnifier, source: Source, level: float) -> float:
    """An offset beyond which |μ − 1| is below `level`, or 0 where it is nowhere that large.

    No profile is brighter than a point source's tail, 2/y⁴, measured from three radii out. In wave optics the
    fringes from the band's low edge stand above that.
    """
    if level * source.radius**2 > PEAK:
        return 0.0
    tail = 8.0 * (2.0 + 6.0 / source.w) if magnifier.kind == WAVE else 2.0
    return 3.0 * source.radius + math.sqrt(math.sqrt(tail / level))


@inner
def difference_rule(
    magnifier: Magnifier, source: Source, gap: float, level: float, outside: float, count: int
) -> PlaneRule:
    """Radii out to `outside`, dense where lines `gap` apart are likely to differ by `level`.

    A point source's μ falls as 1/y, so they differ by gap/y². The guess sets the error, and not the mean.
    """
    if magnifier.kind == DISK:
        return plane_rule(magnifier, source, gap, 0.0, outside, count)
    scale = 0.5 * min(source.core + math.sqrt(0.5 * gap / level), 0.5 * outside)
    return PlaneRule(0.0, scale, 0.0, math.asinh(outside / scale) / count)


@inner
def point_is_weak_beyond(
    magnifier: Magnifier, radius: float, w: float, spectrum: int, level: float, offset_squared: float
) -> bool:
    """Whether a point lens has |μ − 1| below `level` from an offset outward. Most calls need no table."""
    # 2/(y² (y² + 4)) is just below a point source's μ − 1, and out here a larger source is no fainter.
    tail, allowed = 2.0, level * offset_squared * (offset_squared + 4.0)
    if magnifier.kind == WAVE:
        # Fringes from the low edge of the bandpass, until the source's size washes them out
        tail *= 1.0 + 6.0 / w * math.exp(-0.005 * (w * radius) ** 2 * offset_squared)
    if tail > allowed:
        return False
    # Beyond three radii, a source is under 1.4 times as bright as that.
    far_out = offset_squared > 9.0 * (radius * radius + blur_radius_squared(magnifier, w)) + 1.0
    return (far_out and 1.4 * tail <= allowed) or (
        excess_at(magnifier, source_of(magnifier, radius, w, spectrum), math.sqrt(offset_squared)) <= level
    )
