"""The CLs test of one lens mass and source size against no lenses, from every burst's ratio.

The statistic is q = Σ ln[p(x | f_PBH, errors)/p(x | 0, errors)], with each |x − offset| put into a cell, and

    CLs = P(q ≤ the data's | f_PBH) / P(q ≤ the data's | 0).

The bursts are independent, so both distributions of q are convolutions. No asymptotic formula is used.

Errors that are fitted to the data suit them better than fresh data, by 1 in ln L for each parameter (Akaike
1974). Lenses hide the errors, and leave fewer to fit. So the data's q is corrected by the difference.
"""

import itertools
import math
from collections.abc import Callable
from functools import cache
from typing import Literal, NamedTuple

import numpy as np
from scipy.interpolate import PchipInterpolator
from scipy.optimize import brentq
from scipy.special import erfc, softmax

from picosim.core.quadrature import Array
from picosim.data.pairs import CENSORED
from picosim.inference.likelihood import instrument
from picosim.inference.likelihood.instrument import Errors
from picosim.inference.likelihood.lens_model import LensPoints
from picosim.inference.likelihood.pair_model import PairModel
from picosim.inference.likelihood.planes import FREQUENCIES, USED_FREQUENCIES
from picosim.limits.sums import Distribution, sum_distributions
from picosim.theory.log_transforms import LOG_X, tail_matrix

Treatment = Literal["known", "profile", "marginalize"]

F_RANGE = 1e-9, 1e6  # Above 1 a limit is formal, as the paper's are.

_CELL_LEVELS, _FIRST_CELL = 3, 0.5  # A cell is 19% wide. The first ends at half the best burst's error.
# No burst adds more to q, so one outlier counts as one event and no more.
_LARGEST_TERM = 8.0
# Data that are less like lenses than this share of lens-free missions get the limit of that share.
_LEAST_CREDIT = 0.0025
_ROUNDING = 1e-11
_LADDER = math.log(1.7)  # the step in ln f_PBH
_USEFUL_SEPARATION = 2.5  # the difference of the two means of q near a 95% limit
_SIGMA_POINT = 2.0


class _Hypothesis(NamedTuple):
    """The chances of each burst's cells, with axes (errors, burst, cell), and each set of errors' weight."""

    chances: Array
    weights: Array
    errors: Array
    fitted_parameters: float


class Outcome(NamedTuple):
    """The data's q at one f_PBH, and its distributions with those lenses and with none."""

    observed: float
    lensed: Distribution
    empty: Distribution

    def cls(self, q: Array | float) -> Array:
        """CLs for a value of q."""
        q = np.maximum(q, self.empty.quantile(_LEAST_CREDIT))
        return np.clip(self.lensed.at_most(q) / self.empty.at_most(q), 1e-12, 1.0)


