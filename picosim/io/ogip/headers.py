"""What OGIP files share: tables, keywords, energy bins, and clocks."""

import re
from collections import ChainMap
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import astropy.units as u
import numpy as np

from picosim.core.errors import InputError, warn
from picosim.core.quadrature import Array
from picosim.measure.recording import Header
from picosim.mission.orbits.dates import seconds_since_j2000

Keywords = Mapping[str, Any]

NO_DATE_MJD = 51544  # the reference day of a mock that has no date


def column_names(hdu: Any) -> list[str]:
    """An extension's columns in upper case. An image has none."""
    return [name.upper() for name in getattr(getattr(hdu, "columns", None), "names", [])]


def tables_with(hdus: Any, *needs: str) -> list[Any]:
    """The extensions that have all these columns. "A|B" asks for either."""
    return [hdu for hdu in hdus if all(set(need.split("|")) & set(column_names(hdu)) for need in needs)]


def keywords(hdus: Any, hdu: Any) -> Keywords:
    """An extension's keywords over the primary header's, less those that are blank or say "none"."""
    return {
        key: value
        for key, value in ChainMap(dict(hdu.header), dict(hdus[0].header)).items()
        if isinstance(value, int | float) or (isinstance(value, str) and value.lower() not in ("", "none"))
    }


def unit_factor(given: str | None, wanted: u.UnitBase) -> float:
    """What converts a FITS unit to the one wanted. A blank unit is the one wanted."""
    text = re.sub(r"(?i)\bkev\b", "keV", re.sub(r"(?i)^(sec|seconds?|s)$", "s", (given or "").strip()))
    try:
        return 1.0 if text.lower() in ("", "none") else float(u.Unit(text).to(wanted))
    except ValueError:
        raise InputError(f"the unit {given!r} cannot be converted to {wanted}") from None


def column(hdu: Any, name: str, unit: u.UnitBase) -> Array:
    """A column in a unit."""
    return np.array(hdu.data[name], float) * unit_factor(hdu.columns[name].unit, unit)


def energy_edges(hdu: Any, low: str = "E_MIN", high: str = "E_MAX") -> Array:
    """The edges of energy bins, in keV. Bins that miss or overlap by under half a width meet halfway."""
    lows, highs = column(hdu, low, u.keV), column(hdu, high, u.keV)
    miss, width = lows[1:] - highs[:-1], highs - lows
    for row in np.flatnonzero(~(np.abs(miss) <= np.minimum(width[1:], width[:-1]) / 2)):
        raise InputError(
            f"its bins must follow one another, but {high} is {highs[row]:g} keV in row {row + 1} and the "
            f"next {low} is {lows[row + 1]:g} keV"
        )
    rounding = np.abs(miss) <= 1e-4 * highs[:-1]
    return np.concatenate([lows[:1], lows[1:] - np.where(rounding, 0, miss / 2), highs[-1:]])


def seconds(keys: Keywords, name: str) -> float:
    """A time keyword, which may be split in a whole part and a fraction. One that is absent is 0."""
    parts = [name] if name in keys else [f"{name[:7]}I", f"{name[:7]}F"]
    return sum(float(keys.get(part, 0)) for part in parts) * unit_factor(keys.get("TIMEUNIT"), u.s)


def span(keys: Keywords) -> list[float]:
    """TSTART and TSTOP, in s from the trigger."""
    return [seconds(keys, end) - seconds(keys, "TRIGTIME") for end in ("TSTART", "TSTOP")]


def time_column(hdu: Any, keys: Keywords, name: str) -> Array:
    """A column of times or durations in s. One with no unit is in the file's TIMEUNIT."""
    return np.array(hdu.data[name], float) * unit_factor(hdu.columns[name].unit or keys.get("TIMEUNIT"), u.s)


def time_shift(keys: Keywords) -> float:
    """What to add to a time column to count from the trigger, or from the clock's zero if there is none."""
    return seconds(keys, "TIMEZERO") - seconds(keys, "TRIGTIME")


def _epoch(keys: Keywords) -> float:
    """The moment from which `time_shift` counts, in s of TT since J2000. It is NaN with no date."""
    if "MJDREF" in keys or "MJDREFI" in keys:
        days = (keys["MJDREFI"], keys.get("MJDREFF", 0)) if "MJDREFI" in keys else (keys["MJDREF"], 0)
        scale = "utc" if str(keys.get("TIMESYS")).upper() == "UTC" else "tt"
        return seconds_since_j2000(*map(float, days), scale=scale) + seconds(keys, "TRIGTIME")
    if "DATE_OBS" in keys and "TIME_OBS" in keys:  # Konus-Wind dates its TSTART so, in UTC.
        date = f"{keys['DATE_OBS']}T{keys['TIME_OBS']}"
        return seconds_since_j2000(date, scale="utc") - seconds(keys, "TSTART")
    return np.nan


def header(path: Path, keys: Keywords) -> Header:
    """What the keywords of a spectrum or an event file mean for a measurement."""

    def number(key: str, default: float = np.nan) -> float:
        try:
            return float(keys.get(key, default))
        except ValueError:
            warn(f"{path}: {key} = {keys[key]!r} is no number, and is not used")
            return default

    try:
        epoch_s = _epoch(keys)
    except ValueError:
        warn(f"{path}: its date cannot be read, and is not used")
        epoch_s = np.nan
    simulated = keys.get("TELESCOP") == "PICOSIM"
    direction, window = (number("RA_OBJ"), number("DEC_OBJ")), (number("WINSTART"), number("WINSTOP"))
    return Header(
        label=" ".join(str(keys[key]) for key in ("INSTRUME", "DETNAM") if key in keys),
        epoch_s=epoch_s,
        dated=not (simulated and (keys.get("MJDREFI"), keys.get("MJDREFF")) == (NO_DATE_MJD, 0)),
        triggered="TRIGTIME" in keys,
        direction_deg=direction if np.isfinite(direction).all() else None,
        # GBM writes these kinds of file before the burst is located.
        located=keys.get("DATATYPE") not in ("TTE", "CSPEC", "CTIME"),
        position_km=tuple(number(f"SCPOS_{axis}") for axis in "XYZ"),
        window=window if np.isfinite(window).all() else None,
        band_kev=(number("BAND_LO", 0.0), number("BAND_HI", np.inf) or np.inf),
        z=keys.get("REDSHIFT"),
        t90=keys.get("T90"),
        simulated=simulated,
    )
