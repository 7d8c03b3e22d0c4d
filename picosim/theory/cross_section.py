"""The area of a lens plane in which one lens passes the detection threshold.

A point lens's geometric magnification falls with distance. A lens at distance y from the brighter line of
sight is therefore detected if it is beyond some distance k(y) from the other. The share of the circle of
radius y that meets this is known in closed form, with or without the average over the sky, which leaves
one integral over y. Its limits are roots of the threshold itself, so there is no sampling box, and
crescents need no special case.
"""

import math
from typing import NamedTuple

import numpy as np

from picosim.core.compiled import inner, kernel, outlined
from picosim.core.quadrature import Array, end_clustered, root_finder
from picosim.lensing.magnification import DISK, Magnifier, Source, excess_at
from picosim.lensing.plane_rule import GOLDEN
from picosim.lensing.point import tail_offset
from picosim.lensing.sightline import Lensing, Sightline, plane_at, sightline_at
from picosim.mission.statistic import Noise, expected_snr, noise_at, threshold_contrast
from picosim.theory.sky_average import share_beyond_fixed, share_beyond_isotropic

_NODES, _WEIGHTS = end_clustered(8)
_TOLERANCE = 1e-3  # of each bracket's scale. The last secant step gains about two more digits.
_MAX_LOG_ODDS = 30.0


class _Lobe(NamedTuple):
    """The part of the region in which the first detector is the brighter."""

    magnifier: Magnifier
    source: Source
    gap: float
    noise: Noise
    threshold: float


@outlined
def _margin(near: float, far: float, lobe: _Lobe) -> float:
    """(SNR/threshold)^(-1/4) − 1, which is negative inside the region and nearly linear far from it."""
    excess_near = excess_at(lobe.magnifier, lobe.source, near)
    excess_far = excess_at(lobe.magnifier, lobe.source, far)
    snr = expected_snr(lobe.noise, excess_near, excess_far)
    return math.sqrt(math.sqrt(lobe.threshold / max(snr, 1e-30))) - 1.0


@inner
def _behind(near: float, lobe: _Lobe) -> float:
    """The margin on the axis, on the side away from the other line. It is the best on that circle."""
    return _margin(near, near + lobe.gap, lobe)


@inner
def _between(near: float, lobe: _Lobe) -> float:
    """The margin on the axis between the lines. It is the worst on that circle."""
    return min(_margin(near, lobe.gap - near, lobe), 3.0)


@outlined
def _too_near(far: float, args: tuple[Magnifier, Source, float]) -> float:
    magnifier, source, wanted = args
    return math.sqrt(math.sqrt(wanted / excess_at(magnifier, source, far))) - 1.0


_solve_behind = root_finder(_behind)
_solve_between = root_finder(_between)
_solve_far = root_finder(_too_near)


@outlined
def _best_offset(lobe: _Lobe, good_enough: float) -> tuple[float, float]:
    """The offset with the lowest margin and that margin, or the first with one below `good_enough`."""
    at_center = _behind(0.0, lobe)
    if at_center < good_enough:
        return 0.0, at_center
    radius = lobe.source.radius
    low, high = (max(radius - lobe.gap, 0.0), radius) if lobe.magnifier.kind == DISK else (0.0, radius)
    left, right = high - GOLDEN * (high - low), low + GOLDEN * (high - low)
    at_left, at_right = _behind(left, lobe), _behind(right, lobe)
    for _ in range(12):
        if min(at_left, at_right) < good_enough:
            break
        if at_left < at_right:
            high, right, at_right = right, left, at_left
            left = high - GOLDEN * (high - low)
            at_left = _behind(left, lobe)
        else:
            low, left, at_left = left, right, at_right
            right = low + GOLDEN * (high - low)
            at_right = _behind(right, lobe)
    if at_center < min(at_left, at_right):
        return 0.0, at_center
    return (left, at_left) if at_left < at_right else (right, at_right)


@inner
def _outer_edge(lobe: _Lobe, inside: float, at_inside: float) -> float:
    radius = lobe.source.radius
    contrast = threshold_contrast(lobe.noise, lobe.threshold, 0.0)
    # A first guess from a point source's tail, and its slope across the gap. The loop makes it a bound.
    reach = min(tail_offset(contrast), math.sqrt(lobe.gap / contrast))
    outside = radius + reach
    at_outside = _behind(outside, lobe)
    while at_outside < 0.0:
        inside, at_inside, outside = outside, at_outside, 2.0 * outside
        at_outside = _behind(outside, lobe)
    scale = min(reach, outside) if lobe.magnifier.kind == DISK else outside
    return _solve_behind(inside, at_inside, outside, at_outside, _TOLERANCE * _width(lobe, scale), lobe)


@inner
def _width(lobe: _Lobe, scale: float) -> float:
    """The scale on which an edge must be found. A disk's crescent is only as wide as the gap."""
    if lobe.magnifier.kind == DISK:
        return min(scale, max(lobe.gap, min(lobe.source.radius, 1.0)))
    return scale


