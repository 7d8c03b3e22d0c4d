"""The coordinates of a population's fit."""

import numpy as np

from picosim.core.quadrature import Array
from picosim.inference.likelihood import instrument
from picosim.inference.likelihood.instrument import ERRORS
from picosim.inference.priors import Priors


class Space:
    """A likelihood's point holds the priors' parameters, and then the `ERRORS` of each of some pairs.

    The sampler's point holds only those that are free.

    Attributes
    ----------
    pairs
        How many pairs of instruments have fitted errors.
    low, high
        The bounds of a likelihood's point.
    names
        The keys of the sampler's. Where there are several pairs, their errors are numbered.
    """

    def __init__(self, priors: Priors, pairs: int = 0) -> None:
        self.priors, self.pairs, self._first_error = priors, pairs, len(priors.parameters)
        self.low, self.high = (
            np.append(own, np.tile(errors, pairs))
            for own, errors in zip(priors.log_bounds, (instrument.LOW, instrument.HIGH), strict=True)
        )
        errors = [numbered(key, pair, pairs) for pair in range(pairs) for key in ERRORS.keys]
        self._free = np.array([not prior.fixed for _, prior in priors] + [True] * len(errors))
        self.names: list[str] = np.array(priors.parameters.keys + errors)[self._free].tolist()

    def full(self, points: Array) -> Array:
        """The sampler's points as a likelihood's, with the fixed parameters put in."""
        rows = np.tile(self.low, (len(points), 1))
        rows[:, self._free] = points
        return rows

    def errors_of(self, points: Array) -> Array:
        """The errors in a likelihood's points, with axes (..., pair, parameter)."""
        return points[..., self._first_error :].reshape(*points.shape[:-1], self.pairs, len(ERRORS))

    def log_prior(self, points: Array) -> Array:
        """At the sampler's points, up to a constant, inside the bounds."""
        rows = self.full(points)
        return self.priors.log_density(rows) + instrument.log_prior(self.errors_of(rows)).sum(axis=1)

    def draw(self, random: np.random.Generator, size: int) -> Array:
        """The sampler's points, from the prior."""
        parts = [self.priors.draw(random, size), *(instrument.draw(random, size) for _ in range(self.pairs))]
        return np.hstack(parts)[:, self._free]


def numbered(name: str, pair: int, pairs: int) -> str:
    """The name of one pair's error. Only a joint fit numbers them, from 1."""
    return f"{name}_{pair + 1}" if pairs > 1 else name
