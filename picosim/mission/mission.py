"""A mission: a fixed pair of spacecraft, or a fleet."""

from typing import Annotated, Any

import astropy.units as u
import numpy as np
from pydantic import BeforeValidator, Field, model_validator

from picosim.core.errors import MAX_BURSTS, InputError, naming
from picosim.core.values import ADDED, Value, in_range, to_quantity
from picosim.mission.detectors import Detector
from picosim.mission.orbits.dates import to_mjd
from picosim.mission.orbits.kinds import FixedPosition
from picosim.mission.sky import MAX_SPACECRAFT, Platform, Sky, sky_of
from picosim.mission.spacecraft import WHOLE_SKY_SR, Band, Spacecraft
from picosim.mission.systematics import TRUE_ERRORS, Gains, Systematics

BASELINES_KM = {"LEO": 1.4e4, "EM": 3.84e5, "L2": 1.5e6, "AU": 1.5e8}  # The paper's rounded values
BASELINE_RANGE_KM = (1.0, 1e12)
DURATION_RANGE_YEARS = (1e-6, 100.0)
DEFAULT_START_MJD = 62502 + 69.184 / 86400  # 2030-01-01 UTC, in TT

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

    baseline: Annotated[u.Quantity, BeforeValidator(to_baseline)] = "L2"
    n_grb: int = Field(default=3000, ge=1, le=MAX_BURSTS)
    snr: float = Field(default=5.0, ge=1, le=1000)
    bandpass: Band = (15 * u.keV, 150 * u.keV)
    detectors: tuple[Detector, Detector] = Field(default_factory=lambda: (Detector(), Detector()))
    systematics: Systematics = Field(default_factory=Systematics)
    spacecraft: tuple[Spacecraft, ...] = Field(default=(), json_schema_extra=ADDED)
    start: Annotated[float, BeforeValidator(to_mjd)] | None = Field(default=None, json_schema_extra=ADDED)
    duration: Annotated[u.Quantity, in_range(u.yr, *DURATION_RANGE_YEARS)] | None = Field(
        default=None, json_schema_extra=ADDED
    )

    @model_validator(mode="after")
    def _check(self) -> "Mission":
        if self.spacecraft:
            self._check_fleet()
            vars(self)["detectors"] = tuple(each.detector for each in self.spacecraft)
            vars(self)["baseline"] = max(float(self.sky.separations_km.max()), BASELINE_RANGE_KM[0]) * u.km
        elif self.start is not None:
            raise ValueError("a fixed pair has no dates, so start needs spacecraft")
        if (self.systematics.gain_tails or self.systematics.gain_slope) and not self.gains.scatter.any():
            raise ValueError("gain_tails and gain_slope shape the scatter, so they need a gain_scatter")
        if self.snr * self.gains.pair_allowance > 1.5:
            raise ValueError("snr times the gain allowance must be at most 1.5. At 2, nothing is detectable")
        return self

    def _check_fleet(self) -> None:
        if not 2 <= len(self.spacecraft) <= MAX_SPACECRAFT:
            raise ValueError(f"a fleet has 2 to {MAX_SPACECRAFT} spacecraft, not {len(self.spacecraft)}")
        for name in sorted(self.model_fields_set & {"baseline", "detectors"}):
            raise ValueError(
                f"a fleet cannot honor {name}: its spacecraft have their own orbits and detectors"
            )
        if len(set(self.names)) < len(self.names):
            raise ValueError("two spacecraft have the same name")
        for name, craft, scatter in zip(self.names, self.spacecraft, self.gains.scatter, strict=True):
            with naming(f"spacecraft {name}"):
                craft.orbit.check_dates(self.start_mjd, self.start_mjd + self.days)
                if craft.gain_tails and not scatter:
                    raise InputError("gain_tails shapes the scatter, so it needs a gain_scatter")

    def replace(self, **changes: Any) -> "Mission":
        """A validated copy.

        Spacecraft take the place of a pair, and a duration that of a number of bursts.
        """
        kept = set(self.model_fields_set)
        if changes.get("spacecraft"):
            kept -= {"baseline", "detectors"}
        if changes.get("duration") is not None:
            kept.discard("n_grb")
        return Mission(**{name: getattr(self, name) for name in kept} | changes)

    def counting(self, n_grb: int) -> "Mission":
        """The mission with the number of bursts that its duration gives, which does not count as set."""
        copy = self.model_copy()
        vars(copy)["n_grb"] = n_grb
        return copy

    def scaled(self, factor: float) -> "Mission":
        """The mission with every detector this many times as large. See `Detector.scaled`."""
        if self.spacecraft:
            return self.replace(
                spacecraft=[each.replace(detector=each.detector.scaled(factor)) for each in self.spacecraft]
            )
        return self.replace(detectors=[each.scaled(factor) for each in self.detectors])

    def known(self) -> "Mission":
        """What the analyst knows: the allowances, and no true error."""
        hidden = dict.fromkeys(_OWN_ERRORS)
        fleet = tuple(
            craft.replace(**hidden, gain_allowance=float(allowed))
            for craft, allowed in zip(self.spacecraft, self.gains.allowance, strict=False)
        )
        systematics = self.systematics.known()
        if not fleet:
            return self.replace(systematics=systematics, n_grb=self.n_grb)
        return self.replace(
            systematics=systematics.replace(gain_allowance=0.0), n_grb=self.n_grb, spacecraft=fleet
        )

    def blind(self) -> "Mission":
        """What a blind analyst knows. A default allowance is the true error, so it is zero there."""
        if self.systematics.gain_allowance is not None:
            return self.known()
        return self.replace(
            systematics=self.systematics.replace(gain_allowance=0.0), n_grb=self.n_grb
        ).known()

    def with_errors_of(self, other: "Mission") -> "Mission":
        """The mission with another's true gain errors."""
        systematics = self.systematics.replace(
            **{name: getattr(other.systematics, name) for name in TRUE_ERRORS}
        )
        fleet = [
            craft.replace(**{name: getattr(theirs, name) for name in _OWN_ERRORS})
            for craft, theirs in zip(self.spacecraft, other.spacecraft, strict=False)
        ]
        return self.replace(systematics=systematics, **{"spacecraft": fleet} if fleet else {})

    def as_allowed(self) -> "Mission":
        """The mission whose true errors are a normal scatter of just its allowances."""
        known = self.known()
        fleet = [craft.replace(gain_scatter=craft.gain_allowance) for craft in known.spacecraft]
        systematics = known.systematics.replace(gain_scatter=known.systematics.allowed_gain_error)
        return known.replace(systematics=systematics, **{"spacecraft": fleet} if fleet else {})

    @property
    def band_kev(self) -> tuple[float, float]:
        """The bandpass as plain numbers."""
        return float(self.bandpass[0].value), float(self.bandpass[1].value)

    @property
    def bands_kev(self) -> list[tuple[float, float]]:
        """The band in which each detector counts."""
        bands = [each.bandpass or self.bandpass for each in self.spacecraft] or [self.bandpass] * 2
        return [(float(low.value), float(high.value)) for low, high in bands]

    @property
    def names(self) -> list[str]:
        """Each spacecraft's name, or else its number."""
        return [each.name or str(number) for number, each in enumerate(self.spacecraft, 1)] or ["1", "2"]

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
        epochs = [each.orbit.epoch for each in self.spacecraft if each.orbit.epoch is not None]
        return max(epochs, default=DEFAULT_START_MJD) if self.start is None else self.start

    @property
    def days(self) -> float:
        """How long it flies."""
        return float((1 * u.yr if self.duration is None else self.duration).to_value(u.day))

    @property
    def sky(self) -> Sky:
        """Who has what in view, and from where."""
        ends = np.outer([0.5, -0.5], [0, 0, self.baseline.value])
        pair = (Platform(FixedPosition(position=end), WHOLE_SKY_SR, None, 1.0) for end in ends.tolist())
        return sky_of(tuple(map(Platform.of, self.spacecraft)) or tuple(pair), self.start_mjd, self.days)

    @property
    def is_fixed_pair(self) -> bool:
        """Whether there is one constant baseline, under bursts from all directions alike."""
        return len(self.detectors) == 2 and all(
            isinstance(each.orbit, FixedPosition) and each.field_of_view >= WHOLE_SKY_SR
            for each in self.spacecraft
        )

    def require_fixed_pair(self, purpose: str) -> None:
        """Raise `InputError` for any other fleet."""
        if not self.is_fixed_pair:
            raise InputError(f"{purpose} cannot honor these spacecraft: it needs a fixed pair that sees all")
