"""Choosing one of the objects in an orbit file."""

from picosim.core.errors import InputError, warn

_NAMES_SHOWN = 10


def choose(objects: list[tuple[str, str]], name: str | None) -> tuple[str, str]:
    """The (name, number) that `name` means: a whole name or number, or else a part of one name. Any case."""
    objects = list(dict.fromkeys(objects))
    if name is None:
        if len(objects) > 1:
            warn(
                f"the orbit file holds {len(objects)} objects. The first, {_listed(objects[:1])}, is used. "
                f"Give a name to use another: {_listed(objects[1:])}"
            )
        return objects[0]
    wanted = name.strip().lower()
    found = [each for each in objects if wanted.lstrip("0") in (part.lower().lstrip("0") for part in each)]
    found = found or [each for each in objects if wanted in each[0].lower()]
    if not found or not wanted:
        raise InputError(f"it has no object named {name!r}, only {_listed(objects)}")
    if len(found) > 1:
        raise InputError(f"{name!r} could be any of {_listed(found)}")
    return found[0]


def _listed(objects: list[tuple[str, str]]) -> str:
    names = [f"{name} [{number}]".strip() for name, number in objects[:_NAMES_SHOWN]]
    return ", ".join(names) + (", ..." if len(objects) > _NAMES_SHOWN else "")
