"""The distribution of a sum of independent terms, each of which takes one of a few values."""

from typing import NamedTuple

import numpy as np
from scipy.fft import irfft, rfft

from picosim.core.quadrature import Array

_POINTS = 4096
_EXACT_TERMS, _EXACT_SHARE = 24, 0.01  # at most so many terms, each with at least this share of the variance
_DEVIATIONS, _LARGEST_JUMPS = 6.0, 5.0  # The grid reaches this far above the mean. Below, it needs one jump.
_ORDINARY, _FEW_EVENTS = 1.0, 30
_SMALLEST_JUMP = 3  # in steps of the grid. Smaller ones act as one Gaussian.


class Distribution(NamedTuple):
    """A cumulative distribution at even steps."""

    values: Array
    cumulative: Array

    def at_most(self, value: Array | float) -> Array:
        """The chance of a value or less."""
        return np.asarray(np.interp(value, self.values, self.cumulative))

    def quantile(self, level: Array | float) -> Array:
        """The inverse of `at_most`."""
        return np.asarray(np.interp(level, self.cumulative, self.values))

    @classmethod
    def mixed(cls, parts: list["Distribution"], weights: Array) -> "Distribution":
        """A mixture."""
        if len(parts) == 1:
            return parts[0]
        values = np.unique([part.values for part in parts])
        return cls(values, weights @ np.array([part.at_most(values) for part in parts]))


def _histogram(positions: Array, chances: Array) -> Array:
    """Chances shared between the two nearest points of the periodic grid, with a row for each row."""
    below, first = np.floor(positions), _POINTS * np.arange(len(positions))[:, None]
    above_share, total = (positions - below) * chances, np.zeros(len(positions) * _POINTS)
    for step, share in ((0, chances - above_share), (1, above_share)):
        points = first + (below.astype(int) + step) % _POINTS
        total += np.bincount(points.ravel(), share.ravel(), total.size)
    return total.reshape(-1, _POINTS)


def _blur(positions: Array, chances: Array) -> float:
    """The variance that `_histogram` adds."""
    return float(np.vdot(chances, positions % 1 * (-positions % 1)))


def _on_grid(jumps: Array, chances: Array, variances: Array, copies: float, start: int) -> Array:
    """The chance of each point of the grid, for centered terms in units of its step.

    Zero is point `start`.
    """
    exact = np.argsort(variances)[::-1][: _EXACT_TERMS if copies == 1 else 0]
    exact = exact[variances[exact] > _EXACT_SHARE * variances.sum()]
    transform = rfft(_histogram(jumps[exact], chances[exact])).prod(axis=0) if exact.size else 1.0
    rates = copies * chances
    rates[exact] = 0
    large = np.abs(jumps) >= _SMALLEST_JUMP
    large_jumps, large_rates = jumps[large][None], rates[large][None]
    rates[large] = 0
    blur = _blur(jumps[exact], chances[exact]) + _blur(large_jumps, large_rates)
    mean, variance = np.vdot(rates, jumps) + start, max(np.vdot(rates * jumps, jumps) - blur, 0.25)
    angle = 2 * np.pi * np.arange(_POINTS // 2 + 1) / _POINTS
    exponent = rfft(_histogram(large_jumps, large_rates)[0]) - large_rates.sum()
    return irfft(transform * np.exp(exponent - 1j * angle * mean - 0.5 * angle**2 * variance))


def _centers(values: Array, chances: Array, means: Array, copies: float) -> Array:
    """The terms' means, or where large values are rare, their means without those.

    A sum with no large value then has a narrow peak, which e^(φ − 1) about the whole mean would widen.
    """
    ordinary = chances * (np.abs(values) < _ORDINARY)
    share = ordinary.sum(axis=1)
    if copies * np.sum(1 - share) > _FEW_EVENTS:
        return means
    return np.where(share > 0.5, np.einsum("ik,ik->i", values, ordinary) / np.maximum(share, 0.5), means)


def sum_distributions(values: Array, chances: Array, copies: float = 1.0) -> list[Distribution]:
    """The distribution of Σ_i X_i for each hypothesis h, where X_i is `values[i, k]` with `chances[h, i, k]`.

    Transforms multiply. The terms of most variance enter exactly. Each of the others enters as e^(φ − 1)
    about its mean, which keeps three cumulants and is off only by its own variance squared. With `copies`,
    every term occurs that many times, and all enter in the second way. The hypotheses share a step, so that
    its blur cancels in their ratio.
    """
    means = np.einsum("ik,hik->hi", values, chances)
    variances = np.maximum(np.einsum("ik,hik->hi", values**2, chances) - means**2, 0)
    spread, largest = _DEVIATIONS * np.sqrt(copies * variances.sum(axis=1).max()), np.ptp(values)
    step = max(2 * spread + (_LARGEST_JUMPS + 1) * largest, 1e-12) / _POINTS
    results = []
    for mean, variance, each in zip(means, variances, chances, strict=True):
        center = _centers(values, each, mean, copies)
        start = round((spread + largest - copies * (mean - center).sum()) / step)
        masses = _on_grid((values - center[:, None]) / step, each, variance, copies, start)
        cumulative = np.maximum.accumulate(np.cumsum(masses).clip(0, 1))
        sums = copies * center.sum() + step * (np.arange(_POINTS) - start + 0.5)
        results.append(Distribution(sums, cumulative))
    return results
