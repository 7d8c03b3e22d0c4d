"""Responses: OGIP files (CAL/GEN/92-002), and text tables of area against energy."""

import re
from dataclasses import replace
from typing import Any, NamedTuple

import astropy.units as u
import numpy as np

from picosim.core.errors import MAX_FILE_BYTES, MAX_GRID_POINTS, InputError, naming, warn
from picosim.core.quadrature import Array
from picosim.core.values import to_quantity
from picosim.io.formats import Format, Input, is_fits, recognize
from picosim.io.ogip import keywords as ogip
from picosim.io.ogip.energy_bins import EnergyBins, energy_bins
from picosim.io.tables.cells import open_fits
from picosim.io.tables.in_memory import InMemory, Source, Tabular, to_source
from picosim.io.tables.reader import Column, Rows, columns_present, read_in_order, read_table
from picosim.mission.response import Flaw, Response, has_width

LEAST_PEAK_CM2 = 2.0  # A matrix of probabilities peaks near 1, and a whole detector far above.
_ROUNDING = 1e-6  # of the largest area: a negative one within this is zero
_TIME_SLACK_S = 1.0  # GBM's first matrix can start a moment after the trigger.
_GROUPS = ("N_GRP", "F_CHAN", "N_CHAN")
_AREA_COLUMNS = {
    "energy": Column(u.keV, ("e", "energy_kev"), required=True),
    "area": Column(u.cm**2, ("effective_area", "eff_area", "aeff", "area_cm2", "specresp"), required=True),
}


class Contents(NamedTuple):
    """A file's response, and what kind it is."""

    response: Response
    kind: str = ""  # HDUCLAS3
    times: tuple[float, float] | None = None  # what a file with a matrix for each time covers
    binned: bool = True  # False for areas at points, which can be put on any bins


def _first_channel(hdu: Any, starts: Any, stops: Any, labels: Any) -> int:
    """The number by which F_CHAN calls the first channel.

    Without TLMIN, OGIP counts from 1 whatever EBOUNDS does. Files that do not are told by what fits.
    """
    given = hdu.header.get(f"TLMIN{ogip.column_names(hdu).index('F_CHAN') + 1}")
    choices = [int(given)] if given is not None else [max(int(labels[0]), 1), 1, 0]
    fitting = [first for first in choices if np.all(starts >= first) and np.all(stops <= first + len(labels))]
    if not fitting:
        raise InputError("its matrix names channels that EBOUNDS does not have")
    return fitting[0]


def _matrix(hdu: Any, labels: Any) -> Array:
    if 8 * len(hdu.data) * len(labels) > MAX_FILE_BYTES:
        raise InputError(
            f"its matrix of {len(hdu.data):,} by {len(labels):,} is over the limit of "
            f"{MAX_FILE_BYTES:,} bytes"
        )
    groups = [
        (row, int(start), int(count))
        for row, (n, starts, counts) in enumerate(zip(*map(hdu.data.field, _GROUPS), strict=True))
        for start, count in zip(np.atleast_1d(starts)[:n], np.atleast_1d(counts)[:n], strict=True)
        if count > 0
    ]
    _, starts, counts = np.reshape(groups, (-1, 3)).T
    first = _first_channel(hdu, starts, starts + counts, labels)
    matrix, used, values = np.zeros((len(hdu.data), len(labels))), [0] * len(hdu.data), hdu.data["MATRIX"]
    for row, start, count in groups:
        matrix[row, start - first :][:count] = np.atleast_1d(values[row])[used[row] :][:count]
        used[row] += count
    return matrix


def _binned(hdu: Any, area: Array, channels: EnergyBins | None = None) -> Response:
    """An extension's response, less its spare rows. A bad area is a flaw, and its neighbors fill in."""
    bins = energy_bins(hdu, "ENERG_LO", "ENERG_HI")
    kept = np.flatnonzero(has_width(bins.edges_kev))
    edges = np.append(bins.edges_kev[kept[0]], bins.edges_kev[kept + 1])
    area, flaws = area.reshape(len(area), -1)[kept], list(bins.flaws)
    recorded = channels.edges_kev if channels else np.array([0, np.inf])
    if channels:
        area[:, channels.spare], flaws = 0, flaws + list(channels.flaws)
    bad = ~np.isfinite(area) | (area < -_ROUNDING * area.max(where=np.isfinite(area), initial=0))
    for row in np.flatnonzero(bad.any(axis=1)):
        columns = np.flatnonzero(bad[row])
        cause = f"its areas must be finite and not negative, and those of row {kept[row] + 1} are not"
        for run in np.split(columns, np.flatnonzero(np.diff(columns) > 1) + 1):
            low, high = max(edges[row], recorded[run[0]]), min(edges[row + 1], recorded[run[-1] + 1])
            flaws.append(Flaw(low, high, cause))
    bad |= bins.doubtful[kept, None]
    for column in np.flatnonzero(bad.any(axis=0)):
        sound = np.flatnonzero(~bad[:, column])
        area[:, column] = (
            np.interp(np.arange(len(area)), sound, area[sound, column], 0, 0) if sound.size else 0
        )
    area = (area if channels else area[:, 0]).clip(0)
    return Response(edges, area, recorded if channels else None, tuple(flaws))


