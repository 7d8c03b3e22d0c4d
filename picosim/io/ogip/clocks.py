"""When a file's time 0 was, by OGIP/93-003, FITS and NASA's Guide to Times in Swift FITS Files."""

import math
from typing import NamedTuple

import astropy.units as u

from picosim.core.errors import InputError
from picosim.io.ogip.keywords import Keywords, is_true, seconds, unit_factor
from picosim.mission.orbits.dates import DAY_S, J2000, MJD_ZERO, seconds_since_j2000, utc_seconds

_SYNONYMS = {"TDT": "TT", "ET": "TT", "IAT": "TAI", "GMT": "UTC"}
_ROUNDING_S = 1e-3  # of a reference date


class Clock(NamedTuple):
    """The moment of a recording's time 0, in s of TT since J2000, or else NaN and any reason for that."""

    epoch_s: float = math.nan
    fault: str = ""


def _in_tt(day: float, elapsed_s: float, scale: str) -> float:
    """A reading, in s of TT since J2000, of a calendar whose every day has 86,400 s."""
    days, rest_s = divmod(elapsed_s + day % 1 * DAY_S, DAY_S)
    fraction = rest_s / DAY_S if scale in ("TCB", "TCG", "TDB") else 0.0  # Their seconds are not TT's.
    return seconds_since_j2000(day // 1 + days, fraction, scale=scale) + rest_s - fraction * DAY_S


def _reference(keys: Keywords) -> tuple[float, float] | None:
    """The date from which times count, as an MJD and seconds. The keywords are in their order of rank."""
    for name, zero in (("MJDREF", 0.0), ("JDREF", MJD_ZERO)):
        if f"{name}I" in keys:
            return float(keys[f"{name}I"]) - zero, float(keys.get(f"{name}F", 0)) * DAY_S
        if name in keys:
            day, fraction = divmod(float(keys[name]) - zero, 1)
            return day, fraction * DAY_S
    if "DATEREF" not in keys:
        return None
    if math.isnan(elapsed_s := utc_seconds(str(keys["DATEREF"]))):
        raise InputError(f"its DATEREF, {keys['DATEREF']!r}, is no date")
    return divmod(elapsed_s, DAY_S)


def _tt_ahead_s(day: float) -> float:
    """TT − UTC at the start of a day."""
    return _in_tt(day, 0, "UTC") - (day - J2000) * DAY_S


def _scale(keys: Keywords, day: float, offset_s: float) -> str:
    """TIMESYS. FITS makes UTC the default, but a reference that is a UTC midnight written in TT shows TT."""
    if "TIMESYS" not in keys:
        return "TT" if abs(offset_s - _tt_ahead_s(day)) < _ROUNDING_S else "UTC"
    name = str(keys["TIMESYS"]).upper().partition("(")[0].strip()  # TT(TAI) is one realization of TT.
    return _SYNONYMS.get(name, name)


def _skips_leap_seconds(keys: Keywords, day: float, offset_s: float) -> bool:
    """Whether times in UTC leave out leap seconds, as days and Swift's times do. FITS counts them.

    Files of both kinds are written, so DATE-OBS decides where it agrees with TSTART under only one.
    """
    stated, start_s = str(keys.get("DATE-OBS", "")), offset_s + seconds(keys, "TSTART")
    if "T" in stated and "TSTART" in keys and math.isfinite(stated_s := utc_seconds(stated)):
        without, counted = _in_tt(day, start_s, "UTC"), _in_tt(day, 0, "UTC") + start_s
        fits = [abs(each - _in_tt(0, stated_s, "UTC")) < 1 for each in (without, counted)]
        if fits[0] != fits[1]:
            return fits[0]
    return _is_swift(keys) or unit_factor(keys.get("TIMEUNIT"), u.s) >= DAY_S


def _is_swift(keys: Keywords) -> bool:
    return str(keys.get("TELESCOP")).upper() == "SWIFT"


def _check_local(keys: Keywords) -> None:
    for key, local in (("TIMEREF", "LOC"), ("TREFPOS", "TOP")):
        if not str(keys.get(key, local)).upper().startswith(local):
            raise InputError(f"its {key} is {keys[key]}, so its times are not those at the detector")


def _moment(keys: Keywords, reading_s: float) -> float:
    """A reading of the file's clock, in s of TT since J2000. It is NaN with no date."""
    if not (reference := _reference(keys)):
        if "DATE_OBS" in keys and "TIME_OBS" in keys:  # Konus-Wind dates its TSTART so, in UTC.
            start = seconds_since_j2000(f"{keys['DATE_OBS']}T{keys['TIME_OBS']}", scale="UTC")
            return start + reading_s - seconds(keys, "TSTART")
        return math.nan
    _check_local(keys)
    (day, offset_s), scale = reference, _scale(keys, *reference)
    if not ("TIMEZERO" in keys or "TIMEZERI" in keys):  # TIMEOFFS is FITS's name for it.
        reading_s += seconds(keys, "TIMEOFFS")
    if not is_true(keys, "CLOCKAPP"):
        # Swift's clock runs free. MJD (UTC) = MJDREFI + (TIME + UTCFINIT) / 86400, with the leap seconds.
        if correction_s := float(keys.get("UTCFINIT", 0)):
            utc_offset_s = _in_tt(day, offset_s, scale) - _in_tt(day, 0, "UTC")
            return _in_tt(day, utc_offset_s + reading_s + correction_s, "UTC")
        if _is_swift(keys) and scale != "UTC":
            raise InputError(
                "Swift's clock runs free, by 24 s in 2022, and the file has neither CLOCKAPP = T nor the "
                "UTCFINIT that corrects it"
            )
    if scale == "UTC" and not _skips_leap_seconds(keys, day, offset_s):
        return _in_tt(day, offset_s, scale) + reading_s
    return _in_tt(day, offset_s + reading_s, scale)


def clock(keys: Keywords, start_s: float = math.nan) -> Clock:
    """The clock of a file whose data start at `start_s`, in s from its trigger.

    It is set at that start, since leap seconds and UTCFINIT hold for the data's time and not for time 0.
    """
    try:
        trigger_s = seconds(keys, "TRIGTIME")
        if not math.isfinite(start_s):
            start_s = seconds(keys, "TSTART") - trigger_s if "TSTART" in keys else 0.0
        return Clock(float(_moment(keys, trigger_s + start_s) - start_s))
    except (ValueError, OverflowError) as error:
        return Clock(fault=str(error) if isinstance(error, InputError) else "its date cannot be read")
