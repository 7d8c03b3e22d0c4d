"""Which entries of two catalogs are one burst, by time and position."""

from collections.abc import Sequence
from itertools import compress
from typing import Literal

import numpy as np

from picosim.core.quadrature import Array
from picosim.measure.catalogs.sightings import Sighting, directions

Pair = tuple[Sighting, Sighting]

_LONGEST_GAP_S = 1000.0  # One instrument may trigger on a precursor, and the other on the main pulse.
_COINCIDENCE_S = 100.0  # Bursts this close in time could be taken for one, so they are worth a report.


def window(burst: Sighting) -> tuple[float, float]:
    """The start and stop of a burst's fluence. With no window, it is anywhere within T90 of the trigger."""
    reach = burst.t90 if burst.t90 > 0 else 0.0
    start, stop = (burst.start, burst.stop) if burst.start < burst.stop else (-reach, reach)
    return burst.trigger + start, burst.trigger + stop


def separations_deg(some: Sequence[Sighting], others: Sequence[Sighting]) -> Array:
    """The angle between each burst and its counterpart."""
    return np.degrees(np.arccos(np.clip((directions(some) * directions(others)).sum(axis=1), -1, 1)))


def _starting_within(windows: Array, starts: Array, side: Literal["left", "right"]) -> Array:
    """(window, start) as two rows of indices, for each start from a window's own to a gap past its stop.

    The `side` "right" leaves out a start that equals the window's.
    """
    order = np.argsort(starts)
    first = np.searchsorted(starts[order], windows[:, 0], side)
    counts = np.searchsorted(starts[order], windows[:, 1] + _LONGEST_GAP_S) - first
    owners = np.repeat(np.arange(len(windows)), counts)
    return np.array([owners, order[np.arange(len(owners)) + (first + counts - counts.cumsum())[owners]]])


def pair_up(
    bursts: Sequence[Sighting], others: Sequence[Sighting], reach_deg: float
) -> tuple[list[Pair], list[Pair]]:
    """The pairs that meet in time: those within `reach_deg`, the longest overlap first, and the rest.

    The work grows as n log n, and with the number of pairs.
    """
    bursts, others = ([each for each in side if np.isfinite(each.trigger)] for side in (bursts, others))
    ours, theirs = (np.reshape([window(each) for each in side], (-1, 2)) for side in (bursts, others))
    i, j = np.hstack(
        [_starting_within(ours, theirs[:, 0], "left"), _starting_within(theirs, ours[:, 0], "right")[::-1]]
    )
    overlap = np.minimum(ours[i, 1], theirs[j, 1]) - np.maximum(ours[i, 0], theirs[j, 0])
    order = np.lexsort((j, i, -overlap))
    met = [(bursts[one], others[other]) for one, other in zip(i[order], j[order], strict=True)]
    near = separations_deg([one for one, _ in met], [other for _, other in met]) <= reach_deg
    return list(compress(met, near)), list(compress(met, ~near & (overlap[order] > -_COINCIDENCE_S)))


def with_redshifts(bursts: Sequence[Sighting], known: Sequence[Sighting], reach_deg: float) -> list[Sighting]:
    """The bursts, each with the redshift of the `known` one at its time and place. None is lent twice."""
    found: dict[int, Sighting] = {}
    lent = set()
    for other, burst in pair_up(known, bursts, reach_deg)[0]:
        if id(burst) not in found and id(other) not in lent:
            found[id(burst)] = other
            lent.add(id(other))
    return [burst._replace(redshift=found.get(id(burst), burst).redshift) for burst in bursts]
