"""Scenarios as JSON with their arrays apart, for storing and for comparing. Nothing is pickled."""

import hashlib
import json
import re
from collections.abc import Callable
from dataclasses import Field, fields
from typing import Any

import astropy.cosmology
import astropy.cosmology.units
import astropy.units as u
import h5py
import numpy as np

from picosim.core.errors import InputError
from picosim.core.values import ADDED, Value
from picosim.mission.mission import Mission
from picosim.mission.response import Response
from picosim.sources.catalog import Catalog
from picosim.sources.light_curves import LightCurve, pulse
from picosim.sources.population import Sources
from picosim.sources.sizes import FunctionSizes, Known

_TABLES = {kind.__name__: kind for kind in (Catalog, Response, LightCurve)}
# A fingerprint holds the digest of the default pulse's table. That table's last bits depend on the processor,
# since those of numpy's exp do, and a released checkpoint holds nothing but its fingerprint. So that it can
# resume on any machine, the pulse counts as the same under either digest that the releases are known to
# store. New checkpoints take the first on every processor, so this list never has to grow.
_PULSE_DIGESTS = (
    "9083bf5ecc86b1ed512cde806800e5aca43498a38c0f1c0f950d57a62cbab67c",  # with AVX-512
    "b5f931f8edd909586973557f605458e01c125a02a9dc6aa27b08661ac1a5633f",  # with glibc's exp
)


def _is_stored(field: Field[Any], item: Any) -> bool:
    """Notes on how a table was read take no part in comparing it, and are not stored."""
    unused = field.metadata == ADDED and (item is None or np.isnan(item).all())
    return field.compare and not unused


def _stored_fields(value: Value) -> dict[str, Any]:
    """What a population or a fleet implies is worked out again, and a function is known by what it gave."""
    items = dict(value)
    if isinstance(value, Sources):
        if isinstance(value.size_law, FunctionSizes):
            items["size_law"] = value.size_law.recorded([Known.of(value.catalog.columns)])
        if value.population:
            del items["catalog"]
    if isinstance(value, Mission):
        if value.duration is not None and "n_grb" not in value.model_fields_set:
            del items["n_grb"]
        if not value.is_short_form:
            del items["baseline"], items["detectors"]
        for name in ("spacecraft", "start", "duration"):  # Stored fingerprints have them last.
            items[name] = items.pop(name)
    return items


def _encode(value: Any, keep: Callable[[str, np.ndarray], str], place: str) -> Any:
    def each(items: Any) -> dict[str, Any]:
        return {key: _encode(item, keep, f"{place}/{key}") for key, item in items}

    if isinstance(value, Value):
        defaults = type(value).model_fields
        return each(
            (name, item)
            for name, item in _stored_fields(value).items()
            if not (defaults[name].json_schema_extra == ADDED and item == defaults[name].default)
        )
    if type(value) in _TABLES.values():
        names = (field.name for field in fields(value) if _is_stored(field, getattr(value, field.name)))
        return {"table": type(value).__name__, **each((name, getattr(value, name)) for name in names)}
    if isinstance(value, astropy.cosmology.Cosmology):
        if getattr(astropy.cosmology, type(value).__name__, None) is not type(value):
            raise InputError(
                f"a file can hold only astropy's own kinds of cosmology, not {type(value).__name__}"
            )
        return {"astropy": type(value).__name__, "name": value.name, **each(value.parameters.items())}
    if isinstance(value, u.Quantity):
        return {"value": np.asarray(value.value).tolist(), "unit": str(value.unit)}
    if isinstance(value, np.ndarray):
        return {"array": keep(place, value)}
    return list(each(enumerate(value)).values()) if isinstance(value, tuple) else value


def store(value: Any, group: h5py.Group, name: str) -> None:
    """Write a value as the JSON attribute `name`, with its arrays as datasets under `tables`."""

    def keep(place: str, array: np.ndarray) -> str:
        data = array.astype(h5py.string_dtype()) if array.dtype.kind == "U" else array
        return str(group.file.create_dataset(place, data=data).name)

    group.attrs[name] = json.dumps(_encode(value, keep, f"{group.name.rstrip('/')}/tables/{name}"))


def load(group: h5py.Group, name: str) -> Any:
    """The fields that `store` wrote, ready for the value's constructor."""

    def decode(item: dict[str, Any]) -> Any:
        if "array" in item:
            dataset = group.file[item["array"]]
            return (dataset.asstr() if dataset.dtype.kind == "O" else dataset)[()]
        if item.get("unit") == "redshift":  # Astropy does not know this unit by name.
            return item["value"] * astropy.cosmology.units.redshift
        if "unit" in item:
            return u.Quantity(item["value"], item["unit"])
        if "table" in item:
            return _TABLES[item.pop("table")](**item)
        if "astropy" in item:
            kind = getattr(astropy.cosmology, item.pop("astropy"), None)
            if not (isinstance(kind, type) and issubclass(kind, astropy.cosmology.FLRW)):
                raise ValueError("it names an unknown kind of cosmology")
            return kind(**{key: value for key, value in item.items() if value is not None})
        return item

    return json.loads(group.attrs[name], object_hook=decode)


def _digest(array: np.ndarray) -> str:
    return hashlib.sha256(array.tobytes()).hexdigest()


def fingerprints(value: Any) -> list[str]:
    """Each SHA-256 of everything in a value that some processor may have stored. New files take the first."""
    pulses = (*_PULSE_DIGESTS, _digest(pulse().cumulative))
    text = json.dumps(_encode(value, lambda place, array: _digest(array), ""))
    return [hashlib.sha256(re.sub("|".join(pulses), each, text).encode()).hexdigest() for each in pulses]


def fingerprint(value: Any) -> str:
    """SHA-256 of everything in a value."""
    return fingerprints(value)[0]
