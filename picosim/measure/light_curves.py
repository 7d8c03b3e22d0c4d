"""From a record of counts in time to the burst's own light curve."""

from dataclasses import replace
from typing import Any

import astropy.units as u
import numpy as np

from picosim.core.errors import InputError, naming
from picosim.core.values import to_quantity
from picosim.measure.burst_search import Bins, Burst, find_burst
from picosim.sources.light_curves import LightCurve

_BRIGHT_END = 0.02  # of the peak: a record that stays above this may still hold a background
_LONG_BURST = 0.4  # of the record


def _window(given: Any, bins: Bins) -> tuple[float, float]:
    with naming("window"):
        if isinstance(given, str) or not hasattr(given, "__len__") or len(given) != 2:
            raise InputError(f"expected a start and a stop, not {given!r}")
        start, stop = (float(to_quantity(end, u.s, -1e15, 1e15).value) for end in given)
        if not (start < stop and len(bins.within(start, stop).counts)):
            raise InputError(
                f"{start:.12g} to {stop:.12g} s holds none of the record, which runs from "
                f"{bins.start[0]:.12g} to {bins.stop[-1]:.12g} s"
            )
    return start, stop


def _caveats(record: Bins, burst: Burst, searched: bool) -> list[str]:
    bins, notes = record.within(*burst.window), []
    rate = bins.counts / bins.width
    outside = (record.counts / record.width)[~np.isin(record.start, bins.start)]
    if burst.excess_noise > 1:
        notes.append(
            f"it scatters {burst.excess_noise:.2g} times as much as its errors say, so they were raised"
        )
    if level := burst.background(bins.middle).mean():
        notes.append(f"a background of {level:.4g} a second was taken off")
        if burst.wanders or (searched and np.ptp(burst.window) > _LONG_BURST * record.width.sum()):
            notes.append("the background may wander, and pass for part of the burst. Check the window")
    elif outside.size and outside.min() > _BRIGHT_END * rate.max():
        notes.append("there is light outside the window, but no background fits it, so none was taken off")
    elif searched and not outside.size and min(rate[0], rate[-1]) > _BRIGHT_END * rate.max():
        notes.append("the burst seems to fill the record, so no background was taken off. Check the window")
    lit = np.flatnonzero(rate > burst.background(bins.middle))
    if lit.size and (missing := np.sum((bins.start[1:] - bins.stop[:-1])[lit[0] : lit[-1]])):
        notes.append(f"{missing:.4g} s within the burst were not exposed, and are taken to hold no light")
    return notes


def net_light_curve(record: Bins, window: Any = None) -> tuple[LightCurve, list[str]]:
    """The burst's light above the background, and the caveats. With no `window` (s), one is found."""
    burst = find_burst(record, None if window is None else _window(window, record))
    bins = record.within(*burst.window)
    net = bins.counts - burst.background(bins.middle) * bins.width
    start, stop = bins.start.clip(*burst.window), bins.stop.clip(*burst.window)
    edges = np.union1d(start, stop)
    light = np.zeros(edges.size - 1)
    light[np.searchsorted(edges, start)] = net * ((stop - start) / bins.width)
    origin = bins.middle[0]  # A mission's clock would cost the phases their precision.
    curve = LightCurve.from_bins(edges - origin, light)
    return replace(curve, window=burst.window * u.s), _caveats(record, burst, window is None)
