"""A burst's mean photon flux and its spectrum, from the fluences that a catalog gives."""

import math
from collections.abc import Sequence

import numpy as np
from scipy.optimize import least_squares

from picosim.core.quadrature import Array
from picosim.measure.catalogs.sightings import Sighting, Spectrum, Unusable
from picosim.sources.spectra import BAT_BAND_KEV, ERG_PER_KEV, PIVOT_KEV, band_integral


def mean_flux(burst: Sighting, band_kev: tuple[float, float]) -> float:
    """Photons/cm²/s from 15 to 150 keV, from the fluence in `band_kev` over T90.

    A fit's amplitude, which is often of the bright part alone, serves only where there is no fluence.
    """
    if not burst.t90 > 0:
        raise Unusable("no T90")
    k50 = burst.spectrum.k50
    if burst.fluence > 0:
        k50 = burst.fluence / (burst.t90 * ERG_PER_KEV * burst.spectrum.integral(band_kev, 1))
    if math.isnan(k50):
        raise Unusable("no fluence")
    return k50 * burst.spectrum.integral(BAT_BAND_KEV, 0)


def spectrum_from_fluences(
    fluences: Array, bands_kev: Sequence[tuple[float, float]], exposure_s: float, cutoff: bool
) -> Spectrum:
    """The power law, with a `cutoff` or without, that has these fluences in erg/cm²."""

    def epeak(shape: Array) -> float:
        return PIVOT_KEV * (2 + shape[0]) / shape[1] if cutoff else math.nan

    def log_norms(shape: Array) -> Array:
        return np.log(fluences / [band_integral(shape[0], epeak(shape), band, power=1) for band in bands_kev])

    start = [-1.0, 0.5] if cutoff else [-1.5]
    shape = least_squares(
        lambda shape: log_norms(shape) - log_norms(shape).mean(), start, xtol=1e-12, gtol=1e-14
    ).x
    return Spectrum(
        shape[0], epeak(shape), k50=math.exp(log_norms(shape).mean()) / (exposure_s * ERG_PER_KEV)
    )
