"""From one detector's recording to its counts, background and response in a window."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from picosim.core.errors import InputError, naming
from picosim.core.quadrature import Array
from picosim.measure.choices import DetectorChoices
from picosim.measure.counts import Counts, Interval, Spectra, off_burst_fit
from picosim.measure.measurement import Reading
from picosim.measure.recording import Recording
from picosim.measure.spectral_fit import View
from picosim.mission.response import Response, has_width, refuse_flaws

_EDGE_ROUNDING = 1e-6  # Channel edges are stored in single precision.
_BINS_IN_OFF = 16
_DRAWN = np.linspace(-0.5, 2, 51)  # edges for the figure, in lengths of the window
# Where light is looked for if the clocks are wrong: near the window, and as far off as TT is from UTC
_NEAR = np.union1d(np.arange(-120, 181, 3), np.arange(-15, 76)) / 60  # in lengths of the window
_FAR_S, _LEAST_FAR_STEP_S = 80.0, 0.4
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
        with naming(file.path):
            background = background.sound(True)
        scale = (rows.live / background.live)[:, None] * self.scale[used]
        # The rows' backgrounds come from one spectrum or one fit, so their errors add in step.
        error = np.sum(scale * np.sqrt(background.variance), axis=0)
        systematic = np.sum(scale * background.systematic, axis=0)
        return Counts.of(rows, np.sum(scale * background.counts, axis=0), error**2 + systematic**2)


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
            raise InputError(f"{own.path} has no usable EBOUNDS, so it needs a response with a matrix")
        size, count = own.good.size, known[-1].size - 1
        if count < size or has_width(known[-1])[size:].any():  # Spare channels at the end do no harm.
            raise InputError(f"{own.path} has {size} channels, and its response {count}")
        return known[0 if own.spectra is None else -1][: size + 1]

    @property
    def covered_kev(self) -> Interval:
        """The energies that its channels cover and that are calibrated. A channel from 0 is left out."""
        edges, (low, high) = self.channel_edges_kev, self.recording.header.calibrated_kev
        rows = np.flatnonzero(has_width(edges))
        edges = np.append(edges[rows[0]], edges[rows + 1])
        return max(float(edges[edges > _EDGE_ROUNDING][0]), low), min(float(edges[-1]), high)

    def _channels(self, band_kev: Interval, asked: bool) -> Any:
        """Which channels are good, and lie wholly inside both the bandpass and what was recorded."""
        own, edges = self.recording, self.channel_edges_kev
        bands = np.array([band_kev, own.header.band_kev, band_kev if asked else own.header.calibrated_kev])
        low, high = bands[:, 0].max(), bands[:, 1].min()
        inside = (edges[:-1] >= low * (1 - _EDGE_ROUNDING)) & (edges[1:] <= high * (1 + _EDGE_ROUNDING))
        if not (used := inside & own.good & has_width(edges)).any():
            raise InputError(
                f"no good channel lies wholly inside the bandpass, {band_kev[0]:g}-{band_kev[1]:g} keV. "
                f"Its channels cover {edges[0]:g}-{edges[-1]:g} keV"
            )
        if own.spectra is None or self.response.channel_edges_kev is None:
            with naming(own.path):
                refuse_flaws(own.flaws, (edges[:-1][used][0], edges[1:][used][-1]))
        return used

    def _spectra(self, off: list[Interval], used: Any) -> tuple[Spectra, Spectra]:
        """The rows to count and fit, and those of the light curve, which are finer if there are events."""
        own, (start, stop) = self.recording, self.window
        if own.histogram is None:
            assert own.spectra is not None
            needed = own.spectra.during(self.window, *off) if own.resolved else True
            with naming(own.path):
                rows = own.spectra.channels(used).sound(needed)
            return rows, rows
        parts = [np.linspace(first, last, _BINS_IN_OFF + 1) for first, last in np.clip(off, *own.span)]
        length = stop - start
        edges = np.unique(np.concatenate([self.window, start + _DRAWN * length, *parts]))
        far = np.arange(-_FAR_S, _FAR_S, max(length / 2, _LEAST_FAR_STEP_S))
        extra = start + np.append(_NEAR * length, far[(far < _NEAR[0] * length) | (far > _NEAR[-1] * length)])
        apart = np.abs(extra[:, None] - edges).min(axis=1) > 0.01 * length
        extra = extra[apart & (extra > max(edges[0], own.span[0])) & (extra < min(edges[-1], own.span[1]))]
        fine = own.histogram(np.union1d(edges, extra)).channels(used)
        # A row that starts or ends a gap in the exposure stays apart.
        added = np.isin(fine.start, extra) & ~np.diff(fine.live > 0, prepend=False)
        return fine.joined(np.flatnonzero(~added)), fine

    def _caveats(self, spectra: Spectra, band_kev: Interval) -> list[str]:
        header, caveats = self.recording.header, []
        low, high = header.calibrated_kev
        if band_kev[0] < low * (1 - _EDGE_ROUNDING) or band_kev[1] > high * (1 + _EDGE_ROUNDING):
            caveats.append(f"it is calibrated only in {low:g}-{high:g} keV, and the bandpass goes beyond")
        if header.unweighted:
            caveats.append(
                "its counts are read with no MASK_WEIGHT, so the ratio is right only if its area is that of "
                "all the elements that the burst lit. A mask-weighted spectrum needs no such area"
            )
        if header.net and np.array_equal(spectra.variance, spectra.counts):
            caveats.append("it is a net spectrum with no STAT_ERR, so its error lacks the background's noise")
        return caveats

    def read(self, band_kev: Interval, off: list[Interval], asked: bool = False) -> Reading:
        """The counts in a bandpass. With no `background`, one is fitted in the `off` intervals.

        Channels that are not calibrated are used only if the bandpass was `asked` for.
        """
        own, used, edges = self.recording, self._channels(band_kev, asked), self.channel_edges_kev
        energy, weights = self.response.folding_rule(edges, used)
        (spectra, finer), trace, p_value = self._spectra(off, used), None, np.nan
        on = spectra.during(self.window) if own.resolved else np.array([True])
        if not on.any():
            raise InputError("it was not exposed in the window")
        caveats = self._caveats(spectra, (edges[:-1][used][0], edges[1:][used][-1]))
        if (exposed := np.sum((spectra.stop - spectra.start)[on])) < 0.999 * np.ptp(self.window):
            caveats.append(f"only {exposed:.4g} s of the window were exposed, so it misses some of the light")
        if self.background is None:
            order = 1 if self.choices.background_order is None else self.choices.background_order
            counts, trace, p_value = off_burst_fit(spectra, self.window, off, order, finer)
        else:
            counts = self.background.under(spectra, on, used)
        # A mock's background is constant, so a misfit there is the burst's tail, which cancels in the ratio.
        if p_value < _POOR_FIT and (self.choices.off or not own.header.simulated):
            caveats.append(f"the background fits poorly (p = {p_value:.1g}). Check off and background_order")
        declared = self.background is not None and self.background.recording is None
        stated = not np.array_equal(counts.variance, counts.total)
        counts = counts._replace(is_net=stated and (own.header.net or declared))
        view = View(counts, edges[:-1][used], edges[1:][used], energy, weights * self.area_scale[used])
        return Reading(own.header.label or own.path.name, view, self.window, off, trace, p_value, caveats)
