"""Sequential Monte Carlo (Del Moral, Doucet & Jasra 2006), which gives the walkers their start."""

from collections.abc import Callable, Sequence

import numpy as np
from scipy.optimize import brentq
from scipy.special import softmax

from picosim.core.quadrature import Array
from picosim.inference.sampling.mixtures import Mixture

LogDensity = Callable[[Array], Array]
Move = Callable[[Array, np.random.Generator], tuple[Array, Array | float]]

_KEPT = 0.4  # the effective share of the particles that a step keeps


def differential_move(particles: Array, random: np.random.Generator) -> tuple[Array, float]:
    """Steps along the differences between other particles, at a range of scales."""
    scale = 10 ** random.uniform(-1.5, 0.1, (len(particles), 1)) / np.sqrt(particles.shape[1])
    return particles + scale * (random.permutation(particles) - random.permutation(particles)), 0.0


def mixture_move(particles: Array, random: np.random.Generator) -> tuple[Array, Array]:
    """Independent draws. Each half of the particles takes them from a mixture fitted to the other."""
    halves, legacy = np.array_split(particles, 2), np.random.RandomState(random.integers(2**32))
    moves = [Mixture.fitted(other).propose(own, legacy) for own, other in (halves, halves[::-1])]
    return np.vstack([trial for trial, _ in moves]), np.concatenate([ratio for _, ratio in moves])


def temper(
    particles: Array,
    log_prior: LogDensity,
    log_likelihood: LogDensity,
    moves: Sequence[Move],
    random: np.random.Generator,
) -> Array:
    """Carry samples of the prior to the posterior, making each of the `moves` after every resampling."""
    count, power = len(particles), 0.0
    level, base = log_likelihood(particles), log_prior(particles)

    def surplus(step: float) -> float:
        return float(1 / np.sum(softmax(step * level) ** 2) - _KEPT * count)

    while power < 1:
        step = 1 - power if surplus(1 - power) >= 0 else brentq(surplus, 0, 1 - power, rtol=1e-3, xtol=1e-300)
        kept = random.choice(count, count, p=softmax(step * level))
        particles, level, base, power = particles[kept], level[kept], base[kept], power + step
        for move in moves:
            trial, log_ratio = move(particles, random)
            trial_level, trial_base = log_likelihood(trial), log_prior(trial)
            gain = power * (trial_level - level) + trial_base - base + log_ratio
            moved = gain > -random.exponential(size=count)
            particles[moved], level[moved], base[moved] = trial[moved], trial_level[moved], trial_base[moved]
    return particles
