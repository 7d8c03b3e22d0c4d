"""The one reader of mission files."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

from picosim.core.errors import InputError, naming
from picosim.core.files import PathLike
from picosim.core.values import Value, one_of
from picosim.io.catalogs.reader import read_catalog
from picosim.io.lens_tables import named_or_read_shape, read_density_table, read_mass_table
from picosim.io.ogip.light_curves import read_light_curve
from picosim.io.ogip.responses import read_response
from picosim.io.orbits import written_orbit
from picosim.io.toml_file import read_toml
from picosim.lensing.cosmology import flat_cosmology
from picosim.lensing.lenses import Lenses
from picosim.lensing.mass_functions import LogNormal, PowerLaw
from picosim.mission.background import lags, warn_of_lags
from picosim.mission.changes import by_own_names, given_keys
from picosim.mission.detectors import Detector
from picosim.mission.mission import Mission
from picosim.mission.scenario import Scenario
from picosim.mission.spacecraft import Spacecraft
from picosim.mission.systematics import Systematics
from picosim.sources.population import Sources

Section = dict[str, Any]

_SECTIONS: dict[str, type[Value]] = {
    "mission": Mission,
    "detector": Detector,
    "detector_1": Detector,
    "detector_2": Detector,
    "systematics": Systematics,
    "sources": Sources,
    "lenses": Lenses,
}
_NESTED = ("detectors", "systematics", "spacecraft")
_CRAFT_KEYS = [
    "position",
    *(key for key in Spacecraft.model_fields if key != "detector"),
    *Detector.model_fields,
]


def _keys(section: str) -> list[str]:
    fields = [key for key in _SECTIONS[section].model_fields if key not in _NESTED]
    return [*fields, "scale_background"] if section == "detector" else fields


def _check_keys(table: Any, allowed: list[str]) -> Section:
    if not isinstance(table, dict):
        raise InputError(f"expected a table of keys, not {table!r}")
    for key in table.keys() - set(allowed):
        for section in (section for section in _SECTIONS if key in _keys(section)):
            raise InputError(f"the key {key!r} belongs under [{section}]")
        if key in _CRAFT_KEYS:
            raise InputError(f"the key {key!r} belongs under [[spacecraft]]")
        if key in ("optics", "cosmology"):
            raise InputError(f"the key {key!r} belongs at the top of the file, above every section")
        one_of("key", key, allowed)
    return table


def _from_file(folder: Path, value: Any, reader: Callable[..., Any], **options: type | None) -> Any:
    """Read `"name"`, or `{file = "name", option = ...}`. An option of type Path is a file too."""
    given = dict(_check_keys(value if isinstance(value, dict) else {"file": value}, ["file", *options]))
    for key, kind in {"file": Path, **options}.items():
        if kind is Path and (key in given or key == "file"):
            if not isinstance(given.get(key), str):
                raise InputError(f"{key} must be a file's name, in quotes")
            given[key] = folder / given[key].replace("\\", "/")
        elif kind is bool and not isinstance(given.get(key, False), bool):
            raise InputError(f"{key} must be true or false")
    return reader(given.pop("file"), **given)


def _mass_function(folder: Path, value: Any) -> Any:
    if not isinstance(value, dict) or "file" in value:
        return _from_file(
            folder,
            value,
            lambda path, kind="table": one_of("kind", kind, ["table"]) and read_mass_table(path),
            kind=None,
        )
    return {"lognormal": LogNormal, "powerlaw": PowerLaw}[
        one_of("kind", str(value.get("kind")), ["lognormal", "powerlaw"])
    ](**value)


def _over(shared: Section, own: Section) -> Section:
    """One detector's keys over those of [detector]. Its own area or response replaces either shared one."""
    replaced = {"area", "response"} if own.keys() & {"area", "response"} else set()
    return {key: value for key, value in shared.items() if key not in replaced} | own


