"""Cross sections for any number of lines of sight and any magnification, by counting points on a lattice.

The region of a lens plane that passes the threshold can be a set of rings, around several lines. Each point
of the plane belongs to its nearest line, about which the points are laid out. A sightline is cut into cells
in ξ. A first, light pass finds the cells that hold the volume, and a second spends its planes on them. Only
the second is used, so the first affects the error and not the mean. Each plane takes another view of the sky.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from scipy.ndimage import convolve1d, maximum_filter1d
from scipy.special import expit

from picosim.core.compiled import inner, kernel
from picosim.core.quadrature import Array
from picosim.core.threads import ordered_map, slices
from picosim.lensing.magnification import excess_at
from picosim.lensing.plane_rule import GOLDEN
from picosim.lensing.reach import difference_rule, reach
from picosim.lensing.sightline import Lensing, Plane, Sightline, plane_at
from picosim.mission.statistic import LINE, DetectorNoise, aim, expected_chi_squared
from picosim.theory.averaging import Views
from picosim.theory.lens_density import LensDensity

PLANES = 200_000  # in the second pass over a whole sample. The mean volume is then good to about 0.2%.

_POINTS = 21  # in one plane. With `GOLDEN`, a Fibonacci number makes an even lattice.
_FIRST_PASS = 0.15  # of the planes
_CELL, _FINE_CELL = 0.5, 0.125  # in ln(ξ/(1 − ξ)). A lens density that varies needs the finer.
_BELOW, _FARTHEST = 10.0, 8.0  # in the same: below where the source is one Einstein radius, and the last edge
# Planes go as a cell's volume to this power. For errors that fall as N^(−5/6), that is best.
_EMPHASIS = 0.75
_STEPS = np.sqrt([2.0, 3.0, 7.0]) % 1  # from one plane to the next: in the view, the radius and the angle
_PART = 64  # sightlines in one task


class Targets(NamedTuple):
    """Sightlines, with their `baseline` for 1 km, and who looks along them."""

    lines: Sightline
    burst: Any  # the row in `noise`
    noise: DetectorNoise
    views: Views
    chi_squared: Array  # the threshold for each number of lines


class _Cells(NamedTuple):
    """Ranges of ξ, and how many planes to lay through each."""

    sightline: Any
    start: Array
    stop: Array
    planes: Any
    shifts: Array  # four uniform numbers for each


@inner
def _is_nearest(lines: Any, count: int, own: int, x: float, y: float, gap: float) -> bool:
    """Whether a point at (x, y) from line `own` is nearest to it. Each line's `excess` gets its offset."""
    for i in range(count):
        east, north = gap * (lines[own].x - lines[i].x), gap * (lines[own].y - lines[i].y)
        # In the square, and exactly 0 for a tie
        farther = east * (east + 2.0 * x) + north * (north + 2.0 * y)
        if farther < 0.0 or (farther == 0.0 and i < own):
            return False
        lines[i].excess = math.sqrt((x + east) ** 2 + (y + north) ** 2)
    return True


@inner
def _plane_area(
    lensing: Lensing, plane: Plane, lines: Any, count: int, threshold: float, radial: float, turn: float
) -> float:
    """One plane's area in L², from a lattice with these shifts. It is NaN where no lens can pass."""
    weights = 0.0
    for i in range(count):
        weights += 1.0 / (lines[i].unlensed + lines[i].gain)
    level = math.sqrt(threshold / weights)  # χ² is at most Σ (μ − 1)²/σ², so some μ − 1 must reach this.
    outside = reach(lensing.magnifier, plane.source, level)
    if outside == 0.0:
        return np.nan
    rule, area = difference_rule(lensing.magnifier, plane.source, plane.gap, level, outside, _POINTS), 0.0
    first = int(1024.0 * turn)  # The lines take the points in turn, from one that the shift picks.
    for k in range(_POINTS):
        growth, angle = math.exp(rule.start + rule.step * (k + radial)), 2.0 * math.pi * (turn + k * GOLDEN)
        radius = rule.center + 0.5 * rule.scale * (growth - 1.0 / growth)
        x, y = radius * math.cos(angle), radius * math.sin(angle)
        if _is_nearest(lines, count, (first + k) % count, x, y, plane.gap):
            for i in range(count):
                lines[i].excess = excess_at(lensing.magnifier, plane.source, lines[i].excess)
            if abs(expected_chi_squared(lines, count)) >= threshold:
                area += radius * (growth + 1.0 / growth)
    return count * math.pi * rule.step * rule.scale * area * plane.einstein_area


