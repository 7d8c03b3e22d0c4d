"""Choosing one of the objects in an orbit file."""

import re

from picosim.core.errors import InputError, warn

_NAMES_SHOWN = 10


class Hint(str):
    """A spacecraft's own name. It chooses the object that it clearly means, and need not mean any."""


def choose(objects: list[tuple[str, str]], name: str | None) -> tuple[str, str]:
    """The (name, number) that `name` means: a whole name or number, or else a part of one name. Any case."""
    objects = list(dict.fromkeys(objects))
    if name is None or isinstance(name, Hint):
        return _hinted(objects, name or "")
    wanted = name.strip().lower()
    found = [each for each in objects if wanted.lstrip("0") in (part.lower().lstrip("0") for part in each)]
    found = found or [each for each in objects if wanted in each[0].lower()]
    if not found or not wanted:
        raise InputError(f"it has no object named {name!r}, only {_listed(objects)}")
    if len(found) > 1:
        raise InputError(f"{name!r} could be any of {_listed(found)}")
    return found[0]


def _hinted(objects: list[tuple[str, str]], hint: str) -> tuple[str, str]:
    """The one object with the hint for its name, its number or some words of its name, or else the first."""
    wanted = _words(hint)
    found = [
        each for each in objects if wanted.replace(" ", "") in (_words(x).replace(" ", "") for x in each)
    ]
    found = found or [each for each in objects if f" {wanted} " in f" {_words(each[0])} "]
    if wanted and len(found) == 1:
        return found[0]
    if len(objects) > 1:
        unclear = f", and the spacecraft's name {str(hint)!r} does not single one out" if hint else ""
        other = objects[1][0] or objects[1][1]
        warn(
            f"the orbit file holds {len(objects)} objects{unclear}. The first, {_listed(objects[:1])}, is "
            f'used. Write orbit = {{file = "...", name = "{other}"}}, or pass name= to read_orbit, to use '
            f"another: {_listed(objects[1:])}"
        )
    return objects[0]


def _words(text: str) -> str:
    return " ".join(re.findall(r"[^\W_]+", text.lower()))


def _listed(objects: list[tuple[str, str]]) -> str:
    names = [f"{name} [{number}]".strip() if number else name for name, number in objects[:_NAMES_SHOWN]]
    return ", ".join(names) + (", ..." if len(objects) > _NAMES_SHOWN else "")
