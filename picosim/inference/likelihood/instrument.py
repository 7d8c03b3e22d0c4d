"""The fits' model of a pair of instruments, and its priors.

A burst's gain error is g = offset + s T, with T from Student's t. Its scale is
s = scatter × (F/F₀)^brightness_slope × (T90/T₀)^duration_slope, where F is the geometric mean of the two
fluences, and F₀ and T₀ are geometric means over the data.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy import stats

from picosim.core.quadrature import Array

TAILS_RANGE = (0.7, 70.0)  # degrees of freedom


class Errors(NamedTuple):
    """One pair's errors, in the coordinates that are sampled. An infinite `log10_tails` is the normal."""

    offset: float
    log10_scatter: float
    log10_tails: float
    brightness_slope: float
    duration_slope: float

    @classmethod
    def normal(cls, scatter: float) -> "Errors":
        """A normal error of known size, the same for every burst."""
        return cls(0.0, math.log10(max(scatter, 1e-6)), math.inf, 0.0, 0.0)

    @classmethod
    def sample_of(cls, samples: dict[str, Array], row: int) -> "Errors":
        """One row of what `named` gives."""
        offset, scatter, tails, *slopes = (values[row] for values in samples.values())
        return cls(offset, math.log10(scatter), math.log10(tails), *slopes)


LOW = np.array(Errors(-2.0, -3.0, math.log10(TAILS_RANGE[0]), -1.0, -1.0))
HIGH = np.array(Errors(2.0, math.log10(2), math.log10(TAILS_RANGE[1]), 1.0, 1.0))
# The slopes' priors are normal about zero. Real pairs have slopes of about −0.3 and 0.1.
_SLOPE_WIDTH = 0.3
_SLOPES = np.array([name.endswith("slope") for name in Errors._fields])
PRIOR_VARIANCE = np.where(_SLOPES, _SLOPE_WIDTH**2, (HIGH - LOW) ** 2 / 12)
PRIOR_CURVATURE = _SLOPES / _SLOPE_WIDTH**2


def log_prior(errors: Array) -> Array:
    """ln of the prior's density up to a constant, inside its bounds. The last axis holds `Errors`."""
    return -0.5 * errors**2 @ PRIOR_CURVATURE


def draw(random: np.random.Generator, size: int) -> Array:
    """Rows of `Errors` from the prior."""
    slopes = stats.truncnorm.rvs(
        LOW / _SLOPE_WIDTH, HIGH / _SLOPE_WIDTH, 0, _SLOPE_WIDTH, size=(size, LOW.size), random_state=random
    )
    return np.where(_SLOPES, slopes, random.uniform(LOW, HIGH, (size, LOW.size)))


def named(errors: Array) -> dict[str, Array]:
    """Rows of `Errors` under the names that results use, with no logarithms."""
    return {
        name.removeprefix("log10_"): 10**values if name.startswith("log10_") else values
        for name, values in zip(Errors._fields, errors.T, strict=True)
    }
