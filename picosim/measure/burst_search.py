"""Finding a burst and its background in a record, with Bayesian blocks (Scargle et al. 2013, ApJ 764, 167).

The record is cut into blocks of constant rate. Each kind of background (none, a constant, a line, a parabola)
explains some blocks, and those that stand above it are the burst's. The kind that explains the record best
for its number of parameters wins.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from astropy.stats import bayesian_blocks, mad_std
from numpy.polynomial import Polynomial
from scipy.ndimage import median_filter
from scipy.special import ndtri

from picosim.core.errors import InputError
from picosim.core.quadrature import Array

_MOST_BINS = 2000  # The blocks take a time that goes as the square of this.
_BLOCK_COST = 15.0  # in χ²: Scargle's eq. 21 at 500 bins, for 1% of false change points
_PARAMETER_COST = 9.0  # in χ²: each term of a background must be significant at 3σ
_SIGNIFICANT = 5.0  # σ above the background, for a block to be the burst's
_LEAST_OFF_SHARE, _LEAST_BINS_PER_PARAMETER = 0.2, 5  # what a background must rest on
_LEAST_TURNS = 10  # A record that changes direction less often than this is a model, with no noise.
_MODEL_PRECISION = 1e-4  # of a model's peak
_SURROUNDINGS = 5  # lengths of a given window, on each side, in which its background is fitted
_SMOOTHED = 21  # bins in a running median
_LEAST_SCATTER, _MOST_EXCESS = 0.25, 1.1  # of the errors: what is noise at all, and what is left as it is
_NONE = Polynomial([0.0])


class Bins(NamedTuple):
    """A record's exposed bins, in order. There may be gaps between them."""

    start: Array  # s
    stop: Array
    counts: Array
    variance: Array  # of the counts, and all zero if it is not known

    @property
    def width(self) -> Array:
        return self.stop - self.start

    @property
    def middle(self) -> Array:
        return (self.start + self.stop) / 2

    def within(self, start: float, stop: float) -> "Bins":
        """The bins that reach into an interval."""
        return Bins(*(each[(self.stop > start) & (self.start < stop)] for each in self))


class Burst(NamedTuple):
    """Where the burst is, in s, and the background's rate against time."""

    window: tuple[float, float]
    background: Polynomial
    extra_share: float = 0.0  # of the time outside a given window, what stands above the background
    too_high: bool = False  # whether a block lies far below the background
    wanders: bool = False  # whether no one polynomial fits the whole record's background
    excess_noise: float = 1.0  # the factor by which the given errors were raised


class _Rates(NamedTuple):
    """Groups of bins, few enough to search."""

    start: Array
    stop: Array
    time: Array
    exposure: Array
    rate: Array
    error: Array


def _scatter(bins: Bins, variance: Array) -> Array:
    """The second differences of the rates, in their standard deviations if the counts have this variance."""
    of_rate = variance / bins.width**2
    return np.diff(bins.counts / bins.width, 2) / np.sqrt(of_rate[:-2] + 4 * of_rate[1:-1] + of_rate[2:])


def _excess_noise(bins: Bins) -> float:
    """The factor by which the record's fainter half scatters more than its errors say, or 1 if it does not.

    Stretches that hardly scatter are left out: they are long bins that were spread over short ones.
    """
    if len(bins.counts) < _SMOOTHED:
        return 1.0
    scatter = np.abs(_scatter(bins, bins.variance))
    noisy = median_filter(scatter, _SMOOTHED, mode="mirror") > _LEAST_SCATTER
    if noisy.sum() < _SMOOTHED:
        return 1.0
    level = median_filter(bins.counts / bins.width, _SMOOTHED, mode="mirror")[1:-1][noisy]
    faint = scatter[noisy][level <= np.median(level)]
    factor = float(np.median(faint) / ndtri(0.75))
    # For normal noise, the standard deviation of the factor is about 1.4/√n.
    return factor if factor > max(_MOST_EXCESS, 1 + 3 * 1.4 / math.sqrt(faint.size)) else 1.0


