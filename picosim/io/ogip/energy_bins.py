"""A table's energy bins as rising edges, whatever spare or faulty rows it has."""

from typing import Any, NamedTuple

import astropy.units as u
import numpy as np

from picosim.core.errors import InputError
from picosim.core.quadrature import Array
from picosim.io.ogip.keywords import column
from picosim.mission.response import SLIVER, Flaw

_FEWEST_SOUND = 3  # bins, for a table with flaws to be of any use


class EnergyBins(NamedTuple):
    """One bin for each row. A row that covers no energies of its own has a sliver."""

    edges_kev: Array
    spare: Any  # the rows before the first bin and after the last
    doubtful: Any  # the rows whose edges are made up, to fill a hole
    flaws: tuple[Flaw, ...]


def _in_order(lows: Array, highs: Array) -> Any:
    """The most rows that have a width and rise, with overlaps of under half a width."""
    rows = np.flatnonzero(np.isfinite(highs) & (highs > lows))
    low, high = lows[rows], highs[rows]

    def follows(later: Any, earlier: Any) -> Any:
        return high[earlier] - low[later] <= np.minimum(width[later], width[earlier]) / 2

    width = high - low
    if follows(slice(1, None), slice(-1)).all():
        return rows
    length, before = np.ones(rows.size, int), np.full(rows.size, -1)
    for i in range(1, rows.size):
        if (chains := length[:i] * follows(i, slice(i))).any():
            before[i] = i - 1 - chains[::-1].argmax()
            length[i] = chains.max() + 1
    chain = [length.argmax()]
    while before[chain[-1]] >= 0:
        chain.append(before[chain[-1]])
    if len(chain) == 1:
        raise InputError("its bins must rise in energy from row to row")
    return rows[chain[::-1]]


def energy_bins(hdu: Any, low: str = "E_MIN", high: str = "E_MAX") -> EnergyBins:
    """Bins that miss or overlap by under half a width meet halfway. A larger miss is a flaw, there alone."""
    lows, highs = column(hdu, low, u.keV).clip(0), column(hdu, high, u.keV)
    if not (kept := _in_order(lows, highs)).size:
        raise InputError(f"none of its bins has an {high} above its {low}")
    below, above, width = kept[:-1], kept[1:], highs[kept] - lows[kept]
    miss = lows[above] - highs[below]
    joins = lows[above] - np.where(np.abs(miss) <= 1e-4 * highs[below], 0, miss / 2)
    edges = np.full(lows.size + 1, lows[kept[0]])
    edges[below + 1], edges[kept[-1] + 1] = joins, highs[kept[-1]]
    doubtful, flaws = np.zeros(lows.size, bool), []
    holes = (miss > np.minimum(width[1:], width[:-1]) / 2) | ((above > below + 1) & (joins < lows[above]))
    for i, j in zip(below[holes], above[holes], strict=True):
        # The rows between take the hole. With none, the one that is nearer an end of the table does.
        first, last = (i + 1, j) if j > i + 1 else (j, j + 1) if 2 * j > lows.size else (i, j)
        start, stop = lows[i] if first == i else highs[i], highs[j] if last > j else lows[j]
        edges[first : last + 1] = np.linspace(start, stop, last - first + 1)
        doubtful[first:last] = True
        cause = (
            f"its bins must follow one another, but {high} is {highs[i]:g} keV in row {i + 1} and the "
            f"next sound {low} is {lows[j]:g} keV in row {j + 1}"
        )
        flaws.append(Flaw(start, stop, cause))
    if flaws and np.sum(~doubtful[kept]) < _FEWEST_SOUND:
        raise InputError(flaws[0].cause)
    edges = np.maximum.accumulate(edges)
    if not np.all(np.diff(edges) > 0):
        for row in range(lows.size):
            edges[row + 1] = max(edges[row + 1], edges[row] + 1e-3 * SLIVER * max(edges[row], 1))
    rows = np.arange(lows.size)
    return EnergyBins(edges, (rows < kept[0]) | (rows > kept[-1]), doubtful, tuple(flaws))
