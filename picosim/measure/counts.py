"""One detector's counts in a window, and the background under them."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy import stats

from picosim.core.errors import InputError
from picosim.core.quadrature import Array

Interval = tuple[float, float]

_MOST_GROUPS, _LEAST_COUNTS_IN_GROUP = 16, 20  # for the χ² of a background


class Spectra(NamedTuple):
    """Counts with a row for each time, and a column for each channel. An unknown time is NaN."""

    start: Array  # s
    stop: Array
    live: Array
    counts: Array
    variance: Array
    systematic: Any = 0.0  # an error in counts, which the rows of one channel share

    def _errors(self) -> Array:
        return np.broadcast_to(self.systematic, self.counts.shape)

    def during(self, *intervals: Interval) -> Any:
        """Which rows are exposed, and have their middle in one of the intervals."""
        middle = (self.start + self.stop) / 2
        inside = np.any([(middle >= start) & (middle < stop) for start, stop in intervals], axis=0)
        return inside & (self.live > 0)

    def rows(self, chosen: Any) -> "Spectra":
        return Spectra(*(each[chosen] for each in (*self[:5], self._errors())))

    def channels(self, chosen: Any) -> "Spectra":
        return Spectra(*self[:3], *(each[:, chosen] for each in (self.counts, self.variance, self._errors())))

    def joined(self, first: Any) -> "Spectra":
        """The sums of adjacent rows. `first` is where each sum starts."""
        sums = (np.add.reduceat(each, first) for each in (*self[2:5], self._errors()))
        return Spectra(self.start[first], np.maximum.reduceat(self.stop, first), *sums)

    def sound(self, needed: Any) -> "Spectra":
        """Refuse bad cells in the rows that are `needed`. Other rows with any count as not exposed."""
        fine: Any = (np.isfinite(self.counts + self.variance + self._errors()) & (self.variance >= 0)).all(
            axis=1
        )
        if np.any(needed & ~fine):
            raise InputError(
                "in the bandpass its counts and errors must be finite, and negative counts need a STAT_ERR"
            )
        cells = (np.where(fine[:, None], each, 0) for each in (self.counts, self.variance, self._errors()))
        return Spectra(self.start, self.stop, self.live * fine, *cells)


class Counts(NamedTuple):
    """Each channel's counts in the window, and the background's expected share of them."""

    live: float  # s
    total: Array
    variance: Array
    background: Array
    background_variance: Array
    systematic_variance: Any = 0.0  # from SYS_ERR. As in XSPEC, the channels' errors are independent.
    is_net: bool = False  # whether the file had its background off, so that `variance` holds that noise

    @property
    def net_variance(self) -> Array:
        return self.variance + self.background_variance + self.systematic_variance

    @property
    def net(self) -> Array:
        return self.total - self.background

    @classmethod
    def of(cls, rows: Spectra, background: Array, background_variance: Array) -> "Counts":
        """Some rows' sum."""
        total, variance = rows.counts.sum(axis=0), rows.variance.sum(axis=0)
        systematic = np.broadcast_to(rows.systematic, rows.counts.shape).sum(axis=0)
        return cls(rows.live.sum(), total, variance, background, background_variance, systematic**2)


class Trace(NamedTuple):
    """A light curve over all channels, with the background taken off."""

    start: Array
    stop: Array
    live: Array
    net: Array
    variance: Array

    def between(self, values: Array, start: Any, stop: Any) -> Array:
        """The sum of some `values`, one for each row, over other intervals."""
        after = np.cumsum(values)
        ends, totals = (np.column_stack(each).ravel() for each in (self[:2], (after - values, after)))
        return np.interp(stop, ends, totals) - np.interp(start, ends, totals)

    def rates(self, edges: Array) -> tuple[Array, Array]:
        """The rates between other edges, and their errors. They are NaN where nothing was exposed."""

        def share(values: Array) -> Array:
            return self.between(values, edges[:-1], edges[1:])

        live = np.where(share(self.live) > 1e-6 * np.diff(edges), share(self.live), np.nan)
        return share(self.net) / live, np.sqrt(share(self.variance).clip(0)) / live


def _p_value(live: Array, residual: Array, model: Array, terms: int) -> float:
    """The chance of a worse χ² in the off-burst light curve."""
    groups = int(min(_MOST_GROUPS, model.sum() / _LEAST_COUNTS_IN_GROUP))
    elapsed = (np.cumsum(live) - live / 2) / live.sum()
    _, group = np.unique((elapsed * groups).astype(int), return_inverse=True)
    expected = np.bincount(group, model)
    if expected.size <= terms or expected.min() <= 0:
        return np.nan
    return float(stats.chi2.sf(np.sum(np.bincount(group, residual) ** 2 / expected), expected.size - terms))


def off_burst_fit(
    spectra: Spectra, window: Interval, off: Sequence[Interval], order: int, finer: Spectra | None = None
) -> tuple[Counts, Trace, float]:
    """Fit each channel's background with a polynomial in time. Also returns the fit's p-value.

    Least squares, weighted by live time alone, makes the estimate a fixed sum of the off-burst counts. So it
    has no bias however few they are, and its variance is exact. The light curve has the rows of `finer`.
    """
    on, away = spectra.during(window), spectra.during(*off)
    for start, stop in off:
        if start < window[1] and stop > window[0]:
            raise InputError(f"the off interval {start:g} to {stop:g} s overlaps the window")
        if not spectra.during((start, stop)).any():
            raise InputError(f"it has no data in the off interval {start:g} to {stop:g} s")
    if away.sum() <= order:
        raise InputError(f"its off intervals hold too few spectra for a background of order {order}")
    span, powers = np.ptp(spectra.start[on | away]), np.arange(1, order + 2)

    def terms(rows: Spectra) -> Array:
        early, late = ((end[:, None] - window[0]) / span for end in (rows.start, rows.stop))
        # Each row's mean of t^k, which is the sum of early^j late^(k − j) over k + 1
        means = np.hstack([sum(early**j * late ** (n - 1 - j) for j in range(n)) / n for n in powers])
        return means * rows.live[:, None]

    design, scale = terms(spectra), np.sqrt(spectra.live[away])
    solve = np.linalg.pinv(design[away] / scale[:, None]) / scale
    weights = design[on].sum(axis=0) @ solve
    counts = Counts.of(spectra.rows(on), weights @ spectra.counts[away], weights**2 @ spectra.variance[away])
    light, drawn = spectra.counts[away].sum(axis=1), finer or spectra
    model, net = design[away] @ (solve @ light), drawn.counts.sum(axis=1) - terms(drawn) @ (solve @ light)
    trace = Trace(drawn.start, drawn.stop, drawn.live, net, drawn.variance.sum(axis=1))
    return counts, trace, _p_value(spectra.live[away], light - model, model, order + 1)
