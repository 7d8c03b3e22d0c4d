"""ψ(t) of the lenses in one plane, against the source's radius and the gap between the lines of sight.

For one lens per Einstein radius squared, ψ(t) = ∫ W (cos(t r) − 1) d²y. Lensing brightens a burst, so a
bright burst is more likely to be lensed, and W is the flux prior at the flux that the lens implies, over that
at the measured one. docs/likelihood.md has its formulas.
"""

import math
from collections.abc import Iterable
from typing import Any, Literal, NamedTuple

import numpy as np

from picosim.core.compiled import inner, kernel
from picosim.core.quadrature import Array
from picosim.core.threads import for_slices
from picosim.inference.likelihood.flux_prior import TILT_STEP, FluxPrior
from picosim.lensing.gaussian import SIGMAS_PER_RADIUS
from picosim.lensing.magnification import EXTENDED, WAVE, Magnifier, excess_at, geometric_magnifier, source_of
from picosim.lensing.plane_rule import plane_rule, rule_point
from picosim.lensing.wave import blur_squared
from picosim.theory.log_transforms import JUMPS, LOG_T, exponent_matrix, jump_stencil

Given = Literal["fainter", "mean", "first", "second"]
"""The flux that a likelihood is conditioned on: the fainter one, their geometric mean, or one detector's."""
SECOND_SHARE = {"mean": 0.5, "first": 0.0, "second": 1.0}

USED_FREQUENCIES = slice(12, 140)
FREQUENCIES = np.exp(LOG_T[USED_FREQUENCIES])

# The axes, in Einstein radii
LOG_RADIUS_MIN, LOG_RADIUS_STEP, RADII = -10.0, 0.125, 145
LOG_GAP_MIN, LOG_GAP_STEP, GAPS = -14.0, 0.25, 105
# In wave optics there are layers in ln w. The one after the last, at w = 55, is geometric optics.
LOG_W_MIN, LOG_W_STEP, WAVE_LAYERS = -8.0, 0.75, 16
# An extended lens's layers are of ln w plus this shift. A plane's run from R90 = 3000 to 0.08 Einstein radii.
# A sightline's go on to R90 = L/500, since its nearest planes see the lens as larger.
EXTENDED_SHIFT, _EXTENDED_LAYERS, _EXTENDED_SIGHTLINE_LAYERS = 8.0, 29, 38

_POINTS = 377
_STRONGEST = 2.5  # The weight for the unshared brightening stops growing at this |r|.
# A source under e^−2.5 of diffraction's blur is a point, and one over e^2.5 of it is geometric. Either
# changes the blurred radius by 0.3%.
_WAVE_ROWS = np.arange(-20, 21)
# The same for R90. A far smaller source still probes a cusp, but changes ψ slowly, so those rows are sparse.
_EXTENDED_ROWS = np.concatenate([np.arange(-74, -32, 6), np.arange(-32, -8, 3), np.arange(-8, 21)])


class _Brightness(NamedTuple):
    """The flux prior at each level, and which flux is given."""

    tilts: Array
    slopes: Array
    fainter: bool
    mean: bool


