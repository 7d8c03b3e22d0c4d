"""Users' tables that describe lenses: their masses, their number along a line of sight, and their shape."""

from pathlib import Path

import astropy.units as u
from astropy.cosmology import FLRW, Planck18

from picosim.core.errors import InputError, naming, warn
from picosim.core.quadrature import Array
from picosim.core.values import suggestion
from picosim.io.tables.in_memory import Tabular, to_source
from picosim.io.tables.reader import Column, Rows, columns_present, read_table
from picosim.lensing.cosmology import MAX_REDSHIFT
from picosim.lensing.mass_functions import MassTable
from picosim.lensing.shapes import POINT, SHAPES, DensityTable, Shape
from picosim.lensing.shapes.table import MAX_ROWS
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
    warn(f"{rows.path}: the masses {taken}. {advice}")
    return masses


def _under_header(path: Tabular, columns: dict[str, Column], max_rows: int, example: str) -> Rows:
    """`read_table`, with advice for the bare columns of numbers that these tables often are."""
    if not columns_present(path := to_source(path), columns):
        raise InputError(
            f"{path} has no header that names its columns. Start it with {example}, split as its rows are"
        )
    return read_table(path, columns, max_rows)


def read_mass_table(path: Tabular) -> MassTable:
    """Read a mass function: `mass` (M☉) and `density`, the mass per ln M in any normalization."""
    density = Column(u.one, ("psi", "weight"), required=True, fallbacks=("f_pbh", "f", "df/dlnM"))
    headers = "'mass [g] density' or 'mass [Msun] density'"
    rows = _under_header(path, {"mass": MASS, "density": density}, 100_000, headers)
    rows.increasing("mass", 1e-300, 1e300)
    masses, weights = masses_msun(rows), rows.within("density", 0, 1e300)
    with naming(rows.path):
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


def read_density_table(path: Tabular) -> DensityTable:
    """Read a spherical lens's `density` against `radius`. Only the form counts, so units are optional."""
    columns = {
        "radius": Column(u.R_sun, ("r",), required=True),
        "density": Column(u.g / u.cm**3, ("rho", "ρ"), required=True),
    }
    rows = _under_header(path, columns, MAX_ROWS, "'radius density'")
    radii, density = rows.increasing("radius", 0, 1e300), rows.within("density", 0, 1e300)
    with naming(rows.path):
        return DensityTable(radii=radii.tolist(), density=density.tolist())


def named_or_read_shape(text: str, folder: Path = Path()) -> Shape:
    """A shape's name as it is, or else the table in the file of that name."""
    if text in (names := [POINT, *SHAPES]):
        return text
    if not (path := folder / text.replace("\\", "/")).exists():
        raise InputError(f"the shape {text!r} is neither a name nor a file. {suggestion(text, names)}")
    return read_density_table(path)
