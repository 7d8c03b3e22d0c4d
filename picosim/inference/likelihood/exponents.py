"""Tables of ψ(t) = ln E[e^(i t r)] for any sightline: the sum of its planes' ψ.

    ψ = f_PBH × depth scale × ∫ (1 + z_L) ξ (1 − ξ) ψ_plane dξ

A table holds the integral for one redshift node, brightness level and layer in w. It is made in slabs, one
for each baseline node, as they are needed.
"""

import itertools
import math
import threading
from typing import Any, NamedTuple

import numpy as np
from scipy.special import expit

from picosim.core.compiled import inner, kernel, vectorized
from picosim.core.quadrature import Array
from picosim.core.threads import ordered_map
from picosim.inference.likelihood.flux_prior import FluxPrior
from picosim.inference.likelihood.planes import (
    FREQUENCIES,
    GAPS,
    LOG_GAP_MIN,
    LOG_GAP_STEP,
    LOG_RADIUS_MIN,
    LOG_RADIUS_STEP,
    LOG_W_STEP,
    RADII,
    Given,
    Planes,
)
from picosim.lensing.cosmology import MAX_REDSHIFT, MIN_REDSHIFT, Distances
from picosim.lensing.interpolation import Stencil, stencil
from picosim.lensing.magnification import Magnifier

LOG_EXPANSION_STEP = 0.2  # between tables, in ln(1 + z)

# A table's axes: the baseline and the source radius, in the units of `Sightline`
LOG_STEP = 0.375
LOG_BASELINE_MIN, BASELINES = -13.5, 69
LOG_SIZE_MIN, SIZES = -9.0, 55

# Planes this far in ln ξ below where the source is one Einstein radius hold e⁻¹⁸ of the lenses.
_NEAREST = 9.0
_HEADROOM = 1.6  # The store's room over its need. Room takes no memory until it is written to.


class Slab(NamedTuple):
    """Which part of the tables."""

    layer: int
    redshift_node: int
    level: int
    baseline: int


class _Path(NamedTuple):
    """The planes in front of a source. They are placed where its radius falls on a row of `Planes`."""

    radius_steps: Array  # from the source's size to its radius in the plane, in rows
    log_odds: Array  # ln(ξ/(1 − ξ))
    log_gap: Array  # ln(gap/baseline)
    weight: Array
    layer_steps: Array  # from the observed w to the plane's, in layers


@inner
def table_node(baseline: int, size: int) -> tuple[int, int, float]:
    """The nearest node inside a table, and the factor that ψ's scaling laws give beyond it."""
    beyond = max(size - SIZES + 1, 0)  # Only ξ ≪ 1 counts here, where ψ(κ size, baseline/κ) = ψ/κ⁴.
    baseline += beyond
    steps = 4 * beyond + max(-baseline, 0)
    factor = math.exp(-LOG_STEP * steps) if steps else 1.0
    return min(max(baseline, 0), BASELINES - 1), max(size - beyond, 0), factor


@vectorized
def _add_plane(sheet: Array, gaps: Stencil, weight: float, total: Array) -> None:
    first, a, b = gaps[0], np.float32(gaps[1] * weight), np.float32(gaps[2] * weight)
    c, d = np.float32(gaps[3] * weight), np.float32(gaps[4] * weight)
    for t in range(total.size):
        total[t] += (
            a * sheet[first, t] + b * sheet[first + 1, t] + c * sheet[first + 2, t] + d * sheet[first + 3, t]
        )


@kernel
def _sum_planes(planes: Array, rows: Any, layer: int, path: _Path, baselines: Any) -> Any:
    """Slabs, with axes (baseline, size, t). A negative `layer` is the point lens in geometric optics."""
    table, last = np.zeros((baselines.size, SIZES, planes.shape[2]), np.float32), len(rows) - 1
    for size in range(SIZES):
        log_size = LOG_SIZE_MIN + LOG_STEP * size
        for plane in range(path.weight.size):
            row = max(round((log_size - LOG_RADIUS_MIN) / LOG_RADIUS_STEP + path.radius_steps[plane]), 0)
            if row >= RADII or path.log_odds[plane] < min(0.0, -2.0 * log_size) - _NEAREST:
                continue
            if layer >= 0 and layer + path.layer_steps[plane] < 0.0:  # The lens is too diffuse to count.
                continue
            layers = stencil(layer + path.layer_steps[plane], last + 4)
            geometric = (
                rows[min(layers[0], last), row] == row == rows[min(layers[0] + 3, last), row] or layer < 0
            )
            for i, baseline in enumerate(baselines):
                column = (
                    LOG_BASELINE_MIN + LOG_STEP * baseline + path.log_gap[plane] - LOG_GAP_MIN
                ) / LOG_GAP_STEP
                if column < 0.0:
                    continue
                gaps, weight = stencil(column, GAPS), path.weight[plane]
                if geometric:
                    _add_plane(planes[row], gaps, weight, table[i, size])
                    continue
                for node, share in enumerate((layers[1], layers[2], layers[3], layers[4])):
                    _add_plane(
                        planes[rows[min(layers[0] + node, last), row]], gaps, weight * share, table[i, size]
                    )
    return table


