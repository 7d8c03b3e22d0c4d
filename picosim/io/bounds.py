"""Curves of f_PBH against mass, in the two-column format of B. J. Kavanagh's PBHbounds."""

import math
import re
from importlib.resources import as_file, files
from pathlib import Path
from typing import NamedTuple

import numpy as np

from picosim.core.errors import InputError, printable
from picosim.core.files import PathLike, atomic_write
from picosim.core.quadrature import Array
from picosim.io.text import read_text


class Bound(NamedTuple):
    """A named curve. Everything above it is excluded."""

    name: str
    mass_msun: Array
    f_pbh: Array


def read_bound(path: PathLike) -> Bound:
    """Read lines of a mass in M☉ and an f_PBH. Comments start with #."""
    points = []
    for number, line in enumerate(read_text(path).split("\n"), 1):
        if content := line.split("#")[0].strip():
            try:
                mass, f = map(float, re.split(r"[\s,;]+", content))
            except ValueError:
                mass = f = math.nan
            if not (0 < mass < math.inf and 0 < f < math.inf):
                raise InputError(
                    f"{path}, line {number}: expected a positive mass and f_PBH, not {content[:60]!r}"
                )
            points.append((mass, f))
    if len(points) < 2:
        raise InputError(f"{path} needs at least two points")
    return Bound(Path(path).stem, *np.transpose(points))


def write_bound(bound: Bound, path: PathLike, *, overwrite: bool = False) -> None:
    """Write a curve, leaving out the masses at which it has no value."""
    points = np.column_stack([bound.mass_msun, bound.f_pbh])[np.isfinite(bound.f_pbh)]
    header = f"{printable(bound.name)}\nColumns: PBH mass [Msun], PBH fraction f_PBH"
    with atomic_write(path, overwrite) as scratch:
        np.savetxt(scratch, points[np.argsort(points[:, 0])], fmt="%.6e", header=header, encoding="utf-8")


def published_bounds() -> list[Bound]:
    """Envelopes of the evaporation and microlensing bounds, resampled from PBHbounds."""
    with as_file(files("picosim.io") / "data") as folder:
        return [read_bound(folder / f"{name}.txt") for name in ("Evaporation", "Microlensing")]
