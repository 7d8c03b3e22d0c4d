"""One pair of instruments' bursts, and their likelihood for any lenses and errors."""

import math
from typing import Any, NamedTuple

import numpy as np

from picosim.core.quadrature import Array
from picosim.data.observations import Observations
from picosim.data.pairs import Pair
from picosim.inference.likelihood import instrument
from picosim.inference.likelihood.burst_tables import BurstTables, Range, burst_tables, steady_flux
from picosim.inference.likelihood.flux_prior import FluxPrior
from picosim.inference.likelihood.instrument import Errors, Measured
from picosim.inference.likelihood.lens_model import LensPoints, lens_falls
from picosim.inference.likelihood.ratio_density import (
    error_transforms,
    log_densities,
    log_likelihoods,
    shifted,
)
from picosim.mission.scenario import Scenario

_DERIVATIVE_STEP = 0.002  # for each of `Errors`, the offset's being in units of the typical error
_SETTLED, _MOST_STEPS = 0.01, 30  # a gain in ln L, and a number


class BestErrors(NamedTuple):
    """The most probable fields of `Errors`, and the height and curvature of `log_posterior` there."""

    errors: Array
    height: float
    curvature: Array

    @property
    def log_integral(self) -> float:
        """ln ∫ L × prior over the errors by Laplace's method, up to a constant."""
        return self.height - 0.5 * float(np.linalg.slogdet(self.curvature)[1])

    @property
    def fitted_parameters(self) -> float:
        """How many of the errors the data set, and not the prior (Spiegelhalter et al. 2002)."""
        return float(np.sum(1 - np.diag(np.linalg.inv(self.curvature)) / instrument.PRIOR_VARIANCE))


class PairModel:
    """A mission's bursts, and then those of its control sample, which no lens can affect.

    `offset` is the log ratio about which the photon noise is taken: see `Pair.ratios`.
    """

    def __init__(
        self, data: Observations, tables: BurstTables, offset: float, control: Observations | None = None
    ) -> None:
        self.data, self.tables, self.offset = data, tables, offset
        self.measured = Measured.of(data, control, offset, tables.given)
        self.bursts = np.arange(self.measured.noise.size)
        missing = np.full(self.bursts.size - len(data), tables.cases.first[-1])
        self._cases = tables.cases._replace(first=np.append(tables.cases.first, missing))

    @classmethod
    def of(
        cls,
        data: Observations,
        model: Scenario,
        span: Range,
        fit_errors: bool,
        control: Observations | None = None,
        workers: int | None = None,
        prior: FluxPrior | None = None,
    ) -> "PairModel":
        """With the tables, and the offset, that suit known or fitted errors.

        A `prior` is of the mean flux.
        """
        tables = burst_tables(
            data, model, steady_flux(data) if fit_errors and not prior else "mean", span, workers, prior
        )
        return cls(data, tables, Pair.of(data).median_offset() if fit_errors else 0.0, control)

    @property
    def known_errors(self) -> Errors:
        """The data's allowance, as a normal error."""
        return Errors.normal(self.data.mission.gains.pair_allowance)

    def in_table_order(self, bursts: Any) -> Any:
        """Bursts sorted so that neighbors read the same parts of the tables, which then stay in the cache."""
        case = np.minimum(self._cases.first[bursts], self._cases.log_size.size - 1)
        return bursts[np.lexsort((self._cases.log_size[case], self._cases.tables[case, 0]))]

    def falls(self, lenses: LensPoints) -> Array:
        """Each burst's φ_lens − 1, for one lens population."""
        return lens_falls(self.tables.tables, self._cases, self.measured, lenses)

    def error_transforms(self, errors: Any) -> Array:
        """Each burst's transform of g plus its noise."""
        return error_transforms(shifted(), self.measured, instrument.records(errors))

    def log_densities(self, falls: Array, errors: Any) -> Array:
        """Each burst's ln p(x)."""
        return log_densities(shifted(), self.measured, falls, instrument.records(errors))

    def log_likelihoods(self, bursts: Any, lenses: LensPoints, errors: Array) -> Array:
        """Σ ln p(x) over some bursts, for each of the `lenses` and its row of `Errors`."""
        tables = self.tables.tables, self._cases, shifted(), self.measured
        return log_likelihoods(*tables, bursts, lenses, instrument.records(errors))

    def offsets(self, errors: Errors) -> Array:
        """The center of each burst's g."""
        offsets, _ = instrument.offset_and_log_scale(errors, self.measured, slice(None))
        return np.broadcast_to(offsets, self.bursts.shape)

    def residuals(self, errors: Errors) -> Array:
        """Each burst's x − offset."""
        return self.measured.log_ratio - self.offsets(errors)

    def scales(self, errors: Errors) -> Array:
        """Each burst's s."""
        _, log_scales = instrument.offset_and_log_scale(errors, self.measured, slice(None))
        return np.exp(log_scales)

    def no_lenses(self) -> Array:
        """The `falls` at f_PBH = 0."""
        return np.zeros_like(self.measured.noise_transform)

    def log_posterior(self, falls: Array, errors: Array) -> float:
        """ln(L × the errors' prior), up to a constant."""
        return float(self.log_densities(falls, errors).sum() + instrument.ERRORS.log_prior(errors))

    def best_errors(self, falls: Array, start: Array) -> BestErrors:
        """The most probable errors for some lenses.

        The steps are Newton's, with the curvature from the bursts' scores (Berndt, Hall, Hall & Hausman
        1974).
        """
        errors, height = start, self.log_posterior(falls, start)
        for _ in range(_MOST_STEPS):
            scores = self._scores(falls, errors)
            gradient = scores.sum(axis=0) + instrument.log_prior_gradient(errors)
            curvature = scores.T @ scores + np.diag(1 / instrument.PRIOR_VARIANCE)
            free = np.where(gradient > 0, errors < instrument.HIGH, errors > instrument.LOW)
            step = np.zeros_like(errors)
            step[free] = np.linalg.solve(curvature[np.ix_(free, free)], gradient[free])
            if gradient @ step / 2 < _SETTLED:
                break
            trials = (
                np.clip(errors + step / 2**halvings, instrument.LOW, instrument.HIGH) for halvings in range(6)
            )
            better = next(
                ((trial, new) for trial in trials if (new := self.log_posterior(falls, trial)) > height), None
            )
            if better is None:
                break
            errors, height = better
        return BestErrors(errors, height, curvature)

    def errors_without_lenses(self) -> BestErrors:
        """`best_errors` at f_PBH = 0, from the best of a few first scatters."""
        offset, falls = float(np.median(self.measured.log_ratio)), self.no_lenses()
        scatters = np.median(np.abs(self.measured.log_ratio - offset)) * np.array([0.1, 0.3, 1]) + 1e-3
        guesses = [
            Errors(offset=offset, log10_scatter=math.log10(each), log10_tails=0.5) for each in scatters
        ]
        starts: Array = np.clip(guesses, instrument.LOW, instrument.HIGH)
        return self.best_errors(falls, max(starts, key=lambda start: self.log_posterior(falls, start)))

    def _scores(self, falls: Array, errors: Array) -> Array:
        """∂ ln p/∂ `Errors` for each burst."""
        scatter = 10 ** Errors(*errors).log10_scatter
        typical_error = math.hypot(scatter, float(np.median(self.measured.noise)))
        steps = _DERIVATIVE_STEP * np.where(instrument.IS_OFFSET, typical_error, 1)
        moved = np.array([self.log_densities(falls, errors + change) for change in np.diag(steps)])
        return (moved - self.log_densities(falls, errors)).T / steps
