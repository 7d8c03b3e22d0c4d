"""Where the Wind spacecraft was, from its usual orbit about L1 and a burst's light delay."""

import math

import numpy as np

from picosim.core.quadrature import Array
from picosim.lensing.cosmology import LIGHT_KM_PER_S
from picosim.mission.orbits.bodies import body_states, unit_vector
from picosim.mission.orbits.dates import DAY_S

# Wind circles L1. Its mean place and its rms wander, in km: toward the Sun, along the ecliptic and out of it.
# They are the maximum-likelihood fit to the light delays of the catalog's 124 bursts from 2005 to 2016.
_MEAN_PLACE = np.array([1.42e6, 0.0, 0.0])
_WANDER = np.array([1.3e5, 4.6e5, 1.0e5])
_ARRIVAL_AT_L1_S = 53187 * DAY_S  # July 2004. Before that, Wind was on many other orbits.
_ECLIPTIC_POLE = unit_vector(270.0, 66.5607)


def wind_place(time_s: float, direction: Array, delay_s: float) -> tuple[Array, float]:
    """Wind's likeliest geocentric position in km, and its rms error across the line of sight.

    The delay, Wind's trigger time less the Earth's, fixes the position along `direction`. This is the
    Gaussian of `_MEAN_PLACE` and `_WANDER`, conditioned on that. Both are NaN before Wind came to L1.
    """
    if not time_s > _ARRIVAL_AT_L1_S:
        return np.full(3, np.nan), math.nan
    sun = body_states("Sun", np.array([time_s / DAY_S]))[0, :3]
    sunward = sun / np.linalg.norm(sun)
    axes = np.array([sunward, np.cross(_ECLIPTIC_POLE, sunward), _ECLIPTIC_POLE])
    sightline, variance = axes @ direction, _WANDER**2
    gain = variance * sightline / (variance @ sightline**2)
    place = _MEAN_PLACE + gain * (-LIGHT_KM_PER_S * delay_s - _MEAN_PLACE @ sightline)
    return place @ axes, math.sqrt(variance.sum() - gain @ (variance * sightline))
