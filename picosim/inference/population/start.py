"""Where the walkers start: the prior's samples, tempered to the posterior."""

from functools import partial

import numpy as np

from picosim.core.progress import Progress
from picosim.core.quadrature import Array
from picosim.inference.likelihood.base import Likelihood
from picosim.inference.likelihood.direct import DirectLikelihood
from picosim.inference.sampling.ensemble import Proposal
from picosim.inference.sampling.mixtures import Mixture
from picosim.inference.sampling.tempering import differential_move, mixture_move, temper
from picosim.inference.space import Space

# A tabulated likelihood is cheap to call, and one with fitted errors is not.
_MANY_PARTICLES, _MANY_MOVES = 6000, [differential_move] * 12
_FEW_PARTICLES, _FEW_MOVES = 1200, [mixture_move] * 2


def starting_particles(
    space: Space, likelihood: Likelihood, seed: int, progress: Progress
) -> tuple[Array, Proposal]:
    """Particles that follow the posterior, and the chain's independent proposal."""
    random = np.random.default_rng(seed)
    if not isinstance(likelihood, DirectLikelihood):
        start = space.draw(random, _MANY_PARTICLES)
        particles = temper(start, space.log_prior, lambda x: likelihood(space.full(x)), _MANY_MOVES, random)
        mixture = Mixture.local(particles)
        return particles, lambda history: mixture

    def before(share: float, points: Array) -> Array:
        return space.log_prior(points) + likelihood(space.full(points), (0.0, share))

    def added(shares: tuple[float, float], points: Array) -> Array:
        return likelihood(space.full(points), shares)

    particles, done = space.draw(random, _FEW_PARTICLES), 0.0
    bursts = sum(len(pair.data) for pair in likelihood.pairs)
    for share in likelihood.stages:  # The posterior of the bursts so far is the prior of the next ones.
        particles = temper(
            particles, partial(before, done), partial(added, (done, share)), _FEW_MOVES, random
        )
        done = share
        progress(round(done * bursts), bursts)

    def proposal(history: Array) -> Mixture:
        """Few particles give a rough shape, which the chain's own samples then refine."""
        seen = history.reshape(-1, particles.shape[1])
        picked = np.random.default_rng(seed).permutation(len(seen))[:_MANY_PARTICLES]
        return Mixture.fitted(np.vstack([seen[picked], particles]))

    return particles, proposal
