"""The base of the frozen, validated value objects, and their quantity fields."""

import difflib
import math
from collections.abc import Mapping, Sequence
from contextlib import nullcontext
from dataclasses import dataclass, field
from typing import Any, Literal, Self, TypeVar

import astropy.units as u
from pydantic import BaseModel, BeforeValidator, ConfigDict, ValidationError, model_validator

from picosim.core.errors import InputError

Choice = TypeVar("Choice")

UNIT_ALIASES = {"Msun": u.M_sun, "M☉": u.M_sun, "Rsun": u.R_sun}

ADDED: dict[str, Any] = {"added": True}
"""Marks a field that format 1 lacked, as its `json_schema_extra` or its dataclass `metadata`.

While unused it is left out of files and fingerprints, so that an earlier release's campaign still resumes.
"""


Stage = Literal["threshold", "fits", "theory", "simulator"]
"""Kinds of command. Each takes the flags of those before it too."""


@dataclass(frozen=True, eq=False)
class Flag:
    """In a field's `Annotated`, this gives the field a flag of its own name on the command line.

    Attributes
    ----------
    help
        One sentence. The field's default is added to it, if that is a number other than zero, or a word.
    stage
        The first kind of command that takes it.
    file
        Whether it names a file.
    parts
        The type and help of further flags that say how to read that file, as --response-time does.
    """

    help: str
    stage: Stage = "theory"
    file: bool = False
    parts: Mapping[str, tuple[Any, str]] = field(default_factory=dict)


class Value(BaseModel):
    """A frozen object that checks its fields, and raises `InputError` naming the bad one."""

    model_config = ConfigDict(
        frozen=True, extra="forbid", arbitrary_types_allowed=True, validate_default=True, allow_inf_nan=False
    )

    def __init__(self, /, **fields: Any) -> None:
        try:
            super().__init__(**fields)
        except ValidationError as error:
            raise InputError(_describe(error, fields)) from None

    @model_validator(mode="before")
    @classmethod
    def _refuse_unknown_keys_and_booleans(cls, fields: Any) -> Any:
        if isinstance(fields, dict):
            for key, value in fields.items():
                if key not in cls.model_fields:
                    raise ValueError(f"unknown key {key!r}. {suggestion(str(key), list(cls.model_fields))}")
                if isinstance(value, bool) and cls.model_fields[key].annotation is not bool:
                    raise ValueError(f"{key} cannot be {str(value).lower()}")
        return fields

    def replace(self, **changes: Any) -> Self:
        """A validated copy with some fields changed. A field that cannot go with a change is dropped."""
        kept = self.model_fields_set - self._displaced_by(changes)
        return type(self)(**{name: getattr(self, name) for name in kept} | changes)

    def _displaced_by(self, changes: Mapping[str, Any]) -> set[str]:
        """The fields whose place these changes take."""
        return set()

    def _implying(self, **derived: Any) -> Self:
        """A copy with fields that follow from other values, and so do not count as given."""
        return self.model_construct(set(self.model_fields_set), **dict(self) | derived)


def suggestion(word: str, choices: list[str]) -> str:
    """A sentence that offers the closest of `choices`, or lists them all."""
    lowered = {choice.lower(): choice for choice in choices}
    close = difflib.get_close_matches(word.lower(), list(lowered), n=1)
    return f"Did you mean {lowered[close[0]]!r}?" if close else f"Choose from: {', '.join(choices)}"


def one_of(name: str, value: Choice, choices: Sequence[str]) -> Choice:
    """Return `value` if it is among `choices`, and raise `InputError` if not."""
    if value not in choices:
        raise InputError(f"unknown {name} {value!r}. {suggestion(str(value), list(choices))}")
    return value


def _describe(error: ValidationError, given: Mapping[str, Any]) -> str:
    first = error.errors()[0]
    place = ".".join(str(part) for part in first["loc"])
    if first["type"] == "value_error":
        place = place if place.partition(".")[0] in given else ""  # A derived field is not to blame.
        text = str(first["ctx"]["error"])
    else:
        text = first["msg"].replace("Input should", "must") + f", not {first['input']!r}"
    return f"{place}: {text}" if place else text


def to_quantity(value: Any, unit: u.UnitBase, low: float, high: float, *, bare: bool = True) -> u.Quantity:
    """Read a scalar quantity, a string such as "7e5km", or a bare number in `unit`, and check its range."""
    try:
        # Only text can hold an alias, and enabling them copies astropy's whole registry of units.
        with u.add_enabled_aliases(UNIT_ALIASES) if isinstance(value, str) else nullcontext():
            quantity = u.Quantity(value, dtype=float)
    except (TypeError, ValueError):
        raise InputError(f"cannot read {value!r} as a number with a unit, such as '1 {unit}'") from None
    if not quantity.isscalar:
        raise InputError(f"expected one value, not {value!r}")
    if quantity.unit == u.dimensionless_unscaled:
        if not bare:
            raise InputError(f"{value!r} needs a unit, as in '{value} {unit}'")
        quantity = quantity.value * unit
    if (quantity.unit / u.ph).is_equivalent(unit):
        quantity = quantity / u.ph
    if not quantity.unit.is_equivalent(unit):
        raise InputError(f"{value!r} cannot be converted to {unit}")
    number = float(quantity.to_value(unit))
    if not (math.isfinite(number) and low <= number <= high):
        raise InputError(f"must be from {low:g} to {high:g} {unit}, not {number:.10g} {unit}")
    result = number * unit
    result.flags.writeable = False
    return result


def in_range(unit: u.UnitBase, low: float, high: float, *, bare: bool = True) -> BeforeValidator:
    """A validator for a quantity field. See `to_quantity`."""
    return BeforeValidator(lambda value: to_quantity(value, unit, low, high, bare=bare))
