"""Bounds on extended lenses, in the layout of EDObounds (Croon & Sevillano Muñoz, arXiv:2407.02573).

`Shape/rN.txt` holds the curve for R90 = 10^N R☉, in the two columns of `io.bounds`.
"""

import math
import re
from collections import defaultdict
from collections.abc import Mapping
from importlib.resources import as_file, files
from pathlib import Path

from picosim.core.errors import InputError, warn
from picosim.core.files import PathLike, check_target
from picosim.io.bounds import Bound, published_bounds, read_bound, write_bound
from picosim.lensing.lenses import Lenses
from picosim.lensing.shapes import POINT, Shape, known_shape, shape_name
from picosim.limits.results import Curve

Curves = Mapping[float, Bound | Curve]
"""A curve for each R90, in R☉."""

FOLDERS = {"uniform": "SS", "nfw": "NFW", "dressed": "UCMH", "soliton": "Boson"}
_FILE = re.compile(r"r([-+]?\d{1,2}(?:\.\d+)?)\.txt")


def _shape_folder(folder: PathLike, shape: Shape) -> Path:
    if known_shape(shape) == POINT:
        raise InputError("EDObounds has no folder for shape 'point'")
    return Path(folder) / FOLDERS.get(shape_name(shape), shape_name(shape))


def edo_path(folder: PathLike, shape: Shape, r90_rsun: float) -> Path:
    """Where a curve belongs. Between powers of ten, N has up to four decimals."""
    return _shape_folder(folder, shape) / f"r{round(math.log10(r90_rsun), 4) + 0.0:g}.txt"


def read_edo_bounds(folder: PathLike, shape: Shape) -> dict[float, Bound]:
    """One survey's curves for a shape, by rising R90. A file that is no table is left out, with a warning."""
    inside, curves, files_of = _shape_folder(folder, shape), {}, defaultdict[float, list[str]](list)
    for path in sorted(inside.glob("r*.txt")):
        if match := _FILE.fullmatch(path.name):
            try:
                r90 = 10 ** float(match[1])
                curves[r90] = read_bound(path)._replace(name=Path(folder).resolve().name)
                files_of[r90].append(path.name)
            except InputError as error:
                warn(f"{path} is left out: {str(error)[:300]}")
    for r90, names in files_of.items():
        if len(names) > 1:
            warn(f"{inside}: {' and '.join(names)} are for one R90, {r90:g} solRad. Only {names[-1]} is used")
    if not curves:
        raise InputError(f"{inside} holds no readable file with a name such as r0.txt")
    return dict(sorted(curves.items()))


def write_edo_bounds(curves: Curves, folder: PathLike, shape: Shape, *, overwrite: bool = False) -> None:
    """Write a shape's curves into its own folder inside `folder`."""
    paths = [check_target(edo_path(folder, shape, r90), overwrite) for r90 in curves]
    if len(set(paths)) < len(paths):
        raise InputError("two values of r90 are too close to get different file names")
    for path, curve in zip(paths, curves.values(), strict=True):
        write_bound(curve, path, overwrite=overwrite, lenses="EDO")


def published_edo_bounds(shape: Shape) -> dict[float, Bound]:
    """The envelope of the Subaru-HSC and OGLE-IV bounds, resampled from EDObounds. A table has none."""
    if shape_name(known_shape(shape)) not in FOLDERS:
        return {}
    with as_file(files("picosim.io") / "data") as folder:
        curves = read_edo_bounds(folder / "edo", shape)
    return {r90: curve._replace(name="Subaru-HSC and OGLE-IV") for r90, curve in curves.items()}


def bounds_on(lenses: Lenses) -> list[Bound]:
    """The published bounds that hold for these lenses. Extended ones take the next larger R90's."""
    if not lenses.extended:
        return published_bounds()
    larger = (item for item in published_edo_bounds(lenses.shape).items() if item[0] >= lenses.r90_rsun)
    return [curve._replace(name=f"{curve.name}, R90 = {r90:g} solRad") for r90, curve in larger][:1]
