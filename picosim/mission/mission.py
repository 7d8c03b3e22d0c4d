"""A mission: a fleet of spacecraft. The paper's fixed pair is a fleet of two, with a short form."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import lru_cache
from typing import Annotated, Any

import astropy.units as u
from pydantic import BeforeValidator, Field, ValidationInfo, field_validator, model_validator

from picosim.core.errors import MAX_BURSTS, InputError, naming
from picosim.core.values import ADDED, Flag, Value, in_range, to_quantity
from picosim.mission.detectors import Detector
from picosim.mission.orbits.dates import to_mjd
from picosim.mission.orbits.kinds import FixedPosition
from picosim.mission.sky import MAX_SPACECRAFT, FixedSky, Platform, Sky, sky_of
from picosim.mission.spacecraft import WHOLE_SKY_SR, Band, Spacecraft
from picosim.mission.systematics import TRUE_ERRORS, Gains, Systematics

BASELINES_KM = {"LEO": 1.4e4, "EM": 3.84e5, "L2": 1.5e6, "AU": 1.5e8}  # The paper's rounded values
BASELINE_RANGE_KM = (1.0, 1e12)
DURATION_RANGE_YEARS = (1e-6, 100.0)
DEFAULT_START_MJD = 62502 + 69.184 / 86400  # 2030-01-01 UTC, in TT

_ONE_PLACE_KM = 1e-3
_OWN_ERRORS = [name for name in TRUE_ERRORS if name in Spacecraft.model_fields]


def to_baseline(value: Any) -> u.Quantity:
    """Read one of the paper's names (LEO, EM, L2, AU) or a length with its unit."""
    if isinstance(value, str) and value.strip()[:1].isalpha():
        if value.strip().upper() not in BASELINES_KM:
            raise InputError(f"unknown baseline {value!r}. Use LEO, EM, L2, AU, or a length such as 7e5km")
        value = BASELINES_KM[value.strip().upper()] * u.km
    return to_quantity(value, u.km, *BASELINE_RANGE_KM, bare=False)


def baseline_label(baseline_km: float) -> str:
    """The paper's name for a baseline, or its length."""
    return next((name for name, km in BASELINES_KM.items() if km == baseline_km), f"{baseline_km:g} km")


@lru_cache(maxsize=64)
def _ends_of(baseline_km: float) -> tuple[Spacecraft, ...]:
    """Two spacecraft at the ends of a baseline along the z axis."""
    return tuple(Spacecraft(orbit=FixedPosition(position=(0, 0, side * baseline_km))) for side in (0.5, -0.5))


def _names(fleet: Sequence[Spacecraft]) -> list[str]:
    return [each.name or str(number) for number, each in enumerate(fleet, 1)]


def _dates(
    fleet: Sequence[Spacecraft], start: float | None, duration: u.Quantity | None
) -> tuple[float, float]:
    """The first moment in TT, and the days flown."""
    epochs = [each.orbit.epoch for each in fleet if each.orbit.epoch is not None]
    days = float((1 * u.yr if duration is None else duration).to_value(u.day))
    return max(epochs, default=DEFAULT_START_MJD) if start is None else start, days


def _widest_separation(fleet: Sequence[Spacecraft], start_mjd: float, days: float) -> u.Quantity:
    """Of spacecraft whose orbits must hold on those days."""
    for name, craft in zip(_names(fleet), fleet, strict=True):
        with naming(f"spacecraft {name}"):
            craft.orbit.check_dates(start_mjd, start_mjd + days)
    sky = sky_of(tuple(map(Platform.of, fleet)), start_mjd, days)
    return max(float(sky.separations_km.max()), BASELINE_RANGE_KM[0]) * u.km


