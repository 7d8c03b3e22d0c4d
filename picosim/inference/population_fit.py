"""The posterior of (M, f_PBH, k_S), and of the instruments' errors where those are unknown."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property, partial
from pathlib import Path
from typing import Any, Literal, get_args

import numpy as np
from scipy.integrate import cumulative_trapezoid

from picosim.core.aside import aside, one_blas_thread
from picosim.core.errors import MAX_SEED, InputError, PicosimWarning, probability, whole_number
from picosim.core.files import PathLike
from picosim.core.progress import Progress, silent
from picosim.core.quadrature import Array
from picosim.core.results import merged
from picosim.core.threads import ordered_map
from picosim.core.values import one_of
from picosim.data.controls import control_of, samples_for
from picosim.data.observations import Observations
from picosim.inference.evidence.shuffle import lens_evidence
from picosim.inference.evidence.verdict import Verdict, judge
from picosim.inference.likelihood import instrument
from picosim.inference.likelihood.direct import DirectLikelihood
from picosim.inference.likelihood.population import (
    FainterFluxLikelihood,
    PopulationLikelihood,
    as_datasets,
    refuse_unused_control,
    untabulated,
)
from picosim.inference.model import check_model, size_columns, source_settings
from picosim.inference.posterior import Posterior, arviz_data, quantiles_of
from picosim.inference.priors import Priors
from picosim.inference.sampling.chains import Chain, read_chain
from picosim.inference.sampling.ensemble import BURN_IN, Proposal, earlier_chain, run_chain
from picosim.inference.sampling.mixtures import Mixture
from picosim.inference.sampling.tempering import differential_move, mixture_move, temper
from picosim.mission.assumptions import mission_size, model_assumptions
from picosim.mission.optics import warn_below_geometric_optics
from picosim.mission.scenario import Scenario

InstrumentErrors = Literal["fit", "known"]
Controls = Observations | Sequence[Observations | None] | None
Likelihood = PopulationLikelihood | DirectLikelihood

# A tabulated likelihood is cheap to call, and one with fitted errors is not.
_MANY_PARTICLES, _MANY_MOVES = 6000, [differential_move] * 12
_FEW_PARTICLES, _FEW_MOVES = 1200, [mixture_move] * 2


@dataclass(frozen=True, repr=False)
class PopulationFit(Posterior):
    """A posterior of log10_mass, log10_f_pbh, log10_k_s, any log10_width, and log10_mass_over_k_s2.

    Attributes
    ----------
    converged
        Whether the chain after burn-in is 50 autocorrelation times long, and holds 1,000 effective samples.
    autocorrelation_time
        The longest among the parameters, in steps.
    conclusion
        The `Verdict`. Read it first: a posterior away from f_PBH = 0 is no discovery by itself.
    instruments
        With fitted errors, each pair's samples of offset, scatter, tails, brightness_slope and
        duration_slope.
    best
        The most probable sample, as the likelihood takes it.
    product_error
        From `report_fit`: how far multiplying magnifications may put each quantity off, in dex.
    """

    chain: Chain = field(repr=False)
    likelihood: Likelihood = field(repr=False)
    converged: bool
    autocorrelation_time: float
    effective_samples: float
    n_detected: int
    conclusion: Verdict
    instruments: list[dict[str, Array]] = field(repr=False)
    best: Array = field(repr=False)
    assumed: dict[str, Any] = field(repr=False)
    workers: int | None = field(repr=False)
    product_error: dict[str, float] | None = None

    @property
    def verdict(self) -> str:
        """ "lenses", "no evidence" or "misfit"."""
        return self.conclusion.verdict

    @property
    def p_value(self) -> float:
        """See `Verdict`."""
        return self.conclusion.p_value

    def upper_limits(self, confidence: float = 0.95) -> list[dict[str, Any]]:
        """Credible upper limits on f_PBH at each decade of mass, with k_S at the middle of its prior.

        They take a prior flat in f_PBH, which unlike a log-uniform one does not depend on its lower bound.
        The limit is None where f_PBH at its upper bound is not excluded.
        """
        (low, high), prior = self.priors.log_bounds, self.priors.k_s
        k_s, log_f = prior.median or float(np.sqrt(prior.low * prior.high)), np.linspace(low[1], high[1], 400)
        log_k, allowed = np.clip(np.log10(k_s), low[2], high[2]), 1 - probability("confidence", confidence)

        def limit_at(log_mass: float) -> dict[str, Any]:
            level = self.likelihood.along_f(log_mass, log_f, log_k, self.best)
            relative = np.exp(level - level.max())
            below = cumulative_trapezoid(relative, 10**log_f, initial=0) + relative[0] * 10 ** log_f[0]
            limit = 10 ** float(np.interp(confidence * below[-1], below, log_f))
            return {
                "mass_msun": float(10**log_mass),
                "k_s": k_s,
                "f_upper": limit if relative[-1] < allowed else None,
            }

        masses: Any = np.linspace(low[0], high[0], round(high[0] - low[0]) + 1) if high[1] > low[1] else []
        return list(ordered_map(limit_at, masses, self.workers))

    def to_arviz(self) -> Any:
        """The chain after burn-in as ArviZ data, with a walker for each of its chains.

        It needs the `arviz` extra.
        """
        variables = dict(self.samples)
        for number, samples in enumerate(self.instruments, 1):
            variables |= {
                f"{name}_{number}" if len(self.instruments) > 1 else name: each
                for name, each in samples.items()
            }
        levels = self.chain.log_probability[int(BURN_IN * len(self.chain.positions)) :]
        return arviz_data(
            {name: values.reshape(levels.shape).T for name, values in variables.items()}, levels.T
        )

    @cached_property
    def _usual_limits(self) -> list[dict[str, Any]]:
        return self.upper_limits()

    def summary(self) -> dict[str, Any]:
        """The result as plain values. `instrument` is the first of the `instruments`."""
        names = ("converged", "autocorrelation_time", "effective_samples", "n_detected", "prior_notes")
        instruments = [quantiles_of(each) for each in self.instruments]
        wants_limits = self.verdict == "no evidence" or not self.n_detected
        return {
            **self.conclusion.summary(),
            "instrument_errors": "fit" if instruments else "known",
            **{name: getattr(self, name) for name in names},
            "assumed": self.assumed,
            "steps": len(self.chain.positions),
            "parameters": self.quantiles,
            **({"product_error": self.product_error} if self.product_error else {}),
            **({"instrument": instruments[0], "instruments": instruments} if instruments else {}),
            "priors": {name: str(prior) for name, prior in self.priors},
            **({"upper_limits": self._usual_limits} if wants_limits else {}),
        }


def errors_and_controls(
    datasets: list[Observations], instrument_errors: InstrumentErrors | None, control: Controls
) -> tuple[bool, list[Observations | None]]:
    """Whether the errors are fitted, and each mission's control sample if it has one."""
    controls: list[Any] = (
        [control] if isinstance(control, Observations) else list(control or [None] * len(datasets))
    )
    if len(controls) != len(datasets):
        raise InputError(
            f"there are {len(datasets)} data sets and {len(controls)} control samples. Give one for each, in "
            "order, with None (- on the command line) for a pair that has none"
        )
    given = [each for each in controls if each is not None]
    if instrument_errors is None:
        return bool(given) or any(each.is_table for each in datasets), controls
    known = one_of("instrument_errors", instrument_errors, get_args(InstrumentErrors)) == "known"
    refuse_unused_control(known, bool(given))
    return not known, controls


