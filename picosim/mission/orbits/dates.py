"""Dates as modified Julian dates in Terrestrial Time (MJD TT), and every conversion to and from them.

astropy.time does the calendar and the leap seconds. Nothing is downloaded, and the last known leap second
holds for all later dates. An MJD is one float, which is good to a microsecond.
"""

import datetime
import math
import re
import threading
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from numbers import Real
from typing import Any

import numpy as np
from astropy.time import Time
from erfa import ErfaWarning
from numpy.typing import ArrayLike, NDArray

from picosim.core.errors import InputError

Array = NDArray[np.float64]

DAY_S = 86400.0
MJD_ZERO = 2400000.5
J2000 = 51544.5
FIRST_MJD, LAST_MJD = 15020.0, 416787.0
"""The years 1900 and 3000. The built-in ephemeris ends at the second."""

_TT_MINUS_TAI_S = 32.184
_BEHIND_TT_S = {"TT": 0.0, "TAI": _TT_MINUS_TAI_S, "GPS": _TT_MINUS_TAI_S + 19.0}
_STEADY = {"UTC": "TAI", "TCB": "TDB", "TCG": "TT"}
"""For each of these scales, the one that astropy takes it to, which ticks as TT does."""

_CLOCK = r"(\d\d?):(\d\d)(?::(\d\d(?:\.\d*)?))?"
_ISO = re.compile(rf"(\d{{4}})-(\d\d?)-(\d\d?)(?:[T ]{_CLOCK})? ?(?:Z|UTC|([+-]\d\d):(\d\d))?")
_ORDINAL = re.compile(r"\d{4}-\d{3}(?=T)")
_FIELDS = ("year", "month", "day", "hour", "minute", "second")
_MJD_ZERO_UTC = datetime.datetime(1858, 11, 17, tzinfo=datetime.UTC)
_SETTINGS_LOCK = threading.RLock()  # The settings that `_offline` changes are shared by all threads.


@contextmanager
def _offline() -> Iterator[None]:
    """Keep astropy from fetching leap seconds, and from warning of dates beyond its table of them."""
    from astropy.utils import iers

    with (
        _SETTINGS_LOCK,
        iers.conf.set_temp("auto_download", False),
        iers.conf.set_temp("auto_max_age", None),
        warnings.catch_warnings(action="ignore", category=ErfaWarning),
    ):
        yield


def _scale(name: str) -> str:
    """A time scale in capitals. UT and UT1 are taken for UTC, which is within 0.9 s of them."""
    scale = "UTC" if name.upper() in ("UT", "UT1") else name.upper()
    if scale not in (*_BEHIND_TT_S, *_STEADY, "TDB"):
        raise InputError(f"the time scale {scale} is not supported. Use UTC, TAI, TT, TDB, TCB, TCG or GPS")
    return scale


def terrestrial(jd_1: ArrayLike, jd_2: ArrayLike, scale: str) -> Array:
    """MJD TT from two-part Julian dates in a time scale.

    The last step is not astropy's, whose rounding would change the fingerprints of stored missions.
    """
    if (scale := _scale(scale)) in _STEADY:
        with _offline():
            time = getattr(Time(jd_1, jd_2, format="jd", scale=scale.lower()), _STEADY[scale].lower())
        jd_1, jd_2, scale = time.jd1, time.jd2, _STEADY[scale]
    mjd = (np.asarray(jd_1) - MJD_ZERO) + np.asarray(jd_2)
    if scale == "TDB":
        # The yearly term of TDB - TT. The others add up to under 50 microseconds.
        return mjd - 1.657e-3 * np.sin(np.radians(357.53 + 0.98560028 * (mjd - J2000))) / DAY_S
    return mjd + _BEHIND_TT_S[scale] / DAY_S


