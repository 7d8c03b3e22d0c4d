"""The detection statistic: how far the detectors' measured fluences disagree.

Detector i measures the fluence φ_i = (N_i − B_i)/A_i with variance σ_i² = N_i/A_i². Allowing for systematics
adds the variance of its background estimate, and (its gain error × the mean fluence)². The statistic is

    χ² = Σ (φ_i − φ̄)²/σ_i²

about the inverse-variance mean φ̄. It is quoted as the two-sided normal deviate of the same false-alarm
chance, positive where the first detector is above φ̄. For two equal detectors that is the paper's (N₁ −
N₂)/√(N₁ + N₂).
"""

import math
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import brentq
from scipy.special import erfcx, gamma, ndtri_exp

from picosim.core.compiled import inner
from picosim.core.quadrature import Array
from picosim.mission.sky import MAX_SPACECRAFT, Geometry

LINE = np.dtype(
    [("spacecraft", "i8"), ("x", "f8"), ("y", "f8")]  # where `Geometry` places it
    + [(name, "f8") for name in ("unlensed", "growth", "gain")]  # as in `DetectorNoise`
    + [("excess", "f8")]  # μ − 1
)
"""One line of sight to one burst, for compiled code."""


class DetectorNoise(NamedTuple):
    """The variance of each measured μ, as (burst, detector).

    It is `unlensed + growth (μ − 1) + gain ⟨μ⟩²`, with the plain mean over the detectors that saw the burst.
    """

    unlensed: Array
    growth: Array
    gain: Array

    @classmethod
    def of_counts(
        cls, signal: Array, background: Array, off_ratio: Array, gain_error: Array
    ) -> "DetectorNoise":
        """For these mean counts, where `off_ratio` is T90 over the off-burst interval."""
        unlensed = (signal + background * (1 + off_ratio[:, None])) / signal**2
        return cls(unlensed, 1 / signal, np.zeros_like(signal) + gain_error**2)

    @property
    def of_pair(self) -> "Noise":
        """The noise in the difference of two detectors."""
        first, second = self.growth[:, 0].copy(), self.growth[:, 1].copy()
        return Noise(self.unlensed.sum(axis=1), first, second, self.gain.sum(axis=1))

    @property
    def least(self) -> Array:
        """Each burst's standard error in the difference of its two best detectors, with no lens."""
        return np.sqrt(np.sort(self.unlensed + self.gain, axis=1)[:, :2].sum(axis=1))


class Noise(NamedTuple):
    """The variance of μ₁ − μ₂ for a burst that two detectors see, or for an array of bursts.

    It is `unlensed + first (μ₁ − 1) + second (μ₂ − 1) + gain ((μ₁ + μ₂)/2)²`.
    """

    unlensed: Any
    first: Any
    second: Any
    gain: Any

    def of(self, bursts: Any) -> "Noise":
        """Some of an array of bursts."""
        return Noise(*(column[bursts] for column in self))


def as_deviate(signed_chi: Array, lines: Any) -> Array:
    """The normal deviate with the same tail as ±√χ², for `lines` − 1 degrees of freedom."""
    deviate, lines = np.array(signed_chi, float), np.broadcast_to(lines, np.shape(signed_chi))
    for count in range(3, int(lines.max(initial=0)) + 1):
        half = deviate[lines == count] ** 2 / 2
        # e^(χ²/2) times the tail, which cannot underflow (Abramowitz & Stegun 26.4.4 and 26.4.5)
        tail = erfcx(np.sqrt(half)) if count % 2 == 0 else np.zeros_like(half)
        for power in np.arange((count - 3) / 2, -0.25, -1):
            tail += half**power / gamma(power + 1)
        deviate[lines == count] = np.copysign(ndtri_exp(np.log(tail / 2) - half), deviate[lines == count])
    return deviate


@lru_cache
def chi_squared_thresholds(snr: float) -> Array:
    """The χ² that keeps the false-alarm chance of a two-sided `snr`, for each number of lines of sight."""

    def threshold(lines: int) -> float:
        return brentq(lambda chi: float(as_deviate(np.array([chi]), lines)[0]) - snr, snr, snr + lines) ** 2

    return np.array([math.inf, math.inf, snr * snr, *map(threshold, range(3, MAX_SPACECRAFT + 1))])


