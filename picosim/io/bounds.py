"""Curves of f_PBH against mass, in the two-column format of B. J. Kavanagh's PBHbounds."""

from importlib.resources import as_file, files
from typing import NamedTuple

import astropy.units as u
import numpy as np

from picosim.core.errors import InputError, printable
from picosim.core.files import PathLike, atomic_write
from picosim.core.quadrature import Array
from picosim.io.lens_tables import MASS, masses_msun
from picosim.io.tables.in_memory import Tabular, name_of
from picosim.io.tables.reader import Column, read_in_order
from picosim.limits.results import Curve

_MAX_POINTS = 1_000_000


class Bound(NamedTuple):
    """A named curve. Everything above it is excluded."""

    name: str
    mass_msun: Array
    f_pbh: Array


def read_bound(path: Tabular) -> Bound:
    """Read a mass and an f_PBH from the first two columns. The mass is in M☉, unless a comment says not."""
    rows = read_in_order(
        path,
        {"mass": MASS, "f_pbh": Column(u.one, ("f", "fraction"), fallbacks=("f_limit", "f_upper"))},
        _MAX_POINTS,
    )
    for name, values in rows.columns.items():
        rows.refuse(~(np.isfinite(values) & (values > 0)), f"expected a positive {name}")
    if len(rows) < 2:
        raise InputError(f"{rows.path} needs at least two points")
    return Bound(name_of(rows.path), masses_msun(rows), rows.numbers("f_pbh"))


def write_bound(
    bound: Bound | Curve, path: PathLike, *, overwrite: bool = False, lenses: str = "PBH", title: str = ""
) -> None:
    """Write a curve, leaving out the masses at which it has no value.

    The header has the `title`, or else the curve's name, and any values that are too strong to be limits.
    """
    points = np.column_stack([bound.mass_msun, bound.f_pbh])[np.isfinite(bound.f_pbh)]
    header = f"{printable(title or bound.name)}\n"
    if isinstance(bound, Curve) and bound.too_strong:
        left_out = "; ".join(f"{f:.6e} at {mass:.6e}" for mass, f in sorted(bound.too_strong.items()))
        header += f"Left out as too strong, since many events call for the calibrated limit: {left_out}\n"
    header += f"Columns: {lenses} mass [Msun], {lenses} fraction f_{lenses}"
    with atomic_write(path, overwrite) as scratch:
        np.savetxt(scratch, points[np.argsort(points[:, 0])], fmt="%.6e", header=header, encoding="utf-8")


def published_bounds() -> list[Bound]:
    """Envelopes of the evaporation and microlensing bounds, resampled from PBHbounds."""
    with as_file(files("picosim.io") / "data") as folder:
        return [read_bound(folder / f"{name}.txt") for name in ("Evaporation", "Microlensing")]
