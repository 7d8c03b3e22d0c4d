"""One spacecraft of a fleet."""

import math
from typing import Annotated, Any

import astropy.units as u
from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from picosim.core.errors import InputError
from picosim.core.values import Value, in_range, suggestion
from picosim.mission.detectors import Detector
from picosim.mission.orbits.kinds import Orbit, to_orbit
from picosim.sources.burst_classes import number_in
from picosim.sources.trigger import Trigger, to_trigger

WHOLE_SKY_SR = 4 * math.pi


def _rising(band: tuple[u.Quantity, u.Quantity]) -> tuple[u.Quantity, u.Quantity]:
    if band[0] >= band[1]:
        raise ValueError("the bandpass must run from a lower energy to a higher one")
    return band


Energy = Annotated[u.Quantity, in_range(u.keV, 0.1, 1e6)]
Band = Annotated[tuple[Energy, Energy], AfterValidator(_rising)]
Direction = tuple[Annotated[float, number_in(u.deg, -360, 360)], Annotated[float, number_in(u.deg, -90, 90)]]


def _to_own_trigger(value: Any) -> Any:
    """Read a threshold, a name or a trigger. Only its sensitivity counts on a spacecraft."""
    if isinstance(value, int | float):
        return Trigger(threshold=value)
    trigger = Trigger(**value) if isinstance(value, dict) else to_trigger(value)
    if isinstance(value, str):
        return Trigger(**trigger.model_dump(exclude={"sky", "duty_cycle"}))
    if isinstance(trigger, Trigger) and trigger.coverage != Trigger().coverage:
        raise InputError("give the spacecraft a field_of_view and a duty_cycle, and not its trigger")
    return trigger


class Spacecraft(Value):
    """A detector on an orbit. It also takes any key of a `Detector`, and `position` for a fixed place.

    Attributes
    ----------
    orbit
        An orbit, a name such as "L2", the keys of a `CircularOrbit`, or a fixed position in km.
    bandpass
        The energies that it counts, if not the mission's. Its background is the flux in this band.
    field_of_view, pointing
        A cone of this many sr, about a fixed (RA, Dec) in degrees, or by default about the direction away
        from the Earth. The Earth hides the sky behind it from every spacecraft but a fixed one.
    duty_cycle
        The chance that it is watching when a burst comes, whatever the others do.
    trigger
        A threshold in σ, "bat", "gbm" or a `Trigger`. Without one it measures every burst in view, unless the
        population is the "mission"'s.
    gain_offset, gain_scatter, gain_tails, gain_allowance
        As in `Systematics`, for the logarithm of this detector's own gain. Each takes the place of this
        spacecraft's share of the mission's. Only the differences between offsets set the default allowances.
    """

    orbit: Annotated[Orbit, BeforeValidator(to_orbit)]
    name: str = Field(default="", max_length=60)
    detector: Detector = Field(default_factory=Detector)
    bandpass: Band | None = None
    field_of_view: Annotated[float, number_in(u.sr, 1e-3, 12.6)] = WHOLE_SKY_SR
    pointing: Direction | None = None
    duty_cycle: float = Field(default=1.0, gt=0, le=1)
    trigger: Annotated[Trigger | None, BeforeValidator(_to_own_trigger)] = None
    gain_offset: float | None = Field(default=None, ge=-1, le=1)
    gain_scatter: float | None = Field(default=None, ge=0, le=1)
    gain_tails: float | None = Field(default=None, ge=1, le=100)
    gain_allowance: float | None = Field(default=None, ge=0, le=1)

    @model_validator(mode="before")
    @classmethod
    def _take_short_keys(cls, fields: Any) -> Any:
        if not isinstance(fields, dict):
            return fields
        known = [*cls.model_fields, *Detector.model_fields, "position"]
        for key in fields.keys() - set(known):
            raise ValueError(f"unknown key {key!r}. {suggestion(str(key), known)}")
        if ("position" in fields) == ("orbit" in fields):
            raise ValueError("give a spacecraft either an orbit or a position")
        counting = {key: fields[key] for key in Detector.model_fields if key in fields}
        rest = {"orbit" if key == "position" else key: fields[key] for key in fields if key not in counting}
        if counting:
            rest["detector"] = rest.get("detector", Detector()).replace(**counting)
        return rest

    @model_validator(mode="after")
    def _check(self) -> "Spacecraft":
        if self.pointing and self.field_of_view >= WHOLE_SKY_SR:
            raise ValueError("a pointing needs a field_of_view")
        return self
