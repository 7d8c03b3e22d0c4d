"""From the rows of a file to an `Ephemeris` that is fine enough to interpolate."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.interpolate import CubicSpline

from picosim.core.errors import InputError, warn
from picosim.mission.orbits.bodies import AU_KM, EARTH_GM, SUN_OVER_EARTH, body_states, tabulated_km
from picosim.mission.orbits.dates import DAY_S, Array, calendar, to_mjd
from picosim.mission.orbits.ephemeris import Ephemeris
from picosim.mission.orbits.interpolation import hermite

MAX_ERROR = 0.01
"""The largest error of interpolation that is accepted, over the distance from the Earth."""

_MIN_ROWS_WITHOUT_VELOCITY = 7


class Segment(NamedTuple):
    """Rows of position (km), with velocity (km/s) or without, on ICRS axes at times in MJD TT."""

    times: Array
    rows: Array

    def check(self) -> None:
        """Refuse rows that are too few, not finite or out of order."""
        needed = 2 if self.rows.shape[1] == 6 else _MIN_ROWS_WITHOUT_VELOCITY
        if len(self.times) < needed:
            raise InputError(f"too few rows to interpolate: {len(self.times)}, where {needed} are needed")
        to_mjd(float(self.times.min())), to_mjd(float(self.times.max()))
        if not (finite := np.isfinite(self.rows).all(axis=1)).all():
            raise InputError(f"the row of {calendar(self.times[finite.argmin()])} is not finite")
        if (wrong := np.diff(self.times) <= 0).any():
            raise InputError(f"times must increase, and do not after {calendar(self.times[wrong.argmax()])}")

    @property
    def states(self) -> Array:
        """Rows of position and velocity. A velocity that the file lacks is that of a cubic spline."""
        if self.rows.shape[1] == 6:
            return self.rows
        return np.hstack([self.rows, CubicSpline(self.times, self.rows)(self.times, 1) / DAY_S])

    def part(self, rows: slice) -> "Segment":
        """Some of the rows."""
        return Segment(self.times[rows], self.rows[rows])

    def geocentric(self, center: str) -> "Segment":
        """The same path from the Earth's center."""
        return Segment(self.times, self.rows + body_states(center, self.times)[:, : self.rows.shape[1]])


def step_errors(segment: Segment, center: str) -> Array:
    """The estimated error of interpolation in each step, over the distance from the Earth.

    It is the larger of two estimates. One leaves out every other row and interpolates it: the error goes as
    the step's fourth power, so it is 1/16 of that miss. The other is (ωh)⁴/384 for the rates ω at which the
    Earth and the Sun turn a path. That catches a low orbit which only seems smooth at one row a day.
    """
    times, position = segment.times, segment.rows[:, :3]
    distance = np.linalg.norm(position + tabulated_km(body_states, center, times), axis=1)
    if not distance.all():
        raise InputError("the path goes through the Earth's center")
    missed = np.zeros(len(times))
    for first in (0, 1):
        kept = segment.part(slice(first, None, 2))
        if len(kept.times) > 1:
            left_out = np.arange(first + 1, len(times) - 1, 2)
            guess = hermite(kept.times, kept.states, times[left_out])
            missed[left_out] = np.linalg.norm(guess - position[left_out], axis=1)
    middle, step_s = (distance[:-1] + distance[1:]) / 2, np.diff(times) * DAY_S
    by_earth = (EARTH_GM / middle**3 * step_s**2) ** 2
    by_sun = (SUN_OVER_EARTH * EARTH_GM / AU_KM**3 * step_s**2) ** 2
    by_sun *= np.linalg.norm(position[1:], axis=1) / middle
    return np.maximum(np.maximum(missed[:-1], missed[1:]) / 16 / middle, (by_earth + by_sun) / 384)


def to_ephemeris(name: str, center: str, segments: list[Segment]) -> Ephemeris:
    """One orbit from segments in order of time, less the stretches that are too coarse to interpolate.

    A table that is mostly too coarse is refused.
    """
    parts, lost = [], []
    for segment in segments:
        coarse = np.flatnonzero(step_errors(segment, center) > MAX_ERROR)
        lost += [segment.times[row : row + 2] for row in coarse]
        whole, edges = Segment(segment.times, segment.states), [0, *(coarse + 1), len(segment.times)]
        parts += [whole.part(slice(a, b)) for a, b in pairwise(edges) if b - a > 1]
    if lost:
        days = sum(end - start for start, end in lost)
        fault = f"the error between rows would pass {MAX_ERROR:.0%} of the distance from the Earth"
        if days > sum(part.times[-1] - part.times[0] for part in parts):
            raise InputError(
                f"steps of {days / len(lost) * 1440:,.0f} minutes are too coarse to interpolate: {fault}. "
                "Make the table with a shorter step"
            )
        warn(
            f"{days:.3g} days of the orbit of {name} are left out, the first from {calendar(lost[0][0])}: "
            f"{fault}"
        )
    return Ephemeris(
        name=name,
        center=center,
        times=np.concatenate([part.times for part in parts]),
        states=np.vstack([part.states for part in parts]),
        breaks=np.cumsum([len(part.times) for part in parts[:-1]], dtype=int).tolist(),
    )
