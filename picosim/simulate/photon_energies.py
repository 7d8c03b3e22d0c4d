"""The distributions of recorded energy, for a burst and for the background."""

from typing import NamedTuple

import numpy as np

from picosim.core.quadrature import Array
from picosim.mission.detectors import Detector
from picosim.sources.spectra import spectral_shape

_CHANNELS, _STEPS_IN_CHANNEL, _QUANTILES = 128, 16, 16385


class Energies(NamedTuple):
    """Channels, and where in them photons fall."""

    channel_edges_kev: Array
    counted_edges_kev: Array  # the same, held inside the bandpass
    quantiles: Array  # (background or source, quantile), in channels


def recorded_energies(
    detector: Detector, band_kev: tuple[float, float], alpha: float, epeak_kev: float, beta: float = np.nan
) -> Energies:
    """With a response matrix, the burst's spectrum is folded through it.

    Otherwise photons keep their energy.
    """
    response = detector.response
    matrix = response if response and response.channel_edges_kev is not None else None
    edges = matrix.channel_edges_kev if matrix else np.geomspace(*band_kev, _CHANNELS + 1)
    counted = np.clip(edges, *band_kev)
    position = np.linspace(0, edges.size - 1, (edges.size - 1) * _STEPS_IN_CHANNEL + 1)
    fine = np.interp(position, np.arange(edges.size), counted)
    middles, widths = (fine[1:] + fine[:-1]) / 2, np.diff(fine)
    source = spectral_shape(middles, alpha, epeak_kev, beta) * widths
    if matrix:
        energy, weights = matrix.bin_rule(matrix.energy_edges_kev)
        in_bins = np.sum(spectral_shape(energy, alpha, epeak_kev, beta) * weights, axis=1)
        source = np.repeat(in_bins @ matrix.area_cm2 * matrix.channel_shares(band_kev), _STEPS_IN_CHANNEL)
    elif response:
        source = source * response.area_at(middles)

    def quantiles(shares: Array) -> Array:
        levels = np.linspace(1e-12, 1 - 1e-12, _QUANTILES) * shares.sum()
        return np.interp(levels, np.append(0, np.cumsum(shares)), position)

    background = middles**detector.background_index * widths
    return Energies(edges, counted, np.array([quantiles(background), quantiles(source)]))