def _time_weights(spans: Array, window: tuple[float, float]) -> Array:
    """Each matrix's share of a window. A moment has one matrix: the one that covers it, or the nearest."""
    overlap = np.diff(spans.clip(*window)).ravel()
    if overlap.any():
        return overlap / overlap.sum()
    if spans.min() - window[1] > _TIME_SLACK_S or window[0] - spans.max() > _TIME_SLACK_S:
        raise InputError(
            f"it has matrices from {spans.min():.12g} to {spans.max():.12g} s, and none at "
            f"{window[0]:.12g} s. Give a time within them"
        )
    distance = np.maximum(spans[:, 0] - window[1], window[0] - spans[:, 1]).clip(0)
    return np.eye(len(spans))[np.flatnonzero(distance == distance.min())[-1]]


def response_in(hdus: Any, window: tuple[float, float] = (0, 0)) -> Contents:
    """The response in an open FITS file."""
    parts = ogip.tables_with(hdus, "MATRIX")
    if not parts:
        for hdu in ogip.tables_with(hdus, "SPECRESP"):
            return Contents(_binned(hdu, ogip.column(hdu, "SPECRESP", u.cm**2)))
        raise InputError("it is not an OGIP response: it has no MATRIX or SPECRESP column")
    if not (bounds := ogip.tables_with(hdus, "CHANNEL", "E_MIN", "E_MAX")):
        raise InputError("it has a matrix and no EBOUNDS extension")
    headers = [ogip.keywords(hdus, hdu) for hdu in parts]
    # Extensions for the same time are parts of one matrix, and add.
    spans, span_of_part = np.unique([ogip.span(keys) for keys in headers], axis=0, return_inverse=True)
    if len({keys.get("RSP_NUM") for keys in headers}) > len(spans):
        raise InputError("it has several numbered matrices, and no TSTART and TSTOP to tell them apart")
    weights = _time_weights(spans, window)[span_of_part] if len(spans) > 1 else np.ones(len(parts))
    channels, labels = energy_bins(bounds[0]), bounds[0].data["CHANNEL"]
    response = Response.summed(
        _binned(hdu, weight * _matrix(hdu, labels), channels)
        for hdu, weight in zip(parts, weights, strict=True)
        if weight
    )
    kind = str(headers[0].get("HDUCLAS3", "")).upper()
    return Contents(response, kind, (spans.min(), spans.max()) if len(spans) > 1 else None)


def _read_fits(source: Input, window: tuple[float, float]) -> Contents:
    with open_fits(source.path) as hdus, naming(source):
        return response_in(hdus, window)


def _is_table(source: Input) -> bool:
    """Whether it names the columns, or has a line that starts with a number."""
    return bool(source.columns(_AREA_COLUMNS) or re.search(r'(?m)^[ \t"+]*\.?\d', source.text))


def _area_rows(path: Source) -> Rows:
    """A table with a header, or else two bare columns."""
    if isinstance(path, InMemory) or columns_present(path, _AREA_COLUMNS) == _AREA_COLUMNS.keys():
        return read_table(path, _AREA_COLUMNS, MAX_GRID_POINTS)
    with naming("a table of areas needs the columns energy and area, or two with no header"):
        rows = read_in_order(path, _AREA_COLUMNS, MAX_GRID_POINTS)
    if not rows.units:
        warn(f"{path} gives no units, so it is read as keV and cm2")
    return rows


def _read_areas(source: Input, window: tuple[float, float]) -> Contents:
    rows = _area_rows(source.source)
    energy, area = rows.increasing("energy", 1e-3, 1e9), rows.within("area", 0, 1e8)
    with naming(source):
        return Contents(Response.from_points(energy, area), binned=False)


