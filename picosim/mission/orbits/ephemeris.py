"""An orbit given as a table of positions and velocities."""

from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import AfterValidator, BeforeValidator, model_validator

from picosim.core.errors import InputError
from picosim.core.values import one_of
from picosim.mission.orbits.base import BaseOrbit
from picosim.mission.orbits.bodies import BODIES, body_states, tabulated_km
from picosim.mission.orbits.dates import DAY_S, Array, calendar, to_mjd
from picosim.mission.orbits.interpolation import hermite

MAX_GAP_S = 1.0
"""Segments that are no further apart than this count as joined."""


def _numbers(value: Any) -> Array:
    array = np.array(value, dtype=float, order="C")
    if not np.isfinite(array).all():
        raise InputError("must be finite numbers")
    array.flags.writeable = False
    return array


class Ephemeris(BaseOrbit):
    """A table, interpolated by cubics that match the position and the velocity at each row.

    `times` are MJD TT. Each row of `states` is a geometric position (km) and velocity (km/s) from `center`,
    on ICRS axes. `breaks` are the rows that start a new segment, as after a maneuver: nothing is
    interpolated across one.
    """

    kind: Literal["ephemeris"] = "ephemeris"
    name: str = "a table"
    center: Annotated[str, AfterValidator(lambda center: one_of("center", center, BODIES))] = "Earth"
    times: Annotated[np.ndarray, BeforeValidator(_numbers)]
    states: Annotated[np.ndarray, BeforeValidator(_numbers)]
    breaks: tuple[int, ...] = ()

    @model_validator(mode="after")
    def _check_rows(self) -> Self:
        if self.times.ndim != 1 or self.states.shape != (len(self.times), 6):
            raise InputError("each time needs one row of states: x, y, z, vx, vy, vz")
        if np.diff([0, *self.breaks, len(self.times)]).min() < 2:
            raise InputError("a table, and each segment of it, needs at least two rows")
        to_mjd(float(self.times[0])), to_mjd(float(self.times[-1]))
        steps = np.diff(self.times)
        wrong = steps <= 0
        joins = np.array(self.breaks, dtype=int) - 1
        wrong[joins] = steps[joins] < 0
        if wrong.any():
            raise InputError(f"times must increase, and do not after {calendar(self.times[wrong.argmax()])}")
        return self

    @property
    def label(self) -> str:
        return self.name

    @property
    def span(self) -> tuple[float, float]:
        return float(self.times[0]), float(self.times[-1])

    @property
    def epoch(self) -> float:
        return float(self.times[0])

    def check_dates(self, first_mjd: float, last_mjd: float) -> None:
        super().check_dates(first_mjd, last_mjd)
        self._refuse_gaps(np.array([first_mjd]), np.array([last_mjd]))

    def _refuse_gaps(self, first_mjd: Array, last_mjd: Array) -> None:
        for row in self.breaks:
            start, end = self.times[row - 1], self.times[row]
            if (end - start) * DAY_S > MAX_GAP_S and np.any((last_mjd > start) & (first_mjd < end)):
                raise InputError(
                    f"the orbit of {self.label} has a gap from {calendar(start)} to {calendar(end)} (UTC)"
                )

    def _position_km(self, mjd_tt: Array) -> Array:
        self._refuse_gaps(mjd_tt, mjd_tt)
        position = hermite(self.times, self.states, mjd_tt)
        if self.center != "Earth":
            position += tabulated_km(body_states, self.center, mjd_tt)
        return position
