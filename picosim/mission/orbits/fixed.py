"""A spacecraft that keeps its place relative to the Earth's center and the stars."""

from typing import Annotated, Any, Literal

import astropy.units as u
import numpy as np
from pydantic import BeforeValidator

from picosim.core.errors import InputError
from picosim.core.values import to_quantity
from picosim.mission.orbits.base import BaseOrbit
from picosim.mission.orbits.dates import Array

MAX_DISTANCE_KM = 1e13


def _three_lengths(value: Any) -> tuple[float, ...]:
    listed = isinstance(value, list | tuple) or (isinstance(value, np.ndarray) and value.ndim == 1)
    if not listed or len(value) != 3 or any(isinstance(each, bool) for each in value):
        raise InputError(f"expected three lengths, as in [0, 1.5e6, 0] (km), not {value!r}")
    # Adding zero turns -0.0 into 0.0, so that equal positions have one fingerprint.
    return tuple(float(to_quantity(x, u.km, -MAX_DISTANCE_KM, MAX_DISTANCE_KM).value) + 0.0 for x in value)


class FixedPosition(BaseOrbit):
    """A fixed position from the Earth's center on ICRS axes. Bare numbers are km."""

    kind: Literal["fixed"] = "fixed"
    position: Annotated[tuple[float, float, float], BeforeValidator(_three_lengths)]

    @property
    def km(self) -> tuple[float, float, float]:
        """The position in km."""
        return self.position

    @property
    def label(self) -> str:
        return "fixed at ({:g}, {:g}, {:g}) km".format(*self.km)

    def _position_km(self, mjd_tt: Array) -> Array:
        return np.tile(self.km, (len(mjd_tt), 1))
