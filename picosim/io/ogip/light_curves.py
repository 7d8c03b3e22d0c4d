"""A burst's light curve from a table, an OGIP rate file (OGIP/93-003), or a file of BATSE or the IPN."""

import re
from collections.abc import Iterable
from typing import Any

import astropy.units as u
import numpy as np
from scipy.ndimage import median_filter

from picosim.core.errors import MAX_BURSTS_IN_MEMORY, InputError, naming, warn
from picosim.core.files import PathLike
from picosim.core.quadrature import Array
from picosim.io.formats import Format, Input, is_fits, recognize
from picosim.io.ogip import keywords as ogip
from picosim.io.tables.cells import numbered_cells, open_fits
from picosim.io.tables.in_memory import Source, Tabular
from picosim.io.tables.numerals import NUMERIC, parse_number
from picosim.io.tables.reader import Column, Rows, columns_present, read_in_order, read_table
from picosim.measure.burst_search import Bins
from picosim.measure.light_curves import net_light_curve
from picosim.sources.light_curves import LightCurve

_TIMES = {
    "time": Column(u.s, ("t", "times")),
    "start": Column(u.s, ("ti", "t_start", "time_start", "start_time")),
    "stop": Column(u.s, ("tf", "t_stop", "time_stop", "stop_time", "end", "t_end", "end_time")),
    "timedel": Column(u.s, ("dt", "width")),
    "exposure": Column(u.s),
}
_BANDS = range(1, 10)
_BATSE_BIN_S, _BATSE_PREBURST_S = 0.064, 2.048
_IPN_HEADING = re.compile(r"""(?:\s*#.*\n)*\s*['"‘][^\n]*?['"’]\s+['"‘] ?\d+/ ?\d+/ ?\d+['"’]""")
_LIGHT = {
    "rate": Column(u.s**-1, ("count_rate", "rates")),
    "counts": Column(u.one),
    **{f"rate_{i}": Column(u.s**-1) for i in _BANDS},
    **{f"counts_{i}": Column(u.one, (f"g{i}",)) for i in _BANDS},  # Konus-Wind's bands are G1 to G3.
}
_ERROR = Column(
    None, ("err", "errors", "sigma", "stat_err", "rate_err", "rate_error", "counts_err", "counts_error")
)
_COLUMNS = _TIMES | _LIGHT | {"error": _ERROR, "fracexp": Column(u.one)}


def _light_columns(path: Source, present: Iterable[str]) -> list[str]:
    """The total rate, the total counts, or else the bands of one of them."""
    for pattern in ("rate", "counts", r"rate_\d", r"counts_\d"):
        if names := [name for name in present if re.fullmatch(pattern, name)]:
            return names
    raise InputError(f"{path}: a light curve needs a column named rate or counts")


def _text_rows(path: Source) -> Rows:
    light = _light_columns(path, columns_present(path, _COLUMNS))[0]
    unit = _LIGHT[light].unit
    bands = {f"error_{i}": Column(unit, unless="error") for i in _BANDS if light[-1].isdigit()}
    rows = read_table(path, _COLUMNS | {"error": _ERROR._replace(unit=unit)} | bands, MAX_BURSTS_IN_MEMORY)
    if errors := [rows.within(name, 0, 1e30, blank=True) for name in bands if name in rows.columns]:
        rows.columns["error"] = np.linalg.norm(errors, axis=0)
    return rows


def _fits_rows(path: PathLike) -> tuple[Rows, ogip.Keywords]:
    """A rate file's columns, with times from the trigger and with vectors summed over their bands."""
    known = {
        alias.replace("_", "").upper(): name
        for name, each in _COLUMNS.items()
        for alias in (name, *each.aliases)
    }
    with open_fits(path) as hdus, naming(path):
        for hdu in hdus:
            found = {known.get(name.replace("_", "")): name for name in ogip.column_names(hdu)}
            if found.keys() & _LIGHT.keys() and (found.keys() & {"time", "start"} or hdu.name == "RATE"):
                break
        else:
            raise InputError("a light curve needs an extension with times, and a RATE or COUNTS column")
        keys, size, columns = ogip.keywords(hdus, hdu), len(hdu.data), {}
        for name in (name for name in _COLUMNS if name in found):
            if name in _TIMES:
                shift = ogip.time_shift(keys) if name in ("time", "start", "stop") else 0
                columns[name] = ogip.time_column(hdu, keys, found[name]) + shift
                continue
            bands = np.array(hdu.data[found[name]], float).reshape(size, -1)
            total = np.linalg.norm(bands, axis=1) if name == "error" else bands.sum(axis=1)
            columns[name] = total / bands.shape[1] if name == "fracexp" else total
        if "time" in columns and columns["time"].shape[1:] == (2,):  # BATSE's TIMES holds both ends.
            columns["start"], columns["stop"] = columns.pop("time").T
        if any(each.ndim > 1 for each in columns.values()):
            raise InputError("a light curve needs one time in each row, or a start and a stop")
        if "TIMEDEL" in keys and not columns.keys() & {"time", "start"}:  # Even bins need no TIME column.
            columns["time"] = ogip.time_shift(keys) + ogip.seconds(keys, "TIMEDEL") * np.arange(size)
        good = np.arange(size)
        if "QUALITY" in ogip.column_names(hdu):
            good = good[~hdu.data["QUALITY"].reshape(size, -1).any(axis=1)]
    places = [f"row {i + 1}" for i in good]
    return Rows(path, {name: each[good] for name, each in columns.items()}, places), keys


