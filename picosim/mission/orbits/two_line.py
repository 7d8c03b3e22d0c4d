"""An Earth satellite's two-line elements, propagated by SGP4."""

import re
from functools import lru_cache
from typing import Any, Literal, Self

import numpy as np
from erfa import ufunc as erfa
from pydantic import model_validator

from picosim.core.errors import InputError, warn
from picosim.mission.orbits.base import BaseOrbit
from picosim.mission.orbits.dates import MJD_ZERO, Array, calendar, terrestrial

STALE_DAYS = 14.0
"""Elements drift along the track by a few km a day at first, and then faster."""

_DAYS_CHECKED = 200
_COLUMNS = (
    r"1 [\w ]{5}[A-Z ] .{8} [\d ]{5}\.\d{8} [-+ 0]\.\d{8}( [-+ ][\d ]{5}[-+ ]\d){2} [\d ] [\d ]{4}\d?",
    r"2 [\w ]{5}( [\d ]{3}\.\d{4}){2} [\d ]{7}( [\d ]{3}\.\d{4}){2} [\d ]\d\.\d{8}[\d ]{5}\d?",
)


def teme_to_icrs(mjd_tt: Array) -> Array:
    """Matrices from SGP4's axes, the true equator and mean equinox of date, to those of the ICRS."""
    to_true_equinox = erfa.pnm00b(MJD_ZERO, mjd_tt)
    return np.swapaxes(erfa.rz(erfa.ee00b(MJD_ZERO, mjd_tt), to_true_equinox), -1, -2)


@lru_cache(maxsize=256)
def _epoch_mjd(jd_1: float, jd_2: float) -> float:
    """Each call for positions needs it, and converting it takes longer than they do."""
    return float(terrestrial(jd_1, jd_2, "UTC"))


class TwoLineElements(BaseOrbit):
    """The two lines of a NORAD element set. They are good to about 1 km at their epoch."""

    kind: Literal["two-line"] = "two-line"
    name: str = ""
    line_1: str
    line_2: str

    @model_validator(mode="after")
    def _check_lines(self) -> Self:
        from sgp4.io import compute_checksum

        # sgp4's quick parser checks nothing, and reads a shifted column as another number.
        for number, (line, columns) in enumerate(zip((self.line_1, self.line_2), _COLUMNS, strict=True), 1):
            if not re.fullmatch(columns, line, re.ASCII):
                raise InputError(f"line {number} lacks the fixed columns of two-line elements: {line!r}")
            if line[68:] not in ("", str(compute_checksum(line))):
                raise InputError(f"line {number} of the elements fails its checksum: {line!r}")
        if self.line_1[2:7] != self.line_2[2:7]:
            raise InputError("the two lines of the elements belong to different satellites")
        if self.line_1[62] == "4":
            raise InputError("these elements are for SGP4-XP, which is not supported")
        self.position_km(self.epoch)
        return self

    def _satellite(self) -> Any:
        """A new record each time, since propagating changes it and threads share the orbit."""
        from sgp4.api import Satrec

        return Satrec.twoline2rv(self.line_1, self.line_2)

    @property
    def label(self) -> str:
        return self.name or f"satellite {self.line_1[2:7].strip()}"

    @property
    def epoch(self) -> float:
        satellite = self._satellite()
        return _epoch_mjd(satellite.jdsatepoch, satellite.jdsatepochF)

    def check_dates(self, first_mjd: float, last_mjd: float) -> None:
        self.position_km(np.linspace(first_mjd, last_mjd, _DAYS_CHECKED))
        age = max(abs(first_mjd - self.epoch), abs(last_mjd - self.epoch))
        if age > STALE_DAYS:
            warn(
                f"the elements of {self.label} are stale: they date from {calendar(self.epoch)[:10]}, and "
                f"are used up to {age:,.0f} days from then. The orbit's size and tilt are about right, but "
                "not the spacecraft's place along it"
            )

    def _position_km(self, mjd_tt: Array) -> Array:
        from sgp4.api import SGP4_ERRORS

        satellite = self._satellite()
        whole = np.full(len(mjd_tt), satellite.jdsatepoch)
        errors, teme, _ = satellite.sgp4_array(whole, satellite.jdsatepochF + (mjd_tt - self.epoch))
        if errors.any():
            failed = np.flatnonzero(errors)
            nearest = failed[np.abs(mjd_tt[failed] - self.epoch).argmin()]
            raise InputError(
                f"the elements of {self.label}, from {calendar(self.epoch)[:10]}, give no position on "
                f"{calendar(mjd_tt[nearest])[:10]}: {SGP4_ERRORS[errors[nearest]]}"
            )
        # The axes turn by under 0.15 arcsec in half a day, which is 5 m in a low orbit.
        day = np.rint(mjd_tt).astype(int)
        days = np.arange(day.min(), day.max() + 1)
        needed = np.bincount(day - days[0]) > 0
        matrices = np.empty((len(days), 3, 3))
        matrices[needed] = teme_to_icrs(days[needed].astype(float))
        return np.einsum("nij,nj->ni", matrices.take(day - days[0], axis=0), teme)
