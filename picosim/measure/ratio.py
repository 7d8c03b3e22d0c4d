"""The ratio of two detectors' fluxes, in a bandpass and in parts of it."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import stats
from scipy.linalg import block_diag
from scipy.optimize import minimize_scalar

from picosim.core.quadrature import Array
from picosim.measure.counts import Interval
from picosim.measure.spectral_fit import SpectralFit, View


class Ratio(NamedTuple):
    """The first detector's flux over the second's."""

    band_kev: Interval
    ratio: float
    error: float


class Fluxes(NamedTuple):
    """Both detectors' fluxes, in photons/cm²/s in the bandpass, and how they compare."""

    flux: Array
    error: Array  # as independent errors, they give the ratio's
    whole: Ratio
    bands: list[Ratio]
    flat_p_value: float


def _members(views: Sequence[View], edges_kev: Array) -> Array:
    """Which channels belong to which band, with a row for each detector and band."""
    bands = (np.digitize(np.sqrt(view.low_kev * view.high_kev), edges_kev[1:-1]) for view in views)
    return block_diag(*(np.arange(edges_kev.size - 1)[:, None] == band for band in bands)).astype(float)


def _fluxes(views: Sequence[View], fit: SpectralFit, members: Array) -> tuple[Array, Array, Array]:
    """Net counts over folded ones in each row of `members`, their covariance, and their counting errors.

    The covariance follows each channel's noise both directly and through the fitted shape.
    """
    net = np.concatenate([view.counts.net for view in views])
    variance = np.concatenate([view.counts.net_variance for view in views])
    for row in members[members @ variance == 0]:  # No counts at all are uncertain by about one.
        variance = variance + row / row.sum()
    folded = members @ fit.folded
    flux, direct = members @ net / folded, members / folded[:, None]
    by_shape = -flux[:, None] * (direct @ fit.slopes)
    by_counts = direct + by_shape @ fit.gain
    covariance = by_counts * variance @ by_counts.T + by_shape @ fit.prior_covariance @ by_shape.T
    return flux, covariance, np.sqrt(direct**2 @ variance)


def _ratio(band_kev: Interval, flux: Array, covariance: Array) -> Ratio:
    if flux[1] == 0:
        return Ratio(band_kev, np.nan, np.nan)
    gradient = np.array([1, -flux[0] / flux[1]]) / flux[1]
    return Ratio(band_kev, float(flux[0] / flux[1]), float(np.sqrt(gradient @ covariance @ gradient)))


def _flat_p_value(flux: Array, covariance: Array) -> float:
    """The χ² test that one ratio, tan φ, fits every band.

    It is made on F₁ cos φ − F₂ sin φ, which is normal even where a flux is too faint for a ratio to be.
    """
    count = flux.size // 2

    def chi2(angle: float) -> float:
        contrast = np.kron([np.cos(angle), -np.sin(angle)], np.eye(count))
        return float(contrast @ flux @ np.linalg.solve(contrast @ covariance @ contrast.T, contrast @ flux))

    angles, step = np.linspace(0, np.pi, 32, endpoint=False, retstep=True)
    best = min(angles, key=chi2)
    least = minimize_scalar(chi2, bounds=(best - step, best + step), options={"xatol": 1e-8}).fun
    return float(stats.chi2.sf(least, count - 1))


def compare(views: Sequence[View], fit: SpectralFit, band_kev: Interval) -> Fluxes:
    """The fluxes and their ratio, also in three bands that are even in ln E, or two if channels are few."""
    members = _members(views, np.array(band_kev))
    flux, covariance, error = _fluxes(views, fit, members)
    whole = _ratio(band_kev, flux, covariance)
    if flux[1]:  # The shape's error is shared out, less what both fluxes have in common.
        error = error * whole.error * abs(flux[1]) / np.hypot(error[0], whole.ratio * error[1])
    for count in (3, 2):
        edges = np.geomspace(*band_kev, count + 1)
        if np.all((members := _members(views, edges)) @ fit.folded > 0):
            parts, covariance, _ = _fluxes(views, fit, members)
            bands = [
                _ratio((edges[i], edges[i + 1]), parts[i::count], covariance[i::count, i::count])
                for i in range(count)
            ]
            return Fluxes(flux, error, whole, bands, _flat_p_value(parts, covariance))
    return Fluxes(flux, error, whole, [], np.nan)
