"""One photon spectrum, folded through both responses and fitted with a free amplitude for each."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.linalg import block_diag
from scipy.optimize import least_squares

from picosim.core.quadrature import Array
from picosim.measure.counts import Counts, Interval
from picosim.sources.spectra import band_integral, spectral_shape

# The Band function is fitted in alpha, ln E₀ and ln(alpha − beta), where E₀ = epeak / (2 + alpha) is in keV.
# Wide normal priors hold what a faint burst or a narrow band leaves free.
_PRIOR_MEAN, _PRIOR_WIDTH = np.array([-1.0, np.log(300), np.log(1.4)]), np.array([1.0, 2.5, 0.5])
_MOST_WIDTHS = 5  # from the prior's mean, beyond which the spectrum could overflow
_STEP = 1e-5  # of a parameter, for a derivative


class Shape(NamedTuple):
    """A Band spectrum. See `sources.spectra` for those with no `beta` or `epeak`."""

    alpha: float
    epeak: float = np.nan  # keV
    beta: float = np.nan


class View(NamedTuple):
    """What one detector saw in its channels, and how it records photons."""

    counts: Counts
    low_kev: Array
    high_kev: Array
    energy_kev: Array
    weights: Array  # (energy, channel) in cm² keV: see `Response.folding_rule`

    def folded(self, shape: Shape, band_kev: Interval) -> Array:
        """Each channel's counts for a flux of one photon/cm²/s in the band."""
        flux = band_integral(shape.alpha, shape.epeak, band_kev, beta=shape.beta)
        return self.counts.live * (spectral_shape(self.energy_kev, *shape) @ self.weights) / flux


class SpectralFit(NamedTuple):
    """The fit, and its linear response to errors. Arrays run over the channels of both detectors in turn."""

    shape: Shape
    folded: Array
    slopes: Array  # (channel, parameter): the derivatives of `folded`
    gain: Array  # (parameter, channel): how the parameters follow the net counts
    prior_covariance: Array  # the part of the parameters' covariance that the counts do not give
    chi2: float
    dof: int


def _shape(parameters: Array) -> Shape:
    alpha, log_fold, log_drop = map(float, parameters)
    return Shape(alpha, (2 + alpha) * float(np.exp(log_fold)), alpha - float(np.exp(log_drop)))


def _expected_variance(counts: Counts, source: Array) -> Array:
    """A channel's own counts would weigh low ones too much, so the model's stand in for them."""
    if not counts.is_net and (counts.background.any() or np.array_equal(counts.variance, counts.total)):
        per_count = counts.variance.sum() / counts.total.sum() if counts.total.sum() > 0 else 1.0
        others = counts.background_variance + counts.systematic_variance
        return per_count * np.maximum(source + counts.background, 0.1) + others
    return np.where(counts.variance > 0, counts.net_variance, np.inf)  # The background was taken off before.


def fit_spectrum(views: Sequence[View], band_kev: Interval, held: Shape | None = None) -> SpectralFit:
    """Fit a Band function, or only the amplitudes of a `held` shape."""
    net = np.concatenate([view.counts.net for view in views])
    member = block_diag(*(np.ones((view.low_kev.size, 1)) for view in views))  # (channel, detector)

    def fold(parameters: Array) -> Array:
        return np.concatenate([view.folded(held or _shape(parameters), band_kev) for view in views])

    def amplitudes(folded: Array, weight: Array) -> Array:
        return member @ ((weight * folded * net) @ member / ((weight * folded**2) @ member))

    def weights(source: Array) -> Array:
        parts = [_expected_variance(view.counts, source[member[:, i] > 0]) for i, view in enumerate(views)]
        return 1 / np.concatenate(parts)

    def residuals(parameters: Array, weight: Array) -> Array:
        folded = fold(parameters)
        misfit = (amplitudes(folded, weight) * folded - net) * np.sqrt(weight)
        return np.append(misfit, (parameters - _PRIOR_MEAN) / _PRIOR_WIDTH)

    parameters, weight = _PRIOR_MEAN, weights(net)
    bounds = _PRIOR_MEAN - _MOST_WIDTHS * _PRIOR_WIDTH, _PRIOR_MEAN + _MOST_WIDTHS * _PRIOR_WIDTH
    for _ in range(2):  # The second fit has the first's model in its weights.
        if held is None:
            parameters = least_squares(residuals, parameters, bounds=bounds, args=(weight,), ftol=1e-5).x
        folded = fold(parameters)
        amplitude = amplitudes(folded, weight)
        weight = weights(amplitude * folded)
    slopes = np.column_stack([(fold(parameters + step) - folded) / _STEP for step in _STEP * np.eye(3)])
    jacobian = np.hstack([amplitude[:, None] * slopes, member * folded[:, None]])
    prior = np.diag(np.append(_PRIOR_WIDTH**-2, np.zeros(len(views))))
    covariance = np.linalg.inv(jacobian.T * weight @ jacobian + prior)[:3]
    return SpectralFit(
        shape=held or _shape(parameters),
        folded=folded,
        slopes=slopes,
        gain=covariance @ jacobian.T * weight,
        prior_covariance=covariance @ prior @ covariance.T,
        chi2=float(np.sum(weight * (amplitude * folded - net) ** 2)),
        dof=net.size - len(views) - (0 if held else 3),
    )
