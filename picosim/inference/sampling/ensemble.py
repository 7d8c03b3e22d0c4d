"""Running emcee until its chain converges, with a file from which it can resume."""

from collections.abc import Callable
from typing import NamedTuple

import emcee
import numpy as np

from picosim.core.errors import warn
from picosim.core.files import PathLike
from picosim.core.quadrature import Array
from picosim.inference.sampling.chains import SEGMENT, Chain, write_chain
from picosim.inference.sampling.mixtures import Mixture
from picosim.inference.sampling.tempering import LogDensity

AUTOCORRELATION_TIMES = 50
EFFECTIVE_SAMPLES = 1000
BURN_IN = 0.2  # of the chain

Proposal = Callable[[Array], Mixture]
"""Gives the independent proposal for a segment, from the positions so far."""


def after_burn_in(steps: Array) -> Array:
    """The part of a chain's positions or log probabilities that a posterior keeps."""
    return steps[int(BURN_IN * len(steps)) :]


class Mixing(NamedTuple):
    """Whether a chain has converged, its longest autocorrelation time, and its effective sample size."""

    converged: bool
    autocorrelation_time: float
    effective_samples: float

    @classmethod
    def of(cls, chain: Chain) -> "Mixing":
        """After the burn-in."""
        kept = after_burn_in(chain.positions)
        with np.errstate(invalid="ignore"):  # A walker that never moved has no autocorrelation.
            times = np.nan_to_num(emcee.autocorr.integrated_time(kept, tol=0), nan=len(kept))
        time = float(np.max(times, initial=1.0))
        effective = kept.shape[0] * kept.shape[1] / time
        return cls(
            len(kept) >= AUTOCORRELATION_TIMES * time and effective >= EFFECTIVE_SAMPLES, time, effective
        )


def run_chain(
    chain: Chain,
    log_posterior: LogDensity,
    particles: Array,
    proposal: Proposal,
    max_steps: int,
    path: PathLike | None,
    replace: bool,
) -> tuple[Chain, Mixing]:
    """Extend a chain until it converges, or to `max_steps`. A new one starts from the last `particles`.

    emcee's differential-evolution and stretch moves are affine invariant, so they follow a straight ridge.
    Draws from the `proposal` follow a bent one. Within a segment it is fixed, so that move is plain
    Metropolis-Hastings.
    """
    _, walkers, dimensions = chain.positions.shape
    while (steps := len(chain.positions)) < max_steps and not (steps and Mixing.of(chain).converged):
        independent = emcee.moves.MHMove(proposal(chain.positions).propose)
        moves = [(independent, 0.6), (emcee.moves.DEMove(), 0.25), (emcee.moves.StretchMove(), 0.15)]
        sampler = emcee.EnsembleSampler(walkers, dimensions, log_posterior, moves=moves, vectorize=True)
        seed = np.random.SeedSequence([chain.settings["seed"], steps]).generate_state(4)
        start = chain.positions[-1] if steps else particles[-walkers:]
        state = emcee.State(start.copy(), random_state=np.random.RandomState(seed).get_state())
        sampler.run_mcmc(state, min(SEGMENT, max_steps - steps), skip_initial_state_check=True)
        chain = Chain(
            np.concatenate([chain.positions, sampler.get_chain()]),
            np.concatenate([chain.log_probability, sampler.get_log_prob()]),
            chain.settings,
            sampler.backend.accepted + (chain.accepted if steps else 0),
        )
        if path is not None:
            write_chain(chain, path, overwrite=replace or steps > 0)
    mixing = Mixing.of(chain)
    if not mixing.converged:
        warn(
            "the chain has not converged: after burn-in it is "
            f"{(1 - BURN_IN) * steps / mixing.autocorrelation_time:.0f} autocorrelation times long, with "
            f"{mixing.effective_samples:.0f} effective samples. It needs {AUTOCORRELATION_TIMES} and "
            f"{EFFECTIVE_SAMPLES}. Resume it with more steps"
        )
    return chain, mixing