class _Space:
    """The sampled coordinates: the free lens parameters, then each of some pairs' `Errors`."""

    def __init__(self, priors: Priors, pairs: int) -> None:
        self._priors, self._pairs = priors, pairs
        numbers = [f"_{pair + 1}" if pairs > 1 else "" for pair in range(pairs)]
        names = [f"log10_{name}" for name, _ in priors]
        self.lenses = len(names)
        names += [name + number for number in numbers for name in instrument.Errors._fields]
        self._free = np.array([not prior.fixed for _, prior in priors] + [True] * (len(names) - self.lenses))
        self.names = np.array(names)[self._free].tolist()

    def full(self, points: Array) -> Array:
        """The points with the fixed parameters put in."""
        rows = np.empty((len(points), self._free.size))
        rows[:, : self.lenses], rows[:, self._free] = self._priors.log_bounds[0], points
        return rows

    def log_prior(self, points: Array) -> Array:
        """Up to a constant, inside the bounds."""
        rows = self.full(points)
        errors = rows[:, self.lenses :].reshape(len(rows), self._pairs, len(instrument.Errors._fields))
        return self._priors.log_density(rows) + instrument.log_prior(errors).sum(axis=1)

    def draw(self, random: np.random.Generator, size: int) -> Array:
        """Samples of the prior."""
        parts = [
            self._priors.draw(random, size),
            *(instrument.draw(random, size) for _ in range(self._pairs)),
        ]
        return np.hstack(parts)[:, self._free]


def _start(space: _Space, likelihood: Likelihood, seed: int, progress: Progress) -> tuple[Array, Proposal]:
    """Particles that follow the posterior, and the chain's independent proposal."""
    random = np.random.default_rng(seed)
    if isinstance(likelihood, PopulationLikelihood):
        start = space.draw(random, _MANY_PARTICLES)
        particles = temper(start, space.log_prior, lambda x: likelihood(space.full(x)), _MANY_MOVES, random)
        mixture = Mixture.local(particles)
        return particles, lambda history: mixture

    def before(share: float, points: Array) -> Array:
        return space.log_prior(points) + likelihood(space.full(points), (0.0, share))

    def added(shares: tuple[float, float], points: Array) -> Array:
        return likelihood(space.full(points), shares)

    particles, done, bursts = (
        space.draw(random, _FEW_PARTICLES),
        0.0,
        sum(len(pair.data) for pair in likelihood.pairs),
    )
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


