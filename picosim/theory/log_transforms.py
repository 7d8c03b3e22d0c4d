"""From the jumps of a symmetric compound Poisson sum to its distribution, on logarithmic grids.

r = ln(μ₁/μ₂) spans many decades, so both r and its Fourier variable t sit on grids even in their logarithms.
A transform is then a convolution with cos or sin of e^u. Those are cut off above the grid's bandwidth in
their Mellin transforms, as in FFTLog (Hamilton 2000), which is exact for a distribution smooth in ln r.
"""

import math
from functools import cache

import numpy as np
from scipy.special import gammaln, kve, loggamma

from picosim.core.compiled import inner
from picosim.core.quadrature import Array
from picosim.lensing.interpolation import Stencil, stencil

STEP = 0.125
LOG_JUMP_MIN, JUMPS = -16.0, 153
LOG_T_MIN, FREQUENCIES = -6.0, 160
LOG_X_MIN, X_STEP, LEVELS = -13.0, STEP / 2, 241
LOG_T = LOG_T_MIN + STEP * np.arange(FREQUENCIES)
LOG_X = LOG_X_MIN + X_STEP * np.arange(LEVELS)

_BANDWIDTH = 17.0
_EXACT_BELOW, _SETTLED_ABOVE = -1.5, 7.0


@inner
def jump_stencil(jump: float) -> tuple[Stencil, float]:
    """The grid nodes that share a jump in |r|, and a factor that keeps the variance of one below the grid."""
    position = (math.log(jump + 1e-300) - LOG_JUMP_MIN) / STEP
    return stencil(position, JUMPS), math.exp(2.0 * STEP * position) if position < 0.0 else 1.0


def student_transform(t: Array, degrees: float) -> Array:
    """E[e^(i t g)] for g from Student's t of unit scale. Infinite `degrees` give the normal."""
    if degrees == math.inf:
        return np.exp(-0.5 * t * t)
    order, x = degrees / 2, np.minimum(math.sqrt(degrees) * t, 1e3)
    with np.errstate(all="ignore"):  # The Bessel function overflows only where the result is 1.
        log_value = np.log(2 * kve(order, x)) + order * np.log(x / 2) - x - gammaln(order)
    return np.exp(np.where(np.isfinite(log_value), log_value, 0.0))


def band_limited(log_argument: Array, sine: bool, derivative: bool = False) -> Array:
    """cos(e^u) − 1, or sin(e^u), or the latter's derivative in u, with the fast oscillations removed."""
    argument = np.exp(np.minimum(log_argument, 0))
    if sine:
        result = argument * np.cos(argument) if derivative else np.sin(argument)
    else:
        result = -2 * np.sin(argument / 2) ** 2
    result[log_argument > _SETTLED_ABOVE] = 0.0 if sine else -1.0
    between = (log_argument >= _EXACT_BELOW) & (log_argument <= _SETTLED_ABOVE)
    needed, where = np.unique(log_argument[between], return_inverse=True)
    # On Re s = 1/2 the cosine's transform has passed the pole that its constant term makes.
    spacing = 0.1
    s = 0.5 + 1j * spacing * np.arange(-400, 401)
    mellin = np.exp(loggamma(s) - (s / _BANDWIDTH) ** 12) * (np.sin if sine else np.cos)(np.pi * s / 2)
    values = np.exp(-needed[:, None] * s) @ (-s * mellin if derivative else mellin)
    result[between] = (values.real * spacing / (2 * np.pi) - (not sine))[where]
    return result


@cache
def exponent_matrix() -> Array:
    """Mean numbers of jumps of each size, times this, give ψ(t) = Σ (cos(t r) − 1) = ln E[e^(i t r)]."""
    return band_limited(LOG_JUMP_MIN + STEP * np.arange(JUMPS)[:, None] + LOG_T, sine=False)


@cache
def tail_matrix() -> Array:
    """φ(0) − φ(t), times this, gives the weight at |r| > x, for a distribution with transform φ."""
    return 2 / np.pi * STEP * band_limited(LOG_T[:, None] + LOG_X, sine=True)


@cache
def density_matrix() -> Array:
    """φ(0) − φ(t), times this, gives the weight per unit ln |r| at x."""
    return -2 / np.pi * STEP * band_limited(LOG_T[:, None] + LOG_X, sine=True, derivative=True)


def tails_of(transform: Array) -> Array:
    """P(|r| > x) at every level, for a transform that is 1 below the grid and 0 above it."""
    below_grid = 2 / np.pi * STEP * np.exp(LOG_T_MIN + LOG_X) / math.expm1(STEP)
    return 1 - below_grid - transform @ tail_matrix()
