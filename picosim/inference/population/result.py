"""The result of a population's fit."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from scipy.integrate import cumulative_trapezoid

from picosim.core.errors import probability
from picosim.core.quadrature import Array
from picosim.core.threads import ordered_map
from picosim.inference.evidence.verdict import Verdict
from picosim.inference.likelihood.base import Likelihood, numbered
from picosim.inference.posterior import Posterior, arviz_data, quantiles_of
from picosim.inference.sampling.chains import Chain
from picosim.inference.sampling.ensemble import after_burn_in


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
        prior, (least_f, most_f) = self.priors.k_s, self.priors.f_pbh.ends
        k_s, log_f = prior.median or float(np.sqrt(prior.low * prior.high)), np.linspace(least_f, most_f, 400)
        log_k, allowed = np.clip(np.log10(k_s), *prior.ends), 1 - probability("confidence", confidence)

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

        low, high = self.priors.mass.ends
        masses: Any = [] if self.priors.f_pbh.fixed else np.linspace(low, high, round(high - low) + 1)
        return list(ordered_map(limit_at, masses, self.workers))

    def to_arviz(self) -> Any:
        """The chain after burn-in as ArviZ data, with a walker for each of its chains.

        It needs the `arviz` extra.
        """
        variables = dict(self.samples)
        for pair, samples in enumerate(self.instruments):
            variables |= {numbered(name, pair, len(self.instruments)): each for name, each in samples.items()}
        levels = after_burn_in(self.chain.log_probability)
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
