"""A lens's shape from a user's table of density against radius."""

from pathlib import Path

import astropy.units as u

from picosim.core.errors import InputError, naming
from picosim.core.values import suggestion
from picosim.io.tables.in_memory import Tabular, to_source
from picosim.io.tables.reader import Column, columns_present, read_table
from picosim.lensing.shapes import POINT, SHAPES, DensityTable, Shape
from picosim.lensing.shapes.table import MAX_ROWS

_COLUMNS = {
    "radius": Column(u.R_sun, ("r",), required=True),
    "density": Column(u.g / u.cm**3, ("rho", "ρ"), required=True),
}


def read_density_table(path: Tabular) -> DensityTable:
    """Read a spherical lens's `density` against `radius`. Only the form counts, so units are optional."""
    path = to_source(path)
    if not columns_present(path, _COLUMNS):
        raise InputError(
            f"{path} has no header that names its columns. Start it with 'radius density', split as its "
            "rows are"
        )
    rows = read_table(path, _COLUMNS, MAX_ROWS)
    radii, density = rows.increasing("radius", 0, 1e300), rows.within("density", 0, 1e300)
    with naming(path):
        return DensityTable(radii=radii.tolist(), density=density.tolist())


def named_or_read_shape(text: str, folder: Path = Path()) -> Shape:
    """A shape's name as it is, or else the table in the file of that name."""
    if text in (names := [POINT, *SHAPES]):
        return text
    if not (path := folder / text.replace("\\", "/")).exists():
        raise InputError(f"the shape {text!r} is neither a name nor a file. {suggestion(text, names)}")
    return read_density_table(path)
