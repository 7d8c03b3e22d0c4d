"""The coordinates of a population's likelihood, and what every such likelihood offers."""

from abc import ABC, abstractmethod
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from picosim.core.errors import InputError
from picosim.core.quadrature import Array
from picosim.inference.evidence.goodness import Check, model_checks
from picosim.inference.likelihood import instrument
from picosim.inference.likelihood.instrument import ERRORS, Errors
from picosim.inference.likelihood.lens_model import LensModel
from picosim.inference.likelihood.pair_model import PairModel
from picosim.inference.parameters import Parameters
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
        errors = [replace(each, name=numbered(each.name, i, pairs)) for i in range(pairs) for each in ERRORS]
        self.parameters = Parameters([*priors.parameters, *errors])
        self.low, self.high = self.parameters.ends
        self._free = np.array([not each.prior.fixed for each in self.parameters])
        self.names = [each.key for each in self.parameters if not each.prior.fixed]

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
        return self.parameters.log_prior(self.full(points))

    def draw(self, random: np.random.Generator, size: int) -> Array:
        """The sampler's points, from the prior."""
        parts = [self.priors.draw(random, size), *(instrument.draw(random, size) for _ in range(self.pairs))]
        return np.hstack(parts)[:, self._free]


def numbered(name: str, pair: int, pairs: int) -> str:
    """The name of one pair's error. Only a joint fit numbers them, from 1."""
    return f"{name}_{pair + 1}" if pairs > 1 else name


class Likelihood(ABC):
    """ln L up to a constant, at the points of a `Space`. It is −inf outside `low` and `high`."""

    lenses: LensModel
    pairs: list[PairModel]

    def __init__(self, space: Space) -> None:
        self.space, self.low, self.high = space, space.low, space.high

    @abstractmethod
    def __call__(self, points: ArrayLike, /) -> Array: ...

    @abstractmethod
    def along_f(self, log_mass: float, log_f: Array, log_k: float, best: Array) -> Array:
        """ln L at one mass and size, with any errors integrated out. The rest is the `best` point's."""

    def log_posterior(self, points: Array) -> Array:
        """ln(L × prior) at the sampler's points, up to a constant."""
        return self(self.space.full(points)) + self.space.log_prior(points)

    def errors_of(self, points: Array) -> Array:
        """The points' fitted errors, or else the known ones, with axes (..., pair, parameter)."""
        if self.space.pairs:
            return self.space.errors_of(points)
        shape = *points.shape[:-1], len(self.pairs), len(ERRORS)
        return np.broadcast_to([pair.known_errors for pair in self.pairs], shape)

    def checks(self, point: Array) -> list[Check]:
        """Whether the model at a point can make the data."""
        lenses, fitted = self.lenses.points(point), self.space.pairs
        return [
            check
            for pair, errors in zip(self.pairs, self.errors_of(np.asarray(point)), strict=True)
            for check in model_checks(pair, pair.falls(lenses), Errors(*errors) if fitted else None)
        ]

    def _inside(self, points: Array) -> Any:
        """Which points are within the bounds."""
        if points.shape[-1:] != self.low.shape:
            raise InputError(f"the last axis must hold {', '.join(self.space.parameters.keys)}")
        return np.all((points >= self.low) & (points <= self.high), axis=-1)
