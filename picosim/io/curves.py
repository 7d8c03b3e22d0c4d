"""Small curves from users' tables: mass functions and lens densities."""

import warnings

import astropy.units as u
from astropy.cosmology import FLRW, Planck18

from picosim.core.errors import InputError, PicosimWarning, naming
from picosim.core.quadrature import Array
from picosim.io.tables.in_memory import Tabular, to_source
from picosim.io.tables.reader import Column, Rows, columns_present, read_table
from picosim.lensing.cosmology import MAX_REDSHIFT
from picosim.lensing.mass_functions import MassTable
from picosim.theory.lens_density import LensDensity

MASS = Column(u.M_sun, ("m", "mass_msun"), required=True, fallbacks=("m_pbh", "pbh_mass"))

_GALAXY_MSUN = 1e13  # No lens is heavier. In grams, any lighter black hole has long since evaporated.
_CLUSTER_MSUN = 1e16


def masses_msun(rows: Rows) -> Array:
    """The column `mass`. Bare numbers that are far too large for M☉ are read as grams, with a warning."""
    masses, stated = rows.numbers("mass"), "mass" in rows.units
    if masses.min() > _GALAXY_MSUN:
        if stated:
            rows.fail(0, f"{masses[0]:.3g} solMass is more than a galaxy. Check the unit of the masses")
        masses, taken = masses * u.g.to(u.M_sun), "are too large for solar masses, so grams are assumed"
    elif masses.max() > _CLUSTER_MSUN and not stated:
        taken = f"reach {masses.max():.3g}, and are taken as solar masses"
    else:
        return masses
    advice = "State the unit in the header, as in 'mass [g]'"
    warnings.warn(f"{rows.path}: the masses {taken}. {advice}", PicosimWarning, stacklevel=3)
    return masses


def read_mass_table(path: Tabular) -> MassTable:
    """Read a mass function: `mass` (M☉) and `density`, the mass per ln M in any normalization."""
    density = Column(u.one, ("psi", "weight"), required=True, fallbacks=("f_pbh", "f", "df/dlnM"))
    path, columns = to_source(path), {"mass": MASS, "density": density}
    if not columns_present(path, columns):
        raise InputError(
            f"{path} has no header that names its columns. Start it with 'mass [g] density' or "
            "'mass [Msun] density', split as its rows are"
        )
    rows = read_table(path, columns, 100_000)
    rows.increasing("mass", 1e-300, 1e300)
    masses, weights = masses_msun(rows), rows.within("density", 0, 1e300)
    with naming(path):
        return MassTable(masses=masses.tolist(), density=weights.tolist())


def read_lens_density(path: Tabular, cosmology: FLRW = Planck18) -> LensDensity:
    """Read n̂: `density` over the cosmic mean, against the comoving `distance` (Mpc) or the redshift `z`."""
    columns = {"distance": Column(u.Mpc, ("distance_mpc", "chi")), "z": Column(u.one, ("redshift",))}
    rows = read_table(path, {**columns, "density": Column(u.one, ("n_hat",), required=True)}, 2000)
    if len(rows.columns) != 2:
        raise InputError(f"{rows.path} needs a column named distance or one named z, and not both")
    if "z" in rows.columns:
        distance = cosmology.comoving_distance(rows.increasing("z", 0, MAX_REDSHIFT)).to_value(u.Mpc)
    else:
        distance = rows.increasing("distance", 0, 1e6)
    return LensDensity(distance_mpc=distance.tolist(), density=rows.within("density", 0, 1e30).tolist())
