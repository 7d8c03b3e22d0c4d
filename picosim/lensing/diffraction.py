"""Magnification by a point mass in wave optics, at one frequency.

With w = 4 G M (1 + z_L) E / ħc³, a point source has μ = πw / (1 − e^(−πw)) |₁F₁(iw/2; 1; iwy²/2)|².
"""

import numpy as np
from numpy.typing import ArrayLike
from scipy.integrate import simpson, solve_ivp

from picosim.core.errors import InputError
from picosim.core.quadrature import Array
from picosim.lensing.gaussian import gaussian_ring

_MAX_PHASE = 2e4


def fringe_scale(w: ArrayLike) -> Array:
    """The width of the central diffraction peak in Einstein radii: 1/√w at small w, and 1/w at large w."""
    frequency = np.asarray(w, dtype=float)
    return 1 / np.sqrt(frequency * (1 + frequency))


def image_delay(offset: Array) -> Array:
    """The phase between the two images, per unit w."""
    return offset * np.sqrt(offset**2 + 4) / 2 + 2 * np.arcsinh(offset / 2)


def point_wave_excess(w: Array, scaled_offset: Array) -> Array:
    """μ − 1 of a point source with shape (w, offset), at increasing offsets in units of `fringe_scale(w)`.

    scipy has no ₁F₁ for complex parameters, and its series cancels badly. Kummer's equation is integrated
    instead, for (₁F₁ − 1)/w so that small w keeps its precision.
    """
    inverse = 1 / (1 + w)

    def slope(x: float, state: Array) -> Array:
        value, derivative = state[: w.size], state[w.size :]
        return np.concatenate(
            [derivative, (1j * x * inverse - 1 / x) * derivative - (1 + w * value) * inverse]
        )

    start = 1e-5
    x, rows = np.unique(np.maximum(scaled_offset, start), return_inverse=True)
    state = np.concatenate([-(start**2) / 4 * inverse, -start / 2 * inverse]).astype(complex)
    solution = solve_ivp(slope, (start, x[-1] + start), state, "DOP853", t_eval=x, rtol=1e-8, atol=1e-12)
    change = w[:, None] * solution.y[: w.size][:, rows]
    peak = (np.pi * w / -np.expm1(-np.pi * w))[:, None]
    return peak - 1 + peak * (2 * change.real + np.abs(change) ** 2)


def wave_excess(offset: ArrayLike, sigma: ArrayLike, w: ArrayLike) -> Array:
    """μ − 1 at one frequency `w`, for a Gaussian source of standard deviation `sigma`. Good to 1e-5 in μ.

    Lengths are in Einstein radii, and `sigma` = 0 is a point source. The cost grows with the phase between
    the images at the source's edge, which may be up to 20,000 radians.
    """
    return np.vectorize(_wave_excess, otypes=[float])(offset, sigma, w)[()]


def _wave_excess(offset: float, sigma: float, w: float) -> float:
    if not (offset >= 0 and sigma >= 0 and 1e-8 <= w <= 1e8):
        raise InputError("offset and sigma may not be negative, and w must be from 1e-8 to 1e8")
    outermost = offset + 6.5 * sigma
    phase = w * float(image_delay(np.array(outermost)))
    if not phase <= _MAX_PHASE:
        raise InputError(
            f"the images are {phase:.3g} radians apart, past {_MAX_PHASE:g}. Use geometric optics there"
        )
    radius = np.linspace(
        max(offset - 6.5 * sigma, 0), outermost, 2 * int(200 + 10 * phase) + 1 if sigma else 1
    )
    excess = point_wave_excess(np.array([float(w)]), radius / fringe_scale(w))[0]
    return float(simpson(excess * gaussian_ring(radius, offset, sigma), x=radius) if sigma else excess[0])