def _fields(text: str) -> tuple[float, ...]:
    """A date's `_FIELDS`, and its zone's offset in minutes."""
    dated = text.strip()
    try:
        if ordinal := _ORDINAL.match(dated):
            day = datetime.datetime.strptime(ordinal[0], "%Y-%j")
            dated = f"{dated[:4]}-{day.month}-{day.day}{dated[8:]}"
            if day.year != int(dated[:4]):
                raise ValueError
        if found := _ISO.fullmatch(dated):
            *whole, second, zone_hours, zone_minutes = found.groups("0")
            year, month, day_of_month, hour, minute = map(int, whole)
            datetime.datetime(year, month, day_of_month, hour, minute)
            zone = 60 * int(zone_hours) + int(zone_hours[0] + zone_minutes)
            return year, month, day_of_month, hour, minute, float(second), zone
    except ValueError:
        raise InputError(f"there is no date {text}") from None
    raise InputError(f"cannot read {text!r} as a date, such as '2022-06-01' or '2022-06-01T12:30:00'")


def from_iso(texts: Sequence[str], scale: str = "UTC") -> Array:
    """MJD TT of ISO dates in a time scale. One with a time may give its day of the year: 2022-152T12:00."""
    *columns, zone_minutes = map(np.array, zip(*map(_fields, texts), strict=True))
    fields = dict(zip(_FIELDS, columns, strict=True))
    with _offline():  # Only a UTC day can have 86,401 seconds.
        time = Time(fields, format="ymdhms", scale="utc" if _scale(scale) == "UTC" else "tt")
        for row in np.flatnonzero(fields["second"] >= 60).tolist():
            if time[row].ymdhms["second"] < 60:
                raise InputError(f"there is no date {texts[row]}")
    return terrestrial(time.jd1, time.jd2, scale) - zone_minutes / 1440


def utc_moment(text: str) -> datetime.datetime:
    """A date that `from_iso` would read, in UTC with no zone. A leap second runs into the next day."""
    *whole, second, zone_minutes = _fields(text)
    year, month, day, hour, minute = map(int, whole)
    if second >= 61:
        raise InputError(f"there is no date {text}")
    past = datetime.timedelta(seconds=second, minutes=-zone_minutes)
    return datetime.datetime(year, month, day, hour, minute) + past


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
    if isinstance(value, Time) and value.isscalar:
        return float(terrestrial(value.jd1, value.jd2, value.scale))
    if not isinstance(value, str):
        raise InputError(f"cannot read {value!r} as a date, such as '2022-06-01' or '2022-06-01T12:30:00'")
    return float(value if re.fullmatch(r"\d+(\.\d*)?", value.strip()) else from_iso([value])[0])


def calendar(mjd: float) -> str:
    """The UTC date of an MJD TT, to the second. Midnight is written as the date alone."""
    if not FIRST_MJD <= mjd <= LAST_MJD:
        return f"MJD {mjd:g}"
    text = str(utc_text(Time(mjd, format="mjd", scale="tt", precision=0)))
    return text.replace("T", " ").removesuffix(" 00:00:00")


def utc_text(time: Time) -> Any:
    """Times as ISO text in UTC."""
    with _offline():
        return time.utc.isot


def seconds_since_j2000(*date: Any, scale: str) -> float:
    """Seconds of TT, from ISO text or a two-part MJD in a time scale. An MJD is too coarse for clocks."""
    scale = _scale(scale)
    with _offline():
        form = "isot" if isinstance(date[0], str) else "mjd"
        time = Time(*date, format=form, scale="tt" if scale in _BEHIND_TT_S else scale.lower())
        return float((time.tt - Time(J2000, format="mjd", scale="tt")).sec) + _BEHIND_TT_S.get(scale, 0.0)


def utc_seconds(text: str) -> float:
    """An ISO date and time in s since MJD 0, with no leap seconds. NaN for any other text.

    Catalogs' triggers are compared so. That needs no time scale, and astropy would be slow for each cell.
    """
    try:
        moment = datetime.datetime.fromisoformat(text)
    except ValueError:
        return math.nan
    return (moment.replace(tzinfo=moment.tzinfo or datetime.UTC) - _MJD_ZERO_UTC).total_seconds()
