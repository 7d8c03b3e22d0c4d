"""What every likelihood of a population offers."""

from abc import ABC, abstractmethod
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from picosim.core.errors import InputError
from picosim.core.quadrature import Array
from picosim.inference.evidence.goodness import Check, model_checks
from picosim.inference.likelihood.instrument import ERRORS, Errors
from picosim.inference.likelihood.lens_model import LensModel
from picosim.inference.likelihood.pair_model import PairModel
from picosim.inference.space import Space


class Likelihood(ABC):
    """ln L up to a constant, at the points of a `Space`. It is −inf outside `low` and `high`."""

    lenses: LensModel
    pairs: list[PairModel]

    def __init__(self, space: Space) -> None:
        self._space, self.low, self.high = space, space.low, space.high

    @abstractmethod
    def __call__(self, points: ArrayLike, /) -> Array: ...

    @abstractmethod
    def along_f(self, log_mass: float, log_f: Array, log_k: float, best: Array) -> Array:
        """ln L at one mass and size, with any errors integrated out. The rest is the `best` point's."""

    def errors_of(self, points: Array) -> Array:
        """The points' fitted errors, or else the known ones, with axes (..., pair, parameter)."""
        if self._space.pairs:
            return self._space.errors_of(points)
        shape = *points.shape[:-1], len(self.pairs), len(ERRORS)
        return np.broadcast_to([pair.known_errors for pair in self.pairs], shape)

    def checks(self, point: Array) -> list[Check]:
        """Whether the model at a point can make the data."""
        lenses, fitted = self.lenses.points(point), self._space.pairs
        return [
            check
            for pair, errors in zip(self.pairs, self.errors_of(np.asarray(point)), strict=True)
            for check in model_checks(pair, pair.falls(lenses), Errors(*errors) if fitted else None)
        ]

    def _inside(self, points: Array) -> Any:
        """Which points are within the bounds."""
        if points.shape[-1:] != self.low.shape:
            errors = f", and then each pair's {', '.join(ERRORS.keys)}" if self._space.pairs else ""
            raise InputError(f"the last axis must hold {', '.join(self.lenses.parameters.keys)}{errors}")
        return np.all((points >= self.low) & (points <= self.high), axis=-1)