def _path(table: Distances, redshift_node: int, extended: bool) -> _Path:
    z = np.clip(np.expm1(LOG_EXPANSION_STEP * redshift_node), MIN_REDSHIFT, MAX_REDSHIFT)
    log_odds = np.linspace(-34, 6, 4001)
    fraction = expit(log_odds)
    log_expansion = np.log(table.one_plus_z(fraction * table.comoving_mpc(z)))
    position = 0.5 * (log_odds - log_expansion) / LOG_RADIUS_STEP
    steps = np.arange(np.ceil(position[0]), position[-1])
    weight = np.exp(log_expansion) * (fraction * (1 - fraction)) ** 2 * np.gradient(log_odds, position)
    log_w = np.log(fraction * (1 - fraction)) - log_expansion if extended else log_expansion  # See `plane_w`.
    along = log_odds, -0.5 * (log_odds + log_expansion), weight, log_w / LOG_W_STEP
    return _Path(steps, *(np.interp(steps, position, each) for each in along))


class Exponents:
    """The tables for one magnifier, flux prior and cosmology. `exponents_for` keeps the last.

    Every mission reads its slabs from one store, to which they are only ever added. A slab is 28 kB, and a
    mission in wave optics can need over 10,000, so none gets a copy.
    """

    def __init__(self, magnifier: Magnifier, prior: FluxPrior, given: Given, table: Distances) -> None:
        self._planes, self._distances = Planes(magnifier, prior, given), table
        self.magnifier, self.layers = magnifier, self._planes.sightline_layers
        self._store: Any = np.full((1, SIZES, FREQUENCIES.size), np.nan, np.float32)
        self._rows: dict[Slab, int] = {}
        self._lock = threading.Lock()

    def stored(self, slabs: list[Slab], workers: int | None) -> tuple[Array, list[int]]:
        """The store, as (slab, size, t), and these slabs' rows in it. Row 0 is NaN, and stands for others."""
        with self._lock:
            if missing := sorted(set(slabs) - self._rows.keys()):
                self._add(missing, workers)
            return self._store[: len(self._rows) + 1], [self._rows[slab] for slab in slabs]

    def _add(self, missing: list[Slab], workers: int | None) -> None:
        paths = {
            node: _path(self._distances, node, self._planes.extended)
            for node in {slab.redshift_node for slab in missing}
        }
        reach = 3 + math.ceil(max(path.layer_steps.max() for path in paths.values()))
        layers = (
            range(0 if self._planes.extended else max(layer - 1, 0), max(layer + reach, 4))
            for layer in {slab.layer for slab in missing if slab.layer < self.layers - 1}
        )
        self._planes.build(itertools.chain(*layers), workers)

        used = len(self._rows) + 1
        if used + len(missing) > len(self._store):
            larger = np.empty((int(_HEADROOM * (used + len(missing))), *self._store.shape[1:]), np.float32)
            larger[:used] = self._store[:used]
            self._store = larger

        def summed(group: list[Slab]) -> Array:
            (layer, node, level, _), baselines = group[0], np.array([slab.baseline for slab in group])
            layer = layer if layer < self.layers - 1 else -1
            return _sum_planes(self._planes.values[level], self._planes.rows, layer, paths[node], baselines)

        groups = [list(group) for _, group in itertools.groupby(missing, lambda slab: slab[:3])]
        for group, values in zip(groups, ordered_map(summed, groups, workers), strict=True):
            first = len(self._rows) + 1
            self._store[first : first + len(group)] = values
            self._rows |= {slab: row for row, slab in enumerate(group, first)}


_LAST: dict[tuple[int, int, bytes, Given, Distances], Exponents] = {}
_LAST_LOCK = threading.Lock()


def exponents_for(magnifier: Magnifier, prior: FluxPrior, given: Given, table: Distances) -> Exponents:
    """The tables, made anew only if the last caller used others."""
    key = magnifier.kind, id(magnifier.corrections), prior.log_density.tobytes(), given, table
    with _LAST_LOCK:
        if key not in _LAST:
            _LAST.clear()
            _LAST[key] = Exponents(magnifier, prior, given, table)
        return _LAST[key]
