"""Which entries of two catalogs are one burst, by time and position."""

import math
from collections.abc import Sequence

import numpy as np

from picosim.measure.catalogs.sightings import Sighting
from picosim.mission.orbits.bodies import unit_vector

Pair = tuple[Sighting, Sighting]

_LONGEST_GAP_S = 1000.0  # One instrument may trigger on a precursor, and the other on the main pulse.
_COINCIDENCE_S = 100.0  # Bursts this close in time could be taken for one, so they are worth a report.


def window(burst: Sighting) -> tuple[float, float]:
    """The start and stop of a burst's fluence. With no window, it is anywhere within T90 of the trigger."""
    reach = burst.t90 if burst.t90 > 0 else 0.0
    start, stop = (burst.start, burst.stop) if burst.start < burst.stop else (-reach, reach)
    return burst.trigger + start, burst.trigger + stop


def separation_deg(one: Sighting, other: Sighting) -> float:
    """The angle between two bursts."""
    cosine = unit_vector(one.ra, one.dec) @ unit_vector(other.ra, other.dec)
    return math.degrees(np.arccos(np.clip(cosine, -1, 1)))


def pair_up(
    bursts: Sequence[Sighting], others: Sequence[Sighting], reach_deg: float
) -> tuple[list[Pair], list[Pair]]:
    """The pairs that meet in time: those within `reach_deg`, the longest overlap first, and the rest."""
    starts, stops = np.transpose([window(other) for other in others])
    met = []
    for burst in bursts:
        start, stop = window(burst)
        overlap = np.minimum(stop, stops) - np.maximum(start, starts)
        met += [(overlap[i], (burst, others[int(i)])) for i in np.flatnonzero(overlap > -_LONGEST_GAP_S)]
    pairs, strangers = [], []
    for shared, pair in sorted(met, key=lambda each: -each[0]):
        if separation_deg(*pair) <= reach_deg:
            pairs.append(pair)
        elif shared > -_COINCIDENCE_S:
            strangers.append(pair)
    return pairs, strangers


def with_redshifts(bursts: Sequence[Sighting], known: Sequence[Sighting], reach_deg: float) -> list[Sighting]:
    """The bursts, each with the redshift of the `known` one at its time and place. None is lent twice."""
    found: dict[int, Sighting] = {}
    for other, burst in pair_up(known, bursts, reach_deg)[0]:
        if id(burst) not in found and other not in found.values():
            found[id(burst)] = other
    return [burst._replace(redshift=found.get(id(burst), burst).redshift) for burst in bursts]