def _noise(bins: Bins) -> Array | None:
    """The variance of each bin's counts, or None for a model.

    Given errors are smoothed: one that comes from the bin's own counts would weigh low bins too much.
    """
    if np.any(bins.variance > 0):
        per_second = median_filter(bins.variance / bins.width, _SMOOTHED, mode="mirror")
        return np.where(per_second > 0, per_second, np.mean(bins.variance / bins.width)) * bins.width
    steps = np.diff(bins.counts / bins.width)
    if np.count_nonzero(np.diff(np.sign(steps[steps != 0]))) < _LEAST_TURNS:
        return None
    scatter = _scatter(bins, bins.width)
    return (mad_std(scatter) or scatter.std()) ** 2 * bins.width


def _grouped(bins: Bins) -> _Rates:
    size = len(bins.counts) / _MOST_BINS
    if bins.counts.min() >= 0 and bins.counts.any():
        # Raw counts need about ten in a group for their errors to be normal.
        size = max(size, min(10 * np.median(bins.variance) / bins.counts.mean() ** 2, len(bins.counts) / 20))
    first = np.arange(0, len(bins.counts), math.ceil(size))
    exposure, counts, variance, moment = (
        np.add.reduceat(each, first)
        for each in (bins.width, bins.counts, bins.variance, bins.width * bins.middle)
    )
    stop = bins.stop[np.append(first[1:], 0) - 1]
    return _Rates(
        bins.start[first], stop, moment / exposure, exposure, counts / exposure, variance**0.5 / exposure
    )


def _blocks(rates: _Rates) -> Any:
    """The number of each group's block."""
    index = np.arange(len(rates.rate))
    if index.size < 2:
        return index
    level = rates.rate - np.median(rates.rate)  # A large offset would cost the fitness its precision.
    edges = bayesian_blocks(index, level, rates.error, fitness="measures", ncp_prior=_BLOCK_COST / 2)
    return np.searchsorted(edges[1:-1], index)


def _excess(rates: _Rates, block: Any, background: Polynomial) -> Array:
    """For each group, the standard deviations by which its block stands above a background."""
    weight = rates.error**-2
    net = np.bincount(block, weight * (rates.rate - background(rates.time)))
    return (net / np.sqrt(np.bincount(block, weight)))[block]


def _settle(rates: _Rates, block: Any, given: Any, terms: int, off: Any) -> tuple[float, Any, Polynomial]:
    """Fit a background to the `off` groups and choose them anew, until they hold still.

    Returns the cost in χ², the groups that are the burst's, and the background.
    """
    background = _NONE
    for _ in range(50):
        if terms:
            if off.sum() <= terms:
                return math.inf, ~off, _NONE
            background = Polynomial.fit(rates.time[off], rates.rate[off], terms - 1, w=1 / rates.error[off])
        before, off = off, (_excess(rates, block, background) < _SIGNIFICANT) & ~given
        if np.array_equal(before, off):
            break
    off_share = rates.exposure[off].sum() / rates.exposure[~given].sum() if off.any() else 0
    if terms and (off.sum() < _LEAST_BINS_PER_PARAMETER * terms or off_share < _LEAST_OFF_SHARE):
        return math.inf, ~off, _NONE
    weight = rates.error**-2
    level = (np.bincount(block, weight * rates.rate) / np.bincount(block, weight))[block]
    misfit = np.sum(weight * (rates.rate - np.where(off, background(rates.time), level)) ** 2)
    return misfit + _BLOCK_COST * np.unique(block[~off]).size + _PARAMETER_COST * terms, ~off, background


