"""Priors on (M, f_PBH, k_S)."""

from typing import Annotated, Any

import numpy as np
from pydantic import BeforeValidator, Field, model_validator
from scipy import stats

from picosim.core.quadrature import Array
from picosim.core.values import Value
from picosim.lensing.lenses import MASS_RANGE_MSUN
from picosim.sources.population import K_S_RANGE

_ALLOWED = {"mass": MASS_RANGE_MSUN, "f_pbh": (1e-10, 1.0), "k_s": K_S_RANGE, "width": (1e-3, 3.0)}


class Prior(Value):
    """Log-uniform from `low` to `high`, or log-normal inside them. Equal bounds fix the parameter.

    Attributes
    ----------
    median, width
        Give both for a log-normal prior. `width` is its standard deviation in dex.
    """

    low: float = Field(gt=0)
    high: float = Field(gt=0)
    median: float | None = Field(default=None, gt=0)
    width: float | None = Field(default=None, ge=1e-3, le=100)

    @model_validator(mode="after")
    def _check(self) -> "Prior":
        if self.low > self.high:
            raise ValueError(f"the lower bound {self.low:g} is above the upper bound {self.high:g}")
        if (self.median is None) != (self.width is None):
            raise ValueError("a log-normal prior needs both a median and a width")
        if self.median is not None and not self.low < self.median <= self.high:
            raise ValueError(
                f"the median {self.median:g} must lie inside the bounds, {self.low:g} to {self.high:g}"
            )
        return self

    @property
    def fixed(self) -> bool:
        """Whether the parameter has one value."""
        return self.low == self.high

    def log_density(self, log10_value: Array) -> Array:
        """ln of the density in log10, up to a constant, inside the bounds."""
        if self.median is None or self.width is None:
            return np.zeros_like(log10_value)
        return -0.5 * ((log10_value - np.log10(self.median)) / self.width) ** 2

    def draw(self, random: np.random.Generator, size: int) -> Array:
        """Samples of log10 of the parameter."""
        low, high = np.log10([self.low, self.high])
        if self.median is None or self.width is None:
            return random.uniform(low, high, size)
        center = np.log10(self.median)
        limits = (low - center) / self.width, (high - center) / self.width
        return stats.truncnorm.rvs(*limits, center, self.width, size=size, random_state=random)

    def __str__(self) -> str:
        shape = (
            "log-uniform"
            if self.median is None
            else f"log-normal about {self.median:g} with {self.width:g} dex"
        )
        return f"fixed at {self.low:g}" if self.fixed else f"{shape} from {self.low:g} to {self.high:g}"


def _to_prior(value: Any) -> Any:
    if isinstance(value, int | float):
        return Prior(low=value, high=value)
    return (
        Prior(low=value[0], high=value[1]) if isinstance(value, tuple | list) and len(value) == 2 else value
    )


AnyPrior = Annotated[Prior, BeforeValidator(_to_prior)]


class Priors(Value):
    """Independent priors. Each is a `Prior`, a pair of log-uniform bounds, or a fixed number.

    Mass is in M☉. A prior on `width` fits a log-normal mass function, with that standard deviation in ln M.
    """

    mass: AnyPrior = Prior(low=1e-17, high=1e-5)
    f_pbh: AnyPrior = Prior(low=1e-5, high=1.0)
    k_s: AnyPrior = Prior(low=1e-2, high=1e2)
    width: AnyPrior | None = None

    def __iter__(self) -> Any:
        """The name and the prior of each parameter in use."""
        return ((name, prior) for name, prior in super().__iter__() if prior is not None)

    @model_validator(mode="after")
    def _check(self) -> "Priors":
        for name, prior in self:
            low, high = _ALLOWED[name]
            if prior.low < low or prior.high > high:
                raise ValueError(f"the prior on {name} must stay between {low:g} and {high:g}")
        return self

    @property
    def log_bounds(self) -> tuple[Array, Array]:
        """log10 of the lower bounds and of the upper bounds, in the order of the fields."""
        return np.log10([prior.low for _, prior in self]), np.log10([prior.high for _, prior in self])

    def log_density(self, log10_parameters: Array) -> Array:
        """ln of the joint density, up to a constant, inside the bounds."""
        return np.sum(
            [prior.log_density(log10_parameters[..., i]) for i, (_, prior) in enumerate(self)], axis=0
        )

    def draw(self, random: np.random.Generator, size: int) -> Array:
        """Rows of log10 of the parameters."""
        return np.clip(np.column_stack([prior.draw(random, size) for _, prior in self]), *self.log_bounds)
