"""OGIP spectra of types I and II (OGIP/92-007)."""

from contextlib import suppress
from typing import Any

import numpy as np

from picosim.core.errors import InputError, naming
from picosim.core.quadrature import Array
from picosim.io.formats import Format, Input, is_fits
from picosim.io.ogip import keywords as ogip
from picosim.io.ogip.energy_bins import energy_bins
from picosim.io.ogip.headers import header
from picosim.io.tables.cells import open_fits
from picosim.measure.counts import Spectra
from picosim.measure.recording import Recording

_ROW_KEYS = ("BACKFILE", "RESPFILE", "ANCRFILE", "CORRFILE", "CORRSCAL", "BACKSCAL", "AREASCAL")
_TIME_COLUMNS = (("TIME", "ENDTIME"), ("TSTART", "TSTOP"), ("TIME", "TIME_STOP"), ("TSTART", "TELAPSE"))


def _times(hdu: Any, keys: ogip.Keywords, count: int) -> tuple[Array, Array]:
    names, shift = ogip.column_names(hdu), ogip.time_shift(keys)
    for start, end in _TIME_COLUMNS:
        if start in names and end in names:
            first, last = (ogip.time_column(hdu, keys, name) for name in (start, end))
            return first + shift, last + shift + (first if end == "TELAPSE" else 0)
    known = count == 1 and ogip.has_span(keys)
    opens, closes = ogip.span(keys) if known else (np.nan, np.nan)
    return np.full(count, opens), np.full(count, closes)


def _read(source: Input, number: int | None) -> Recording:
    """Read a PHA file, or one spectrum of it. Columns such as BACKSCAL are among the result's keywords."""
    path = source.path
    with open_fits(path) as hdus, naming(path):
        if not (tables := ogip.tables_with(hdus, "COUNTS|RATE")):
            raise InputError("it is not an OGIP spectrum: it has no COUNTS or RATE column")
        hdu, names = tables[0], ogip.column_names(tables[0])
        keys, light = dict(ogip.keywords(hdus, hdu)), "COUNTS" if "COUNTS" in names else "RATE"
        type_ii = hdu.data[light].ndim > 1
        shape = np.atleast_2d(hdu.data[light]).shape

        def grid(key: str, default: float) -> Array:
            """A column or keyword, for each spectrum and channel."""
            values = np.array(hdu.data[key] if key in names else keys.get(key, default), float)
            return np.broadcast_to(values[:, None] if type_ii and values.ndim == 1 else values, shape)

        if "EXPOSURE" not in {*names, *keys}:
            raise InputError("it has no EXPOSURE, which is the live time")
        live, bad = grid("EXPOSURE", np.nan)[:, 0], grid("QUALITY", 0) != 0
        to_counts = live[:, None] if light == "RATE" else 1.0
        counts = grid(light, np.nan) * to_counts
        given_errors = "STAT_ERR" in names and not ogip.is_true(keys, "POISSERR")
        variance = (grid("STAT_ERR", np.nan) * to_counts) ** 2 if given_errors else counts
        start, stop = _times(hdu, keys, shape[0])
        timed = np.isfinite(start + stop)
        usable = (live > 0) & ~bad.all(axis=1) & (timed | ~timed.any())
        if number is not None:
            if not 1 <= number <= shape[0]:
                raise InputError(f"it has spectra 1 to {shape[0]}, and no number {number}")
            usable &= np.arange(1, shape[0] + 1) == number
        if not usable.any():
            raise InputError("it has no spectrum with live time and good QUALITY")
        spectra = Spectra(start, stop, live, counts, variance, grid("SYS_ERR", 0) * counts).rows(usable)
        good = ~bad[usable].any(axis=0)
        for key in set(_ROW_KEYS) & set(names):
            values = np.unique(np.asarray(hdu.data[key])[usable], axis=0) if type_ii else [hdu.data[key]]
            keys[key] = np.array(values[0]) if len(values) == 1 else None  # None: it differs among the rows
        bins = None
        for bounds in ogip.tables_with(hdus, "E_MIN", "E_MAX")[:1]:
            with suppress(InputError):  # A matrix brings its own channels, and is then asked for.
                bins = energy_bins(bounds)
        span = spectra.start.min(), spectra.stop.max()
        own = header(path, keys, span[0], spectra)
        if own.per_element and not given_errors:
            raise InputError("it is mask-weighted, so it needs a STAT_ERR, and POISSERR = F")
    edges, flaws = (bins.edges_kev, bins.flaws) if bins else (None, ())
    return Recording(path, own, span, good, edges, spectra, keywords=keys, flaws=flaws)


FORMAT = Format("an OGIP spectrum of type I or II", is_fits, _read)
