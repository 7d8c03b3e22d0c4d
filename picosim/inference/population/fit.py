"""The posterior of (M, f_PBH, k_S), and of the instruments' errors where those are unknown.

A fit has four steps: check the problem, resume any stored chain, sample, and report.
"""

from collections.abc import Sequence
from functools import partial

import numpy as np

from picosim.core.errors import MAX_SEED, warn, whole_number
from picosim.core.files import PathLike
from picosim.core.progress import Progress, silent
from picosim.core.quadrature import Array
from picosim.core.threads import aside, one_blas_thread
from picosim.data.observations import Observations
from picosim.inference.datasets import as_datasets
from picosim.inference.evidence.shuffle import Evidence, lens_evidence
from picosim.inference.evidence.verdict import judge
from picosim.inference.likelihood import instrument
from picosim.inference.likelihood.base import Likelihood
from picosim.inference.likelihood.direct import DirectLikelihood
from picosim.inference.likelihood.fainter_flux import FainterFluxLikelihood
from picosim.inference.likelihood.tabulated import PopulationLikelihood
from picosim.inference.parameters import MASS, ridge
from picosim.inference.population.problem import Controls, InstrumentErrors, Problem
from picosim.inference.population.result import PopulationFit
from picosim.inference.priors import Priors
from picosim.inference.sampling.chains import Chain, continued, stored_chain
from picosim.inference.sampling.ensemble import Mixing, Proposal, after_burn_in, run_chain
from picosim.inference.sampling.mixtures import Mixture
from picosim.inference.sampling.tempering import differential_move, mixture_move, temper
from picosim.mission.optics import warn_below_geometric_optics
from picosim.mission.scenario import Scenario

_GIVEN_FLUX = "given_flux"  # A tabulated chain without this setting is `FainterFluxLikelihood`'s.

# A tabulated likelihood is cheap to call, and one with fitted errors is not.
_MANY_PARTICLES, _MANY_MOVES = 6000, [differential_move] * 12
_FEW_PARTICLES, _FEW_MOVES = 1200, [mixture_move] * 2


@one_blas_thread()
def fit_population(
    data: Observations | Sequence[Observations],
    priors: Priors | None = None,
    model: Scenario | None = None,
    *,
    instrument_errors: InstrumentErrors | None = None,
    control: Controls = None,
    seed: int = 0,
    max_steps: int = 20_000,
    chain_file: PathLike | None = None,
    resume: bool = False,
    overwrite: bool = False,
    workers: int | None = None,
    progress: Progress = silent,
) -> PopulationFit:
    """Sample the posterior until it converges, or for `max_steps`, and give a verdict on the data.

    See `PopulationLikelihood`. The `model` may also have wave optics or a mass function, centered on the
    fitted mass. A prior on `width` replaces a log-normal's own.

    Parameters
    ----------
    instrument_errors
        "known" takes the data's gain allowance as a normal error. "fit" gives each pair of instruments an
        unknown offset, scatter and tails. The default is "known" for mocks, and "fit" with any table or
        control.
    control
        Bursts that the same two instruments saw from one place. A joint fit takes one, or None, for each
        pair. With fitted errors, a fleet's detectors in one place are its control, if all are alike.
    chain_file
        Saved every 500 steps. With `resume`, a chain there is continued, and ends as if never stopped.
    progress
        Told of the bursts added to the likelihood.
    """
    problem = Problem(as_datasets(data), priors or Priors(), model, instrument_errors, control)
    seed = whole_number("seed", seed, 0, MAX_SEED)
    max_steps = whole_number("max_steps", max_steps, 10, 200_000)

    chain = _resumed(problem, seed, max_steps, chain_file, resume, overwrite)

    likelihood = _likelihood(problem, chain, workers, progress)
    evidence = aside(partial(lens_evidence, problem.datasets), workers)  # The chain keeps only one core busy.
    particles, proposal = _starting_particles(likelihood, seed, progress)
    chain, mixing = run_chain(
        chain, likelihood.log_posterior, particles, proposal, max_steps, chain_file, overwrite or resume
    )

    return _reported(problem, likelihood, chain, mixing, evidence(), workers)


def _resumed(
    problem: Problem, seed: int, max_steps: int, path: PathLike | None, resume: bool, overwrite: bool
) -> Chain:
    """The stored chain to go on with, or an empty one. Its settings say which likelihood it follows."""
    stored = stored_chain(path, resume, overwrite)
    older = problem.tabulated and stored is not None and _GIVEN_FLUX not in stored.settings
    settings = problem.settings(seed) | ({_GIVEN_FLUX: "mean"} if problem.tabulated and not older else {})
    chain = continued(stored, settings, max_steps, path)
    if older:
        warn(
            f"{path} goes on with the likelihood of the release that began it, which puts f_PBH up to "
            "0.05 dex too high for noisy bursts. Pass --overwrite, and not --resume, for today's"
        )
    return chain


def _likelihood(problem: Problem, chain: Chain, workers: int | None, progress: Progress) -> Likelihood:
    """The one that a chain follows."""
    if not problem.tabulated:
        return DirectLikelihood(problem.datasets, problem.controls, problem.space, problem.model, workers)
    tabulated = PopulationLikelihood if _GIVEN_FLUX in chain.settings else FainterFluxLikelihood
    return tabulated(problem.datasets, problem.priors, problem.model, workers=workers, progress=progress)


def _starting_particles(likelihood: Likelihood, seed: int, progress: Progress) -> tuple[Array, Proposal]:
    """Particles that follow the posterior, and the chain's independent proposal."""
    space, random = likelihood.space, np.random.default_rng(seed)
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


def _reported(
    problem: Problem,
    likelihood: Likelihood,
    chain: Chain,
    mixing: Mixing,
    evidence: Evidence,
    workers: int | None,
) -> PopulationFit:
    """The samples after burn-in under their names, with the verdict on the data."""
    space, priors, detected = problem.space, problem.priors, problem.n_detected
    points = space.full(after_burn_in(chain.positions).reshape(-1, len(space.names)))
    samples = priors.parameters.named(points)
    samples |= ridge(samples)
    instruments = [instrument.named(each) for each in space.errors_of(points).swapaxes(0, 1)]
    best = points[after_burn_in(chain.log_probability).argmax()]
    verdict = judge(problem.datasets, evidence, likelihood.checks(best), problem.controls_at_hand)
    if verdict.verdict == "lenses" or (detected and not problem.fits_errors):
        scenario = Scenario(mission=problem.datasets[0].mission, optics=problem.model.optics)
        warn_below_geometric_optics(scenario, 10 ** float(np.median(samples[MASS.key])))
    assumed = problem.assumed()
    return PopulationFit(
        samples, priors, chain, likelihood, *mixing, detected, verdict, instruments, best, assumed, workers
    )