FORMATS: list[Format[Contents]] = [
    Format("an OGIP RSP, RSP2, RMF or ARF", is_fits, _read_fits),
    Format("a table with the columns energy and area", _is_table, _read_areas),
]
"""`read(source, window)` gives the response during that window, in s from the trigger."""


def _read(path: Source, window: tuple[float, float]) -> Contents:
    contents = recognize(source := Input(path), FORMATS, "a response").read(source, window)
    flaws = tuple(each._replace(cause=f"{source}: {each.cause}") for each in contents.response.flaws)
    return contents._replace(response=replace(contents.response, flaws=flaws))


def _with_arf(matrix: Contents, path: Source, arf: Source) -> Response:
    given = _read(arf, (0, 0))
    response, areas = matrix.response, given.response
    if response.channel_edges_kev is None or areas.channel_edges_kev is not None:
        raise InputError(f"{arf} must be an ARF, and {path} a matrix")
    if (matrix.kind == "FULL" or response.peak_cm2 >= LEAST_PEAK_CM2) and areas.peak_cm2 >= LEAST_PEAK_CM2:
        raise InputError(
            f"{path} already holds the area (it peaks at {response.peak_cm2:.3g} cm2), so {arf} would count "
            "it twice. Leave the arf out"
        )
    edges, response = response.energy_edges_kev, replace(response, flaws=response.flaws + areas.flaws)
    if not given.binned:
        return response.scaled(areas.area_at((edges[1:] + edges[:-1]) / 2)[:, None])
    arf_edges = areas.energy_edges_kev
    if arf_edges.shape != edges.shape or not np.allclose(arf_edges, edges, rtol=1e-4):
        raise InputError(f"{arf} must be an ARF on the same energies as the matrix in {path}")
    return response.scaled(areas.area_cm2[:, None])


def read_response(
    path: Tabular,
    *,
    arf: Tabular | None = None,
    scale: float | None = None,
    peak_area: u.Quantity | None = None,
    time: u.Quantity | None = None,
) -> Response:
    """Read an RSP, an RSP2, an ARF, an RMF with its `arf`, or a table of `energy` and `area`.

    Some responses are normalized per detector element. Give `scale` to multiply the areas, or `peak_area` to
    set the largest. A response that peaks below 2 cm² is refused without one of them.

    A file with a matrix for each time gives the one at `time`, in s from the trigger. The default is 0.
    """
    return response_during((0.0, 0.0), path, arf=arf, scale=scale, peak_area=peak_area, time=time)


def response_during(
    window: tuple[float, float],
    path: Tabular,
    *,
    arf: Tabular | None = None,
    scale: float | None = None,
    peak_area: u.Quantity | None = None,
    time: u.Quantity | None = None,
    per_element: bool = False,
) -> Response:
    """As `read_response`. With no `time`, matrices are averaged over a window, in s from the trigger.

    A response needs no scale if the counts are `per_element` too.
    """
    path, arf = to_source(path), None if arf is None else to_source(arf)
    if time is not None:
        with naming("time"):
            moment = float(to_quantity(time, u.s, -1e15, 1e15).value)
        window = moment, moment
    contents = _read(path, window)
    if time is not None and not contents.times:
        raise InputError(f"cannot honor time: {path} does not hold a matrix for each time")
    if (times := contents.times) and max(times[0] - window[0], window[1] - times[1]) > _TIME_SLACK_S:
        note = f"its matrices cover only {times[0]:.6g} to {times[1]:.6g} s, which is part of the window"
        warn(f"{path}: {note}")
    if arf is None and contents.kind in ("REDIST", "DETECTOR"):
        raise InputError(f"{path} is an RMF, which holds no area. Give its arf too")
    response = contents.response if arf is None else _with_arf(contents, path, arf)
    if scale is not None and peak_area is not None:
        raise InputError("give a response a scale or a peak_area, not both")
    if scale is None and peak_area is None and response.peak_cm2 < LEAST_PEAK_CM2 and not per_element:
        raise InputError(
            f"{path} peaks at {response.peak_cm2:.3g} cm2, so it is normalized per detector element or lacks "
            "its arf. Give a scale (--response-scale), a peak_area or the arf"
        )
    if peak_area is not None:
        scale = to_quantity(peak_area, u.cm**2, 1e-2, 1e8).value / response.peak_cm2
    return response if scale is None else response.scaled(to_quantity(scale, u.one, 1e-12, 1e12).value)
