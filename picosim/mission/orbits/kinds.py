"""The kinds of orbit, and the ways to write one."""

from collections.abc import Mapping
from typing import Any, get_args

import numpy as np

from picosim.core.errors import InputError
from picosim.core.values import one_of
from picosim.mission.orbits.circular import CircularOrbit
from picosim.mission.orbits.ephemeris import Ephemeris
from picosim.mission.orbits.fixed import FixedPosition
from picosim.mission.orbits.named import NamedOrbit
from picosim.mission.orbits.two_line import TwoLineElements

Orbit = FixedPosition | CircularOrbit | NamedOrbit | Ephemeris | TwoLineElements
"""A new kind is a subclass of `BaseOrbit` with its own `kind`, added to this union."""

_KINDS = {kind.model_fields["kind"].default: kind for kind in get_args(Orbit)}


def to_orbit(value: Any) -> Orbit:
    """An orbit from itself, a name, three lengths, or its fields. With no `kind`, those are a circle's."""
    if isinstance(value, Orbit):
        return value
    if isinstance(value, str):
        return NamedOrbit(name=value)
    if isinstance(value, Mapping):
        kind = value.get("kind", "fixed" if "position" in value else "circular")
        if kind == "circular" and "altitude" not in value:
            CircularOrbit(altitude=600, **value)  # A misspelled key is the likelier fault.
            raise InputError("a circular orbit needs an altitude")
        return _KINDS[one_of("kind of orbit", kind, list(_KINDS))](**value)
    if isinstance(value, list | tuple | np.ndarray):
        return to_orbit({"position": value})
    raise InputError(
        f"cannot read {value!r} as an orbit. Give a name such as 'L2', an altitude and an inclination, "
        "or three coordinates"
    )