def _lines(source: Input) -> list[tuple[str, list[str]]]:
    """Each line that is neither empty nor a comment: where it is, and its words."""
    lines = enumerate(source.text.split("\n"), 1)
    found = [(f"line {i}", line.split()) for i, line in lines if line.strip()[:1] not in ("", "#")]
    if len(found) > MAX_BURSTS_IN_MEMORY:
        raise InputError(f"{source} has more than {MAX_BURSTS_IN_MEMORY:,} rows, which is the limit")
    return found


def _numbers(source: Input, lines: list[tuple[str, list[str]]], width: int) -> Array:
    """Lines of `width` numbers each, as (column, line)."""
    values = np.empty((len(lines), width))
    for row, (place, words) in enumerate(lines):
        try:
            if len(words) != width:
                raise ValueError
            values[row] = [parse_number(word, None if "," in word else ".") for word in words]
        except ValueError:
            raise InputError(
                f"{source}, {place}: expected {width} numbers, not {' '.join(words)[:60]!r}"
            ) from None
    return values.T


def _read_ipn(source: Input) -> Bins:
    """Three lines, with the instrument and date, the band, and the background and bin width. Then counts."""
    if len(lines := _lines(source)) < 4:
        raise InputError(f"{source} has no counts below its three lines of heading")
    width, (start, counts) = _numbers(source, lines[2:3], 2)[1, 0], _numbers(source, lines[3:], 2)
    # Times are rounded, so the stated width only tells a gap from a bin. Without it, neighbors give it.
    even = start.size > 1 and abs(np.median(np.diff(start)) - width) < 0.1 * width
    rows = Rows(source.source, {"start": start, "counts": counts}, [place for place, _ in lines[3:]])
    return _bins(rows, {"TIMEDEL": float(width)} if even and np.diff(start).max() > 1.5 * width else {})


def _read_batse_text(source: Input) -> Bins:
    """BATSE's 64-ms counts in four channels. A gap is written as zeros."""
    if len(lines := _lines(source)) < 3:
        raise InputError(f"{source} has no counts below its two lines of heading")
    (_, size, before, _), counts = (
        _numbers(source, lines[1:2], 4)[:, 0],
        _numbers(source, lines[2:], 4).sum(0),
    )
    if size != counts.size:
        raise InputError(f"{source} has {counts.size} rows, and its npts is {size:g}")
    start = _BATSE_BIN_S * (np.arange(counts.size) - before) - _BATSE_PREBURST_S
    # Early counts are spread evenly over 16 bins, so their scatter does not show their noise.
    columns = {"start": start, "counts": counts, "error": np.abs(counts) ** 0.5, "fracexp": np.sign(counts)}
    return _bins(Rows(source.source, columns, [place for place, _ in lines[2:]]), {})


def _is_bare(source: Input) -> bool:
    """Whether the first line that is no comment starts with two numbers."""
    line = re.search(r"(?m)^[ \t]*[^#\s].*", source.text)
    words = re.split(r'[\s,;|"]+', line[0].strip(' \t"'))[:2] if line else []
    return len(words) == 2 and all(map(NUMERIC.fullmatch, words))


def _read_bare(source: Input) -> Bins:
    """Columns with no names: time, rate and perhaps error, or Konus-Wind's start, stop and counts."""
    width = len(numbered_cells(source.path).header)
    plain = {f"column_{i}": Column(u.one) for i in range(width)}
    rows = read_in_order(source.source, plain, MAX_BURSTS_IN_MEMORY)
    first, second, *others = (rows.columns[name] for name in plain)
    if others and np.mean(np.isclose(second[:-1], first[1:], rtol=0, atol=1e-6)) > 0.5 and width in (3, 5):
        names = ["start", "stop", *(f"counts_{i}" for i in _BANDS)][:width]
    elif width <= 3:
        names = ["time", "rate", "error"][:width]
    else:
        raise InputError(f"{source} has {width} columns and no header. Name them, as time, rate and error")
    warn(f"{source} has no header, so its columns are read as {', '.join(names)}, with times in s")
    return _bins(Rows(rows.path, dict(zip(names, [first, second, *others], strict=True)), rows.places), {})


