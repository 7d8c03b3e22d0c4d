"""What an analyst says of a burst and its detectors. What is left out comes from their files' headers.

Files are only named here. `io` opens them.
"""

from typing import Annotated, Self

import astropy.units as u
from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from picosim.core.values import Value, to_quantity
from picosim.mission.mission import BASELINE_RANGE_KM
from picosim.mission.orbits.dates import to_mjd
from picosim.mission.orbits.kinds import Orbit
from picosim.mission.sky import MAX_SPACECRAFT
from picosim.sources.catalog import RANGES


def _plain(unit: u.UnitBase, low: float, high: float) -> BeforeValidator:
    """A validator that reads a quantity in a range, and keeps its number in `unit`."""
    return BeforeValidator(lambda value: float(to_quantity(value, unit, low, high).value))


def _rising(ends: tuple[float, float]) -> tuple[float, float]:
    if ends[0] >= ends[1]:
        raise ValueError(f"must run from a lower value to a higher one, not from {ends[0]:g} to {ends[1]:g}")
    return ends


Seconds = Annotated[float, _plain(u.s, -1e15, 1e15)]
Kilometers = Annotated[float, _plain(u.km, -BASELINE_RANGE_KM[1], BASELINE_RANGE_KM[1])]
Kev = Annotated[float, _plain(u.keV, 0.1, 1e6)]
Times = Annotated[tuple[Seconds, Seconds], AfterValidator(_rising)]


class ResponseChoices(Value):
    """The arguments of `read_response`. A file's name alone will do."""

    file: str
    arf: str | None = None
    scale: float | None = None
    peak_area: float | str | None = None
    time: Seconds | None = None


_NAME_ALONE = BeforeValidator(lambda given: {"file": given} if isinstance(given, str) else given)


class DetectorChoices(Value):
    """A detector's files, where it was, and which of its times hold the burst and the background."""

    spectrum: str | None = None
    events: str | None = None
    background: str | None = None
    response: Annotated[ResponseChoices, _NAME_ALONE] | None = None
    area: Annotated[float, _plain(u.cm**2, 1e-2, 1e8)] | None = None
    position: tuple[Kilometers, Kilometers, Kilometers] | None = None
    orbit: Orbit | None = None
    spacecraft: int | None = Field(default=None, ge=1, le=MAX_SPACECRAFT)
    window: Times | None = None
    off: Annotated[list[Times], Field(min_length=1)] | None = None
    background_order: int | None = Field(default=None, ge=0, le=4)

    @model_validator(mode="after")
    def _check(self) -> Self:
        if (self.spectrum is None) == (self.events is None):
            raise ValueError("give either a spectrum or events")
        with_background = [("background", key) for key in ("events", "off", "background_order")]
        for first, second in [("area", "response"), ("position", "orbit"), *with_background]:
            if getattr(self, first) is not None and getattr(self, second) is not None:
                raise ValueError(f"give {first} or {second}, not both")
        return self


class HeldShape(Value):
    """A spectrum to hold, in place of the fit."""

    alpha: float = Field(ge=-10, le=10)
    epeak: Kev | None = None
    beta: float | None = Field(default=None, ge=-20)

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.epeak is not None and self.alpha <= -2:
            raise ValueError("an epeak needs an alpha above -2")
        if self.beta is not None and (self.epeak is None or self.beta >= self.alpha):
            raise ValueError("a beta needs an epeak, and must be below alpha")
        return self


class BurstChoices(Value):
    """One burst, and the detectors that saw it."""

    name: Annotated[str, BeforeValidator(str)]
    z: Annotated[float, _plain(u.one, *RANGES["z"])] | None = None
    t90: Annotated[float, _plain(u.s, *RANGES["t90"])] | None = None
    bandpass: Annotated[tuple[Kev, Kev], AfterValidator(_rising)] | None = None
    ra: Annotated[float, _plain(u.deg, -360, 360)] | None = None
    dec: Annotated[float, _plain(u.deg, -90, 90)] | None = None
    time: Annotated[float, BeforeValidator(to_mjd)] | None = None
    projected_baseline: Annotated[float, _plain(u.km, 0, BASELINE_RANGE_KM[1])] | None = None
    shape: HeldShape | None = None
    detector: list[DetectorChoices]

    @model_validator(mode="after")
    def _check(self) -> Self:
        if not 2 <= len(self.detector) <= MAX_SPACECRAFT:
            raise ValueError(f"it needs two to {MAX_SPACECRAFT} detectors, not {len(self.detector)}")
        if len({each.spacecraft is None for each in self.detector}) > 1:
            raise ValueError("give all its detectors a spacecraft number, or none")
        if len(set(self.numbers)) < len(self.detector):
            raise ValueError("two of its detectors have the same spacecraft number")
        if self.projected_baseline is not None and len(self.detector) > 2:
            raise ValueError("cannot honor projected_baseline: more than two detectors need their positions")
        if self.time is not None and not any(each.orbit for each in self.detector):
            raise ValueError("cannot honor time: it places a detector on its orbit, and none has one")
        if (self.ra is None) != (self.dec is None):
            raise ValueError("give both ra and dec")
        return self

    @property
    def numbers(self) -> list[int]:
        """Each detector's spacecraft. By default that is its place in the list, from 1."""
        return [each.spacecraft or place for place, each in enumerate(self.detector, 1)]