def _search(bins: Bins, window: tuple[float, float] | None, most_terms: int = 3) -> Burst | None:
    rates = _grouped(bins)
    given = (
        (rates.stop > window[0]) & (rates.start < window[1]) if window else np.zeros(len(rates.rate), bool)
    )
    block = np.append(0, np.cumsum((np.diff(_blocks(rates)) > 0) | np.diff(given)))
    starts = ~given, np.isin(block, block[[0, -1]]) & ~given  # the whole record, or its two ends
    _, on, background = min(
        (_settle(rates, block, given, terms, off) for terms in range(most_terms + 1) for off in starts),
        key=lambda each: each[0],
    )
    extra_share = rates.exposure[on & ~given].sum() / rates.exposure[~given].sum() if not given.all() else 0.0
    verdict = background, extra_share, _excess(rates, block, background).min() < -_SIGNIFICANT
    if window or not on.any():
        return window and Burst(window, *verdict)
    start, stop = float(rates.start[on][0]), float(rates.stop[on][-1])
    margin = max(stop - start, _LEAST_BINS_PER_PARAMETER * rates.exposure.max())
    near = bins.within(start - margin, stop + margin)
    if len(rates.rate) < len(bins.counts) and len(near.counts) < len(bins.counts) / 2:
        # Groups blur the burst's ends, so look again more closely.
        closer = _search(near._replace(counts=near.counts - background(near.middle) * near.width), None, 0)
        start, stop = closer.window if closer else (start, stop)
    return Burst((start, stop), *verdict)


def _never_dark(bins: Bins) -> bool:
    """Whether the rate stays above half its median, as a background's does and a bare burst's does not."""
    rates = _grouped(bins)
    block = _blocks(rates)
    levels = np.bincount(block, rates.rate * rates.exposure) / np.bincount(block, rates.exposure)
    return bool(levels.min() > np.median(rates.rate) / 2 > 0)


def _search_closer(bins: Bins, window: tuple[float, float] | None) -> Burst | None:
    """Halve the record about the burst until a parabola can follow a background that wanders."""
    rates = _grouped(bins)
    start, stop = window or rates.time[[np.argmax((rates.rate - np.median(rates.rate)) / rates.error)] * 2]
    reach = max(start - bins.start[0], bins.stop[-1] - stop) / 2
    while reach > _LEAST_BINS_PER_PARAMETER * np.median(bins.width):
        near = bins.within(start - reach, stop + reach)
        burst = _search(near, window)
        inside = burst and near.start[0] < burst.window[0] and burst.window[1] < near.stop[-1]
        if burst and inside and not burst.too_high and burst.extra_share < _LEAST_OFF_SHARE:
            return burst._replace(wanders=window is None)
        reach /= 2
    return None


def find_burst(bins: Bins, window: tuple[float, float] | None = None) -> Burst:
    """The burst's window, unless it is given, and any background that is still in the record."""
    if not bins.counts.any():
        raise InputError("the light curve holds no light")
    noise, whole = _noise(bins), (float(bins.start[0]), float(bins.stop[-1]))
    precision, stated = _MODEL_PRECISION * np.abs(bins.counts / bins.width).max(), bins.variance.any()
    bins = bins._replace(variance=(precision * bins.width) ** 2 if noise is None else noise)
    excess = _excess_noise(bins) if stated else 1.0
    bins = bins._replace(variance=bins.variance * excess**2)
    if window:
        reach = _SURROUNDINGS * np.ptp(window) + 2 * _LEAST_BINS_PER_PARAMETER * np.median(bins.width)
        bins = bins.within(window[0] - reach, window[1] + reach)
    burst = _search(bins, window)
    doubtful = burst and (burst.too_high or burst.extra_share > (0 if window else 0.5))
    if noise is not None and burst and doubtful and _never_dark(bins):
        burst = _search_closer(bins, window) or burst._replace(wanders=True)
    if noise is None and (burst is None or burst.background(bins.middle).mean() < 10 * precision):
        return Burst(window or whole, _NONE)  # A model's faint tail is the burst's.
    if burst is None:
        raise InputError("no burst stands out of the noise. Give its window")
    return burst._replace(excess_noise=excess)