def fluence_snr(fluence: Array, variance: Array, gain_error: Array | float, seen: Any = True) -> Array:
    """The observed statistic, from (burst, detector) in any one unit and each one's allowed gain error."""
    if fluence.shape[1] == 2:  # Both saw every burst, and √χ² is the difference over its error.
        gain = np.sum(np.ones(2) * gain_error**2) * ((fluence[:, 0] + fluence[:, 1]) / 2) ** 2
        error = np.sqrt(variance[:, 0] + variance[:, 1] + gain)
        return np.divide(fluence[:, 0] - fluence[:, 1], error, out=np.zeros_like(error), where=error > 0)
    seen = np.broadcast_to(seen, fluence.shape)
    lines = seen.sum(axis=1)
    variance = variance + (gain_error * (np.sum(fluence * seen, axis=1) / lines)[:, None]) ** 2
    weight = np.divide(1, variance, out=np.zeros_like(variance), where=seen)
    residual = fluence - (np.sum(weight * fluence, axis=1) / weight.sum(axis=1))[:, None]
    first = residual[np.arange(len(seen)), seen.argmax(axis=1)]
    return as_deviate(np.copysign(np.sqrt(np.sum(weight * residual**2, axis=1)), first), lines)


@inner
def aim(lines: Any, geometry: Geometry, view: int, noise: DetectorNoise, burst: int) -> int:
    """Fill the first of `lines` for the spacecraft that saw a burst in one view, and return how many."""
    count = 0
    for spacecraft in range(geometry.seen.shape[1]):
        if geometry.seen[view, spacecraft]:
            line, count = lines[count], count + 1
            line.spacecraft = spacecraft
            line.x, line.y = geometry.place[view, spacecraft, 0], geometry.place[view, spacecraft, 1]
            line.unlensed, line.growth = noise.unlensed[burst, spacecraft], noise.growth[burst, spacecraft]
            line.gain = noise.gain[burst, spacecraft]
    return count


@inner
def expected_chi_squared(lines: Any, count: int) -> float:
    """χ² for counts at their means, given each line's `excess`. It carries the statistic's sign."""
    mean = 1.0
    for i in range(count):
        mean += lines[i].excess / count
    weights = total = squares = 0.0
    for i in range(count):
        line = lines[i]
        weight = 1.0 / (line.unlensed + line.growth * line.excess + line.gain * mean * mean)
        below = lines[0].excess - line.excess  # Taken from one of them, so that nothing large cancels
        weights, total, squares = weights + weight, total + weight * below, squares + weight * below * below
    return math.copysign(squares - total * total / weights, total)


@inner
def noise_at(noises: Noise, index: int) -> Noise:
    """One of an array of bursts."""
    return Noise(noises.unlensed[index], noises.first[index], noises.second[index], noises.gain[index])


@inner
def variance(noise: Noise, excess_1: float, excess_2: float) -> float:
    """The variance of the measured μ₁ − μ₂, given each μ − 1."""
    mean = 1.0 + 0.5 * (excess_1 + excess_2)
    return noise.unlensed + noise.first * excess_1 + noise.second * excess_2 + noise.gain * mean * mean


@inner
def expected_snr(noise: Noise, excess_1: float, excess_2: float) -> float:
    """The signed statistic for counts at their means, given each μ − 1."""
    return (excess_1 - excess_2) / math.sqrt(variance(noise, excess_1, excess_2))


@inner
def threshold_contrast(noise: Noise, threshold: float, excess_1: float) -> float:
    """The μ₁ − μ₂ > 0 at which the expected statistic reaches `threshold`, at a given μ₁ − 1."""
    squared = threshold * threshold
    quadratic = 1.0 - 0.25 * squared * noise.gain
    linear = squared * (noise.second + noise.gain * (1.0 + excess_1))
    constant = squared * variance(noise, excess_1, excess_1)
    return 2.0 * constant / (linear + math.sqrt(linear * linear + 4.0 * quadratic * constant))
