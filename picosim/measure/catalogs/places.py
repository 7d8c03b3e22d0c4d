"""Where an instrument was at each matched burst, and whether its catalog's light delays agree."""

import math
from collections.abc import Sequence

import numpy as np

from picosim.core.errors import InputError, warn
from picosim.core.quadrature import Array
from picosim.lensing.cosmology import LIGHT_KM_PER_S
from picosim.measure.catalogs.sightings import Instrument, Places, Sighting, directions
from picosim.mission.orbits.base import BaseOrbit
from picosim.mission.orbits.dates import DAY_S, MJD_ZERO, calendar, terrestrial

NEAR_EARTH_KM = 5e4
WRONG_DELAY_S = 0.25
"""A delay further than this from the orbit's is wrong. Konus-Wind's are within 0.11 s, or over 0.35 s."""
_DOUBTED_DELAY_S = 1.0
_ENOUGH_TO_TELL = 5


def _positions(orbit: BaseOrbit, mjd: Array) -> tuple[Array, list[str]]:
    """An orbit's positions, and for each time that it lacks, the reason."""
    try:
        return orbit.position_km(mjd), [""] * len(mjd)
    except InputError as error:
        if len(mjd) == 1:
            return np.full((1, 3), math.nan), [f"the ephemeris has no position: {error}"]
    first, last = orbit.span or (-math.inf, math.inf)
    if mjd.max() < first or mjd.min() > last:
        return np.full((len(mjd), 3), math.nan), [
            f"the ephemeris has no position: the orbit of {orbit.label} covers {calendar(first)} to "
            f"{calendar(last)} (UTC)"
        ] * len(mjd)
    (early, its_faults), (late, more) = (_positions(orbit, half) for half in np.array_split(mjd, 2))
    return np.vstack([early, late]), its_faults + more


def _from_orbit(instrument: Instrument, orbit: BaseOrbit, bursts: Sequence[Sighting]) -> Places:
    """The places on a user's orbit, with a warning if it cannot be this instrument's."""
    mjd = terrestrial(MJD_ZERO, np.array([burst.trigger for burst in bursts]) / DAY_S, "UTC")
    position, faults = _positions(orbit, mjd)
    found = np.isfinite(position[:, 0])
    if found.any() and orbit.span is None:
        orbit.check_dates(mjd[found].min(), mjd[found].max())
    delay = -(position * directions(bursts)).sum(axis=1) / LIGHT_KM_PER_S
    distances = np.linalg.norm(position[found], axis=1)
    if found.any() and (np.median(distances) < NEAR_EARTH_KM) != (instrument.locate is None):
        usual = "orbits the Earth" if instrument.locate is None else "is far from the Earth"
        warn(
            f"{instrument.name} {usual}, but the orbit given for it, {orbit.label}, is "
            f"{np.median(distances):,.0f} km away. Orbit 1 goes with the first catalog, and 2 with the second"
        )
    allowed = np.column_stack([delay - _DOUBTED_DELAY_S, delay + _DOUBTED_DELAY_S])
    return Places(position, np.zeros(len(bursts)), faults, allowed)


def _check_delays(instrument: Instrument, orbit: BaseOrbit | None, misses: Array) -> None:
    """Warn if over a quarter of the delays miss the orbit's. A published catalog has 6% that do."""
    wrong, compared = np.sum(misses > WRONG_DELAY_S), np.isfinite(misses).sum()
    if 4 * wrong <= compared:
        return
    count = f"{wrong:,} of {compared:,} of {instrument.name}'s light delays disagree with"
    if orbit is not None:
        warn(
            f"{count} the orbit of {orbit.label}. Check that it is this spacecraft's, and its frame and units"
        )
    elif wrong >= _ENOUGH_TO_TELL:
        warn(
            f"{count} the orbit that is fitted to them, so the baselines may be wrong. Check that its two "
            "times are not rounded or swapped, or give an ephemeris"
        )


def placed(
    instrument: Instrument, orbit: BaseOrbit | None, catalog: Sequence[Sighting], bursts: Sequence[Sighting]
) -> list[Sighting]:
    """Some bursts of a catalog, with the detector's place at each.

    That is on `orbit`, or else where the instrument's own `locate` puts it, or else at the Earth's center.
    """
    if bursts and orbit is not None:
        places = _from_orbit(instrument, orbit, bursts)
    elif bursts and instrument.locate:
        places = instrument.locate(catalog, bursts)
    else:
        return list(bursts)
    delays = -(places.km * directions(bursts)).sum(axis=1) / LIGHT_KM_PER_S
    _check_delays(instrument, orbit, np.abs(delays - [burst.delay for burst in bursts]))
    located = []
    for burst, delay, place, error, fault, (least, most) in zip(bursts, delays, *places, strict=True):
        doubts = [burst.doubt]
        if burst.delay < least or burst.delay > most:
            doubts.append(
                f"an impossible light delay: {burst.delay:.2f} s, where its orbit and the burst's direction "
                f"give {delay:.2f} s"
            )
        miss = abs(burst.delay - delay)
        located.append(
            burst._replace(
                trigger=burst.trigger - (delay if instrument.locate and math.isnan(burst.delay) else 0.0),
                place=tuple(place),
                place_error=error,
                clock_error=miss if miss > WRONG_DELAY_S else 0.0,
                doubt=" and ".join(filter(None, doubts)),
                flaws=(*burst.flaws, ("place", fault)) if fault else burst.flaws,
            )
        )
    return located
