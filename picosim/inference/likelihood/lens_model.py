"""From the parameters of the lenses and sources to each burst's transform φ_lens = e^(f ψ)."""

import itertools
import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from picosim.core.compiled import inner, kernel, outlined, vectorized
from picosim.core.quadrature import Array, gauss_for
from picosim.inference.likelihood.burst_tables import Cases, Range, Tables, table_position
from picosim.inference.likelihood.exponents import LOG_SIZE_MIN, LOG_STEP, table_node
from picosim.inference.likelihood.instrument import Measured
from picosim.inference.likelihood.planes import FREQUENCIES, LOG_W_MIN, LOG_W_STEP
from picosim.inference.parameters import BASIC, F_PBH, K_S, MASS, WIDTH, Parameters
from picosim.inference.priors import Priors
from picosim.lensing.interpolation import stencil
from picosim.lensing.mass_functions import LogNormal, MassFunction, mass_bins

Single = NDArray[np.float32]

_NEAR, _FAR = 0, 1  # the tables that bracket a redshift
_HALVINGS, _DEEPEST_EXPONENT = 8, np.float32(-20.0)
_ONE, _TWO, _ZERO = np.float32(1), np.float32(2), np.float32(0)


class LensPoints(NamedTuple):
    """Some lens populations, with natural logarithms.

    Each has its mass in `shares`, at a row of `log_masses`.
    """

    log_masses: Array
    shares: Array
    f_pbh: Array
    log_k: Array


class LensModel(NamedTuple):
    """A likelihood's parameters of the lenses and sources, and a Gauss rule over its mass function.

    Where a log-normal's width is fitted, the nodes are in units of it.
    """

    log_ratios: Array
    shares: Array
    parameters: Parameters

    @classmethod
    def of(cls, mass_function: MassFunction | None, priors: Priors | None = None) -> "LensModel":
        """For a fixed mass function, or for log-normals up to the widest that the `priors` allow.

        ψ varies no faster than M^±2, and the number of nodes keeps its mean within about 1%.
        """
        widest = priors.width.high if priors and priors.width else None
        (whole,) = mass_bins(LogNormal(width=widest) if widest else mass_function, 1e3)
        spread = math.sqrt(whole.share @ (whole.log_ratio - whole.share @ whole.log_ratio) ** 2)
        log_ratios, shares = gauss_for(*whole, 2 + math.ceil(2 * spread + 0.7 * spread**2))
        return cls(log_ratios / (widest or 1.0), shares, priors.parameters if priors else BASIC)

    @property
    def fits_width(self) -> bool:
        """Whether the mass function is a log-normal of fitted width."""
        return WIDTH in self.parameters

    def points(self, log10_parameters: ArrayLike) -> LensPoints:
        """From a point of the `parameters`, or rows of them. Later columns are passed over."""
        named = self.parameters.named(np.array(log10_parameters, float, ndmin=2))
        width = 10 ** named[WIDTH.key][:, None] if self.fits_width else 1.0
        log_masses = math.log(10) * named[MASS.key][:, None] + width * self.log_ratios
        return LensPoints(log_masses, self.shares, 10 ** named[F_PBH.key], math.log(10) * named[K_S.key])

    def span(self, low: ArrayLike, high: ArrayLike) -> Range:
        """What the tables must cover for points between these."""
        corners = self.points(list(itertools.product(*np.transpose([low, high]))))
        return Range(corners.log_masses.min(), corners.log_masses.max(), corners.log_k.max())


@inner
def _size_weights(position: float) -> tuple[float, float, float, float]:
    """Cubic weights in size.

    ψ falls as size⁰ to size⁻⁴, so above one Einstein radius it is size² ψ that is cubic.
    """
    _, a, b, c, d = stencil(1.0 + position % 1.0, 4)
    if LOG_SIZE_MIN + LOG_STEP * position < 0.0:
        return a, b, c, d
    first, growth = math.exp(-2.0 * LOG_STEP * (1.0 + position % 1.0)), math.exp(2.0 * LOG_STEP)
    return a * first, b * first * growth, c * first * growth**2, d * first * growth**3


@inner
def _node(near: Any, far: Any, baseline: int, size: int, weight: float) -> Any:
    """A node's two slabs, its size and its weight. Unsigned indices need no check for wrapping around."""
    row, column, factor = table_node(baseline, size)
    return np.uintp(near[row]), np.uintp(far[row]), np.uintp(column), np.float32(weight * factor)


