"""Small curves from users' tables: light curves, mass functions and lens densities."""

import astropy.units as u
import numpy as np
from astropy.cosmology import FLRW, Planck18

from picosim.analysis.lens_density import LensDensity
from picosim.core.errors import MAX_BURSTS_IN_MEMORY, InputError, naming
from picosim.core.files import PathLike
from picosim.io.tables import Column, Rows, read_table
from picosim.lensing.cosmology import MAX_REDSHIFT
from picosim.mission.mass_functions import MassTable
from picosim.sources.light_curves import LightCurve


def _increasing(rows: Rows, name: str, low: float, high: float) -> np.ndarray:
    values = rows.within(name, low, high)
    rows.refuse(np.append(False, np.diff(values) <= 0), f"{name} must increase from row to row")
    return values


def read_light_curve(path: PathLike) -> LightCurve:
    """Read an OGIP light curve, or any table of `time` and a background-subtracted `rate` or `counts`."""
    columns = {"time": Column(u.s, ("t",), required=True), "rate": Column(1 / u.s), "counts": Column(u.one)}
    rows = read_table(path, columns, MAX_BURSTS_IN_MEMORY)
    time, name = _increasing(rows, "time", -1e15, 1e15), "rate" if "rate" in rows.columns else "counts"
    if len(rows) < 3 or name not in rows.columns:
        raise InputError(
            f"{path}: a light curve needs a column named rate or counts, and at least three rows"
        )
    middles = (time[1:] + time[:-1]) / 2
    edges = np.concatenate([[2 * time[0] - middles[0]], middles, [2 * time[-1] - middles[-1]]]) - time[0]
    light = rows.within(name, -1e30, 1e30)
    with naming(path):
        return LightCurve.from_bins(edges, light * np.diff(edges) if name == "rate" else light)


def read_mass_table(path: PathLike) -> MassTable:
    """Read a mass function: `mass` (M☉) and `density`, the mass per ln M in any normalization."""
    columns = {
        "mass": Column(u.M_sun, ("m", "mass_msun"), required=True),
        "density": Column(u.one, ("psi", "weight"), required=True),
    }
    rows = read_table(path, columns, 100_000)
    masses, density = _increasing(rows, "mass", 1e-300, 1e300), rows.within("density", 0, 1e300)
    with naming(path):
        return MassTable(masses=masses.tolist(), density=density.tolist())


def read_lens_density(path: PathLike, cosmology: FLRW = Planck18) -> LensDensity:
    """Read n̂: `density` over the cosmic mean, against the comoving `distance` (Mpc) or the redshift `z`."""
    columns = {"distance": Column(u.Mpc, ("distance_mpc", "chi")), "z": Column(u.one, ("redshift",))}
    rows = read_table(path, {**columns, "density": Column(u.one, ("n_hat",), required=True)}, 2000)
    if len(rows.columns) != 2:
        raise InputError(f"{path} needs a column named distance or one named z, and not both")
    if "z" in rows.columns:
        distance = cosmology.comoving_distance(_increasing(rows, "z", 0, MAX_REDSHIFT)).to_value(u.Mpc)
    else:
        distance = _increasing(rows, "distance", 0, 1e6)
    return LensDensity(distance_mpc=distance.tolist(), density=rows.within("density", 0, 1e30).tolist())
