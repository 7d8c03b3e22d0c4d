"""Each burst's two counts as a likelihood for r = ln(μ₁/μ₂), given the fainter detector's flux.

Where the spacecraft are far apart, one lens leaves the fainter detector at the unlensed flux. Conditioning on
that flux therefore leaves the least to the flux prior.
"""

import math

import numpy as np
from scipy.special import erf

from picosim.analysis.log_transforms import LEVELS, LOG_X, X_STEP, density_matrix, tail_matrix
from picosim.core.compiled import inner, kernel
from picosim.core.quadrature import Array
from picosim.inference.exponents import STRONGEST
from picosim.lensing.interpolation import stencil
from picosim.mission.datasets import Observations

LEAST_NOISE = 1e-4  # The grids resolve no finer error in r, so it is added as a gain error.

_CENSORED = int(np.searchsorted(LOG_X, math.log(3.0)))  # A larger |r| counts only as being beyond this level.


def measurements(observations: Observations) -> Array:
    """Rows of the two fluences, their variances, and the variance of the gain."""
    systematics = observations.mission.systematics
    off_ratio = observations["t90"][:, None] / systematics.off_time_s
    variance = (
        np.maximum(observations["counts"], 1) + observations["background"] * off_ratio
    ) / observations["area"] ** 2
    gain = np.full(len(observations), systematics.allowed_gain_error**2 + LEAST_NOISE**2)
    return np.column_stack([observations.fluence, variance, gain])


@inner
def mismatch(row: Array, contrast: float) -> tuple[float, float]:
    """How far the fluences are from (μ₁ − μ₂)/(μ₁ + μ₂) = `contrast`, and the variance of that."""
    less, more = 1.0 - contrast, 1.0 + contrast
    variance = (
        row[2] * less * less + row[3] * more * more + row[4] * (0.5 * (row[0] + row[1]) * less * more) ** 2
    )
    return row[0] * less - row[1] * more, variance


@inner
def _likelihood(row: Array, size: float) -> float:
    """The likelihood averaged over r = ±`size`."""
    total = 0.0
    for sign in (-1.0, 1.0):
        residual, variance = mismatch(row, sign * math.tanh(0.5 * size))
        total += (
            0.5 * math.exp(-0.5 * residual * residual / variance) * math.sqrt((row[2] + row[3]) / variance)
        )
    return total


@kernel
def _level_weights(rows: Array) -> tuple[Array, Array, Array]:
    unlensed, density, tail = (
        np.zeros(len(rows)),
        np.zeros((len(rows), LEVELS)),
        np.zeros((len(rows), LEVELS)),
    )
    for i in range(len(rows)):
        row = rows[i]
        total = max(row[0] + row[1], 1e-300)
        contrast = min(abs(row[0] - row[1]) / total, 1.0 - 1e-9)
        size = 2.0 * math.atanh(contrast)
        error = math.sqrt(mismatch(row, math.copysign(contrast, row[0] - row[1]))[1]) / total
        width = 2.0 * error / (1.0 - contrast * contrast) / max(size, 1e-300)  # in ln |r|
        if size > math.exp(LOG_X[_CENSORED]) and error < 0.02:
            tail[i, _CENSORED] = 1.0
        elif width < 0.08:
            for node in range(-16, 17):
                log_size = math.log(size) + 0.5 * width * node
                nodes = stencil((log_size - LOG_X[0]) / X_STEP, LEVELS)
                for offset, share in enumerate((nodes[1], nodes[2], nodes[3], nodes[4])):
                    density[i, nodes[0] + offset] += (
                        share * 0.5 * width * _likelihood(row, math.exp(log_size))
                    )
        else:
            unlensed[i] = _likelihood(row, 0.0)
            for level in range(LEVELS):
                density[i, level] = X_STEP * (_likelihood(row, math.exp(LOG_X[level])) - unlensed[i])
            density[i, -1] *= 0.5
            tail[i, -1] = _likelihood(row, math.exp(LOG_X[-1])) - unlensed[i]
    return unlensed, density, tail


def fainter_fluence(rows: Array) -> tuple[Array, Array]:
    """The lower fluence, corrected for being the lower of two noisy numbers, and the error in r."""
    noise = np.sqrt(rows[:, 2] + rows[:, 3] + rows[:, 4] * rows[:, :2].min(axis=1) ** 2)
    fluence = np.maximum(rows[:, :2].min(axis=1) + noise / np.sqrt(2 * np.pi), noise)
    return fluence, noise / fluence


def _normalization_weights(rows: Array, slope: Array) -> tuple[Array, Array]:
    """Weights for the mean over r of the chance of the fainter fluence, relative to that at r = 0.

    The tables weight each lens for the brightening that the fainter detector does not share, since that adds
    up over lenses. This takes it back for their sum.
    """
    error, size = fainter_fluence(rows)[1][:, None], np.append(0.0, np.exp(LOG_X))
    measured = size * erf(size / error / np.sqrt(2)) + error * np.sqrt(2 / np.pi) * np.exp(
        -0.5 * (size / error) ** 2
    )
    log_weight = slope[:, None] * np.log((1 + np.exp(np.minimum(measured, STRONGEST))) / 2)
    change = np.expm1(log_weight[:, :1] - log_weight[:, 1:])
    density, tail = X_STEP * change, np.zeros_like(change)
    density[:, -1], tail[:, -1] = density[:, -1] / 2, change[:, -1]
    return density, tail


def fourier_weights(rows: Array, slope: Array) -> tuple[Array, Array]:
    """`a` and `w` such that a burst's likelihood is (a + Σ w₀ (φ − 1)) / (1 + Σ w₁ (φ − 1)), summed over t.

    φ(t) is the transform of r, from the table for the flux prior's `slope`. `w` has axes (burst, 2, t).
    """
    unlensed, *of_counts = _level_weights(rows)
    density, tail = np.stack([of_counts, _normalization_weights(rows, slope)], axis=2)
    weights = density.reshape(-1, LEVELS) @ density_matrix().T + tail.reshape(-1, LEVELS) @ tail_matrix().T
    return unlensed, -weights.reshape(len(rows), 2, -1)
