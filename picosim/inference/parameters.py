"""What a fitted parameter is, and those of the lenses and sources.

To fit another, add its record to `POPULATION` and use it in `likelihood/lens_model.py`. `Priors`, the
sampler, the summaries, the figures and the flags all follow from the records. The instruments' parameters are
in `likelihood/instrument.py`.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import astropy.units as u
import numpy as np
from numpy.typing import ArrayLike

from picosim.core.quadrature import Array
from picosim.inference.distributions import Distribution, Prior
from picosim.lensing.lenses import MASS_RANGE_MSUN
from picosim.sources.population import K_S_RANGE


@dataclass(frozen=True)
class Parameter:
    """A quantity that a fit measures.

    Attributes
    ----------
    bounds
        No prior may reach beyond these.
    prior
        The default. A `Prior` has the parameter sampled in log10, and a `LinearPrior` as it is.
    label
        The axis label of what is sampled.
    optional
        Whether it is left out of the model unless it is given a prior.
    """

    name: str
    bounds: tuple[float, float]
    prior: Distribution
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
