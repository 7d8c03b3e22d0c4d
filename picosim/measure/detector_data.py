"""From one detector's recording to its counts, background and response in a window."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from picosim.core.errors import InputError
from picosim.core.quadrature import Array
from picosim.measure.choices import DetectorChoices
from picosim.measure.counts import Counts, Interval, Spectra, off_burst_fit
from picosim.measure.measurement import Reading
from picosim.measure.recording import Recording
from picosim.measure.spectral_fit import View
from picosim.mission.response import Response

_EDGE_ROUNDING = 1e-6  # Channel edges are stored in single precision.
_BINS_IN_OFF = 16
_DRAWN = np.linspace(-0.5, 2, 51)  # edges for the figure, in lengths of the window
_POOR_FIT = 1e-6  # a background's p-value


class Background(NamedTuple):
    """A background that was measured apart. With no recording it is zero, as a net spectrum's is."""

    recording: Recording | None = None
    scale: Any = None  # for each channel, the burst's aperture and area over this one's

    def under(self, spectra: Spectra, on: Any, used: Any) -> Counts:
        """The rows that are `on`, with the background scaled to their live time."""
        rows, file = spectra.rows(on), self.recording
        if file is None or file.spectra is None:
            return Counts.of(rows, *np.zeros((2, used.sum())))
        if not file.good[used].all():
            raise InputError(f"{file.path} has bad channels in the bandpass")
        background = (file.spectra.rows(on) if file.resolved else file.spectra).channels(used)
        scale = (rows.live / background.live)[:, None] * self.scale[used]
        # The rows' backgrounds come from one spectrum or one fit, so their errors add in step.
        error = np.sum(scale * np.sqrt(background.variance), axis=0)
        return Counts.of(rows, np.sum(scale * background.counts, axis=0), error**2)


@dataclass(frozen=True)
class DetectorData:
    """All that one detector brings to a measurement."""

    choices: DetectorChoices
    recording: Recording
    window: Interval
    response: Response
    area_scale: Array  # a factor on the response, for each channel
    background: Background | None

    @cached_property
    def channel_edges_kev(self) -> Array:
        """An event file's own channel edges. A spectrum takes its response's, as it does in XSPEC."""
        own = self.recording
        given = own.channel_edges_kev, self.response.channel_edges_kev
        known = [edges for edges in given if edges is not None]
        if not known:
            raise InputError(f"{own.path} has no EBOUNDS, so it needs a response with a matrix")
        if (count := known[-1].size - 1) != own.good.size:
            raise InputError(f"{own.path} has {own.good.size} channels, and its response {count}")
        return known[0 if own.spectra is None else -1]

    def _channels(self, band_kev: Interval) -> Any:
        """Which channels are good, and lie wholly inside both the bandpass and what was recorded."""
        edges, kept = self.channel_edges_kev, self.recording.header.band_kev
        low, high = max(band_kev[0], kept[0]), min(band_kev[1], kept[1])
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
        drawn = start + _DRAWN * (stop - start)
        return own.histogram(np.unique(np.concatenate([self.window, drawn, *parts])))

    def read(self, band_kev: Interval, off: list[Interval]) -> Reading:
        """The counts in a bandpass. With no `background`, one is fitted in the `off` intervals."""
        own, used, edges = self.recording, self._channels(band_kev), self.channel_edges_kev
        energy, weights = self.response.folding_rule(edges, used)
        spectra, trace, p_value = self._spectra(off).channels(used), None, np.nan
        on = spectra.during(self.window) if own.resolved else np.array([True])
        if not on.any():
            raise InputError("it was not exposed in the window")
        caveats = []
        if (exposed := np.sum((spectra.stop - spectra.start)[on])) < 0.999 * np.ptp(self.window):
            caveats.append(f"only {exposed:.4g} s of the window were exposed, so it misses some of the light")
        if self.background is None:
            order = 1 if self.choices.background_order is None else self.choices.background_order
            counts, trace, p_value = off_burst_fit(spectra, self.window, off, order)
        else:
            counts = self.background.under(spectra, on, used)
        # A mock's background is constant, so a misfit there is the burst's tail, which cancels in the ratio.
        if p_value < _POOR_FIT and (self.choices.off or not own.header.simulated):
            caveats.append(f"the background fits poorly (p = {p_value:.1g}). Check off and background_order")
        view = View(counts, edges[:-1][used], edges[1:][used], energy, weights * self.area_scale[used])
        return Reading(own.header.label or own.path.name, view, self.window, off, trace, p_value, caveats)