def _fleet(folder: Path, file: Section, shared: Section) -> list[Spacecraft]:
    if not isinstance(file["spacecraft"], list):
        raise InputError("write each spacecraft under [[spacecraft]], with double brackets")
    for name in file.keys() & {"detector_1", "detector_2"}:
        raise InputError(f"[{name}] is for the short form. Put its keys under that [[spacecraft]]")
    if "baseline" in file.get("mission", {}):
        raise InputError("give a baseline or spacecraft, not both")
    if len(file["spacecraft"]) < 2:
        raise InputError(f"a fleet needs two or more spacecraft, not {len(file['spacecraft'])}")
    fleet = []
    for number, table in enumerate(file["spacecraft"], 1):
        with naming(f"[[spacecraft]] {number}"):
            fleet.append(Spacecraft(**_over(shared, _load_files(folder, _check_keys(table, _CRAFT_KEYS)))))
    return fleet


def _load_files(folder: Path, section: Section) -> Section:
    readers: dict[str, Callable[[Any], Any]] = {
        "catalog": lambda value: _from_file(
            folder, value, read_catalog, keep_doubtful=bool, keep_unranked=bool, columns=None
        ),
        "light_curve": lambda value: _from_file(folder, value, read_light_curve, window=None),
        "response": lambda value: _from_file(
            folder, value, read_response, arf=Path, scale=None, peak_area=None, time=None
        ),
        "orbit": lambda value: written_orbit(folder, value),
        "mass_function": lambda value: _mass_function(folder, value),
        "shape": lambda value: (
            named_or_read_shape(value, folder)
            if isinstance(value, str)
            else _from_file(folder, value, read_density_table)
        ),
    }
    loaded = dict(section)
    for key in readers.keys() & section.keys():
        with naming(key):
            loaded[key] = readers[key](section[key])
    return loaded


def read_mission(path: PathLike, **options: Any) -> Scenario:
    """Read a TOML mission file. What it leaves out is the paper's, and relative paths start at its folder.

    The `options` override it, as in `Scenario.with_options`.
    """
    written, own_choice = _read(path)
    options = by_own_names(options)
    choice = options.pop("scale_background", None)
    scale = own_choice if choice is None else choice
    with naming(path):
        written = written.with_options(scale_background=scale) if scale is not None else written
    scenario = written.with_options(**options, scale_background=bool(scale)) if options else written
    if scale is None:  # One warning, for the file and the options together
        behind = lags(written.mission, scenario.mission, given_keys(options))
        warn_of_lags(scenario.mission, [lag._replace(is_new=True) for lag in behind])
    return scenario


def _read(path: PathLike) -> tuple[Scenario, Any]:
    """The scenario as it is written, and the file's `scale_background`."""
    file = read_toml(path)
    with naming(path):
        _check_keys(file, [*_SECTIONS, "spacecraft", "cosmology", "optics"])
        scale = (
            file["detector"].pop("scale_background", None) if isinstance(file.get("detector"), dict) else None
        )
        if isinstance(file.get("cosmology"), dict):
            with naming("[cosmology]"):
                file["cosmology"] = flat_cosmology(_check_keys(file["cosmology"], ["H0", "Om0", "Ob0"]))
        fields: dict[str, Section] = {}
        parts: dict[str, Any] = {}
        for name, kind in _SECTIONS.items():
            with naming(f"[{name}]"):
                given = _check_keys(file.get(name, {}), _keys(name))
                fields[name] = _load_files(Path(path).parent, given)
                if kind is not Mission:
                    parts[name] = kind(
                        **_over(fields["detector"], fields[name]) if kind is Detector else fields[name]
                    )
        if "spacecraft" in file:
            fields["mission"]["spacecraft"] = _fleet(Path(path).parent, file, fields["detector"])
        else:
            fields["mission"]["detectors"] = parts["detector_1"], parts["detector_2"]
        with naming("[mission]"):
            mission = Mission(**fields["mission"], systematics=parts["systematics"])
        return Scenario(
            mission=mission,
            sources=parts["sources"],
            lenses=parts["lenses"],
            cosmology=file.get("cosmology", "Planck18"),
            optics=file.get("optics", "geometric"),
        ), scale
