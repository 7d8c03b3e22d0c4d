"""A lens density that varies along the sightline: the paper's n̂."""

import numpy as np
from pydantic import Field, model_validator
from scipy.special import expit

from picosim.core.quadrature import Array, gauss_legendre
from picosim.core.values import Value

_PANELS = np.concatenate([[0.0], expit(np.arange(-24, -4, 2.0)), expit(np.arange(-4, 8, 0.75)), [1.0]])


class LensDensity(Value):
    """The comoving lens density over its cosmic mean, against comoving distance from the observer.

    It is linear between the listed distances, and keeps its first and last values beyond them.
    """

    distance_mpc: tuple[float, ...] = Field(min_length=1, max_length=2000)
    density: tuple[float, ...]

    @model_validator(mode="after")
    def _check(self) -> "LensDensity":
        if len(self.distance_mpc) != len(self.density):
            raise ValueError("a lens density needs one value for each distance")
        if self.distance_mpc[0] < 0 or np.any(np.diff(self.distance_mpc) <= 0):
            raise ValueError("a lens density's distances must increase from zero or more")
        if min(self.density) < 0:
            raise ValueError("a lens density may not be negative")
        return self

    def at(self, distance_mpc: Array) -> Array:
        """n̂ at these distances."""
        return np.interp(distance_mpc, self.distance_mpc, self.density)

    def rule(self, source_mpc: Array, ends: Array) -> tuple[Array, Array]:
        """Nodes and weights for ∫ n̂ dξ from 0 to `ends`, with a row for each source."""
        knots = np.minimum(np.array(self.distance_mpc) / source_mpc[:, None], ends[:, None])
        edges = np.sort(np.hstack([knots, ends[:, None] * _PANELS]), axis=1)[..., None]
        nodes, weights = gauss_legendre(3)
        widths = np.diff(edges, axis=1)
        fractions = (edges[:, :-1] + widths * nodes).reshape(ends.size, -1)
        density = self.at(fractions * source_mpc[:, None])
        weight = density * (widths * weights).reshape(ends.size, -1)
        return np.where(weight > 0, fractions, 0.0), weight
