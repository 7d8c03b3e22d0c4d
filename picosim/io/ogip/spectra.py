"""OGIP spectra of types I and II (OGIP/92-007)."""

from typing import Any

import numpy as np

from picosim.core.errors import InputError, naming
from picosim.core.quadrature import Array
from picosim.io.formats import Format, Input, is_fits
from picosim.io.ogip import headers as ogip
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
    known = count == 1 and "TSTART" in keys and "TSTOP" in keys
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
        given_errors = "STAT_ERR" in names and keys.get("POISSERR") is not True
        variance = (grid("STAT_ERR", np.nan) * to_counts) ** 2 if given_errors else counts
        usable = (live > 0) & ~bad.all(axis=1)
        if number is not None:
            if not 1 <= number <= shape[0]:
                raise InputError(f"it has spectra 1 to {shape[0]}, and no number {number}")
            usable &= np.arange(1, shape[0] + 1) == number
        if not usable.any():
            raise InputError("it has no spectrum with live time and good QUALITY")
        spectra = Spectra(*_times(hdu, keys, shape[0]), live, counts, variance).rows(usable)
        good = ~bad[usable].any(axis=0)
        if not (np.isfinite(spectra.counts[:, good]).all() and np.all(spectra.variance[:, good] >= 0)):
            raise InputError(f"its {light} must be finite, and have a STAT_ERR if it is ever negative")
        for key in set(_ROW_KEYS) & set(names):
            values = np.unique(np.asarray(hdu.data[key])[usable], axis=0) if type_ii else [hdu.data[key]]
            keys[key] = np.array(values[0]) if len(values) == 1 else None  # None: it differs among the rows
        bounds = ogip.tables_with(hdus, "E_MIN", "E_MAX")
        edges = ogip.energy_edges(bounds[0]) if bounds else None
    span = spectra.start.min(), spectra.stop.max()
    return Recording(path, ogip.header(path, keys), span, good, edges, spectra, keywords=keys)


FORMAT = Format("an OGIP spectrum of type I or II", is_fits, _read)
