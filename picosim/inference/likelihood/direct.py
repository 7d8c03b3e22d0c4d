"""The likelihood summed over the bursts at every call, for models with too many dimensions for a grid."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.interpolate import PchipInterpolator

from picosim.core.quadrature import Array
from picosim.core.threads import ordered_map, worker_count
from picosim.data.observations import Observations
from picosim.inference.likelihood.base import Likelihood, Space
from picosim.inference.likelihood.lens_model import LensModel
from picosim.inference.likelihood.pair_model import PairModel
from picosim.inference.parameters import F_PBH, K_S, MASS
from picosim.mission.scenario import Scenario

_FIRST_STAGE, _GROWTH = 30, 4  # the least bursts in the first stage, and the ratio of one stage to the last
_WORTH_THREADS = 2000  # bursts times points


class DirectLikelihood(Likelihood):
    """ln L up to a constant, with fitted errors, wave optics or a mass function.

    A point holds the `lenses.parameters`, which are log10 of M/M☉, f_PBH, k_S and any width, and then each
    pair's `Errors` if those are fitted. It is −inf outside the priors' bounds. A call takes about 0.6 µs for
    each burst and point, and a few times that with wave optics or a mass function.
    """

    def __init__(
        self,
        datasets: Sequence[Observations],
        controls: Sequence[Observations | None],
        space: Space,
        model: Scenario,
        workers: int | None,
    ) -> None:
        super().__init__(space)
        self.lenses = LensModel.of(model.lenses.mass_function, space.priors)
        span = self.lenses.span(*space.priors.log_bounds)
        self.pairs = [
            PairModel.of(data, model, span, space.pairs > 0, control, workers)
            for data, control in zip(datasets, controls, strict=True)
        ]
        self._workers = worker_count(workers)
        self._shuffled = [np.random.default_rng(0).permutation(pair.bursts) for pair in self.pairs]
        self._parts: dict[tuple[float, float], list[Any]] = {}

    @property
    def stages(self) -> list[float]:
        """Growing shares of the bursts, on which a sampler can close in cheaply."""
        bursts = sum(pair.bursts.size for pair in self.pairs)
        count = int(math.log(max(bursts / _FIRST_STAGE, 1), _GROWTH))
        return [float(_GROWTH) ** -stage for stage in range(count, -1, -1)]

    def __call__(self, points: ArrayLike, shares: tuple[float, float] = (0.0, 1.0)) -> Array:
        """ln L of the bursts between two `shares` of a fixed random order, which by default is all."""
        points = np.asarray(points, dtype=float)
        inside = self._inside(points)
        if shares not in self._parts:
            self._parts[shares] = [
                pair.in_table_order(order[round(shares[0] * order.size) : round(shares[1] * order.size)])
                for pair, order in zip(self.pairs, self._shuffled, strict=True)
            ]
        parts = self._parts[shares]

        def total(block: Array) -> Array:
            lenses, errors = self.lenses.points(block), self.errors_of(block)
            return np.sum(
                [pair.log_likelihoods(parts[i], lenses, errors[:, i]) for i, pair in enumerate(self.pairs)],
                axis=0,
            )

        workers = self._workers if inside.sum() * sum(map(len, parts)) > _WORTH_THREADS else 1
        result = np.full(inside.shape, -np.inf)
        result[inside] = np.concatenate(
            list(ordered_map(total, np.array_split(points[inside], workers), workers))
        )
        return result[()]

    def along_f(self, log_mass: float, log_f: Array, log_k: float, best: Array) -> Array:
        """ln L at one mass and size, with any errors integrated out. The rest is the `best` point's."""
        nodes = np.linspace(log_f[0], log_f[-1], 2 + int(np.ptp(log_f) / math.log10(2)))
        parameters, total = self.lenses.parameters, np.zeros(nodes.size)
        points = parameters.points(
            parameters.named(best) | {MASS.key: log_mass, F_PBH.key: nodes, K_S.key: log_k}
        )
        for pair, errors in zip(self.pairs, self.errors_of(best), strict=True):
            for node, point in enumerate(points):
                falls = pair.falls(self.lenses.points(point))
                if self.space.pairs:
                    found = pair.best_errors(falls, errors)
                    errors = found.errors
                    total[node] += found.log_integral
                else:
                    total[node] += pair.log_densities(falls, errors).sum()
        return PchipInterpolator(10**nodes, total)(10**log_f)
