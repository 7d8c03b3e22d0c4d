"""The prior of one parameter: flat or normal between two bounds, in its value or in log10 of it."""

from typing import Any, ClassVar, Self

import numpy as np
from pydantic import Field, model_validator
from scipy import stats

from picosim.core.quadrature import Array
from picosim.core.values import Value


class Distribution(Value):
    """Flat from `low` to `high` in the coordinate that is sampled, or normal inside them.

    Equal bounds fix the parameter.
    """

    logarithmic: ClassVar[bool]

    low: float
    high: float
    median: float | None = None
    width: float | None = Field(default=None, ge=1e-3, le=100)

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.low > self.high:
            raise ValueError(f"the lower bound {self.low:g} is above the upper bound {self.high:g}")
        if (self.median is None) != (self.width is None):
            raise ValueError(f"a {'log-' * self.logarithmic}normal prior needs both a median and a width")
        if self.median is not None and not self.low < self.median <= self.high:
            raise ValueError(
                f"the median {self.median:g} must lie inside the bounds, {self.low:g} to {self.high:g}"
            )
        return self

    def coordinate_of(self, value: Any) -> Any:
        """What is sampled in place of a value."""
        return np.log10(value) if self.logarithmic else value

    def value_at(self, coordinate: Any) -> Any:
        """The inverse of `coordinate_of`."""
        return 10**coordinate if self.logarithmic else coordinate

    @property
    def ends(self) -> Array:
        """The coordinates of the two bounds."""
        return self.coordinate_of(np.array([self.low, self.high]))

    @property
    def fixed(self) -> bool:
        """Whether the parameter has one value."""
        return self.low == self.high

    @property
    def shape(self) -> str:
        """The distribution's name."""
        return "log-" * self.logarithmic + ("uniform" if self.median is None else "normal")

    def log_density(self, log10_value: Array) -> Array:
        """ln of the density in the coordinate, up to a constant, inside the bounds."""
        if self.median is None or self.width is None:
            return np.zeros_like(log10_value)
        return -0.5 * ((log10_value - self.coordinate_of(self.median)) / self.width) ** 2

    def draw(self, random: np.random.Generator, size: int) -> Array:
        """Samples of the coordinate."""
        low, high = self.ends
        if self.median is None or self.width is None:
            return random.uniform(low, high, size)
        center = self.coordinate_of(self.median)
        limits = (low - center) / self.width, (high - center) / self.width
        return stats.truncnorm.rvs(*limits, center, self.width, size=size, random_state=random)

    def __str__(self) -> str:
        if self.fixed:
            return f"fixed at {self.low:g}"
        unit = " dex" * self.logarithmic
        about = "" if self.median is None else f" about {self.median:g} with {self.width:g}{unit}"
        return f"{self.shape}{about} from {self.low:g} to {self.high:g}"


class Prior(Distribution):
    """Log-uniform from `low` to `high`, or log-normal inside them. Equal bounds fix the parameter.

    Attributes
    ----------
    median, width
        Give both for a log-normal prior. `width` is its standard deviation in dex.
    """

    logarithmic = True

    low: float = Field(gt=0)
    high: float = Field(gt=0)
    median: float | None = Field(default=None, gt=0)


class LinearPrior(Distribution):
    """The same in the value itself, for a parameter that may be zero or negative."""

    logarithmic = False
