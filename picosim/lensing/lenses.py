"""A population of compact lenses."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal

import astropy.units as u
import numpy as np
from pydantic import BeforeValidator, Field, model_validator

from picosim.core.errors import InputError
from picosim.core.values import ADDED, Flag, Value, in_range, to_quantity
from picosim.lensing.mass_functions import MassFunction, MassTable, to_mass_function
from picosim.lensing.shapes import POINT, DensityTable, Shape, known_shape, shape_name

R90_RANGE_RSUN = (1e-12, 1e6)
MASS_RANGE_MSUN = (1e-20, 1.0)
_TAIL_RANGE_MSUN = (1e-27, 1e4)


def _to_shape(value: Any) -> Shape:
    return DensityTable(**value) if isinstance(value, dict) else known_shape(value)


def _to_r90(value: Any) -> u.Quantity | None:
    return None if value is None else to_quantity(value, u.R_sun, *R90_RANGE_RSUN)


class Lenses(Value):
    """Lenses, scattered at random with a constant comoving density.

    Attributes
    ----------
    mass
        The lens mass, or the center of the mass function. Bare numbers are M☉.
    f_pbh
        The lenses' share of the dark matter.
    mass_function
        `LogNormal`, `PowerLaw` or `MassTable`. By default all lenses have one mass.
    velocity
        The standard deviation of each transverse component of a lens's velocity relative to the line of
        sight. Bare numbers are km/s. Only the simulator honors it.
    multi_lens
        How the lenses of one burst combine: as the "product" of their magnifications, or by tracing "rays"
        through those that overlap. Only the simulator honors "rays".
    shape
        "point", "uniform", "nfw", "dressed", "soliton", or a `DensityTable`.
    r90
        The physical radius of the sphere that holds 90% of an extended lens's mass. Bare numbers are R☉.
        With a mass function, lenses of every mass have this one radius.
    """

    mass: Annotated[
        u.Quantity,
        in_range(u.M_sun, *MASS_RANGE_MSUN),
        Flag("Lens mass, in solar masses unless a unit is given."),
    ] = 1e-12 * u.M_sun
    f_pbh: Annotated[float, Flag("The lenses' share of the dark matter.")] = Field(default=1.0, ge=0, le=1)
    mass_function: Annotated[
        MassFunction | None,
        BeforeValidator(to_mass_function),
        Flag("lognormal:WIDTH, powerlaw:SLOPE:DECADES, or a table's file.", "fits"),
    ] = None
    velocity: Annotated[
        u.Quantity,
        in_range(u.km / u.s, 0, 3e4),
        Flag("The lenses' velocity dispersion in each transverse direction, in km/s.", "fits"),
    ] = 0 * u.km / u.s
    multi_lens: Annotated[
        Literal["product", "rays"], Flag("product, or rays to trace overlapping lenses in a mock.", "fits")
    ] = Field(default="product", json_schema_extra=ADDED)
    shape: Annotated[
        Shape,
        BeforeValidator(_to_shape),
        Flag("point, uniform, nfw, dressed, soliton, or a table's file.", "fits"),
    ] = Field(default=POINT, json_schema_extra=ADDED)
    r90: Annotated[
        u.Quantity | None,
        BeforeValidator(_to_r90),
        Flag("The radius of 90% of an extended lens's mass, in solar radii unless a unit is given.", "fits"),
    ] = Field(default=None, json_schema_extra=ADDED)

    @model_validator(mode="before")
    @classmethod
    def _a_table_sets_the_default_mass(cls, fields: Any) -> Any:
        if (
            isinstance(fields, dict)
            and "mass" not in fields
            and isinstance(fields.get("mass_function"), MassTable)
        ):
            return {**fields, "mass": fields["mass_function"].mean_mass_msun}
        return fields

    @model_validator(mode="after")
    def _check_tails(self) -> "Lenses":
        if self.mass_function is not None:
            low, high = self.mass_msun * np.exp(self.mass_function.shape()[0][[0, -1]])
            if low < _TAIL_RANGE_MSUN[0] or high > _TAIL_RANGE_MSUN[1]:
                raise ValueError(
                    f"the mass function runs from {low:.1e} to {high:.1e} solMass, and must stay "
                    f"between {_TAIL_RANGE_MSUN[0]:g} and {_TAIL_RANGE_MSUN[1]:g}"
                )
        return self

    @model_validator(mode="after")
    def _check_size(self) -> "Lenses":
        if self.extended and self.r90 is None:
            raise ValueError(f"shape {shape_name(self.shape)!r} needs r90, the radius of 90% of the mass")
        if self.r90 is not None and not self.extended:
            raise ValueError("shape 'point' cannot honor r90. Choose an extended shape")
        if self.multi_lens == "rays":
            self.require_points("multi_lens 'rays'")
        return self

    def _displaced_by(self, changes: Mapping[str, Any]) -> set[str]:
        return {"r90"} if changes.get("shape") == POINT else set()

    @property
    def extended(self) -> bool:
        """Whether the lenses have a size."""
        return self.shape != POINT

    @property
    def r90_rsun(self) -> float:
        """R90 as a plain number. It is zero for point masses."""
        return 0.0 if self.r90 is None else float(self.r90.value)

    def describe_shape(self) -> str:
        """The shape and the size in words. Different lenses get different words."""
        if not self.extended:
            return "point masses"
        return f"{shape_name(self.shape)} lenses of R90 {self.r90_rsun:.12g} solRad"

    def require_points(self, purpose: str) -> None:
        """Raise `InputError` if the lenses are extended."""
        if self.extended:
            raise InputError(
                f"{purpose} cannot honor shape {shape_name(self.shape)!r}: it supports point lenses only"
            )

    @property
    def mass_msun(self) -> float:
        """The mass as a plain number."""
        return float(self.mass.value)
