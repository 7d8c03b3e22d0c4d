"""An emcee move that follows a curved ridge, and the particles that it and the walkers start from."""

from collections.abc import Callable

import emcee
import numpy as np
from scipy.optimize import brentq
from scipy.spatial import KDTree
from scipy.special import softmax

from picosim.core.quadrature import Array

LogDensity = Callable[[Array], Array]

_CENTERS, _NEIGHBORS, _INFLATION = 192, 150, 2.0


def temper(
    particles: Array, log_prior: LogDensity, log_likelihood: LogDensity, random: np.random.Generator
) -> Array:
    """Carry prior samples to the posterior by sequential Monte Carlo (Del Moral, Doucet & Jasra 2006)."""
    (count, dimensions), power = particles.shape, 0.0
    level = log_likelihood(particles)

    def surplus(step: float) -> float:
        return float(1 / np.sum(softmax(step * level) ** 2) - 0.4 * count)

    while power < 1:
        step = 1 - power if surplus(1 - power) >= 0 else brentq(surplus, 0, 1 - power, rtol=1e-3, xtol=1e-300)
        kept = random.choice(count, count, p=softmax(step * level))
        particles, level, power = particles[kept], level[kept], power + step
        for _ in range(12):
            scale = 10 ** random.uniform(-1.5, 0.1, (count, 1)) / np.sqrt(dimensions)
            trial = particles + scale * (random.permutation(particles) - random.permutation(particles))
            at_trial = log_likelihood(trial)
            gain = power * (at_trial - level) + log_prior(trial) - log_prior(particles)
            moved = gain > -random.exponential(size=count)
            particles[moved], level[moved] = trial[moved], at_trial[moved]
    return particles


class RidgeMove(emcee.moves.MHMove):
    """An independence proposal from a mixture of Gaussians, each shaped like the particles around it.

    The mixture is fixed before the chain starts, so the move is an ordinary Metropolis-Hastings one.
    """

    def __init__(self, particles: Array) -> None:
        whitened = np.linalg.solve(np.linalg.cholesky(np.atleast_2d(np.cov(particles.T))), particles.T).T
        nearby = particles[KDTree(whitened).query(whitened[:_CENTERS], _NEIGHBORS)[1]]
        offsets = nearby - nearby.mean(axis=1, keepdims=True)
        covariance = _INFLATION * np.einsum("cni,cnj->cij", offsets, offsets) / _NEIGHBORS
        self._centers = particles[:_CENTERS]
        self._roots = np.linalg.cholesky(covariance + 1e-8 * np.diag(particles.var(axis=0)))
        self._inverses = np.linalg.inv(self._roots)
        self._heights = np.linalg.det(self._inverses)
        super().__init__(self._propose)

    def _log_density(self, points: Array) -> Array:
        deviations = self._inverses @ (points.T - self._centers[:, :, None])
        return np.log(self._heights @ np.exp(-0.5 * np.sum(deviations**2, axis=1)) + 1e-300)

    def _propose(self, points: Array, random: np.random.RandomState) -> tuple[Array, Array]:
        which = random.randint(_CENTERS, size=len(points))
        trial = self._centers[which] + np.einsum(
            "nij,nj->ni", self._roots[which], random.standard_normal(points.shape)
        )
        return trial, self._log_density(points) - self._log_density(trial)