def whole_vectors(matters: Any) -> Any:
    """How many columns hold all that matters in each row, rounded up to fill the processor's vectors."""
    return -(-(matters.shape[1] - matters[:, ::-1].argmax(axis=1)) // 16) * 16


@inner
def log_unshared(size: Any) -> Any:
    """ln u, where u = (1 + e^|r|)/2 is the mean of the two fluxes over the fainter."""
    return np.log1p(0.5 * np.expm1(np.minimum(size, _STRONGEST)))


@inner
def _tilt(tilts: Array, level: int, brightening: float) -> float:
    """ln(prior at flux/μ over prior at flux), where ln μ is the `brightening`.

    A dark fringe's is negative.
    """
    position = min(brightening / TILT_STEP, tilts.shape[1] - 1.001)
    node = max(int(position), 0)
    return tilts[level, node] + (position - node) * (tilts[level, node + 1] - tilts[level, node])


@inner
def _exp(x: float) -> float:
    """e^x. Most lenses are so weak that three terms of its series are good to 1e-9."""
    return 1.0 + x * (1.0 + 0.5 * x) if abs(x) < 1e-3 else math.exp(x)


@inner
def _lens_weight(brightness: _Brightness, level: int, shared: float, size: float, unshared: float) -> float:
    """W of a lens that brightens one line by e^`shared`, and the other by e^`size` more."""
    if brightness.fainter:
        return _exp(_tilt(brightness.tilts, level, shared) + brightness.slopes[level] * unshared)
    if brightness.mean:
        return _exp(_tilt(brightness.tilts, level, shared + 0.5 * size))
    either = _tilt(brightness.tilts, level, shared), _tilt(brightness.tilts, level, shared + size)
    return 0.5 * (_exp(either[0]) + _exp(either[1]))


@kernel
def _fill_planes(magnifier: Magnifier, w: float, brightness: _Brightness, rows: Any, jumps: Array) -> None:
    """Add the weighted area of each size of jump in |r|, with axes (source radius, gap, level, jump)."""
    for place, row in enumerate(rows):
        source = source_of(magnifier, math.exp(LOG_RADIUS_MIN + LOG_RADIUS_STEP * row), w, 0)
        for column in range(GAPS):
            gap = math.exp(LOG_GAP_MIN + LOG_GAP_STEP * column)
            rule = plane_rule(magnifier, source, gap, 0.0, 30.0 + 5.0 * source.radius, _POINTS)
            for point in range(_POINTS):
                near, far, area = rule_point(rule, gap, point, (row * math.sqrt(2.0)) % 1.0, row * math.e)
                first, second = excess_at(magnifier, source, near), excess_at(magnifier, source, far)
                lower = min(first, second) if magnifier.kind in (WAVE, EXTENDED) else second
                shared, size = math.log1p(lower), math.log1p(abs(first - second) / (1.0 + lower))
                (nodes, factor), unshared = jump_stencil(size), log_unshared(size)
                for level in range(brightness.slopes.size):
                    count = 2.0 * factor * area * _lens_weight(brightness, level, shared, size, unshared)
                    for node, share in enumerate((nodes[1], nodes[2], nodes[3], nodes[4])):
                        jumps[place, column, level, nodes[0] + node] += share * count


class Planes:
    """The planes for one magnifier and flux prior. Each layer is worked out when it is first asked for.

    Attributes
    ----------
    values
        ψ, with axes (brightness level, stored row, gap, t).
    rows
        The stored row of each (layer, source radius). The last layer is the point lens in geometric optics.
    sightline_layers
        How many layers a sightline's tables have, that one included.
    """

    def __init__(self, magnifier: Magnifier, prior: FluxPrior, given: Given) -> None:
        self._magnifier, self.extended = magnifier, magnifier.kind == EXTENDED
        layers = _EXTENDED_LAYERS if self.extended else WAVE_LAYERS * (magnifier.kind == WAVE)
        self.sightline_layers = 1 + (_EXTENDED_SIGHTLINE_LAYERS if self.extended else layers)
        self._window = _EXTENDED_ROWS if self.extended else _WAVE_ROWS
        self._brightness = _Brightness(prior.tilts(), prior.slopes, given == "fainter", given == "mean")
        shape = prior.slopes.size, RADII + layers * self._window.size, GAPS, FREQUENCIES.size
        self.values: Any = np.empty(shape, np.float32)
        self.rows = np.tile(np.arange(RADII), (layers + 1, 1))
        self._built: set[int] = set()

    def build(self, layers: Iterable[int], workers: int | None) -> None:
        """Work out these layers, and the geometric one."""
        geometric = len(self.rows) - 1
        for layer in sorted({geometric, *(min(layer, geometric) for layer in layers)} - self._built):
            if layer == geometric:
                plain = geometric_magnifier("gaussian") if geometric else self._magnifier
                self._fill(plain, 0.0, np.arange(RADII), 0, workers)
            else:
                self._fill_layer(layer, workers)
            self._built.add(layer)

    def _fill_layer(self, layer: int, workers: int | None) -> None:
        """Work out the rows around the pattern's own radius. Each smaller source takes the nearest."""
        w = math.exp(LOG_W_MIN + LOG_W_STEP * layer - EXTENDED_SHIFT * self.extended)
        blur = w**-0.5 if self.extended else SIGMAS_PER_RADIUS * math.sqrt(blur_squared(w))
        rows = round((math.log(blur) - LOG_RADIUS_MIN) / LOG_RADIUS_STEP) + self._window
        rows, stored = rows[(rows >= 0) & (rows < RADII)], RADII + layer * self._window.size
        self._fill(self._magnifier, w, rows, stored, workers)
        self.rows[layer, : rows[-1] + 1] = stored + abs(np.arange(rows[-1] + 1)[:, None] - rows).argmin(
            axis=1
        )

    def _fill(self, magnifier: Magnifier, w: float, rows: Any, stored: int, workers: int | None) -> None:
        matrix = exponent_matrix()[:, USED_FREQUENCIES]

        def fill(part: slice) -> None:
            jumps = np.zeros((part.stop - part.start, GAPS, len(self.values), JUMPS))
            _fill_planes(magnifier, w, self._brightness, rows[part], jumps)
            exponents = (jumps.reshape(-1, JUMPS) @ matrix).reshape(*jumps.shape[:3], -1)
            self.values[:, stored + part.start : stored + part.stop] = np.moveaxis(exponents, 2, 0)

        for_slices(fill, rows.size, 4, workers)