class Cells:
    """A pair's bursts in cells of |x − offset|, and their chances with no lenses."""

    def __init__(self, pair: PairModel, treatment: Treatment, copies: float = 1.0) -> None:
        self.pair, self._treatment, self._copies = pair, treatment, copies
        errors = np.array(pair.known_errors) if treatment == "known" else pair.errors_without_lenses().errors
        least = np.hypot(pair.measured.noise, 0.5 * pair.scales(Errors(*errors))).min()
        first, last = np.searchsorted(LOG_X, np.log([min(_FIRST_CELL * least, 1.0), CENSORED]))
        levels = np.arange(last - 1, first, -_CELL_LEVELS)[::-1]
        self._edges = np.exp(LOG_X[levels])
        self._matrix = tail_matrix()[USED_FREQUENCIES][:, levels].astype(np.float32)
        self._observed = np.searchsorted(self._edges, np.abs(pair.residuals(Errors(*errors))))
        # No cached method: its cycle of references would keep each mission's tables long after their use.
        self._known_tails = self._error_tails(Errors(*errors)) if treatment == "known" else None
        self._empty = self._hypothesis(pair.no_lenses(), errors)

    def _error_tails(self, errors: Errors) -> tuple[Array, Array]:
        """The transform of g plus noise, and its tails.

        A Gaussian's are exact, so only the rest is transformed.
        """
        transform = self.pair.error_transforms(errors)
        width = np.hypot(self.pair.measured.noise, self.pair.scales(errors))[:, None]
        tails = erfc(self._edges / width / math.sqrt(2))
        if errors.log10_tails < math.inf:
            tails += (np.exp(-0.5 * (width * FREQUENCIES) ** 2).astype(np.float32) - transform) @ self._matrix
        return transform, tails

    def _chances(self, falls: Array, errors: Array) -> Array:
        transform, tails = self._known_tails or self._error_tails(Errors(*errors))
        cells = np.maximum(-np.diff(tails - (falls * transform) @ self._matrix, prepend=1, append=0), 1e-30)
        return cells / cells.sum(axis=1, keepdims=True)

    def _hypothesis(self, falls: Array, start: Array) -> _Hypothesis:
        """The errors are the known ones, the best for these lenses, or points across their posterior."""
        if self._treatment == "known":
            return _Hypothesis(self._chances(falls, start)[None], np.ones(1), start, 0.0)
        best = self.pair.best_errors(falls, start)
        points, weights = best.errors[None], np.ones(1)
        if self._treatment == "marginalize":
            # Points 2σ along each axis of Laplace's Gaussian, for all but the offset, which cells do not
            # see. Their weights are corrected to the true posterior.
            varied = ~instrument.IS_OFFSET
            axes = _SIGMA_POINT * np.linalg.cholesky(np.linalg.inv(best.curvature)[np.ix_(varied, varied)]).T
            steps = np.zeros((1 + 2 * len(axes), varied.size))
            steps[1:, varied] = np.vstack([axes, -axes])
            points = np.clip(best.errors + steps, instrument.LOW, instrument.HIGH)
            heights = np.array([self.pair.log_posterior(falls, point) for point in points])
            weights = softmax(heights + 0.5 * _SIGMA_POINT**2 * steps.any(axis=1))
        chances = np.stack([self._chances(falls, point) for point in points])
        return _Hypothesis(chances, weights, best.errors, best.fitted_parameters)

    def outcome(self, lenses: LensPoints) -> Outcome:
        """The test of one lens population."""
        hypotheses = self._hypothesis(self.pair.falls(lenses), self._empty.errors), self._empty
        lensed, empty = (np.tensordot(each.weights, each.chances, 1) for each in hypotheses)
        # Cells that neither hypothesis can fill hold only rounding, and must not count.
        terms = np.log((lensed + _ROUNDING) / (empty + _ROUNDING)).clip(-_LARGEST_TERM, _LARGEST_TERM)
        parts = sum_distributions(terms, np.vstack([each.chances for each in hypotheses]), self._copies)
        overfit = self._empty.fitted_parameters - hypotheses[0].fitted_parameters
        return Outcome(
            float(terms[np.arange(len(terms)), self._observed].sum()) + overfit,
            Distribution.mixed(parts[: len(parts) // 2], hypotheses[0].weights),
            Distribution.mixed(parts[len(parts) // 2 :], hypotheses[1].weights),
        )


class Scan:
    """The test at one mass and size, as a function of f_PBH."""

    def __init__(self, cells: Cells, lenses: LensPoints, guess: float = 0.03) -> None:
        self.at: Callable[[float], Outcome] = cache(
            lambda log_f: cells.outcome(lenses._replace(f_pbh=np.exp([log_f])))
        )
        self._low, self._high = np.log(F_RANGE)
        self._start = math.log(guess)
        for _ in range(8):  # The separation goes as f_PBH or as its square.
            outcome = self.at(self._start)
            separation = max(float(outcome.lensed.quantile(0.7) - outcome.empty.quantile(0.3)), 1e-6)
            change = float(np.clip(0.7 * math.log(_USEFUL_SEPARATION / separation), -5, 5))
            if abs(change) < 2 * _LADDER or not self._low < self._start + change < self._high:
                break
            self._start += change

    def _rungs(self, direction: int) -> list[float]:
        end = self._high if direction > 0 else self._low
        steps = int(abs(end - self._start) / _LADDER)
        return [self._start + direction * _LADDER * rung for rung in range(steps + 1)]

    def _root(self, excess: Callable[[float], float], if_none_above: float) -> float:
        """The f_PBH at which a falling function of its logarithm passes zero."""
        direction = 1 if excess(self._start) > 0 else -1
        for before, after in itertools.pairwise(self._rungs(direction)):
            if (excess(after) > 0) != (direction > 0):
                return math.exp(brentq(excess, before, after, xtol=0.003))
        return if_none_above if direction > 0 else 0.0

    def upper_limit(self, confidence: float) -> float:
        """The f_PBH at which the data's CLs falls to 1 − `confidence`."""
        return self._root(
            lambda x: math.log(self.at(x).cls(self.at(x).observed) / (1 - confidence)), math.inf
        )

    def lower_limit(self, confidence: float) -> float:
        """The f_PBH below which so large a q has a chance under 1 − `confidence`."""
        return self._root(lambda x: float(self.at(x).lensed.at_most(self.at(x).observed)) - confidence, 0.0)

    def expected_limits(self, confidence: float, levels: Array) -> Array:
        """Quantiles of the upper limit, over missions with these bursts and no lenses."""
        excess = {}
        for direction in (-1, 1):
            for log_f in self._rungs(direction):
                outcome = self.at(log_f)
                # −ln CLs is close to a power of f_PBH, so its logarithm is what is interpolated.
                excess[log_f] = np.log(
                    np.log(outcome.cls(outcome.empty.quantile(levels))) / math.log1p(-confidence) + 1e-9
                )
                if np.all(direction * excess[log_f] > 0):
                    break
        nodes = sorted(excess)
        fine = np.linspace(nodes[0], nodes[-1], 40 * len(nodes))
        curves = np.maximum.accumulate(PchipInterpolator(nodes, [excess[node] for node in nodes])(fine))
        return np.exp([np.interp(0.0, curve, fine, right=np.inf) for curve in curves.T])
