"""OGIP event files of any size, such as GBM's TTE and picosim's own, binned in one pass."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from astropy.io import fits

from picosim.core.errors import InputError, naming
from picosim.core.quadrature import Array
from picosim.io.formats import Format, Input, is_fits
from picosim.io.ogip import keywords as ogip
from picosim.io.ogip.energy_bins import energy_bins
from picosim.io.ogip.headers import header
from picosim.io.ogip.responses import response_in
from picosim.io.tables.text import parsing, unpacked
from picosim.measure.counts import Spectra
from picosim.measure.recording import Recording

_BLOCK = 1 << 17  # events, which then stay in the cache


class _Events(NamedTuple):
    """Where a file's events are, and how to count them."""

    path: Path
    offset: int  # bytes
    size: int
    row: np.dtype
    time: tuple[str, float, float]  # the column, and the scale and zero that give s from the trigger
    channel: tuple[str, int]  # the column, and the zero that makes the first channel 0
    dead_s: Array  # after an event in each channel
    live_share: float
    good_times: Array  # (interval, start or stop)
    systematic: float  # a share of the counts

    def _blocks(self) -> Iterator[Any]:
        with unpacked(self.path) as source:
            source.seek(self.offset)
            for done in range(0, self.size, _BLOCK):
                wanted = min(_BLOCK, self.size - done) * self.row.itemsize
                if len(raw := source.read(wanted)) < wanted:
                    raise InputError(f"{self.path} is truncated")
                yield np.frombuffer(raw, self.row)

    def histogram(self, edges: Array) -> Spectra:
        """Spectra between these times and those of the GTIs. The events need not be in order."""
        edges = np.union1d(edges, self.good_times.clip(edges[0], edges[-1]))
        (time, scale, zero), (channel, channel_zero), width = self.time, self.channel, self.dead_s.size + 2
        cells = np.zeros((edges.size + 1) * width, np.int64)  # with a margin all round, for events outside
        with parsing(self.path, "FITS"):
            for block in self._blocks():
                row = np.searchsorted(edges, block[time].astype(float) * scale + zero, side="right")
                column = (block[channel].astype(np.intp) + (channel_zero + 1)).clip(0, width - 1)
                cells += np.bincount(row * width + column, minlength=cells.size)
        middle = (edges[1:, None] + edges[:-1, None]) / 2
        good = np.any((middle >= self.good_times[:, 0]) & (middle < self.good_times[:, 1]), axis=1)
        counts = cells.reshape(-1, width)[1:-1, 1:-1] * good[:, None].astype(float)
        live = good * np.diff(edges) * self.live_share - counts @ self.dead_s
        return Spectra(edges[:-1], edges[1:], live.clip(0), counts, counts, self.systematic * counts)


def _good_times(hdus: Any, keys: ogip.Keywords) -> Array:
    for hdu in ogip.tables_with(hdus, "START", "STOP"):
        own = {**keys, **ogip.keywords(hdus, hdu)}
        ends = np.column_stack([ogip.time_column(hdu, own, end) for end in ("START", "STOP")])
        if not (ends := ends[ends[:, 1] > ends[:, 0]]).size:
            raise InputError("its GTI extension holds no time")
        if "TIMEZERO" in hdu.header:
            return ends + ogip.time_shift(own)
        # Times that count from TIMEZERO can reach past its value too, so only their start tells.
        return ends + ogip.limits_shift(own, ends.min(), ends.min())
    if not ogip.has_span(keys):
        raise InputError("it has neither a GTI extension nor TSTART and TSTOP, so its exposure is not known")
    return np.array([ogip.span(keys)])


def _read(source: Input) -> Recording:
    """Read an event file's headers and small tables. Its events stay on disk."""
    path = source.path
    with parsing(path, "FITS"), fits.open(path, memmap=False, lazy_load_hdus=False) as hdus, naming(path):
        if not (tables := ogip.tables_with(hdus, "TIME", "PI|PHA")):
            raise InputError("it is not an event file: it has no TIME column beside a PI or PHA column")
        hdu, keys = tables[0], ogip.keywords(hdus, tables[0])
        if not (bounds := ogip.tables_with(hdus, "CHANNEL", "E_MIN", "E_MAX")):
            raise InputError("it has no EBOUNDS extension to give its channels' energies, or is truncated")
        edges, spare, _, flaws = energy_bins(bounds[0])
        time, channel = hdu.columns["TIME"], hdu.columns["PI" if "PI" in ogip.column_names(hdu) else "PHA"]
        unit = ogip.unit_factor(time.unit or keys.get("TIMEUNIT"), "s")
        dead = np.full(edges.size - 1, float(keys.get("EVT_DEAD", 0)))
        dead[np.flatnonzero(~spare)[-1]] = keys.get("EVTDEDHI", dead[-1])  # GBM's overflow channel
        events = _Events(
            path,
            offset=hdu.fileinfo()["datLoc"],
            size=hdu.header["NAXIS2"],
            row=hdu.columns.dtype.newbyteorder(">"),
            time=(time.name, (time.bscale or 1) * unit, (time.bzero or 0) * unit + ogip.time_shift(keys)),
            channel=(channel.name, int(channel.bzero or 0) - int(bounds[0].data["CHANNEL"][0])),
            dead_s=dead,
            live_share=1.0 if dead.any() else float(keys.get("DEADC", 1)),
            good_times=_good_times(hdus, keys),
            systematic=float(keys.get("SYS_ERR", 0)),
        )
        response = response_in(hdus).response if ogip.tables_with(hdus, "MATRIX|SPECRESP") else None
        span = float(events.good_times.min()), float(events.good_times.max())
    own = header(path, keys, span[0])
    return Recording(path, own, span, ~spare, edges, None, events.histogram, response, keys, flaws)


FORMAT = Format("an OGIP event file", is_fits, _read)
