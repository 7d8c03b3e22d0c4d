"""The one resolver of options, whether they come from a mission file, from flags or from `with_options`.

An option is a field of `Scenario` or of one of its `SECTIONS`, by its own name. A new field is an option at
once, and a flag too if it is marked with `Flag`.
"""

from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any

from picosim.core.errors import InputError, naming
from picosim.core.values import Value, one_of
from picosim.lensing.lenses import Lenses
from picosim.lensing.mass_functions import MassTable
from picosim.mission.background import Lag, caught_up, lags, warn_of_lags
from picosim.mission.detectors import Detector
from picosim.mission.mission import Mission
from picosim.mission.spacecraft import Spacecraft
from picosim.mission.systematics import Systematics
from picosim.sources.population import Sources

if TYPE_CHECKING:
    from picosim.mission.scenario import Scenario

Options = Mapping[str, Any]

SECTIONS: dict[str, type[Value]] = {
    "mission": Mission,
    "detector": Detector,
    "systematics": Systematics,
    "sources": Sources,
    "lenses": Lenses,
}
OWN_DETECTORS = ("detector_1", "detector_2")
_MOVE_THE_BACKGROUND = {"area", "response", "bandpass", "detector", "detectors", "spacecraft", *OWN_DETECTORS}


def keys_of(section: str) -> list[str]:
    """The keys that a section takes."""
    return [*SECTIONS.get(section, Detector).model_fields, *["scale_background"] * (section == "detector")]


def resolve(base: "Scenario", *layers: Options, source: object = None, warn: bool = True) -> "Scenario":
    """A scenario with each layer of options over those before it.

    Each part keeps the names of the keys that were given, in its `model_fields_set`. The last
    `scale_background` holds for all layers, and with none a background that is left behind gets one warning,
    if `warn` is true. `source` is the file that the first layer came from, for its errors to name.
    """
    names = [*type(base).model_fields, *OWN_DETECTORS, "detector"]
    names += [key for section in SECTIONS for key in keys_of(section)]
    flat = [_by_own_names(layer, names) for layer in layers]
    choices = [each["scale_background"] for each in flat if each.get("scale_background") is not None]
    scenario, behind = base, list[Lag]()
    for number, options in enumerate(flat):
        if not options:
            continue
        with naming(None if number else source):
            if not isinstance(scale := options.get("scale_background"), bool | None):
                raise InputError(f"scale_background must be true or false, not {scale!r}")
            before = options.get("mission", scenario.mission)
            mission = _changed_mission(before, options)
            if choices and choices[-1]:
                mission = caught_up(mission, lags(before, mission, _given_keys(options)))
            elif warn and not choices and (behind or options.keys() & _MOVE_THE_BACKGROUND):
                behind = lags(before, mission, _given_keys(options), behind)
            scenario = _changed_scenario(scenario, mission, options)
    if behind:
        warn_of_lags(scenario.mission, behind)
    return scenario


def _section(name: str, table: Any) -> dict[str, Any]:
    """The checked keys of a section that is given as a dict."""
    with naming(name):
        if not isinstance(table, Mapping):
            raise InputError(
                f"expected a {SECTIONS.get(name, Detector).__name__} or a dict of its keys, not {table!r}"
            )
        return {one_of("key", key, keys_of(name)): value for key, value in table.items()}


def _by_own_names(options: Options, names: list[str]) -> dict[str, Any]:
    """The options with each section's keys taken out of its dict. A key given by itself wins."""
    inner: dict[str, Any] = {}
    outer = {one_of("option", name, names): value for name, value in options.items()}
    for name, kind in SECTIONS.items():
        if name in options and not isinstance(options[name], kind):
            inner |= _section(name, outer.pop(name))
    return inner | outer


def _given_keys(options: Options) -> set[str]:
    """Every key that some options set, in a dict or an object of a detector or a spacecraft too."""
    keys = set(options)
    for value in map(options.get, ("detector", *OWN_DETECTORS, "detectors", "spacecraft")):
        for each in value if isinstance(value, list | tuple) else [value]:
            each = getattr(each, "detector", each)
            keys |= set(each if isinstance(each, Mapping) else getattr(each, "model_fields_set", ()))
    return keys


def _changed(value: Any, changes: Options) -> Any:
    """A value with those of the `changes` that are its own fields."""
    own = {name: changes[name] for name in type(value).model_fields if name in changes}
    return value.replace(**own) if own else value


def _changed_scenario(scenario: "Scenario", mission: Mission, options: Options) -> "Scenario":
    lenses, table = scenario.lenses, options.get("mass_function")
    own_mass = "mass" in lenses.model_fields_set and not isinstance(lenses.mass_function, MassTable)
    if isinstance(table, MassTable) and not own_mass:  # The old mass was a default, or an old table's.
        options = {"mass": table.mean_mass_msun, **options}
    parts = {
        name: _changed(options.get(name, getattr(scenario, name)), options) for name in ("sources", "lenses")
    }
    return _changed(scenario, {**options, **parts, "mission": mission})


def _changed_mission(mission: Mission, options: Options) -> Mission:
    """One detector's own keys win over those for all."""
    parts = {"systematics": _changed(options.get("systematics", mission.systematics), options)}
    if fleet := options.get("spacecraft", mission.spacecraft):
        parts["spacecraft"] = list(_changed_fleet(fleet, options))
    else:
        parts["detectors"] = list(_changed_pair(options.get("detectors", mission.detectors), options))
    return _changed(mission, {**options, **parts})


def _changed_pair(detectors: Any, options: Options) -> Iterable[Detector]:
    if not isinstance(detectors, list | tuple) or len(detectors) != 2:
        raise InputError(f"detectors must be a pair, not {detectors!r}")
    for name, each in zip(OWN_DETECTORS, detectors, strict=True):
        if isinstance(own := options.get(name, {}), Detector):
            yield own
            continue
        each = each if isinstance(each, Detector) else Detector(**_section("detectors", each))
        shared, own = _changed(options.get("detector", each), options), _section(name, own)
        with naming(name):
            yield _changed(shared, own)


def _changed_fleet(fleet: Any, options: Options) -> Iterable[Spacecraft]:
    for name in sorted(options.keys() & set(OWN_DETECTORS)):
        raise InputError(f"{name} is for the short form. Put its keys with that spacecraft")
    if not isinstance(fleet, list | tuple) or not all(isinstance(each, Spacecraft | dict) for each in fleet):
        raise InputError(f"spacecraft must be a list of Spacecraft or of dicts, not {fleet!r}")
    # A key that the mission shares with its spacecraft, such as the bandpass, replaces each one's own.
    replaced = dict.fromkeys(options.keys() & Spacecraft.model_fields.keys() - {"detector"})
    for number, each in enumerate(fleet, 1):
        with naming(f"spacecraft {number}"):
            craft = Spacecraft(**each) if isinstance(each, dict) else each.replace(**replaced)
        shared = _changed(options.get("detector", craft.detector), options)
        yield craft.replace(detector=_changed(shared, each if isinstance(each, dict) else {}))
