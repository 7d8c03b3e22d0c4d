"""What one instrument's catalog says of a burst, and what its format has to declare."""

import math
import re
from collections.abc import Callable, Mapping
from datetime import UTC, datetime, timedelta
from typing import NamedTuple

import astropy.units as u
import numpy as np
from scipy.special import ndtri

from picosim.core.quadrature import Array
from picosim.io.catalogs.redshifts import Unusable
from picosim.io.tables.in_memory import Source
from picosim.io.tables.reader import Column, Rows
from picosim.sources.catalog import RANGES
from picosim.sources.spectra import band_integral

FLUENCE_UNIT = u.erg / u.cm**2
DAY_S = 86400.0
SIGMAS_IN_90_PERCENT = float(ndtri(0.95))
_MJD_ZERO = datetime(1858, 11, 17, tzinfo=UTC)
_FLUENCE_RANGE = (1e-11, 1.0)  # erg/cm². The brightest burst on record had 0.2.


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
    redshift
        As the catalog writes it. See `parse_redshift`.
    fluence, error
        In erg/cm² over the format's band, and its 1σ error.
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


class Format(NamedTuple):
    """An instrument's catalog format.

    Attributes
    ----------
    marks
        Headings, any of which shows a table to be in this format. A folder has none.
    read
        From a path, and the columns that the user mapped by hand, to the bursts.
    reach_deg
        How far the catalog's position may be from the true one.
    notes
        What a match assumes about the catalog.
    spectra_note
        What a `Catalog` assumes about its spectra.
    """

    instrument: str
    credit: str
    band_kev: tuple[float, float]
    marks: tuple[str, ...]
    read: Callable[[Source, Mapping[str, str]], list[Sighting]]
    reach_deg: float
    notes: tuple[str, ...]
    spectra_note: str = ""


def unit_vector(ra_deg: float, dec_deg: float) -> Array:
    """A direction, in equatorial axes."""
    ra, dec = np.radians([ra_deg, dec_deg])
    return np.array([np.cos(ra) * np.cos(dec), np.sin(ra) * np.cos(dec), np.sin(dec)])


def utc_seconds(text: str) -> float:
    """An ISO date and time in s since MJD 0, with no leap seconds. NaN for any other text."""
    try:
        moment = datetime.fromisoformat(text)
    except ValueError:
        return math.nan
    return (moment.replace(tzinfo=moment.tzinfo or UTC) - _MJD_ZERO) / timedelta(seconds=1)


def day_of(name: str) -> float:
    """The start of the day in a name such as GRB 050525A, as `utc_seconds` gives it."""
    match = re.fullmatch(r"(?:GRB)?\s*(\d{6})[A-Z]*", name, re.IGNORECASE)
    return utc_seconds(("19" if match[1] > "66" else "20") + match[1]) if match else math.nan


def full_name(name: str) -> str:
    """GRB050401 for 050401, or for the 50401 that a spreadsheet makes of it."""
    match = re.fullmatch(r"(?:GRB)?\s*(\d{5,6})(?:\.0)?([A-Z]*)", name, re.IGNORECASE)
    return f"GRB{match[1]:0>6}{match[2].upper()}" if match else name


def sexagesimal(scale: float) -> Callable[[str], float | str]:
    """A `Column.tidy` for `12 30 00` or `12:30:00`, which gives 12.5 times `scale`."""

    def tidy(text: str) -> float | str:
        match = re.fullmatch(r"([+-]?)(\d+)[: ](\d\d)(?:[: ](\d\d(?:\.\d*)?))?", text)
        if not match:
            return text
        size = scale * (int(match[2]) + int(match[3]) / 60 + float(match[4] or 0) / 3600)
        return -size if match[1] == "-" else size

    return tidy


def position_columns(*prefixes: str) -> dict[str, Column]:
    """The columns `ra` and `dec`, in degrees or sexagesimal, under their usual names and with `prefixes`."""
    ra = ("RAJ2000", "RAdeg", *(f"{each} RA" for each in prefixes))
    dec = ("DE", "DEJ2000", "DEdeg", *(f"{each} Dec" for each in prefixes))
    return {
        "ra": Column(u.deg, fallbacks=ra, tidy=sexagesimal(15)),
        "dec": Column(u.deg, fallbacks=dec, tidy=sexagesimal(1)),
    }


def records(rows: Rows, columns: Mapping[str, Column]) -> list[dict[str, float]]:
    """Each row's numbers, after a check that its position and fluence can be what they claim."""
    rows.within("ra", 0, 360, blank=True)
    rows.within("dec", -90, 90, blank=True)
    fluence = (rows.numbers("fluence") * columns["fluence"].unit).to_value(FLUENCE_UNIT)
    impossible = (fluence > 0) & ((fluence < _FLUENCE_RANGE[0]) | (fluence > _FLUENCE_RANGE[1]))
    rows.refuse(impossible, "no burst has this fluence. Put the column's unit in brackets after its name")
    numbers = {name: rows.numbers(name).tolist() for name, each in columns.items() if each.unit is not None}
    return [dict(zip(numbers, values, strict=True)) for values in zip(*numbers.values(), strict=True)]
