"""A circular orbit about the Earth, whose plane the Earth's flattening turns."""

import math
from typing import Annotated, Literal

import astropy.units as u
import numpy as np

from picosim.core.values import in_range
from picosim.mission.orbits.base import BaseOrbit
from picosim.mission.orbits.bodies import EARTH_GM, EARTH_J2, EARTH_RADIUS_KM
from picosim.mission.orbits.dates import DAY_S, J2000, Array


class CircularOrbit(BaseOrbit):
    """A circle at `altitude` above the equatorial radius, inclined to the ICRS equator.

    `node` is the right ascension of the ascending node, and `phase` the angle from that node to the
    spacecraft. Both hold at J2000.0 (2000-01-01 12:00 TT), so two spacecraft whose phases differ by 180°
    are always on opposite sides. Bare numbers are km and degrees.

    The node and the phase advance at their mean rates, to first order in J2. The wobble about the circle,
    under 10 km, is left out, and so are drag, the Moon and the Sun.
    """

    kind: Literal["circular"] = "circular"
    altitude: Annotated[u.Quantity, in_range(u.km, 100, 1e6)]
    inclination: Annotated[u.Quantity, in_range(u.deg, 0, 180)] = 0 * u.deg
    node: Annotated[u.Quantity, in_range(u.deg, -360, 360)] = 0 * u.deg
    phase: Annotated[u.Quantity, in_range(u.deg, -360, 360)] = 0 * u.deg

    @property
    def label(self) -> str:
        return f"{self.altitude.value:g} km at {self.inclination.value:g}°"

    def _position_km(self, mjd_tt: Array) -> Array:
        radius = EARTH_RADIUS_KM + self.altitude.value
        tilt = math.radians(self.inclination.value)
        kepler_rate = math.sqrt(EARTH_GM / radius**3)
        flattening = EARTH_J2 * (EARTH_RADIUS_KM / radius) ** 2
        node_rate = -1.5 * kepler_rate * flattening * math.cos(tilt)
        # The rate of the argument of latitude, written for the mean radius and not the mean semi-major axis.
        phase_rate = kepler_rate * (1 + 3 / 8 * flattening * (7 * math.cos(tilt) ** 2 - 1))

        seconds = (mjd_tt - J2000) * DAY_S
        node = math.radians(self.node.value) + node_rate * seconds
        phase = math.radians(self.phase.value) + phase_rate * seconds
        along_node, across_node = radius * np.cos(phase), radius * np.sin(phase)
        level, cos_node, sin_node = across_node * math.cos(tilt), np.cos(node), np.sin(node)
        x, y = along_node * cos_node - level * sin_node, along_node * sin_node + level * cos_node
        return np.column_stack([x, y, across_node * math.sin(tilt)])
