"""What the keywords of a spectrum or an event file mean for a measurement."""

from pathlib import Path

import numpy as np

from picosim.core.errors import warn
from picosim.io.ogip.clocks import clock
from picosim.io.ogip.keywords import Keywords, is_true
from picosim.measure.counts import Spectra
from picosim.measure.recording import Header

NO_DATE_MJD = 51544  # the reference day of a mock that has no date

_BAT_KEV = (15.0, 150.0)  # Above this its mask is transparent, and its response is not calibrated.


def _is_mask_weighted(keys: Keywords, spectra: Spectra) -> bool:
    """Whether a BAT spectrum is per detector element.

    One that does not say is told by its variance, which is then far below that of as many counts.
    """
    if "FLUXMETH" in keys:
        return str(keys["FLUXMETH"]).upper() == "WEIGHTED"
    return is_true(keys, "MSKWTAPP") or np.nansum(spectra.variance) < 0.1 * np.nansum(np.abs(spectra.counts))


def header(path: Path, keys: Keywords, start_s: float = np.nan, spectra: Spectra | None = None) -> Header:
    """The header of a file whose data start at `start_s`, and which may hold `spectra`."""

    def number(key: str, default: float = np.nan) -> float:
        try:
            return float(keys.get(key, default))
        except ValueError:
            warn(f"{path}: {key} = {keys[key]!r} is no number, and is not used")
            return default

    epoch_s, clock_fault = clock(keys, start_s)
    bat = str(keys.get("INSTRUME")).upper() == "BAT"
    per_element = bool(bat and spectra and _is_mask_weighted(keys, spectra))
    net = per_element or str(keys.get("HDUCLAS2")).upper() == "NET" or is_true(keys, "BACKAPP")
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
        clock_fault=clock_fault,
        net=net and spectra is not None,
        per_element=per_element,
        unweighted=bat and not per_element,
        calibrated_kev=_BAT_KEV if bat else (0.0, np.inf),
    )
