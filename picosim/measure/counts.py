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

    def during(self, *intervals: Interval) -> Any:
        """Which rows are exposed, and have their middle in one of the intervals."""
        middle = (self.start + self.stop) / 2
        inside = np.any([(middle >= start) & (middle < stop) for start, stop in intervals], axis=0)
        return inside & (self.live > 0)

    def rows(self, chosen: Any) -> "Spectra":
        return Spectra(*(each[chosen] for each in self))

    def channels(self, chosen: Any) -> "Spectra":
        return self._replace(counts=self.counts[:, chosen], variance=self.variance[:, chosen])


class Counts(NamedTuple):
    """Each channel's counts in the window, and the background's expected share of them."""

    live: float  # s
    total: Array
    variance: Array
    background: Array
    background_variance: Array

    @property
    def net(self) -> Array:
        return self.total - self.background

    @classmethod
    def of(cls, rows: Spectra, background: Array, background_variance: Array) -> "Counts":
        """Some rows' sum."""
        total, variance = rows.counts.sum(axis=0), rows.variance.sum(axis=0)
        return cls(rows.live.sum(), total, variance, background, background_variance)


class Trace(NamedTuple):
    """A light curve over all channels, with the background taken off."""

    start: Array
    stop: Array
    live: Array
    net: Array
    variance: Array

    def rates(self, edges: Array) -> tuple[Array, Array]:
        """The rates between other edges, and their errors. They are NaN where nothing was exposed."""
        ends = np.column_stack([self.start, self.stop]).ravel()

        def share(values: Array) -> Array:
            after = np.cumsum(values)
            return np.diff(np.interp(edges, ends, np.column_stack([after - values, after]).ravel()))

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
    spectra: Spectra, window: Interval, off: Sequence[Interval], order: int
) -> tuple[Counts, Trace, float]:
    """Fit each channel's background with a polynomial in time. Also returns the fit's p-value.

    Least squares, weighted by live time alone, makes the estimate a fixed sum of the off-burst counts. So it
    has no bias however few they are, and its variance is exact.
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
    early, late = ((end[:, None] - window[0]) / span for end in (spectra.start, spectra.stop))
    # Each row's mean of t^k, which is the sum of early^j late^(k − j) over k + 1
    means = np.hstack([sum(early**j * late ** (n - 1 - j) for j in range(n)) / n for n in powers])
    design, scale = means * spectra.live[:, None], np.sqrt(spectra.live[away])
    solve = np.linalg.pinv(design[away] / scale[:, None]) / scale
    weights = design[on].sum(axis=0) @ solve
    counts = Counts.of(spectra.rows(on), weights @ spectra.counts[away], weights**2 @ spectra.variance[away])
    light = spectra.counts.sum(axis=1)
    model = design @ (solve @ light[away])
    trace = Trace(spectra.start, spectra.stop, spectra.live, light - model, spectra.variance.sum(axis=1))
    return counts, trace, _p_value(spectra.live[away], trace.net[away], model[away], order + 1)
