"""The posterior of (M, f_PBH, k_S), sampled with emcee."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import emcee
import numpy as np
from scipy.integrate import cumulative_trapezoid

from picosim.core.errors import MAX_SEED, InputError, PicosimWarning, whole_number
from picosim.core.files import PathLike, check_target
from picosim.core.progress import Progress, silent
from picosim.core.quadrature import Array
from picosim.inference.chains import Chain, read_chain, write_chain
from picosim.inference.likelihood import PopulationLikelihood, as_datasets
from picosim.inference.model import check_model
from picosim.inference.posterior import Posterior
from picosim.inference.priors import PARAMETERS, Priors
from picosim.inference.ridge_move import RidgeMove, temper
from picosim.mission.datasets import Observations
from picosim.mission.optics import warn_below_geometric_optics
from picosim.mission.scenario import Scenario

AUTOCORRELATION_TIMES = 50
EFFECTIVE_SAMPLES = 1000
BURN_IN = 0.2  # of the chain

_WALKERS, _SEGMENT, _PARTICLES = 32, 500, 6000


@dataclass(frozen=True)
class PopulationFit(Posterior):
    """A posterior of log10_mass, log10_f_pbh, log10_k_s and log10_mass_over_k_s2.

    Attributes
    ----------
    converged
        Whether the chain after burn-in is 50 autocorrelation times long, and holds 1,000 effective samples.
    autocorrelation_time
        The longest among the parameters, in steps.
    """

    chain: Chain = field(repr=False)
    likelihood: PopulationLikelihood = field(repr=False)
    converged: bool
    autocorrelation_time: float
    effective_samples: float
    n_detected: int

    def upper_limits(self, confidence: float = 0.95) -> list[dict[str, Any]]:
        """Credible upper limits on f_PBH at each decade of mass, with k_S at the middle of its prior.

        They take a prior flat in f_PBH, which unlike a log-uniform one does not depend on its lower bound.
        The limit is None where f_PBH at its upper bound is not excluded.
        """
        (low, high), prior = self.priors.log_bounds, self.priors.k_s
        k_s, log_f = prior.median or float(np.sqrt(prior.low * prior.high)), np.linspace(low[1], high[1], 400)
        limits = []
        for log_mass in np.linspace(low[0], high[0], round(high[0] - low[0]) + 1) if high[1] > low[1] else []:
            points = np.column_stack(
                np.broadcast_arrays(log_mass, log_f, np.clip(np.log10(k_s), low[2], high[2]))
            )
            level = self.likelihood(points)
            relative = np.exp(level - level.max())
            below = cumulative_trapezoid(relative, 10**log_f, initial=0) + relative[0] * 10 ** log_f[0]
            limit = (
                10 ** float(np.interp(confidence * below[-1], below, log_f))
                if relative[-1] < 1 - confidence
                else None
            )
            limits.append({"mass_msun": float(10**log_mass), "k_s": k_s, "f_upper": limit})
        return limits

    def summary(self) -> dict[str, Any]:
        """The result as plain values."""
        names = ("converged", "autocorrelation_time", "effective_samples", "n_detected", "prior_notes")
        return {
            **{name: getattr(self, name) for name in names},
            "steps": len(self.chain.positions),
            "parameters": self.quantiles,
            "priors": {name: str(prior) for name, prior in self.priors},
            **({} if self.n_detected else {"upper_limits": self.upper_limits()}),
        }


def _mixing(positions: Array) -> tuple[bool, float, float]:
    """Whether a chain has converged, its autocorrelation time, and its effective sample size."""
    kept = positions[int(BURN_IN * len(positions)) :]
    with np.errstate(invalid="ignore"):  # A walker that never moved has no autocorrelation.
        time = float(
            np.max(np.nan_to_num(emcee.autocorr.integrated_time(kept, tol=0), nan=len(kept)), initial=1.0)
        )
    effective = kept.shape[0] * kept.shape[1] / time
    return len(kept) >= AUTOCORRELATION_TIMES * time and effective >= EFFECTIVE_SAMPLES, time, effective


def _earlier_chain(
    path: PathLike | None, settings: dict[str, Any], max_steps: int, resume: bool, overwrite: bool
) -> Chain:
    empty = Chain(np.empty((0, _WALKERS, len(settings["parameters"]))), np.empty((0, _WALKERS)), settings)
    if path is None:
        if resume:
            raise InputError("resume needs a chain file")
        return empty
    if not (resume and Path(path).exists()):
        check_target(path, overwrite)
        return empty
    chain = read_chain(path)
    changed = [name for name, value in settings.items() if chain.settings.get(name) != value]
    if changed:
        raise InputError(f"cannot resume {path}: it was made with different {', '.join(changed)}")
    if len(chain.positions) > max_steps:
        raise InputError(f"{path} already holds {len(chain.positions)} steps, more than max_steps")
    whole = len(chain.positions) // _SEGMENT * _SEGMENT  # A part of a segment is drawn again, the same.
    return Chain(chain.positions[:whole], chain.log_probability[:whole], settings)


def fit_population(
    data: Observations | Sequence[Observations],
    priors: Priors | None = None,
    model: Scenario | None = None,
    *,
    seed: int = 0,
    max_steps: int = 20_000,
    chain_file: PathLike | None = None,
    resume: bool = False,
    overwrite: bool = False,
    workers: int | None = None,
    progress: Progress = silent,
) -> PopulationFit:
    """Sample the posterior until it converges, or for `max_steps`. See `PopulationLikelihood` for the model.

    The walkers start from tempered prior samples. emcee's differential-evolution and stretch moves are
    affine invariant, so they follow a straight ridge. `RidgeMove` follows a bent one.

    Parameters
    ----------
    chain_file
        Saved every 500 steps. With `resume`, a chain there is continued, and ends as if never stopped.
    progress
        Told of the bursts added to the likelihood.
    """
    datasets, priors, model = as_datasets(data), priors or Priors(), check_model(model)
    seed, max_steps = (
        whole_number("seed", seed, 0, MAX_SEED),
        whole_number("max_steps", max_steps, 10, 200_000),
    )
    free = np.array([not prior.fixed for _, prior in priors])
    if not free.any():
        raise InputError("every parameter is fixed, so there is nothing to fit")
    settings = {
        "data": [each.digest for each in datasets],
        "priors": priors.model_dump(),
        "catalog": model.sources.catalog.digest,
        "profile": model.sources.profile,
        "scatter": model.sources.scatter,
        "seed": seed,
        "parameters": [f"log10_{name}" for name in np.array(PARAMETERS)[free]],
    }
    chain = _earlier_chain(chain_file, settings, max_steps, resume, overwrite)
    likelihood = PopulationLikelihood(datasets, priors, model, workers=workers, progress=progress)

    def full(points: Array) -> Array:
        rows = np.tile(likelihood.low, (len(points), 1))
        rows[:, free] = points
        return rows

    def log_posterior(points: Array) -> Array:
        rows = full(points)
        return likelihood(rows) + priors.log_density(rows)

    random = np.random.default_rng(seed)
    start = priors.draw(random, _PARTICLES)[:, free]
    particles = temper(start, lambda x: priors.log_density(full(x)), lambda x: likelihood(full(x)), random)
    moves = [(RidgeMove(particles), 0.6), (emcee.moves.DEMove(), 0.25), (emcee.moves.StretchMove(), 0.15)]
    while (steps := len(chain.positions)) < max_steps and not (steps and _mixing(chain.positions)[0]):
        sampler = emcee.EnsembleSampler(_WALKERS, int(free.sum()), log_posterior, moves=moves, vectorize=True)
        state = np.random.RandomState(np.random.SeedSequence([seed, steps]).generate_state(4)).get_state()
        walkers = emcee.State(chain.positions[-1] if steps else particles[-_WALKERS:], random_state=state)
        sampler.run_mcmc(walkers, min(_SEGMENT, max_steps - steps), skip_initial_state_check=True)
        history = (chain.positions, sampler.get_chain()), (chain.log_probability, sampler.get_log_prob())
        chain = Chain(np.concatenate(history[0]), np.concatenate(history[1]), settings)
        if chain_file is not None:
            write_chain(chain, chain_file, overwrite=overwrite or resume or steps > 0)

    converged, time, effective = _mixing(chain.positions)
    if not converged:
        warnings.warn(
            f"the chain has not converged: after burn-in it is {(1 - BURN_IN) * steps / time:.0f} "
            f"autocorrelation times long, with {effective:.0f} effective samples. "
            f"It needs {AUTOCORRELATION_TIMES} and {EFFECTIVE_SAMPLES}. Resume it with more steps",
            PicosimWarning,
            stacklevel=2,
        )
    points = full(chain.positions[int(BURN_IN * steps) :].reshape(-1, free.sum()))
    samples = {f"log10_{name}": values for name, values in zip(PARAMETERS, points.T, strict=True)}
    samples["log10_mass_over_k_s2"] = points[:, 0] - 2 * points[:, 2]
    detected = sum(each.n_detected for each in datasets)
    if detected:
        warn_below_geometric_optics(
            Scenario(mission=datasets[0].mission), 10 ** float(np.median(points[:, 0]))
        )
    return PopulationFit(samples, priors, chain, likelihood, converged, time, effective, detected)