class Mission(Value):
    """Spacecraft that count the photons of the same bursts. The defaults are the paper's pair, at L2.

    Attributes
    ----------
    baseline, detectors
        The short form, for a fixed pair that sees every burst. The baseline is "LEO", "EM", "L2", "AU" or a
        length. For a fleet they are worked out: the widest mean separation, and each spacecraft's detector.
    spacecraft
        In their place, two to eight `Spacecraft`.
    start
        A fleet's first day, kept as an MJD in TT. By default it is the latest start or epoch among the orbit
        files, or else 2030-01-01.
    duration
        It gives `n_grb`, unless that is set. Bare numbers are years. Without it a fleet flies for one.
    n_grb
        The number of bursts that two or more spacecraft see.
    snr
        The detection threshold, as a two-sided number of standard deviations.
    bandpass
        The lowest and highest energy counted. Bare numbers are keV. Fluences are quoted in this band, also
        for a spacecraft that counts in another.
    """

    # These three come first, since a fleet's baseline and detectors are worked out from them.
    spacecraft: tuple[Spacecraft, ...] = Field(default=(), json_schema_extra=ADDED)
    start: Annotated[
        Annotated[float, BeforeValidator(to_mjd)] | None, Flag("A fleet's first day, such as 2030-01-01.")
    ] = Field(default=None, json_schema_extra=ADDED)
    duration: Annotated[
        Annotated[u.Quantity, in_range(u.yr, *DURATION_RANGE_YEARS)] | None,
        Flag("In place of --n-grb, how long it flies, in years unless a unit is given."),
    ] = Field(default=None, json_schema_extra=ADDED)
    baseline: Annotated[
        u.Quantity, BeforeValidator(to_baseline), Flag("LEO, EM, L2, AU, or a length such as 7e5km.")
    ] = "L2"
    n_grb: Annotated[int, Flag("Bursts in the mission.")] = Field(default=3000, ge=1, le=MAX_BURSTS)
    snr: Annotated[float, Flag("The detection threshold.", "threshold")] = Field(default=5.0, ge=1, le=1000)
    bandpass: Annotated[Band, Flag("The lowest and highest energy, in keV.")] = (15 * u.keV, 150 * u.keV)
    detectors: tuple[Detector, Detector] = Field(default_factory=lambda: (Detector(), Detector()))
    systematics: Systematics = Field(default_factory=Systematics)

    @classmethod
    def pair(
        cls, baseline: Any = "L2", detectors: tuple[Detector, Detector] | None = None, **more: Any
    ) -> "Mission":
        """The short form: two detectors at a fixed `baseline`, which see every burst and have no dates."""
        return cls(baseline=baseline, detectors=detectors or (Detector(), Detector()), **more)

    @field_validator("spacecraft")
    @classmethod
    def _check_fleet(cls, fleet: tuple[Spacecraft, ...]) -> tuple[Spacecraft, ...]:
        if len(fleet) == 1 or len(fleet) > MAX_SPACECRAFT:
            raise ValueError(f"a fleet has 2 to {MAX_SPACECRAFT} spacecraft, not {len(fleet)}")
        if len(set(_names(fleet))) < len(fleet):
            raise ValueError("two spacecraft have the same name")
        return fleet

    @field_validator("baseline", "detectors", mode="wrap")
    @classmethod
    def _from_the_fleet(cls, value: Any, validate: Callable[[Any], Any], info: ValidationInfo) -> Any:
        fleet, start, duration = map(info.data.get, ("spacecraft", "start", "duration"))
        if not fleet:
            return validate(value)
        if info.field_name == "detectors":
            return tuple(each.detector for each in fleet)
        return _widest_separation(fleet, *_dates(fleet, start, duration))

    @model_validator(mode="after")
    def _check(self) -> "Mission":
        if self.is_short_form and self.start is not None:
            raise ValueError("a fixed pair has no dates, so start needs spacecraft")
        if not self.is_short_form and (own := self.model_fields_set & {"baseline", "detectors"}):
            raise ValueError(
                f"a fleet cannot honor {min(own)}: its spacecraft have their own orbits and detectors. "
                f"Give {min(own)} or spacecraft, not both"
            )
        gains = self.gains
        for name, craft, scatter in zip(self.names, self.fleet, gains.scatter, strict=True):
            if craft.gain_tails and not scatter:
                raise ValueError(
                    f"spacecraft {name}: gain_tails shapes the scatter, so it needs a gain_scatter"
                )
        if (self.systematics.gain_tails or self.systematics.gain_slope) and not gains.scatter.any():
            raise ValueError("gain_tails and gain_slope shape the scatter, so they need a gain_scatter")
        if self.snr * gains.pair_allowance > 1.5:
            raise ValueError("snr times the gain allowance must be at most 1.5. At 2, nothing is detectable")
        return self

    def _displaced_by(self, changes: Mapping[str, Any]) -> set[str]:
        of_pair = {"baseline", "detectors"} if changes.get("spacecraft") else set()
        return of_pair if changes.get("duration") is None else of_pair | {"n_grb"}

    @property
    def is_short_form(self) -> bool:
        """Whether it was given as a baseline. It then has no dates, and one gain error for its ratio."""
        return not self.spacecraft

    @property
    def fleet(self) -> tuple[Spacecraft, ...]:
        """Its spacecraft, however they were given. The short form's lie on the z axis."""
        return self.spacecraft or tuple(
            craft.model_copy(update={"detector": detector})
            for craft, detector in zip(_ends_of(self.baseline.value), self.detectors, strict=True)
        )

    def with_detectors(self, detectors: Iterable[Detector]) -> "Mission":
        """The mission with another detector on each spacecraft."""
        if self.is_short_form:
            return self.replace(detectors=tuple(detectors))
        fleet = zip(self.spacecraft, detectors, strict=True)
        return self.replace(spacecraft=[craft.replace(detector=each) for craft, each in fleet])

    def counting(self, n_grb: int) -> "Mission":
        """The mission with the number of bursts that its duration gives, which does not count as set."""
        return self._implying(n_grb=n_grb)

    def scaled(self, factor: float) -> "Mission":
        """The mission with every detector this many times as large. See `Detector.scaled`."""
        return self.with_detectors(each.scaled(factor) for each in self.detectors)

    def known(self) -> "Mission":
        """What the analyst knows: the allowances, and no true error."""
        hidden = dict.fromkeys(_OWN_ERRORS)
        fleet = tuple(
            craft.replace(**hidden, gain_allowance=float(allowed))
            for craft, allowed in zip(self.spacecraft, self.gains.allowance, strict=False)
        )
        systematics = self.systematics.known()
        if fleet:  # Each spacecraft now holds its own allowance.
            systematics = systematics.replace(gain_allowance=0.0)
        return self.replace(systematics=systematics, n_grb=self.n_grb, spacecraft=fleet)

    def blind(self) -> "Mission":
        """What a blind analyst knows. A default allowance is the true error, so it is zero there."""
        if self.systematics.gain_allowance is not None:
            return self.known()
        unallowed = self.systematics.replace(gain_allowance=0.0)
        return self.replace(systematics=unallowed, n_grb=self.n_grb).known()

    def with_errors_of(self, other: "Mission") -> "Mission":
        """The mission with another's true gain errors."""
        errors = {name: getattr(other.systematics, name) for name in TRUE_ERRORS}
        fleet = [
            craft.replace(**{name: getattr(theirs, name) for name in _OWN_ERRORS})
            for craft, theirs in zip(self.spacecraft, other.spacecraft, strict=False)
        ]
        return self.replace(systematics=self.systematics.replace(**errors), spacecraft=fleet)

    def as_allowed(self) -> "Mission":
        """The mission whose true errors are a normal scatter of just its allowances."""
        known = self.known()
        fleet = [craft.replace(gain_scatter=craft.gain_allowance) for craft in known.spacecraft]
        systematics = known.systematics.replace(gain_scatter=known.systematics.allowed_gain_error)
        return known.replace(systematics=systematics, spacecraft=fleet)

    @property
    def band_kev(self) -> tuple[float, float]:
        """The bandpass as plain numbers."""
        return float(self.bandpass[0].value), float(self.bandpass[1].value)

    @property
    def bands_kev(self) -> list[tuple[float, float]]:
        """The band in which each detector counts."""
        bands = [each.bandpass or self.bandpass for each in self.fleet]
        return [(float(low.value), float(high.value)) for low, high in bands]

    @property
    def names(self) -> list[str]:
        """Each spacecraft's name, or else its number."""
        return _names(self.fleet)

    @property
    def gains(self) -> Gains:
        """Each detector's calibration errors."""
        return self.systematics.shared_among(self.spacecraft)

    @property
    def fully_allowed(self) -> bool:
        """Whether the statistic's variance covers every error."""
        return self.systematics.covers(self.gains)

    @property
    def start_mjd(self) -> float:
        """The first moment, in TT."""
        return _dates(self.spacecraft, self.start, self.duration)[0]

    @property
    def days(self) -> float:
        """How long it flies."""
        return _dates(self.spacecraft, self.start, self.duration)[1]

    @property
    def sky(self) -> Sky:
        """Who has what in view, and from where."""
        flight = tuple(map(Platform.of, self.fleet)), *_dates(self.spacecraft, self.start, self.duration)
        return FixedSky(*flight) if self.is_short_form else sky_of(*flight)

    @property
    def is_fixed_pair(self) -> bool:
        """Whether there is one constant baseline, under bursts from all directions alike."""
        return len(self.detectors) == 2 and all(
            isinstance(each.orbit, FixedPosition) and each.field_of_view >= WHOLE_SKY_SR
            for each in self.fleet
        )

    @property
    def is_in_one_place(self) -> bool:
        """Whether all its spacecraft coincide, to a meter."""
        return self.baseline.value <= BASELINE_RANGE_KM[0] and self.sky.separations_km.max() < _ONE_PLACE_KM

    def require_fixed_pair(self, purpose: str) -> None:
        """Raise `InputError` for any other fleet."""
        if not self.is_fixed_pair:
            raise InputError(f"{purpose} cannot honor these spacecraft: it needs a fixed pair that sees all")
