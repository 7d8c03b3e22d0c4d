"""What OGIP files share: tables, keywords, units and times."""

import re
from collections import ChainMap
from collections.abc import Mapping
from typing import Any

import astropy.units as u
import numpy as np

from picosim.core.errors import InputError
from picosim.core.quadrature import Array

Keywords = Mapping[str, Any]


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


def is_true(keys: Keywords, name: str) -> bool:
    """Whether a logical keyword is there and true. Some files write it as text."""
    return str(keys.get(name)).strip().upper() in ("T", "TRUE", "1", "YES")


def unit_factor(given: str | None, wanted: u.UnitBase) -> float:
    """What converts a FITS unit to the one wanted. A blank unit is the one wanted."""
    text = re.sub(r"(?i)\bkev\b", "keV", re.sub(r"(?i)^(sec|seconds?|s)$", "s", (given or "").strip()))
    text = re.sub(r"(?i)^(d|days?)$", "d", text)
    try:
        return 1.0 if text.lower() in ("", "none") else float(u.Unit(text).to(wanted))
    except ValueError:
        raise InputError(f"the unit {given!r} cannot be converted to {wanted}") from None


def column(hdu: Any, name: str, unit: u.UnitBase) -> Array:
    """A column in a unit."""
    return np.array(hdu.data[name], float) * unit_factor(hdu.columns[name].unit, unit)


def seconds(keys: Keywords, name: str) -> float:
    """A time keyword, which may be split in a whole part and a fraction. One that is absent is 0."""
    parts = [name] if name in keys else [f"{name[:7]}I", f"{name[:7]}F"]
    return sum(float(keys.get(part, 0)) for part in parts) * unit_factor(keys.get("TIMEUNIT"), u.s)


def limits_shift(keys: Keywords, start_s: float, stop_s: float) -> float:
    """As `time_shift`, for the limits of a file's data, which may or may not hold TIMEZERO already.

    OGIP's do, and TIMEZERO is then a moment among them. RXTE's do not, and it is a small correction.
    """
    zero = seconds(keys, "TIMEZERO")
    held = max(start_s - zero, zero - stop_s) < abs(zero) / 2
    return time_shift(keys) - (zero if held else 0)


def span(keys: Keywords) -> list[float]:
    """TSTART and TSTOP, in s from the trigger."""
    start, stop = seconds(keys, "TSTART"), seconds(keys, "TSTOP")
    return [end + limits_shift(keys, start, stop) for end in (start, stop)]


def has_span(keys: Keywords) -> bool:
    """Whether TSTART and TSTOP are there, whole or in two parts."""
    return all(end in keys or f"{end}I" in keys for end in ("TSTART", "TSTOP"))


def time_column(hdu: Any, keys: Keywords, name: str) -> Array:
    """A column of times or durations in s. One with no unit is in the file's TIMEUNIT."""
    return np.array(hdu.data[name], float) * unit_factor(hdu.columns[name].unit or keys.get("TIMEUNIT"), u.s)


def time_shift(keys: Keywords) -> float:
    """What to add to a time column to count from the trigger, or from the clock's zero if there is none."""
    return seconds(keys, "TIMEZERO") - seconds(keys, "TRIGTIME")