@inner
def _along_size(values: Array, a: Any, b: Any, c: Any, d: Any, side: int, t: int) -> Any:
    first = a[3] * values[a[side], a[2], t] + b[3] * values[b[side], b[2], t]
    return first + (c[3] * values[c[side], c[2], t] + d[3] * values[d[side], d[2], t])


@vectorized
def _add_layer(
    tables: Tables,
    cases: Cases,
    case: int,
    layer: int,
    log_mass: float,
    log_k: float,
    share: float,
    exponent: Single,
) -> None:
    """Add `share` times a case's ψ in one layer, interpolated in baseline, size and redshift."""
    baseline, size = table_position(cases, case, -0.5 * log_mass, log_k)
    by_baseline, by_size = stencil(1.0 + baseline % 1.0, 4)[1:], _size_weights(size)
    near, far = tables.slabs[layer, cases.tables[case, 0]], tables.slabs[layer, cases.tables[case, 1]]
    of_near, of_far = np.float32(share * cases.depths[case, 0]), np.float32(share * cases.depths[case, 1])
    first, values = math.floor(size) - 1, tables.values
    for down in range(4):
        row, weight = math.floor(baseline) - 1 + down, by_baseline[down]
        a = _node(near, far, row, first, weight * by_size[0])
        b = _node(near, far, row, first + 1, weight * by_size[1])
        c = _node(near, far, row, first + 2, weight * by_size[2])
        d = _node(near, far, row, first + 3, weight * by_size[3])
        for t in range(exponent.size):
            exponent[t] += of_near * _along_size(values, a, b, c, d, _NEAR, t) + of_far * _along_size(
                values, a, b, c, d, _FAR, t
            )


@inner
def _add_exponent(
    tables: Tables, cases: Cases, case: int, log_mass: float, log_k: float, share: float, exponent: Single
) -> None:
    """Add `share` times a case's ψ at one lens mass, interpolated between the layers in w."""
    last, position = len(tables.slabs) - 1, (cases.log_w[case] + log_mass - LOG_W_MIN) / LOG_W_STEP
    if last == 0 or position >= last:
        _add_layer(tables, cases, case, last, log_mass, log_k, share, exponent)
        return
    if position < 0.0:  # A lens's variance goes as w, once diffraction's blur is far larger than the source.
        _add_layer(tables, cases, case, 0, log_mass, log_k, share * math.exp(LOG_W_STEP * position), exponent)
        return
    by_layer = stencil(1.0 + position % 1.0, 4)[1:]
    for node in range(4):
        layer = min(max(int(position) - 1 + node, 0), last)
        _add_layer(tables, cases, case, layer, log_mass, log_k, share * by_layer[node], exponent)


@vectorized
def _add_fall(exponent: Single, f_pbh: Any, weight: Any, fall: Single) -> None:
    """Add `weight` × (e^(f ψ) − 1). It is a series at f ψ/2⁸, doubled back, which runs in SIMD."""
    for t in range(exponent.size):
        x = min(max(f_pbh * exponent[t], _DEEPEST_EXPONENT), _ZERO) * np.float32(0.5**_HALVINGS)
        value = x * (_ONE + x * (np.float32(1 / 2) + x * (np.float32(1 / 6) + x * np.float32(1 / 24))))
        for _ in range(_HALVINGS):
            value *= _TWO + value
        fall[t] += weight * value


@outlined
def fill_fall(
    tables: Tables,
    cases: Cases,
    measured: Measured,
    burst: int,
    lenses: LensPoints,
    point: int,
    room: Single,
    fall: Single,
) -> None:
    """A burst's φ_lens − 1, averaged over its cases."""
    exponent = room[: measured.used[burst]]
    fall[:] = 0.0
    for case in range(cases.first[burst], cases.first[burst + 1]):
        exponent[:] = 0.0
        for node, share in enumerate(lenses.shares):
            _add_exponent(
                tables, cases, case, lenses.log_masses[point, node], lenses.log_k[point], share, exponent
            )
        _add_fall(
            exponent, np.float32(lenses.f_pbh[point]), np.float32(math.exp(cases.log_weight[case])), fall
        )


@kernel
def lens_falls(tables: Tables, cases: Cases, measured: Measured, lenses: LensPoints) -> Array:
    """Each burst's φ_lens − 1, for the first of the `lenses`."""
    falls, room = np.empty_like(measured.noise_transform), np.empty(FREQUENCIES.size, np.float32)
    for burst in range(len(falls)):
        fill_fall(tables, cases, measured, burst, lenses, 0, room, falls[burst])
    return falls