def _is_given_fainter_flux(chain_file: PathLike | None) -> bool:
    """Whether a chain of the tabulated likelihood, if there is one, is `FainterFluxLikelihood`'s."""
    if chain_file is None or not Path(chain_file).exists():
        return False
    return "given_flux" not in read_chain(chain_file).settings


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
    datasets, priors, model = as_datasets(data), priors or Priors(), check_model(model)
    fitted, controls = errors_and_controls(datasets, instrument_errors, control)
    detected = sum(each.n_detected for each in datasets)
    at_hand = [control_of(each, control) for each, control in zip(datasets, controls, strict=True)]
    chosen = [
        samples_for(not fitted, each, control) for each, control in zip(datasets, controls, strict=True)
    ]
    datasets, controls = [pairs for pairs, _ in chosen], [control for _, control in chosen]
    seed, max_steps = (
        whole_number("seed", seed, 0, MAX_SEED),
        whole_number("max_steps", max_steps, 10, 200_000),
    )
    if priors.width and model.lenses.mass_function and model.lenses.mass_function.kind != "lognormal":
        raise InputError("a prior on width needs a log-normal mass function, or none")
    space = _Space(priors, len(datasets) * fitted)
    if not space.names:
        raise InputError("every parameter is fixed, so there is nothing to fit")
    settings: dict[str, Any] = {
        "data": [each.digest for each in datasets],
        "priors": {name: prior.model_dump() for name, prior in priors},
        **source_settings(model, datasets),
        "seed": seed,
        "parameters": space.names,
    }
    if model.optics != "geometric":
        settings["optics"] = model.optics
    if model.lenses.extended:
        settings["lenses"] = model.lenses.describe_shape()
    if model.lenses.mass_function and not priors.width:
        settings["mass_function"] = model.lenses.mass_function.model_dump(mode="json")
    if fitted:
        settings |= {"instrument_errors": "fit", "control": [each and each.digest for each in controls]}
    on_grid = not (fitted or untabulated(model, priors))
    older = on_grid and resume and _is_given_fainter_flux(chain_file)
    if on_grid and not older:
        settings["given_flux"] = "mean"
    chain = earlier_chain(chain_file, settings, max_steps, resume, overwrite)
    if older:
        warnings.warn(
            f"{chain_file} goes on with the likelihood of the release that began it, which puts f_PBH up to "
            "0.05 dex too high for noisy bursts. Pass --overwrite, and not --resume, for today's",
            PicosimWarning,
            stacklevel=3,
        )
    tabulated = FainterFluxLikelihood if older else PopulationLikelihood
    likelihood: Likelihood = (
        tabulated(datasets, priors, model, workers=workers, progress=progress)
        if on_grid
        else DirectLikelihood(datasets, controls, priors, model, fitted, workers)
    )
    evidence = aside(partial(lens_evidence, datasets), workers)  # The chain keeps only one core busy.
    chain, mixing = run_chain(
        chain,
        lambda points: likelihood(space.full(points)) + space.log_prior(points),
        *_start(space, likelihood, seed, progress),
        max_steps,
        chain_file,
        overwrite or resume,
    )

    kept = slice(int(BURN_IN * len(chain.positions)), None)
    points = space.full(chain.positions[kept].reshape(-1, len(space.names)))
    samples = {f"log10_{name}": values for (name, _), values in zip(priors, points.T, strict=False)}
    samples["log10_mass_over_k_s2"] = points[:, 0] - 2 * points[:, 2]
    instruments = [
        instrument.named(each)
        for each in np.split(points[:, space.lenses :], len(datasets), axis=1)
        if fitted
    ]
    best = points[chain.log_probability[kept].argmax()]
    verdict = judge(datasets, evidence(), likelihood.checks(best), at_hand)
    if verdict.verdict == "lenses" or (detected and not fitted):
        warn_below_geometric_optics(
            Scenario(mission=datasets[0].mission, optics=model.optics), 10 ** float(np.median(points[:, 0]))
        )
    assumed = merged(mission_size(each.mission, each.columns) for each in datasets)
    assumed |= model_assumptions(model.replace(mission=datasets[0].mission), size_columns(datasets))
    assumed |= {"mass_function": "log-normal, of fitted width"} if priors.width else {}
    assumed |= {"control_bursts": [len(each or ()) for each in controls]} if any(controls) else {}
    assumed |= (
        {"bursts_used": list(map(len, datasets))} if any("pair" in each.columns for each in datasets) else {}
    )
    return PopulationFit(
        samples, priors, chain, likelihood, *mixing, detected, verdict, instruments, best, assumed, workers
    )
