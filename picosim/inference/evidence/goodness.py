"""Whether a model can make a mission's data. Each check gives a p-value, and what to say if it fails."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import stats

from picosim.core.quadrature import Array
from picosim.core.threads import slices
from picosim.data.observations import Observations
from picosim.data.pairs import CENSORED
from picosim.inference.likelihood.instrument import Errors
from picosim.inference.likelihood.pair_model import PairModel
from picosim.inference.likelihood.planes import USED_FREQUENCIES
from picosim.theory.log_transforms import LOG_T, LOG_X, X_STEP, student_transform, tails_of

_OUTLYING = 0.01  # the chance beyond which a burst is an outlier
_FLAT_WITHIN, _ROUNDING = 0.05, 1e-7  # in σ, and in a density
_LEAST_FOR_A_TREND = 20


class Check(NamedTuple):
    """A p-value, and the fault that a small one shows."""

    p_value: float
    fault: str


def _sign_check(signs: Array, what: str) -> Check:
    first, total = int(np.sum(signs > 0)), int(np.count_nonzero(signs))
    brighter, count = (1, first) if 2 * first >= total else (2, total - first)
    return Check(
        stats.binomtest(first, total).pvalue if total else 1.0,
        f"{count} of {total} {what} are of one sign, with detector {brighter} the brighter. Lenses favor "
        "neither",
    )


def sign_checks(data: Observations) -> list[Check]:
    """With known errors, neither detector may be the brighter more often."""
    return [_sign_check(data["snr"][data["detected"]], "detections"), _sign_check(data["snr"], "ratios")]


def quiet_check(data: Observations) -> Check:
    """With known errors, lenses can only widen the statistic.

    Data that are too quiet give too strong a limit.
    """
    test = stats.kstest(np.abs(data["snr"]), "halfnorm", alternative="greater")
    return Check(test.pvalue, "the ratios scatter less than the allowed errors alone would make them")


def ratio_tails(pair: PairModel, falls: Array, errors: Errors | None) -> Iterator[tuple[slice, Array]]:
    """Some bursts at a time, the chance of an |x − offset| beyond each level. With no `errors`, g is 0."""
    frequencies = np.exp(LOG_T)
    for part in slices(len(falls), 512):
        transform = np.exp(-0.5 * (pair.measured.noise[part, None] * frequencies) ** 2)
        if errors is not None:
            transform *= student_transform(
                pair.scales(errors)[part, None] * frequencies, 10**errors.log10_tails
            )
        transform[:, USED_FREQUENCIES] *= 1 + falls[part]
        yield part, tails_of(transform)


def _places(pair: PairModel, falls: Array, errors: Errors) -> tuple[Array, float]:
    """Each burst's chance of an |x − offset| beyond its own, and ln L from the cells between the levels.

    The chances are uniform if the model is right.
    """
    measured, chances, log_likelihood = pair.measured, np.empty(len(falls)), 0.0
    distance = np.abs(pair.residuals(errors))
    size = np.clip(distance, _FLAT_WITHIN * measured.noise, CENSORED)
    below, above_share = np.divmod((np.log(size) - LOG_X[0]) / X_STEP, 1)
    for part, tails in ratio_tails(pair, falls, errors):
        level, rows = below[part].astype(int), np.arange(len(tails))
        cell = tails[rows, level] - tails[rows, level + 1]
        chances[part] = tails[rows, level] - above_share[part] * cell
        density = np.where(measured.censored[part], chances[part], cell / np.diff(np.exp(LOG_X))[level])
        log_likelihood += float(np.log(np.maximum(density, _ROUNDING)).sum())
    # Near the offset the density is flat. A censored burst is anywhere in the part of the tail that is not
    # noise, since its σ still holds its exact pull.
    chances = 1 - (1 - chances) * np.minimum(distance / size, 1)
    of_noise = np.minimum(2 * stats.norm.sf(CENSORED / measured.noise), chances)
    return np.where(measured.censored, (chances + of_noise) / 2, chances).clip(0, 1), log_likelihood


def _rival_check(pair: PairModel, log_likelihood: float) -> Check:
    """Whether unknown errors with no lenses fit far better than a model with known errors.

    Errors with the lenses kept would gain χ²/2 by chance, and these gain less, so the p-value is
    conservative.
    """
    rival = Errors(*pair.errors_without_lenses().errors)
    gain = _places(pair, pair.no_lenses(), rival)[1] - log_likelihood
    return Check(
        stats.chi2.sf(2 * gain, len(rival)),
        f"an offset of {rival.offset:.2g} and a scatter of {10**rival.log10_scatter:.2g}, with no lenses, "
        "fit far better",
    )


def model_checks(pair: PairModel, falls: Array, fitted: Errors | None) -> list[Check]:
    """Every check of some lenses, with fitted errors or with the data's known ones."""
    errors = fitted or pair.known_errors
    chances, log_likelihood = _places(pair, falls, errors)
    checks = _shape_checks(pair, chances, pair.residuals(errors))
    return checks if fitted else [*sign_checks(pair.data), _rival_check(pair, log_likelihood), *checks]


def _shape_checks(pair: PairModel, chances: Array, residuals: Array) -> list[Check]:
    """Checks that the tail chances are uniform, for bursts of any brightness, T90 and redshift."""
    outlying, measured = chances < _OUTLYING, pair.measured
    overall = stats.kstest(chances, "uniform")
    checks = [
        Check(
            overall.pvalue,
            f"the ratios scatter {'more' if np.mean(chances) < 0.5 else 'less'} than the model's",
        ),
        Check(
            stats.binom.sf(outlying.sum() - 1, chances.size, _OUTLYING),
            f"{outlying.sum()} ratios lie where the model expects {_OUTLYING * chances.size:.1f}",
        ),
        _sign_check(residuals[outlying], "outliers"),
    ]
    redshift = np.append(pair.data["z"], np.full(chances.size - len(pair.data), np.nan))
    for name, values in (
        ("brightness", measured.log_brightness),
        ("T90", measured.log_duration),
        ("redshift", redshift),
    ):
        known = ~np.isnan(values)
        if known.sum() >= _LEAST_FOR_A_TREND and np.ptp(values[known]) > 0 and np.ptp(chances[known]) > 0:
            trend = stats.spearmanr(values[known], chances[known])
            direction = "falls" if trend.statistic > 0 else "grows"
            checks.append(
                Check(trend.pvalue, f"beside the model's, the ratios' scatter {direction} with {name}")
            )
    return checks
