"""What one instrument's catalog says of a burst, and the flux and the spectrum that follow."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import astropy.units as u
import numpy as np
from scipy.optimize import least_squares

from picosim.core.quadrature import Array
from picosim.mission.orbits.bodies import unit_vector
from picosim.sources.catalog import RANGES
from picosim.sources.spectra import BAT_BAND_KEV, ERG_PER_KEV, PIVOT_KEV, band_integral

FLUENCE_UNIT = u.erg / u.cm**2
PEAK_LENGTH_S = 1.024

_PEAK_SLACK = 3.0  # for a spectrum at the peak that is unlike the mean one
_PEAK_NOISE = 0.5  # photons/cm². About 3σ of a faint burst's brightest second, in BAT or GBM.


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
        A reason to distrust the row.
    delay, clock_error
        How many s after the Earth's center the light reached the detector, and how far `trigger` may be off
        because that is wrong. A distant detector's `trigger` with no `delay` is its own, until it is placed.
    onset
        The moment, in s from the trigger, of a bright part other than the peak that `fluence` holds.
    peak_photons, peak_fluence
        The photons/cm² or the erg/cm² of the brightest second, over the instrument's band.
    flaws
        (part, cause) for each part that the catalog gives badly: "z", "t90", "fluence", "error", "spectrum",
        "time", "position", "window" or "place". It drops the burst only from a job that needs the part.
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
    delay: float = math.nan
    clock_error: float = 0.0
    onset: float = math.nan
    peak_photons: float = math.nan
    peak_fluence: float = math.nan
    flaws: tuple[tuple[str, str], ...] = ()

    def flaw(self, *parts: str) -> str:
        """The first flaw in any of these parts, or "" if they have none."""
        return next((cause for part, cause in self.flaws if part in parts), "")

    def need(self, *parts: str) -> None:
        """Raise `Unusable` if any of these parts has a flaw."""
        if cause := self.flaw(*parts):
            raise Unusable(cause)


class Places(NamedTuple):
    """A detector's places at n bursts.

    Attributes
    ----------
    km, error_km
        Geocentric positions, and their rms errors across the line of sight.
    faults
        Why each is not known, or "".
    possible_delays
        The least and the greatest light delay, in s, that is not doubted.
    """

    km: Array
    error_km: Array
    faults: list[str]
    possible_delays: Array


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
    locate, locate_note
        From its catalog and some of the bursts to its places, and what that assumes. With none, it is at the
        Earth's center. An orbit that the user gives replaces either.
    spacecraft
        Names that pick its orbit from a file of several.
    """

    name: str
    credit: str
    band_kev: tuple[float, float]
    reach_deg: float
    notes: tuple[str, ...] = ()
    locate: Callable[[Sequence[Sighting], Sequence[Sighting]], Places] | None = None
    locate_note: str = ""
    spacecraft: tuple[str, ...] = ()


def directions(bursts: Sequence[Sighting]) -> Array:
    """The unit vectors toward n bursts, with shape (n, 3)."""
    with np.errstate(invalid="ignore"):
        return unit_vector([burst.ra for burst in bursts], [burst.dec for burst in bursts])


def integrals(bursts: Sequence[Sighting], band_kev: tuple[float, float], power: int) -> Array:
    """Each burst's `Spectrum.integral`, or NaN where it has no usable spectrum."""
    usable = np.array([burst.spectrum.usable for burst in bursts], dtype=bool)
    alpha, epeak, beta, _ = np.reshape([burst.spectrum for burst in bursts], (-1, 4))[usable].T
    values = np.full(len(bursts), math.nan)
    values[usable] = band_integral(alpha, epeak, band_kev, power, beta)
    return values


def _contradiction(burst: Sighting, band_kev: tuple[float, float], mean_kev: float) -> str:
    """Why a fluence cannot go with its peak flux, or "". `mean_kev` is a photon's mean energy, if known."""
    if burst.peak_fluence > 0:
        least, most, blur = burst.peak_fluence / _PEAK_SLACK, burst.peak_fluence * _PEAK_SLACK, 0.0
    elif burst.peak_photons > 0:
        softest, hardest = max(band_kev[0], mean_kev / _PEAK_SLACK), min(band_kev[1], mean_kev * _PEAK_SLACK)
        least, most = (burst.peak_photons * each * ERG_PER_KEV for each in (softest, hardest))
        blur = _PEAK_NOISE / burst.peak_photons
    else:
        return ""
    noise = 3 * burst.error if burst.error > 0 else 0.0
    seconds = max(float(np.fmax(burst.stop - burst.start, burst.t90 / 0.9)), PEAK_LENGTH_S)
    if burst.fluence > 0 and least * (1 - blur) > burst.fluence + noise:
        limit = f"the brightest second alone holds at least {least:.2g}"
    elif burst.fluence - noise > most * seconds * (1 + blur):
        limit = f"{seconds:.3g} s at that flux hold at most {most * seconds:.2g}"
    else:
        return ""
    return f"the fluence contradicts the peak flux: {limit} erg/cm2, and the fluence is {burst.fluence:.2g}"


def self_checked(bursts: Sequence[Sighting], band_kev: tuple[float, float]) -> list[Sighting]:
    """The bursts, with a flaw in each fluence that its own peak flux rules out.

    A lens magnifies both alike, so this selects no lensed burst.
    """
    mean_kev = (integrals(bursts, band_kev, 1) / integrals(bursts, band_kev, 0)).tolist()
    causes = (_contradiction(burst, band_kev, mean) for burst, mean in zip(bursts, mean_kev, strict=True))
    return [
        burst._replace(flaws=(*burst.flaws, ("fluence", cause))) if cause else burst
        for burst, cause in zip(bursts, causes, strict=True)
    ]


def mean_flux(burst: Sighting, band_kev: tuple[float, float]) -> float:
    """Photons/cm²/s from 15 to 150 keV, from the fluence in `band_kev` over T90.

    A fit's amplitude, which is often of the bright part alone, serves only where there is no fluence.
    """
    burst.need("t90", "fluence", "spectrum")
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
