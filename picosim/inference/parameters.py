"""What a fitted parameter and its prior are, and the parameters of the lenses and sources.

To fit another, add its record to `POPULATION` and use it in `likelihood/lens_model.py`. `Priors`, the
sampler, the summaries, the figures and the flags all follow from the records. The instruments' parameters are
in `likelihood/instrument.py`.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, ClassVar, Self

import astropy.units as u
import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field, model_validator
from scipy import stats

from picosim.core.quadrature import Array
from picosim.core.values import Value
from picosim.lensing.lenses import MASS_RANGE_MSUN
from picosim.sources.population import K_S_RANGE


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


@dataclass(frozen=True)
class Parameter:
    """A quantity that a fit measures.

    Attributes
    ----------
    bounds
        No prior may reach beyond these.
    prior
        The default, which `Priors.parameters` replaces. A `Prior` has the parameter sampled in log10, and a
        `LinearPrior` as it is.
    label
        The axis label of what is sampled.
    optional
        Whether it is left out of the model unless it is given a prior.
    """

    name: str
    bounds: tuple[float, float]
    prior: Distribution = field(compare=False)
    label: str
    unit: u.UnitBase = u.one
    optional: bool = False

    @property
    def key(self) -> str:
        """The name of what is sampled, in chains and results."""
        return f"log10_{self.name}" if self.prior.logarithmic else self.name


class Parameters(tuple[Parameter, ...]):
    """Parameters in the order of a point's last axis. Only this turns that order into names, and back."""

    @property
    def keys(self) -> list[str]:
        """Each one's `key`."""
        return [each.key for each in self]

    @property
    def ends(self) -> Array:
        """The point of the priors' lower bounds, and that of their upper bounds."""
        return np.column_stack([each.prior.ends for each in self])

    def log_prior(self, points: Array) -> Array:
        """ln of the priors' joint density, up to a constant, inside their bounds."""
        return np.sum([each.prior.log_density(points[..., i]) for i, each in enumerate(self)], axis=0)

    def named(self, points: ArrayLike) -> dict[str, Any]:
        """The points' coordinates by key. Any that come after these parameters' are passed over."""
        coordinates = np.asarray(points, dtype=float)
        return {each.key: coordinates[..., column][()] for column, each in enumerate(self)}

    def points(self, coordinates: Mapping[str, Any]) -> Array:
        """The inverse of `named`. The coordinates are broadcast against each other."""
        return np.stack(np.broadcast_arrays(*(coordinates[key] for key in self.keys)), axis=-1, dtype=float)


MASS = Parameter("mass", MASS_RANGE_MSUN, Prior(low=1e-17, high=1e-5), r"$\log_{10} M/M_\odot$", u.M_sun)
F_PBH = Parameter("f_pbh", (1e-10, 1.0), Prior(low=1e-5, high=1.0), r"$\log_{10} f_\mathrm{PBH}$")
K_S = Parameter("k_s", K_S_RANGE, Prior(low=1e-2, high=1e2), r"$\log_{10} k_S$")
WIDTH = Parameter("width", (1e-3, 3.0), Prior(low=0.1, high=2), r"$\log_{10}$ width", optional=True)

POPULATION = Parameters([MASS, F_PBH, K_S, WIDTH])

BASIC = Parameters([MASS, F_PBH, K_S])
"""Those that every likelihood has."""


def ridge(coordinates: Mapping[str, Array]) -> dict[str, Array]:
    """M/k_S², which data set far better than either, as a further quantity of a posterior."""
    return {"log10_mass_over_k_s2": coordinates[MASS.key] - 2 * coordinates[K_S.key]}