def _around(time: Array) -> tuple[Array, Array]:
    """Bins that meet halfway between times. Among even steps, one that is much longer is a gap."""
    steps = np.diff(time)
    usual = median_filter(steps, 5, mode="mirror")
    even = np.mean(np.abs(steps / usual - 1) < 0.01) > 0.5
    gap, middles = even & (steps > 1.5 * usual), (time[1:] + time[:-1]) / 2
    start, stop = np.where(gap, time[1:] - usual / 2, middles), np.where(gap, time[:-1] + usual / 2, middles)
    return np.append(2 * time[0] - stop[0], start), np.append(stop, 2 * time[-1] - start[-1])


def _spans(rows: Rows, keys: ogip.Keywords) -> tuple[Array, Array]:
    """Each bin's start and stop."""
    name = "start" if "start" in rows.columns else "time"
    if name not in rows.columns or len(rows) < 3:
        raise InputError(
            f"{rows.path}: a light curve needs a column named time or start, and at least three rows"
        )
    time = rows.increasing(name, -1e15, 1e15)
    if "stop" in rows.columns:
        start, stop = time, rows.within("stop", -1e15, 1e15)
        rows.refuse(stop <= start, "a bin must stop after it starts")
        rows.refuse(np.append(False, start[1:] < (start + stop)[:-1] / 2), "this bin overlaps the one before")
    else:
        before = 0.0 if name == "start" else float(keys.get("TIMEPIXR", 0.5))  # the share before its time
        listed = "timedel" in rows.columns
        width = rows.within("timedel", 0, 1e15) if listed else ogip.seconds(keys, "TIMEDEL")
        if listed or width > 0:
            start, stop = time - before * width, time + (1 - before) * width
        else:
            start, stop = _around(time)
            start, stop = (each + (0.5 - before) * (stop - start) for each in (start, stop))
    # Rounded times leave slivers between bins, and overlaps.
    following = np.append(start[1:], np.inf)
    return start, np.where(following - stop < 1e-3 * (stop - start), following, stop)


def _bins(rows: Rows, keys: ogip.Keywords) -> Bins:
    """The exposed bins. A rate is already per second of exposure, and counts are made up to the whole bin."""
    names, (start, stop) = _light_columns(rows.path, rows.columns), _spans(rows, keys)
    light = np.sum([rows.within(name, -1e30, 1e30, blank=True) for name in names], axis=0)
    width = stop - start
    live = rows.columns["exposure"] / width if "exposure" in rows.columns else np.ones(len(rows))
    live = rows.columns.get("fracexp", live)
    exposed = np.isfinite(light) & (live > 0) & (width > 0)
    if not exposed.any():
        raise InputError(f"{rows.path}: no bin of the light curve is exposed")
    if (blank := np.flatnonzero(np.isnan(light) & (live > 0))).size:
        which = f"{blank.size:,}, from {rows.places[blank[0]]}"
        warn(f"{rows.path}: bins with no {names[0]} are taken as not exposed: {which}")
    to_counts = width[exposed] if names[0].startswith("rate") else 1 / live[exposed]
    error = np.nan_to_num(rows.within("error", 0, 1e30, blank=True))[exposed]
    return Bins(start[exposed], stop[exposed], light[exposed] * to_counts, (error * to_counts) ** 2)


FORMATS: list[Format[Bins]] = [
    Format("an OGIP rate file", is_fits, lambda source: _bins(*_fits_rows(source.path))),
    Format("an IPN light curve (.thr)", lambda source: bool(_IPN_HEADING.match(source.text)), _read_ipn),
    Format(
        "BATSE's 64-ms text", lambda source: bool(re.match(r"\s*trig#\s+npts", source.text)), _read_batse_text
    ),
    Format(
        "a table with the columns time, and rate or counts",
        lambda source: bool(source.columns(_COLUMNS)),
        lambda source: _bins(_text_rows(source.source), {}),
    ),
    Format("the same with no header", _is_bare, _read_bare),
]
"""`read(source)` gives the exposed bins, with any background still in them."""


def read_light_curve(path: Tabular, *, window: Any = None) -> LightCurve:
    """Find the burst in an OGIP light curve, or in a table of `time` and `rate` or `counts`.

    A background that is still in is taken off, with a warning. The result's `t90` is the duration found.

    Parameters
    ----------
    window
        The burst's start and stop, in place of the search. Bare numbers are s, counted from the file's
        TRIGTIME if it has one.
    """
    source = Input(path)
    record = recognize(source, FORMATS, "a light curve").read(source)
    with naming(source):
        curve, caveats = net_light_curve(record, window)
    for caveat in caveats:
        warn(f"{source}: {caveat}")
    return curve
