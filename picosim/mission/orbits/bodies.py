"""The Sun, the Moon and the planets, from the ERFA series that are astropy's built-in ephemeris.

ERFA gives its largest errors as 11 km for the Earth about the Sun (1900 to 2100) and 32 km for the Moon
(1950 to 2100). Those of the planets are thousands of km and more. The series take TDB, and TT stands in
for it here, which moves the Earth by at most 50 m.
"""

import math
from collections.abc import Callable
from functools import lru_cache

import numpy as np
from erfa import ufunc as erfa
from numpy.typing import ArrayLike

from picosim.mission.orbits.dates import DAY_S, MJD_ZERO, Array
from picosim.mission.orbits.interpolation import hermite

AU_KM = 149_597_870.7
EARTH_RADIUS_KM = 6378.137
EARTH_GM = 398_600.4418
"""In km³/s²."""
EARTH_J2 = 1.08262668e-3
MOON_OVER_EARTH = 0.0123000371
SUN_OVER_EARTH = 332_946.0487
"""Ratios of masses."""

_PLANETS = {"Mercury": 1, "Venus": 2, "Mars": 4, "Jupiter": 5, "Saturn": 6, "Uranus": 7, "Neptune": 8}
BODIES = ("Earth", "Moon", "Earth-Moon barycenter", "Sun", "solar system barycenter", *_PLANETS)

STEP_DAYS = 0.5
"""The series are slow, so they are tabulated. This step adds under 0.5 km for the Moon, 10 m for the Sun."""
_BLOCK_STEPS = 256

Path = Callable[[str, Array], Array]
"""Gives the states of a named point at n times, as n rows of position in km and velocity in km/s."""


def unit_vector(ra_deg: ArrayLike, dec_deg: ArrayLike) -> Array:
    """Directions on ICRS axes, which are the last axis of the result."""
    return erfa.s2c(np.radians(ra_deg), np.radians(dec_deg))


def _in_km(state: np.ndarray) -> Array:
    return np.hstack([state["p"], state["v"] / DAY_S]) * AU_KM


def body_states(body: str, mjd_tt: Array) -> Array:
    """The geocentric states of one of `BODIES`, straight from the series. See `Path`."""
    if body == "Earth":
        return np.zeros((len(mjd_tt), 6))
    if body in ("Moon", "Earth-Moon barycenter"):
        share = 1 if body == "Moon" else MOON_OVER_EARTH / (1 + MOON_OVER_EARTH)
        return share * _in_km(erfa.moon98(MJD_ZERO, mjd_tt))
    from_sun, from_barycenter, _ = erfa.epv00(MJD_ZERO, mjd_tt)
    if body in _PLANETS:
        return _in_km(erfa.plan94(MJD_ZERO, mjd_tt, _PLANETS[body])[0]) - _in_km(from_sun)
    return -_in_km({"Sun": from_sun, "solar system barycenter": from_barycenter}[body])


@lru_cache(maxsize=8192)
def _block(path: Path, name: str, index: int) -> Array:
    return path(name, STEP_DAYS * (index * _BLOCK_STEPS + np.arange(_BLOCK_STEPS, dtype=np.float64)))


def tabulated_km(path: Path, name: str, mjd_tt: Array) -> Array:
    """Positions along a slow path, from a cached table. A position does not depend on the other times."""
    first = math.floor(mjd_tt.min() / STEP_DAYS) // _BLOCK_STEPS
    last = (math.floor(mjd_tt.max() / STEP_DAYS) + 1) // _BLOCK_STEPS
    states = np.vstack([_block(path, name, index) for index in range(first, last + 1)])
    return hermite(STEP_DAYS * (first * _BLOCK_STEPS + np.arange(len(states))), states, mjd_tt, even=True)
