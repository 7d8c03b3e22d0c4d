"""A burst's two measured fluences, and what they say of r = ln(μ₁/μ₂)."""

import math
from typing import Any, NamedTuple

import numpy as np

from picosim.core.compiled import inner
from picosim.core.quadrature import Array
from picosim.data.observations import Observations

LEAST_NOISE = 1e-4  # The likelihoods' grids resolve no finer error in r, so it is added as a gain error.
CENSORED = 3.0  # A larger |r| counts only as being beyond this.


class Ratios(NamedTuple):
    """Each burst's x = ln(F₁/F₂), and its statistical error σ."""

    log_ratio: Array
    noise: Array


class Pair(NamedTuple):
    """Two fluences, their variances, and the allowed variance of the gain. Fields are numbers or arrays."""

    fluence_1: Any
    fluence_2: Any
    variance_1: Any
    variance_2: Any
    gain_variance: Any

    @classmethod
    def of(cls, data: Observations) -> "Pair":
        """Every burst of a mission."""
        gain = np.full(len(data), data.mission.gains.pair_allowance**2 + LEAST_NOISE**2)
        fluence, variance = data.fluence.T.copy(), data.variance.T.copy()
        return cls(fluence[0], fluence[1], variance[0], variance[1], gain)

    def part(self, bursts: Any) -> "Pair":
        """One burst, or some."""
        return Pair(*(column[bursts] for column in self))

    def swapped(self, where: Any) -> "Pair":
        """The pairs with their detectors exchanged where that is true."""
        other = Pair(self.fluence_2, self.fluence_1, self.variance_2, self.variance_1, self.gain_variance)
        return Pair(*(np.where(where, new, old) for new, old in zip(other, self, strict=True)))

    def fainter_fluence(self) -> tuple[Any, Any]:
        """The lower fluence, corrected for being the lower of two noisy numbers, and the error in r."""
        lower = np.minimum(self.fluence_1, self.fluence_2)
        noise = np.sqrt(self.variance_1 + self.variance_2 + self.gain_variance * lower**2)
        fluence = np.maximum(lower + noise / np.sqrt(2 * np.pi), noise)
        return fluence, noise / fluence

    def ratios(self, offset: float = 0.0) -> Ratios:
        """The pairs as log ratios with Gaussian errors, with no gain error in them.

        The noise is Gaussian in the fluences, not in their logarithms. So σ is set to make (x − `offset`)/σ
        the exact pull of F₁ − e^offset F₂, which is standard normal even for a faint burst. |x − `offset`|
        stops a little above `CENSORED`.
        """
        gain = math.exp(offset)
        difference = self.fluence_1 - gain * self.fluence_2
        error = np.sqrt(self.variance_1 + gain**2 * self.variance_2)
        total = np.maximum(self.fluence_1 + gain * self.fluence_2, error)
        contrast = np.maximum(np.abs(difference) / total, 1e-9)
        held = np.minimum(contrast, math.tanh(0.51 * CENSORED))
        size = 2 * np.arctanh(held)
        noise = np.hypot(size / contrast * error / total, LEAST_NOISE)
        return Ratios(offset + np.copysign(size, difference), noise)

    def log_fluence(self, second_share: float = 0.5) -> Array:
        """The weighted mean of the two ln fluences. One that is lost in its noise counts as that noise."""
        first = np.log(np.maximum(self.fluence_1, np.sqrt(self.variance_1)))
        second = np.log(np.maximum(self.fluence_2, np.sqrt(self.variance_2)))
        return (1 - second_share) * first + second_share * second

    def median_offset(self) -> float:
        """The median log ratio."""
        return float(np.median(self.ratios().log_ratio))


@inner
def pair_at(pairs: Pair, index: int) -> Pair:
    """One of an array of bursts."""
    return Pair(
        pairs.fluence_1[index],
        pairs.fluence_2[index],
        pairs.variance_1[index],
        pairs.variance_2[index],
        pairs.gain_variance[index],
    )


@inner
def mismatch(pair: Pair, contrast: float) -> tuple[float, float]:
    """D = F₁ (1 − c) − F₂ (1 + c) and its variance. D has mean zero if c = (μ₁ − μ₂)/(μ₁ + μ₂)."""
    less, more = 1.0 - contrast, 1.0 + contrast
    gain_lever = 0.5 * (pair.fluence_1 + pair.fluence_2) * less * more
    variance = (
        pair.variance_1 * less * less + pair.variance_2 * more * more + pair.gain_variance * gain_lever**2
    )
    return pair.fluence_1 * less - pair.fluence_2 * more, variance
