"""How a mission file's keys, given in Python, change the parts of a scenario."""

from collections.abc import Mapping
from typing import Any

from picosim.core.errors import InputError, naming
from picosim.core.values import Value, one_of
from picosim.lensing.lenses import Lenses
from picosim.mission.detectors import Detector
from picosim.mission.mission import Mission
from picosim.mission.spacecraft import Spacecraft
from picosim.mission.systematics import Systematics
from picosim.sources.population import Sources

DETECTORS = ("detector_1", "detector_2")


def changed(value: Any, changes: Mapping[str, Any]) -> Any:
    """A value with those of the `changes` that are its own fields."""
    own = {name: changes[name] for name in type(value).model_fields if name in changes}
    if isinstance(value, Detector):  # An area takes the place of a response, and the reverse.
        if own.get("response") and "area" in value.model_fields_set:
            own.setdefault("area", Detector().area)
        if "area" in own and value.response:
            own.setdefault("response", None)
    return value.replace(**own) if own else value


def _section(name: str, kind: type[Value], table: Any) -> dict[str, Any]:
    """The checked keys of a mission file's section, given as a dict."""
    with naming(name):
        if not isinstance(table, Mapping):
            raise InputError(f"expected a {kind.__name__} or a dict of its keys, not {table!r}")
        keys = [*kind.model_fields, *["scale_background"] * (name == "detector")]
        return {one_of("key", key, keys): value for key, value in table.items()}


def by_own_names(options: Mapping[str, Any]) -> dict[str, Any]:
    """The options with each section's keys taken out of its dict. A key given by itself wins."""
    kinds: dict[str, type[Value]] = {
        "mission": Mission,
        "sources": Sources,
        "lenses": Lenses,
        "systematics": Systematics,
        "detector": Detector,
    }
    inner: dict[str, Any] = {}
    outer = dict(options)
    for name, kind in kinds.items():
        if name in options and not isinstance(options[name], kind):
            inner |= _section(name, kind, outer.pop(name))
    return inner | outer


def given_keys(options: Mapping[str, Any]) -> set[str]:
    """Every key that some options set, in a dict or an object of a detector or a spacecraft too."""
    keys = set(options)
    for value in (options.get(name) for name in ("detector", *DETECTORS, "detectors", "spacecraft")):
        for each in value if isinstance(value, list | tuple) else [value]:
            each = getattr(each, "detector", each)
            keys |= set(each if isinstance(each, Mapping) else getattr(each, "model_fields_set", ()))
    return keys


def changed_pair(mission: Mission, options: Mapping[str, Any]) -> tuple[Detector, ...]:
    """The short form's detectors. As in a file, one's own keys win over those for both."""
    detectors = options.get("detectors", mission.detectors)
    if not isinstance(detectors, list | tuple) or len(detectors) != 2:
        raise InputError(f"detectors must be a pair, not {detectors!r}")
    pair = []
    for name, each in zip(DETECTORS, detectors, strict=True):
        each = Detector(**_section("detectors", Detector, each)) if not isinstance(each, Detector) else each
        own = options.get(name, {})
        if not isinstance(own, Detector):
            own = changed(changed(options.get("detector", each), options), _section(name, Detector, own))
        pair.append(own)
    return tuple(pair)


def changed_fleet(mission: Mission, options: Mapping[str, Any]) -> tuple[Spacecraft, ...]:
    """A fleet's spacecraft. As in a file, the keys in one's dict win over those for all."""
    for name in sorted(options.keys() & set(DETECTORS)):
        raise InputError(f"{name} is for the short form. Put its keys with that spacecraft")
    fleet, replaced = [], dict.fromkeys(options.keys() & Spacecraft.model_fields.keys() - {"detector"})
    listed = options.get("spacecraft", mission.spacecraft)
    for each in listed if isinstance(listed, list | tuple) else [None]:
        if not isinstance(each, Spacecraft | dict):
            raise InputError(f"spacecraft must be a list of Spacecraft or of dicts, not {listed!r}")
        own = each if isinstance(each, dict) else {}
        craft = Spacecraft(**each) if isinstance(each, dict) else each
        detector = changed(changed(options.get("detector", craft.detector), options), own)
        fleet.append(craft.replace(detector=detector, **{key: None for key in replaced if key not in own}))
    return tuple(fleet)
