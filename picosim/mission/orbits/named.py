"""Places in the solar system that have a name."""

import math
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import BeforeValidator

from picosim.core.errors import InputError
from picosim.core.values import suggestion
from picosim.mission.orbits.base import BaseOrbit
from picosim.mission.orbits.bodies import MOON_OVER_EARTH, SUN_OVER_EARTH, body_states, tabulated_km
from picosim.mission.orbits.dates import Array

NAMES = ("L1", "L2", "L4", "L5", "Moon", "Mars", "Earth-trailing")
TRAILING_DEGREES = 20.0

_DEGREES_AHEAD = {"L4": 60.0, "L5": -60.0, "Earth-trailing": -TRAILING_DEGREES}
_MASS_SHARE = 1 / (1 + SUN_OVER_EARTH / (1 + MOON_OVER_EARTH))


def _collinear_offset(side: int) -> float:
    """How far L1 (side -1) or L2 (+1) lies beyond the Earth, over the Sun's distance.

    With m the Earth's and the Moon's share of the mass, gravity supplies the turn where
    (1 - m)/(1 + x)² ± m/x² = 1 - m + x. Each pass of the iteration gains two digits.
    """
    x = 0.0
    for _ in range(8):
        x = side * (_MASS_SHARE / (1 + (1 - _MASS_SHARE) * (2 + x) / (1 + x) ** 2)) ** (1 / 3)
    return x


def named_states(name: str, mjd_tt: Array) -> Array:
    """Geocentric positions (km) and velocities (km/s) of one of `NAMES`, with shape (n, 6)."""
    if name in ("Moon", "Mars"):
        return body_states(name, mjd_tt)
    sun, barycenter = body_states("Sun", mjd_tt), body_states("Earth-Moon barycenter", mjd_tt)
    outward = barycenter - sun
    if name in ("L1", "L2"):
        return barycenter + _collinear_offset(1 if name == "L2" else -1) * outward
    pole = np.cross(outward[:, :3], outward[:, 3:])
    pole /= np.linalg.norm(pole, axis=1, keepdims=True)
    forward = np.hstack([np.cross(pole, outward[:, :3]), np.cross(pole, outward[:, 3:])])
    angle = math.radians(_DEGREES_AHEAD[name])
    return sun + math.cos(angle) * outward + math.sin(angle) * forward


def known_name(text: str) -> str | None:
    """The one of `NAMES` that the text spells, in any case, or None."""
    spelled = text.strip().lower().replace("_", "-").replace(" ", "-")
    return next((name for name in NAMES if name.lower() == spelled), None)


def _name(value: Any) -> str:
    if name := known_name(str(value)):
        return name
    raise InputError(f"unknown orbit {value!r}. {suggestion(str(value), list(NAMES))}")


class NamedOrbit(BaseOrbit):
    """The center of the Moon or Mars, a Lagrange point, or a place behind the Earth in its orbit.

    The Lagrange points are those of the Sun and the Earth-Moon barycenter, with no halo orbit about them.
    "Earth-trailing" stays 20° behind the barycenter as seen from the Sun, about 0.35 au away.
    """

    kind: Literal["named"] = "named"
    name: Annotated[str, BeforeValidator(_name)]

    @property
    def label(self) -> str:
        return self.name

    def _position_km(self, mjd_tt: Array) -> Array:
        return tabulated_km(named_states, self.name, mjd_tt)
