"""What one instrument's catalog says of a burst, and the flux and the spectrum that follow."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import astropy.units as u
import numpy as np
from scipy.optimize import least_squares

from picosim.core.quadrature import Array
from picosim.sources.catalog import RANGES
from picosim.sources.spectra import BAT_BAND_KEV, ERG_PER_KEV, PIVOT_KEV, band_integral

FLUENCE_UNIT = u.erg / u.cm**2


class Unusable(Exception):
    """Why a burst is dropped. Words after a colon are details of this one burst."""


class Spectrum(NamedTuple):
    """A spectrum as in `picosim.sources.spectra`. The default is none."""

    alpha: float = math.nan
    epeak: float = math.nan
    beta: float = math.nan
    k50: float = math.nan

    @property
    def usable(self) -> bool:
        """False for no spectrum, and for the values that a failed fit leaves."""
        if not RANGES["alpha"][0] <= self.alpha <= RANGES["alpha"][1]:
            return False
        if math.isnan(self.epeak):
            return math.isnan(self.beta)
        curved = RANGES["epeak"][0] <= self.epeak <= RANGES["epeak"][1] and self.alpha > -2
        return curved and (math.isnan(self.beta) or RANGES["beta"][0] <= self.beta < self.alpha)

    def integral(self, band_kev: tuple[float, float], power: int) -> float:
        """`band_integral` of the shape. Raises `Unusable` if there is none."""
        if not self.usable:
            raise Unusable("no usable spectrum")
        return float(band_integral(self.alpha, self.epeak, band_kev, power, self.beta))


class Sighting(NamedTuple):
    """One burst in one catalog. What the catalog does not give is NaN.

    Attributes
    ----------
    redshift, z
        The catalog's own words, and the firm value in them.
    fluence, error
        In erg/cm² over the instrument's band, and its 1σ error.
    trigger
        When the light that set off the trigger passed the Earth's center, in s of UTC since MJD 0.
    start, stop, peak
        The window of the fluence, and a moment at which the burst was bright, in s from the trigger.
    ra, dec
        In degrees.
    place, place_error
        The detector's geocentric position in km, and that position's rms error across the line of sight.
    doubt
        A reason to distrust the fluence.
    """

    name: str
    redshift: str = ""
    t90: float = math.nan
    fluence: float = math.nan
    error: float = math.nan
    spectrum: Spectrum = Spectrum()
    trigger: float = math.nan
    start: float = math.nan
    stop: float = math.nan
    peak: float = math.nan
    ra: float = math.nan
    dec: float = math.nan
    place: tuple[float, ...] = (0.0, 0.0, 0.0)
    place_error: float = 0.0
    doubt: str = ""
    z: float = math.nan


class Instrument(NamedTuple):
    """What holds for all the bursts of one catalog.

    Attributes
    ----------
    band_kev
        The band of its fluences.
    reach_deg
        How far its positions may be from the true ones.
    notes
        What a match assumes about it.
    """

    name: str
    credit: str
    band_kev: tuple[float, float]
    reach_deg: float
    notes: tuple[str, ...] = ()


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
    k50 = math.exp(log_norms(shape).mean()) / (exposure_s * ERG_PER_KEV)
    return Spectrum(shape[0], epeak(shape), k50=k50)
