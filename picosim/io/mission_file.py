"""Mission files, and the files that their keys or the flags of the same names point to."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from picosim.core.errors import InputError, naming
from picosim.core.files import PathLike
from picosim.core.values import one_of
from picosim.io.catalogs.reader import read_catalog
from picosim.io.lens_tables import named_or_read_shape, read_density_table, read_mass_table
from picosim.io.ogip.light_curves import read_light_curve
from picosim.io.ogip.responses import read_response
from picosim.io.orbits import written_orbit
from picosim.io.toml_file import read_toml
from picosim.lensing.mass_functions import FORMULAS
from picosim.mission.detectors import Detector
from picosim.mission.options import OWN_DETECTORS, SECTIONS, Options, keys_of, resolve
from picosim.mission.scenario import Scenario
from picosim.mission.spacecraft import Spacecraft

_TOP_KEYS = [key for key in Scenario.model_fields if key not in SECTIONS]
_SECTION_KEYS = {
    section: [key for key in keys_of(section) if key not in ("detectors", "systematics", "spacecraft")]
    for section in (*SECTIONS, *OWN_DETECTORS)
}
_CRAFT_KEYS = [
    "position",
    *(key for key in Spacecraft.model_fields if key != "detector"),
    *Detector.model_fields,
]


def _check_keys(table: Any, allowed: list[str]) -> dict[str, Any]:
    if not isinstance(table, dict):
        raise InputError(f"expected a table of keys, not {table!r}")
    for key in table.keys() - set(allowed):
        for section in (section for section, keys in _SECTION_KEYS.items() if key in keys):
            raise InputError(f"the key {key!r} belongs under [{section}]")
        if key in _CRAFT_KEYS:
            raise InputError(f"the key {key!r} belongs under [[spacecraft]]")
        if key in _TOP_KEYS:
            raise InputError(f"the key {key!r} belongs at the top of the file, above every section")
        one_of("key", key, allowed)
    return table


def _from_file(reader: Callable[..., Any], folder: Path, value: Any, **options: type | None) -> Any:
    """Read `"name"`, or `{file = "name", option = ...}`. An option of type Path is a file too."""
    given = dict(_check_keys(value if isinstance(value, dict) else {"file": value}, ["file", *options]))
    for key, kind in {"file": Path, **options}.items():
        if kind is Path and (key in given or key == "file"):
            if not isinstance(name := given.get(key), str | Path):
                raise InputError(f"{key} must be a file's name, in quotes")
            given[key] = folder / (name.replace("\\", "/") if isinstance(name, str) else name)
        elif kind is bool and not isinstance(given.get(key, False), bool):
            raise InputError(f"{key} must be true or false")
    return reader(given.pop("file"), **given)


def _mass_function(folder: Path, value: Any) -> Any:
    """A table from its file. A formula is left as it is written."""
    if isinstance(value, dict):
        if "file" not in value:
            return value
        value = dict(value)
        one_of("kind", value.pop("kind", "table"), ["table"])
    elif isinstance(value, str) and not (folder / value.replace("\\", "/")).exists():
        if value.partition(":")[0] in FORMULAS:
            return value
        raise InputError(f"{value!r} is not lognormal:WIDTH, powerlaw:SLOPE:DECADES or a file")
    return _from_file(read_mass_table, folder, value)


def _shape(folder: Path, value: Any) -> Any:
    if isinstance(value, str):
        return named_or_read_shape(value, folder)
    return _from_file(read_density_table, folder, value)


_READERS: dict[str, Callable[[Path, Any], Any]] = {
    "catalog": partial(_from_file, read_catalog, keep_doubtful=bool, keep_unranked=bool, columns=None),
    "light_curve": partial(_from_file, read_light_curve, window=None),
    "response": partial(_from_file, read_response, arf=Path, scale=None, peak_area=None, time=None),
    "mass_function": _mass_function,
    "shape": _shape,
}


def with_files_read(keys: Options, folder: Path = Path()) -> dict[str, Any]:
    """Keys as a file or a flag gives them, with each file's name replaced by what the file holds."""
    loaded = dict(keys)
    readers = _READERS | {"orbit": partial(written_orbit, spacecraft=keys.get("name"))}
    for key in (key for key in keys if key in readers):
        with naming(key):
            loaded[key] = readers[key](folder, keys[key])
    return loaded


def options_in(path: PathLike) -> dict[str, Any]:
    """A mission file's keys, checked against their sections, as `Scenario.with_options` takes them."""
    file, folder = read_toml(path), Path(path).parent
    with naming(path):
        _check_keys(file, [*_SECTION_KEYS, *_TOP_KEYS, "spacecraft"])
        if isinstance(file.get("cosmology"), dict):
            with naming("[cosmology]"):
                _check_keys(file["cosmology"], ["H0", "Om0", "Ob0"])
        for section in (section for section in _SECTION_KEYS if section in file):
            with naming(f"[{section}]"):
                file[section] = with_files_read(_check_keys(file[section], _SECTION_KEYS[section]), folder)
        if not isinstance(fleet := file.get("spacecraft", []), list):
            raise InputError("write each spacecraft under [[spacecraft]], with double brackets")
        if "spacecraft" in file and len(fleet) < 2:
            raise InputError(f"a fleet needs two or more spacecraft, not {len(fleet)}")
        for number, table in enumerate(fleet):
            with naming(f"[[spacecraft]] {number + 1}"):
                fleet[number] = with_files_read(_check_keys(table, _CRAFT_KEYS), folder)
    return file


def read_mission(path: PathLike, **options: Any) -> Scenario:
    """Read a TOML mission file. What it leaves out is the paper's, and relative paths start at its folder.

    The `options` override it, as in `Scenario.with_options`.
    """
    return resolve(Scenario(), options_in(path), options, source=path)
