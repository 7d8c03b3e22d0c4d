"""The axes that orbit files use."""

from collections.abc import Callable

import numpy as np
from erfa import ufunc as erfa

from picosim.mission.orbits.bodies import body_states, tabulated_km
from picosim.mission.orbits.dates import J2000, MJD_ZERO, Array
from picosim.mission.orbits.two_line import teme_to_icrs

FROM_ICRS: dict[str, Callable[[Array], Array]] = {
    **dict.fromkeys(("ICRF", "ICRF2", "ICRF3", "GCRF"), lambda mjd: np.eye(3)),
    **dict.fromkeys(("EME2000", "J2000"), lambda mjd: erfa.pmat06(MJD_ZERO, J2000)),
    "MOD": lambda mjd: erfa.pmat06(MJD_ZERO, mjd),
    "TOD": lambda mjd: erfa.pnm00b(MJD_ZERO, mjd),
    "TEME": lambda mjd: np.swapaxes(teme_to_icrs(mjd), -1, -2),
}
"""Rotations to each frame's axes. They turn by under 2e-11 rad/s, which is left out of the velocities."""


def to_solar_ecliptic(mjd_tt: Array) -> Array:
    """Rotations to GSE, whose x points to the Sun and whose z is the pole of the ecliptic of date."""
    ecliptic = erfa.ecm06(MJD_ZERO, mjd_tt)
    sun = erfa.rxp(ecliptic, tabulated_km(body_states, "Sun", mjd_tt))
    return np.asarray(erfa.rz(np.arctan2(sun[:, 1], sun[:, 0]), ecliptic))


def to_geographic(mjd_tt: Array, mjd_utc: Array) -> Array:
    """Rotations to axes that turn with the Earth. UTC stands in for UT1, which costs up to 14 arcsec."""
    return np.asarray(erfa.c2t00b(MJD_ZERO, mjd_tt, MJD_ZERO, mjd_utc, 0.0, 0.0))