@inner
def _ring_share(lobe: _Lobe, near: float, isotropic: bool) -> float:
    """The share of the circle of radius `near` that is inside the region."""
    excess = excess_at(lobe.magnifier, lobe.source, near)
    wanted = excess - threshold_contrast(lobe.noise, lobe.threshold, excess)
    if wanted <= 0.0:
        return 0.0
    args = (lobe.magnifier, lobe.source, wanted)
    # No profile is brighter than a point source three radii nearer. That bounds the search at a wide gap.
    limit = min(near + lobe.gap, 3.0 * lobe.source.radius + near + tail_offset(wanted))
    at_limit = _too_near(limit, args)
    if at_limit <= 0.0:
        far = limit
    else:
        at_near = math.sqrt(math.sqrt(wanted / excess)) - 1.0
        far = _solve_far(near, at_near, limit, at_limit, _TOLERANCE * lobe.gap, args)
    return (
        share_beyond_isotropic(near, far, lobe.gap) if isotropic else share_beyond_fixed(near, far, lobe.gap)
    )


@outlined
def _rings(lobe: _Lobe, start: float, stop: float, isotropic: bool) -> float:
    total = 0.0
    if stop - start > 1e-9 * stop:
        for i in range(_NODES.size):
            near = start + (stop - start) * _NODES[i]
            total += _WEIGHTS[i] * near * _ring_share(lobe, near, isotropic)
    return 2.0 * math.pi * (stop - start) * total


@inner
def _lobe_area(lobe: _Lobe, isotropic: bool) -> float:
    best, at_best = _best_offset(lobe, 0.0)
    if at_best >= 0.0:
        return 0.0
    stop = _outer_edge(lobe, best, at_best)
    if best > 0.0:
        start = _solve_behind(0.0, _behind(0.0, lobe), best, at_best, _TOLERANCE * _width(lobe, best), lobe)
        area = 0.0
    else:
        # Out to `start`, whole circles lie inside the region when the gap is at its widest.
        start = min(stop, 0.5 * lobe.gap)
        at_start = _between(start, lobe)
        if at_start > 0.0:
            start = _solve_between(0.0, min(at_best, 0.0), start, at_start, _TOLERANCE * start, lobe)
        area = _rings(lobe, 0.0, start, True) if isotropic else math.pi * start * start
    edge = lobe.source.radius
    if lobe.magnifier.kind == DISK and start < edge < stop:
        return area + _rings(lobe, start, edge, isotropic) + _rings(lobe, edge, stop, isotropic)
    return area + _rings(lobe, start, stop, isotropic)


@outlined
def _faintness(log_odds: float, args: tuple[Lensing, Sightline, Noise, float]) -> float:
    """A measure of the plane at ln(ξ/(1 − ξ)) that is negative where it holds a region, and rises with ξ."""
    lensing, line, noise, threshold = args
    plane = plane_at(lensing, line, 1.0 / (1.0 + math.exp(-log_odds)))
    lobe = _Lobe(lensing.magnifier, plane.source, plane.gap, noise, threshold)
    return math.log1p(_best_offset(lobe, -1.0)[1])


_solve_faintness = root_finder(_faintness)


@kernel
def region_ends(lensing: Lensing, lines: Sightline, noises: Noise, threshold: float) -> Array:
    """For each sightline, the ξ beyond which no lens makes the first detector brighter by enough."""
    ends = np.empty(lines.distance_mpc.size)
    for i in range(ends.size):
        line, noise = sightline_at(lines, i), noise_at(noises, i)
        args = (lensing, line, noise, threshold)
        guess = math.log(4.0 / (line.source_radius**2 * threshold_contrast(noise, threshold, 0.0)))
        near = far = min(guess, 0.0)
        at_near = at_far = _faintness(near, args)
        while at_near >= 0.0 and near > -3.0 * _MAX_LOG_ODDS:
            far, at_far, near = near, at_near, near - 3.0
            at_near = _faintness(near, args)
        while at_far < 0.0 and far < _MAX_LOG_ODDS:
            near, at_near, far = far, at_far, far + 3.0
            at_far = _faintness(far, args)
        bracketed = at_near < 0.0 <= at_far
        end = _solve_faintness(near, at_near, far, at_far, _TOLERANCE, args) if bracketed else far
        ends[i] = 1.0 / (1.0 + math.exp(-end))
    return ends


@kernel
def lobe_areas(
    lensing: Lensing, lines: Sightline, noises: Noise, threshold: float, fractions: Array, isotropic: bool
) -> Array:
    """The area, in L², in which the first detector is brighter by enough, at each ξ of each sightline."""
    areas = np.zeros(fractions.shape)
    for i in range(fractions.shape[0]):
        line, noise = sightline_at(lines, i), noise_at(noises, i)
        for j in range(fractions.shape[1]):
            if 0.0 < fractions[i, j] < 1.0:
                plane = plane_at(lensing, line, fractions[i, j])
                lobe = _Lobe(lensing.magnifier, plane.source, plane.gap, noise, threshold)
                areas[i, j] = plane.einstein_area * _lobe_area(lobe, isotropic)
    return areas
