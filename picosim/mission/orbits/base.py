"""What every kind of orbit offers."""

from abc import abstractmethod
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from picosim.core.errors import InputError
from picosim.core.values import Value
from picosim.mission.orbits.dates import FIRST_MJD, LAST_MJD, Array, calendar


class BaseOrbit(Value):
    """A spacecraft's path. Times are MJD TT, and positions are km from the Earth's center on ICRS axes."""

    @property
    @abstractmethod
    def label(self) -> str:
        """A few words for messages and legends."""

    @property
    def span(self) -> tuple[float, float] | None:
        """The first and last time of a table."""
        return None

    @property
    def epoch(self) -> float | None:
        """The time that the orbit belongs to, if any: a table's start, or the epoch of elements."""
        return None

    def position_km(self, mjd_tt: ArrayLike) -> Array:
        """The positions at n times, with shape (n, 3). A time that the orbit lacks raises `InputError`."""
        times = np.asarray(mjd_tt, dtype=float).ravel()
        if not times.size:
            return np.empty((0, 3))
        self._refuse_outside(times.min(), times.max())
        return self._position_km(times)

    def check_dates(self, first_mjd: float, last_mjd: float) -> None:
        """Refuse a period that the orbit does not cover, and warn if it covers it badly."""
        self._refuse_outside(first_mjd, last_mjd)

    @abstractmethod
    def _position_km(self, mjd_tt: Array) -> Array: ...

    def _refuse_outside(self, first_mjd: float, last_mjd: float) -> None:
        start, end = self.span or (FIRST_MJD, LAST_MJD)
        # Dates are printed to the second, and a printed end of the span must be accepted.
        slack = 1 / 86400
        if not (start - slack <= first_mjd and last_mjd <= end + slack):
            asked = " to ".join(dict.fromkeys((calendar(first_mjd), calendar(last_mjd))))
            raise InputError(
                f"the orbit of {self.label} covers {calendar(start)} to {calendar(end)} (UTC), "
                f"but is needed for {asked}"
            )

    def _contents(self) -> tuple[Any, ...]:
        return tuple(np.asarray(x).tobytes() if isinstance(x, np.ndarray) else x for _, x in self)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, BaseOrbit) and self._contents() == other._contents()

    def __hash__(self) -> int:
        return hash(self._contents())
