"""Dates as modified Julian dates in Terrestrial Time (MJD TT).

Time scales are converted by ERFA, the library under astropy, through the functions that return a status
and do not warn. So nothing is downloaded, and the last known leap second holds for all later dates.
"""

import datetime
import re
from numbers import Real
from typing import Any

import numpy as np
from erfa import ufunc as erfa
from numpy.typing import ArrayLike, NDArray

from picosim.core.errors import InputError

Array = NDArray[np.float64]

DAY_S = 86400.0
MJD_ZERO = 2400000.5
J2000 = 51544.5
FIRST_MJD, LAST_MJD = 15020.0, 416787.0
"""The years 1900 and 3000. The built-in ephemeris ends at the second."""

_TT_MINUS_TAI_S = 32.184
_TAI_MINUS_GPS_S = 19.0
_UNIVERSAL = ("UTC", "UT", "UT1")
_ISO = re.compile(
    r"(\d{4})-(\d\d?)-(\d\d?)(?:[T ](\d\d?):(\d\d)(?::(\d\d(?:\.\d*)?))?)? ?(?:Z|UTC|([+-]\d\d):(\d\d))?"
)
_AFTER_END_OF_DAY = 2  # ERFA's status for a 60th second on a day without a leap second.


def terrestrial(jd_1: ArrayLike, jd_2: ArrayLike, scale: str) -> Array:
    """MJD TT from a two-part Julian date. UT and UT1 are taken for UTC, which is within 0.9 s of them."""
    scale = scale.upper()
    if scale in _UNIVERSAL:
        (jd_1, jd_2), scale = erfa.utctai(jd_1, jd_2)[:2], "TAI"
    elif scale == "TCB":
        (jd_1, jd_2), scale = erfa.tcbtdb(jd_1, jd_2)[:2], "TDB"
    elif scale == "TCG":
        (jd_1, jd_2), scale = erfa.tcgtt(jd_1, jd_2)[:2], "TT"
    ahead_s = {"TT": 0.0, "TAI": _TT_MINUS_TAI_S, "GPS": _TT_MINUS_TAI_S + _TAI_MINUS_GPS_S}
    mjd = (np.asarray(jd_1) - MJD_ZERO) + np.asarray(jd_2)
    if scale == "TDB":
        # The yearly term of TDB - TT. The others add up to under 50 microseconds.
        return mjd - 1.657e-3 * np.sin(np.radians(357.53 + 0.98560028 * (mjd - J2000))) / DAY_S
    if scale not in ahead_s:
        raise InputError(f"the time scale {scale} is not supported. Use UTC, TAI, TT, TDB, TCB, TCG or GPS")
    return mjd + ahead_s[scale] / DAY_S


def from_calendar(
    year: int, month: int, day: int, hour: int, minute: int, second: float, scale: str = "UTC"
) -> float:
    """MJD TT of a Gregorian date and time of day in a time scale."""
    named = b"UTC" if scale.upper() in _UNIVERSAL else b"TT"  # Only a UTC day can have 86,401 seconds.
    jd_1, jd_2, status = erfa.dtf2d(named, year, month, day, hour, minute, second)
    if status < 0 or status >= _AFTER_END_OF_DAY:
        raise InputError(f"there is no date {year}-{month:02}-{day:02} {hour:02}:{minute:02}:{second:02g}")
    return float(terrestrial(jd_1, jd_2, scale))


def to_mjd(value: Any) -> float:
    """MJD TT from an ISO date (UTC unless it has an offset), a date, an astropy Time, or a bare MJD TT."""
    mjd = _read(value.isoformat() if isinstance(value, datetime.date) else value)
    if not FIRST_MJD <= mjd <= LAST_MJD:
        raise InputError(
            f"{value!r} is not a date from 1900 to 3000. Write it as '2022-06-01', or as an MJD such as 59731"
        )
    return mjd


def _read(value: Any) -> float:
    if isinstance(value, Real) and not isinstance(value, bool):
        return float(value)
    if hasattr(value, "jd1") and value.isscalar:
        return float(terrestrial(value.jd1, value.jd2, value.scale))
    if isinstance(value, str):
        if re.fullmatch(r"\d+(\.\d*)?", value.strip()):
            return float(value)
        if found := _ISO.fullmatch(value.strip()):
            year, month, day, hour, minute = (int(part or 0) for part in found.groups()[:5])
            zone_minutes = 60 * int(found[7]) + int(found[7][0] + found[8]) if found[7] else 0
            return from_calendar(year, month, day, hour, minute, float(found[6] or 0)) - zone_minutes / 1440
    raise InputError(f"cannot read {value!r} as a date, such as '2022-06-01' or '2022-06-01T12:30:00'")


def calendar(mjd: float) -> str:
    """The UTC date of an MJD TT, to the second. Midnight is written as the date alone."""
    if not FIRST_MJD <= mjd <= LAST_MJD:
        return f"MJD {mjd:g}"
    utc = erfa.taiutc(MJD_ZERO, mjd - _TT_MINUS_TAI_S / DAY_S)[:2]
    year, month, day, time, _ = erfa.d2dtf(b"UTC", 0, *utc)
    clock = f" {time['h']:02}:{time['m']:02}:{time['s']:02}"
    return f"{year}-{month:02}-{day:02}{clock}".removesuffix(" 00:00:00")
