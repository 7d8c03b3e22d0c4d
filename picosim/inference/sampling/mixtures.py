"""Mixtures of Gaussians shaped like a set of particles, as independent proposals."""

from typing import Any

import numpy as np
from scipy.spatial import KDTree
from scipy.special import softmax

from picosim.core.quadrature import Array

_SLOTS = 192  # A component's weight is its number of slots.
_NEIGHBORS, _LOCAL_INFLATION = 150, 2.0
_PARTICLES_IN_COMPONENT, _STEPS, _FITTED_INFLATION = 200, 25, 1.25
_WIDE_SLOTS, _WIDE_INFLATION = 16, 2.0  # One component covers all the particles, so that no tail is missed.


class Mixture:
    """Gaussians with these centers and covariances.

    Each entry of `slots` is an equal share for one of them.
    """

    def __init__(self, centers: Array, covariances: Array, slots: Any) -> None:
        self._centers, self._slots = centers, slots
        self._roots = np.linalg.cholesky(covariances)
        self._inverses = np.linalg.inv(self._roots)
        self._heights = np.linalg.det(self._inverses) * np.bincount(slots, minlength=len(centers))

    @classmethod
    def local(cls, particles: Array) -> "Mixture":
        """Many components, each shaped like the particles around it.

        They follow a thin ridge in few dimensions.
        """
        whitened = np.linalg.solve(np.linalg.cholesky(np.atleast_2d(np.cov(particles.T))), particles.T).T
        nearby = particles[KDTree(whitened).query(whitened[:_SLOTS], _NEIGHBORS)[1]]
        offsets = nearby - nearby.mean(axis=1, keepdims=True)
        covariances = _LOCAL_INFLATION * np.einsum("cni,cnj->cij", offsets, offsets) / _NEIGHBORS
        return cls(particles[:_SLOTS], covariances + 1e-8 * np.diag(particles.var(axis=0)), np.arange(_SLOTS))

    @classmethod
    def fitted(cls, particles: Array) -> "Mixture":
        """A few components, by expectation maximization. They waste fewer draws in many dimensions."""
        whole, count = np.atleast_2d(np.cov(particles.T)), max(len(particles) // _PARTICLES_IN_COMPONENT, 1)
        centers, covariances, weights = particles[:count], np.tile(whole, (count, 1, 1)), np.ones(count)
        for _ in range(_STEPS):
            shares = softmax(
                cls(centers, covariances, np.arange(count))._terms(particles) + np.log(weights)[:, None],
                axis=0,
            )
            weights = shares.sum(axis=1) + 1e-9
            centers = shares @ particles / weights[:, None]
            offsets = particles - centers[:, None]
            # One particle's worth of the whole covariance keeps a component from collapsing.
            covariances = ((offsets.mT * shares[:, None]) @ offsets + whole) / (weights + 1)[:, None, None]
        slots = np.rint(_SLOTS * weights / weights.sum()).astype(int)
        return cls(
            np.vstack([centers, particles.mean(axis=0)]),
            np.vstack([_FITTED_INFLATION * covariances, [_WIDE_INFLATION * whole]]),
            np.repeat(np.arange(count + 1), [*slots, _WIDE_SLOTS]),
        )

    def _terms(self, points: Array) -> Array:
        deviations = self._inverses @ (points.T - self._centers[:, :, None])
        with np.errstate(divide="ignore"):
            return np.log(self._heights)[:, None] - 0.5 * np.sum(deviations**2, axis=1)

    def propose(self, points: Array, random: np.random.RandomState) -> tuple[Array, Array]:
        """A draw for each point, and ln of the Hastings ratio."""
        which = self._slots[random.randint(self._slots.size, size=len(points))]
        steps = np.einsum("nij,nj->ni", self._roots[which], random.standard_normal(points.shape))
        trial = self._centers[which] + steps
        terms = self._terms(np.vstack([trial, points]))
        largest = terms.max(axis=0)  # scipy's logsumexp would take most of a chain's time.
        log_density = largest + np.log(np.exp(terms - largest).sum(axis=0))
        return trial, log_density[len(points) :] - log_density[: len(points)]
