"""Orbit files, in any of their formats."""

from pathlib import Path
from typing import Any

from picosim.core.errors import InputError, naming
from picosim.core.files import PathLike
from picosim.core.values import one_of
from picosim.io.formats import Format, Input, recognize
from picosim.io.orbits import ccsds_oem, ccsds_omm, horizons_observer, horizons_vectors, sscweb, two_line_sets
from picosim.io.orbits.choice import Hint
from picosim.mission.orbits.kinds import Orbit, to_orbit

FORMATS: list[Format[Orbit]] = [
    horizons_observer.FORMAT,
    horizons_vectors.FORMAT,
    ccsds_oem.FORMAT,
    sscweb.FORMAT,
    two_line_sets.FORMAT,
    ccsds_omm.FORMAT,
]
"""`read(source, name)` gives the orbit of the object with that name, or of the first if it is None."""


def read_orbit(path: PathLike, *, name: str | None = None) -> Orbit:
    """Read a JPL Horizons table, an SSCWeb listing, a CCSDS OEM or OMM, or two-line elements.

    The format is recognized from the content. `name` picks one satellite of several, by its name or catalog
    number. The result's `position_km(mjd_tt)` gives geocentric ICRS positions, and needs the file no more.
    """
    form = recognize(source := Input(path), FORMATS, "an orbit")
    with naming(source):
        return form.read(source, name if isinstance(name, str | None) else str(name))


def written_orbit(folder: Path, value: Any, spacecraft: Any = None) -> Orbit:
    """The orbit that a TOML file in `folder` gives: what `to_orbit` takes, a file, or `{file, name}`.

    A bare word that names no file is a place's name. The name of the `spacecraft` that flies the orbit
    chooses among a file's objects, unless the orbit gives a name.
    """
    if isinstance(value, str) and (any(mark in value for mark in "./\\") or (folder / value).is_file()):
        value = {"file": value}
    if not (isinstance(value, dict) and "file" in value):
        return to_orbit(value)
    for key in value:
        one_of("key", key, ["file", "name"])
    if not isinstance(value["file"], str):
        raise InputError("file must be a file's name, in quotes")
    name = value.get("name", Hint(spacecraft) if isinstance(spacecraft, str) else None)
    return read_orbit(folder / value["file"].replace("\\", "/"), name=name)
