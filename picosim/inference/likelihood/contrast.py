"""Each burst's two counts as a likelihood for r = ln(μ₁/μ₂), where the errors are known.

With ℓ(r) the likelihood of the counts and P̃ the brightness-weighted distribution of r, a burst's likelihood
is L = ∫ ℓ(r) dP̃(r). docs/likelihood.md derives it. The integral is linear in the transform φ(t) of P̃, so this
module turns ℓ into weights on φ, once for all lens populations.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from picosim.core.compiled import inner, kernel
from picosim.core.quadrature import Array
from picosim.data.pairs import CENSORED, Pair, mismatch, pair_at
from picosim.inference.likelihood.planes import USED_FREQUENCIES, whole_vectors
from picosim.lensing.interpolation import stencil
from picosim.theory.log_transforms import LEVELS, LOG_X, X_STEP, density_matrix, tail_matrix

_CENSORED_LEVEL = int(np.searchsorted(LOG_X, math.log(CENSORED)))
# With a contrast this well measured, a burst beyond CENSORED is at most a few errors from the cut.
_SHARP_CONTRAST = 0.02
# The levels integrate a Gaussian of this width in ln |r| to 1e-14. A narrower one gets nodes of its own.
_RESOLVED_WIDTH = 0.08
_PEAK_STEP, _PEAK_NODES = 0.5, 16  # in widths, and on each side: out to 8σ
_NEGLIGIBLE = 1e-8  # A smaller weight changes ℓ's integral by less than this share of its largest term.


class Weights(NamedTuple):
    """L = `unlensed` + Σ `counts` (φ − 1), summed over t, with a row for each burst.

    Only `FainterFluxLikelihood` has a `normalization`, and divides L by 1 + Σ `normalization` (φ − 1).
    """

    unlensed: Array  # ℓ(0)
    counts: Array
    used: Any  # how many frequencies matter
    normalization: Array | None = None


def on_transform(density: Array, tail: Array) -> Array:
    """Σ `density` × dP/d ln|r| + Σ `tail` × P(|r| > x), summed over the levels x, as weights on φ − 1."""
    return np.ascontiguousarray(-(density @ density_matrix().T + tail @ tail_matrix().T)[:, USED_FREQUENCIES])


@inner
def _count_likelihood(pair: Pair, size: float) -> float:
    """ℓ(r), averaged over r = ±`size`."""
    total = 0.0
    for sign in (-1.0, 1.0):
        residual, variance = mismatch(pair, sign * math.tanh(0.5 * size))
        height = math.sqrt((pair.variance_1 + pair.variance_2) / variance)
        total += 0.5 * height * math.exp(-0.5 * residual * residual / variance)
    return total


@inner
def _peak(pair: Pair) -> tuple[float, float, float]:
    """Where ℓ peaks in |r|, its width there in ln |r|, and the error in the contrast c = tanh(r/2)."""
    difference, total = pair.fluence_1 - pair.fluence_2, max(pair.fluence_1 + pair.fluence_2, 1e-300)
    contrast = min(abs(difference) / total, 1.0 - 1e-9)
    size = 2.0 * math.atanh(contrast)
    contrast_error = math.sqrt(mismatch(pair, math.copysign(contrast, difference))[1]) / total
    size_error = 2.0 * contrast_error / (1.0 - contrast * contrast)
    return size, size_error / max(size, 1e-300), contrast_error


@inner
def _weigh_narrow_peak(pair: Pair, size: float, width: float, density: Array) -> None:
    """Integrate ℓ on nodes of its own, where the density is interpolated between the levels."""
    for node in range(-_PEAK_NODES, _PEAK_NODES + 1):
        log_size = math.log(size) + _PEAK_STEP * width * node
        weight = _PEAK_STEP * width * _count_likelihood(pair, math.exp(log_size))
        nodes = stencil((log_size - LOG_X[0]) / X_STEP, LEVELS)
        for offset, share in enumerate((nodes[1], nodes[2], nodes[3], nodes[4])):
            density[nodes[0] + offset] += share * weight


@inner
def _weigh_broad_peak(pair: Pair, unlensed: float, density: Array, tail: Array) -> None:
    """Integrate ℓ − ℓ(0) over the levels by the trapezoid rule. Beyond the last, ℓ is constant."""
    for level in range(LEVELS):
        density[level] = X_STEP * (_count_likelihood(pair, math.exp(LOG_X[level])) - unlensed)
    tail[-1] = density[-1] / X_STEP
    density[-1] *= 0.5


@kernel
def _count_weights(pairs: Pair) -> tuple[Array, Array, Array]:
    bursts = pairs.fluence_1.size
    unlensed, density, tail = np.zeros(bursts), np.zeros((bursts, LEVELS)), np.zeros((bursts, LEVELS))
    for i in range(bursts):
        pair = pair_at(pairs, i)
        size, width, contrast_error = _peak(pair)
        if size > math.exp(LOG_X[_CENSORED_LEVEL]) and contrast_error < _SHARP_CONTRAST:
            tail[i, _CENSORED_LEVEL] = 1.0
        elif width < _RESOLVED_WIDTH:  # The peak is over 12σ from r = 0, so ℓ(0) is nil.
            _weigh_narrow_peak(pair, size, width, density[i])
        else:
            unlensed[i] = _count_likelihood(pair, 0.0)
            _weigh_broad_peak(pair, unlensed[i], density[i], tail[i])
    return unlensed, density, tail


def fourier_weights(pairs: Pair) -> Weights:
    """The weights of some bursts."""
    unlensed, density, tail = _count_weights(pairs)
    counts = on_transform(density, tail)
    matters = np.abs(counts) > _NEGLIGIBLE * np.abs(counts).max(axis=1, keepdims=True)
    return Weights(unlensed, counts, whole_vectors(matters))
