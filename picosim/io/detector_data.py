"""From one detector's files to its counts, background and response in a window."""

import warnings
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from picosim.core.errors import InputError, PicosimWarning
from picosim.core.quadrature import Array
from picosim.io.burst_file import DetectorEntry
from picosim.io.ogip.responses import response_during
from picosim.io.ogip.spectra import read_spectra
from picosim.io.recordings import Recording
from picosim.measure.counts import Counts, Interval, Spectra, off_burst_fit
from picosim.measure.measurement import Reading
from picosim.measure.spectral_fit import View
from picosim.mission.response import Response

_EDGE_ROUNDING = 1e-6  # Channel edges are stored in single precision.
_BINS_IN_OFF = 16
_DRAWN = np.linspace(-0.5, 2, 51)  # edges for the figure, in lengths of the window
_POOR_FIT = 1e-6  # a background's p-value
_ALL_ENERGIES_KEV = np.array([0, 1e9])


def named_file(folder: Path, name: Any) -> Path | None:
    """The file that a user or a header names. Both may say "none"."""
    text = str(name).strip().replace("\\", "/")
    return None if text.lower() in ("", "none") else folder / text


@dataclass(frozen=True)
class DetectorData:
    """A detector's entry in the list of bursts, with its file open and its window chosen."""

    entry: DetectorEntry
    folder: Path
    recording: Recording
    window: Interval

    def _file(self, given: str | None, key: str) -> Path | None:
        if given:
            return named_file(self.folder, given)
        return named_file(self.recording.path.parent, self.recording.keyword(key))

    def _warn(self, text: str) -> None:
        warnings.warn(f"{self.recording.path}: {text}", PicosimWarning, stacklevel=3)

    @cached_property
    def response(self) -> Response:
        """The entry's area or response, or else what the file names or holds."""
        given, own = self.entry.response, self.recording
        if self.entry.area:
            return Response(_ALL_ENERGIES_KEV, np.array([self.entry.area]))
        if path := self._file(given.file if given else None, "RESPFILE"):
            options = given.model_dump(exclude={"file", "arf"}) if given else {}
            window = self.window if np.isfinite(self.window).all() else (0, 0)
            return response_during(
                window, path, arf=self._file(given.arf if given else None, "ANCRFILE"), **options
            )
        if given or not (own.response or "EFFAREA" in own.keywords):
            raise InputError(
                f"{own.path} names no response. List it in a TOML file, with a response or an area"
            )
        return own.response or Response(_ALL_ENERGIES_KEV, np.array([own.keywords["EFFAREA"]]))

    @cached_property
    def channel_edges_kev(self) -> Array:
        """An event file's own channel edges. A spectrum takes its response's, as it does in XSPEC."""
        own = self.recording
        known = [
            each for each in (own.channel_edges_kev, self.response.channel_edges_kev) if each is not None
        ]
        if not known:
            raise InputError(f"{own.path} has no EBOUNDS, so it needs a response with a matrix")
        if known[-1].size - 1 != own.good.size:
            raise InputError(
                f"{own.path} has {own.good.size} channels, and its response {known[-1].size - 1}"
            )
        return known[0 if own.spectra is None else -1]

    @cached_property
    def fits_background(self) -> bool:
        """Whether the background comes from off-burst intervals, and not from a file."""
        entry, own = self.entry, self.recording
        if entry.off or entry.background_order is not None or own.spectra is None:
            if not own.resolved:
                raise InputError(f"cannot honor off or background_order: {own.path} is a single spectrum")
            return True
        if entry.background or self._file(None, "BACKFILE") or own.keywords.get("HDUCLAS2") == "NET":
            return False
        if not own.resolved:
            raise InputError(f'{own.path} names no background. Give its file, or background = "none"')
        return True

    def _channels(self, band_kev: Interval) -> Any:
        """Which channels are good, and lie wholly inside both the bandpass and what was recorded."""
        edges, keys = self.channel_edges_kev, self.recording.keywords
        low, high = max(band_kev[0], keys.get("BAND_LO", 0)), min(band_kev[1], keys.get("BAND_HI", np.inf))
        inside = (edges[:-1] >= low * (1 - _EDGE_ROUNDING)) & (edges[1:] <= high * (1 + _EDGE_ROUNDING))
        if not np.any(inside & self.recording.good):
            raise InputError(
                f"no good channel lies wholly inside the bandpass, {band_kev[0]:g}-{band_kev[1]:g} keV. "
                f"Its channels cover {edges[0]:g}-{edges[-1]:g} keV"
            )
        return inside & self.recording.good

    def _spectra(self, off: list[Interval]) -> Spectra:
        own, (start, stop) = self.recording, self.window
        if own.histogram is None:
            assert own.spectra is not None
            return own.spectra
        parts = [np.linspace(first, last, _BINS_IN_OFF + 1) for first, last in np.clip(off, *own.span)]
        return own.histogram(
            np.unique(np.concatenate([self.window, start + _DRAWN * (stop - start), *parts]))
        )

    def _with_background_file(self, spectra: Spectra, on: Any, used: Any) -> Counts:
        """The rows that are `on`, with the background scaled to their live time."""
        rows, path = spectra.rows(on), self._file(self.entry.background, "BACKFILE")
        if path is None:
            return Counts.of(rows, *np.zeros((2, used.sum())))
        file = read_spectra(path)
        assert file.spectra is not None
        if file.good.size != used.size or len(file.spectra.live) not in (1, len(on)):
            raise InputError(f"{path} must have the spectrum's channels, and one row or the same rows")
        if not file.good[used].all():
            raise InputError(f"{path} has bad channels in the bandpass")
        background = (file.spectra.rows(on) if file.resolved else file.spectra).channels(used)
        scale = (rows.live / background.live)[:, None]
        for key in ("BACKSCAL", "AREASCAL"):
            scale = scale * self.recording.scale(key)[used] / file.scale(key)[used]
        # The rows' backgrounds come from one spectrum or one fit, so their errors add in step.
        error = np.sum(scale * np.sqrt(background.variance), axis=0)
        return Counts.of(rows, np.sum(scale * background.counts, axis=0), error**2)

    def read(self, band_kev: Interval, off: list[Interval]) -> Reading:
        """The counts in a bandpass. The background is fitted in the `off` intervals, if there are any."""
        own, used, edges = self.recording, self._channels(band_kev), self.channel_edges_kev
        if self._file(None, "CORRFILE") and own.scale("CORRSCAL").any():
            raise InputError(f"cannot honor the CORRFILE of {own.path}")
        energy, weights = self.response.folding_rule(edges, used)
        spectra, trace, p_value = self._spectra(off).channels(used), None, np.nan
        on = spectra.during(self.window) if own.resolved else np.array([True])
        if not on.any():
            raise InputError("it was not exposed in the window")
        if (exposed := np.sum((spectra.stop - spectra.start)[on])) < 0.999 * np.ptp(self.window):
            self._warn(f"only {exposed:.4g} s of the window were exposed, so it misses some of the light")
        if off:
            order = 1 if self.entry.background_order is None else self.entry.background_order
            counts, trace, p_value = off_burst_fit(spectra, self.window, off, order)
        else:
            counts = self._with_background_file(spectra, on, used)
        # A mock's background is constant, so a misfit there is the burst's tail, which cancels in the ratio.
        if p_value < _POOR_FIT and (self.entry.off or own.keywords.get("TELESCOP") != "PICOSIM"):
            self._warn(f"the background fits poorly (p = {p_value:.1g}). Check off and background_order")
        label = " ".join(str(own.keywords[key]) for key in ("INSTRUME", "DETNAM") if key in own.keywords)
        view = View(counts, edges[:-1][used], edges[1:][used], energy, weights * own.scale("AREASCAL")[used])
        return Reading(label or own.path.name, view, self.window, off, trace, p_value)