@kernel
def _mean_areas(lensing: Lensing, targets: Targets, cells: _Cells, lines: Any) -> Array:
    """The mean area in each cell, in L², or NaN if no plane of it can hold any."""
    means, views, all_lines = np.full(cells.start.size, np.nan), targets.views, targets.lines
    for cell in range(means.size):
        i, planes, shifts = cells.sightline[cell], cells.planes[cell], cells.shifts[cell]
        total, possible = 0.0, False
        for j in range(planes):
            view = views.first[i] + int(views.number[i] * ((shifts[1] + j * _STEPS[0]) % 1.0))
            count = aim(lines, views.geometry, view, targets.noise, targets.burst[i])
            line = Sightline(
                all_lines.distance_mpc[i],
                all_lines.source_radius[i],
                all_lines.baseline[i] * views.geometry.baseline_km[view],
                all_lines.w[i],
                all_lines.spectrum[i],
            )
            fraction = cells.start[cell] + (cells.stop[cell] - cells.start[cell]) * (j + shifts[0]) / planes
            radial, turn = (shifts[2] + j * _STEPS[1]) % 1.0, (shifts[3] + j * _STEPS[2]) % 1.0
            plane = plane_at(lensing, line, fraction)
            area = _plane_area(lensing, plane, lines, count, targets.chi_squared[count], radial, turn)
            if not math.isnan(area):
                total, possible = total + area, True
        if possible:
            means[cell] = total / planes
    return means


def _areas(
    lensing: Lensing, targets: Targets, start: Array, stop: Array, planes: Any, seed: int, workers: int | None
) -> Array:
    """`_mean_areas` for a grid of (sightline, cell)."""

    def of_part(rows: slice) -> Array:
        sightline, cell = np.nonzero(planes[rows])
        shifts = np.random.default_rng([seed, rows.start]).random((cell.size, 4))
        cells = _Cells(sightline + rows.start, start[cell], stop[cell], planes[rows][sightline, cell], shifts)
        areas = np.full(planes[rows].shape, np.nan)
        areas[sightline, cell] = _mean_areas(
            lensing, targets, cells, np.zeros(targets.noise.gain.shape[1], LINE)
        )
        return areas

    return np.vstack(list(ordered_map(of_part, slices(len(planes), _PART), workers)))


def plane_areas(lensing: Lensing, targets: Targets, fractions: Array, planes: int) -> Array:
    """The area in L² at each ξ of each sightline, as the mean of some planes."""
    inside = np.tile((fractions > 0) & (fractions < 1), (targets.burst.size, 1))
    return np.nan_to_num(_areas(lensing, targets, fractions, fractions, planes * inside, 0, None))


def _ladder(lines: Sightline, density: LensDensity | None) -> tuple[Array, Array, Array]:
    """The ends of the cells in ξ, and each sightline's ∫ n̂ dξ over them."""
    step, below = (_CELL, _BELOW) if density is None else (_FINE_CELL, 2 * _BELOW)
    lowest = np.minimum(-2 * np.log(lines.source_radius), 0) - below
    edges = np.concatenate([expit(np.arange(lowest.min(), _FARTHEST, step)), [1 - 1e-9]])
    start, stop = edges[:-1], edges[1:]
    measure = (stop - start) * (stop > expit(lowest)[:, None])
    if density is not None:
        places = (start + share * (stop - start) for share in (np.arange(16) + 0.5) / 16)
        measure *= sum(density.at(lines.distance_mpc[:, None] * each) for each in places) / 16
    return start, stop, measure


def sightline_integrals(
    lensing: Lensing,
    targets: Targets,
    importance: Array,
    density: LensDensity | None = None,
    planes: float = PLANES,
    workers: int | None = None,
) -> Array:
    """∫ n̂ σ dξ in L² for each sightline. Their sum, weighted by `importance`, is what is made accurate."""
    start, stop, measure = _ladder(targets.lines, density)
    each = max(int(_FIRST_PASS * planes / max(int(np.count_nonzero(measure)), 1)), 1)
    rough = _areas(lensing, targets, start, stop, each * (measure > 0), 1, workers)
    live = maximum_filter1d(~np.isnan(rough), 3, axis=1) & (measure > 0)
    # The first pass is noisy, so a cell borrows from its neighbors and from the whole of its sightline.
    volume = convolve1d(
        np.nan_to_num(rough) * measure * importance[:, None], [0.05, 0.2, 0.5, 0.2, 0.05], axis=1
    )
    borrowed = volume + 0.02 * volume.mean(axis=1, keepdims=True) + 1e-6 * volume.mean() + 1e-300
    wish = live * borrowed**_EMPHASIS
    counts = np.ceil(planes * wish / (wish.sum() or 1.0)).astype(np.int64)
    return np.nansum(measure * _areas(lensing, targets, start, stop, counts, 2, workers), axis=1)
