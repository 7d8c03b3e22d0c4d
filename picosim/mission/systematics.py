"""The errors in the detectors' calibration, and what the statistic allows for."""

import math
from collections.abc import Sequence
from typing import Annotated, Any, NamedTuple

import astropy.units as u
import numpy as np
from pydantic import Field

from picosim.core.quadrature import Array
from picosim.core.values import ADDED, Flag, Value, in_range

TRUE_ERRORS = ("gain_offset", "gain_scatter", "gain_tails", "gain_slope")
MAX_DEFAULT_ALLOWANCE = 0.3  # A 5σ threshold then needs one fluence to be seven times the other.


class Gains(NamedTuple):
    """Each detector's error in ln gain, and what the statistic allows for it."""

    offset: Array
    scatter: Array
    tails: Array  # degrees of freedom, infinite for a normal scatter
    allowance: Array
    pair_allowance: float  # for the ratio of the two that are best known

    @property
    def covered(self) -> bool:
        """Whether every scatter is normal and within its allowance, and so is every ratio's whole error."""
        spare = (1 + 2e-9) * self.allowance**2 - self.scatter**2  # the variance that is left for offsets
        within = spare[:, None] + spare >= (self.offset[:, None] - self.offset) ** 2
        return bool(within.all() and np.all(np.isinf(self.tails) | (self.scatter == 0)))

    @property
    def as_allowed(self) -> bool:
        """Whether every error is a normal scatter of just its allowance."""
        return self.covered and np.allclose(self.scatter, self.allowance, atol=0)


def _offset_errors(offset: Array) -> Array:
    """Each detector's part in the offsets of the ratios. An offset that all of them share has none.

    e_i² = |o_i − median| max_j |o_i − o_j|, so that e_i² + e_j² ≥ (o_i − o_j)² for every two. A pair shares
    its difference equally. One detector that is off from several that agree takes all of it.
    """
    return np.sqrt(np.abs(offset - np.median(offset)) * np.abs(offset[:, None] - offset).max(axis=1))


class Systematics(Value):
    """Calibration errors, and whether the detection statistic allows for them. All are off by default.

    The gain errors are those of a ratio. In a fleet each spacecraft draws its own, 1/√2 as large, and the
    offset lies between the first and all the others.

    Attributes
    ----------
    gain_offset, gain_scatter
        The first detector's true gain is e^g times the second's. For each burst, g is the offset plus the
        scatter times a standard normal number. The gain acts on source counts.
    gain_tails
        Draw that number from Student's t with this many degrees of freedom. Real pairs have 1 to 2.
    gain_slope
        The scatter goes as the burst's fluence to this power, and has its given value at the catalog's
        geometric mean. Real pairs agree better on bright bursts, which is a negative slope.
    gain_allowance
        The relative gain error that the statistic adds to its variance. By default it is the offset and the
        scatter in quadrature, up to 0.3. Zero gives a statistic that takes the calibration to be perfect.
    off_time
        The background is estimated from an off-burst interval this long. By default it is known exactly.
    background_allowance
        Whether the statistic adds the variance of that estimate.
    """

    gain_offset: Annotated[float, Flag("A fixed error in ln of the detectors' gain ratio.")] = Field(
        default=0.0, ge=-1, le=1
    )
    gain_scatter: Annotated[float, Flag("The scale of an error in it that is drawn for each burst.")] = Field(
        default=0.0, ge=0, le=1
    )
    gain_tails: Annotated[
        float | None, Flag("Draw that from Student's t with this many degrees of freedom.")
    ] = Field(default=None, ge=1, le=100, json_schema_extra=ADDED)
    gain_slope: Annotated[float, Flag("The scatter goes as the burst's fluence to this power.")] = Field(
        default=0.0, ge=-1, le=1, json_schema_extra=ADDED
    )
    gain_allowance: Annotated[
        float | None,
        Flag("The gain error that the statistic allows for. [default: the true one]", "threshold"),
    ] = Field(default=None, ge=0, le=1)
    off_time: Annotated[
        Annotated[u.Quantity, in_range(u.s, 1e-2, 1e9)] | None,
        Flag("Estimate the background from an interval this long, in s."),
    ] = None
    background_allowance: bool = True

    @property
    def allowed_gain_error(self) -> float:
        """The gain error in the statistic's variance."""
        default = min(math.hypot(self.gain_offset, self.gain_scatter), MAX_DEFAULT_ALLOWANCE)
        return default if self.gain_allowance is None else self.gain_allowance

    @property
    def fully_allowed(self) -> bool:
        """Whether the statistic's variance covers every error of a pair."""
        return self.covers(self.shared_among(()))

    def covers(self, gains: Gains) -> bool:
        """The same for detectors with these gains."""
        return gains.covered and not self.gain_slope and self.allowed_off_time_s == self.off_time_s

    def shared_among(self, spacecraft: Sequence[Any]) -> Gains:
        """Each spacecraft's own errors, or else its share of these. With none, it is a pair's."""
        count, half = len(spacecraft) or 2, math.sqrt(0.5)

        def each(name: str, share: Any) -> Array:
            own = np.array([getattr(craft, name) for craft in spacecraft] or [None] * count, float)
            return np.where(np.isnan(own), share, own)

        scatter = each("gain_scatter", half * self.gain_scatter)
        offset = each("gain_offset", np.where(np.arange(count), -0.5, 0.5) * self.gain_offset)
        any_own = any(craft.gain_offset is not None for craft in spacecraft)
        offset_error = _offset_errors(offset) if any_own else half * self.gain_offset
        usual = np.minimum(np.hypot(offset_error, scatter), half * MAX_DEFAULT_ALLOWANCE)
        allowance = each(
            "gain_allowance", usual if self.gain_allowance is None else half * self.gain_allowance
        )
        return Gains(
            offset,
            scatter,
            each("gain_tails", self.gain_tails or math.inf),
            allowance,
            math.hypot(*np.sort(allowance)[:2]) if spacecraft else self.allowed_gain_error,
        )

    def scatter_factors(self, fluence: Array) -> Array:
        """What the slope makes of the scatter of each of a catalog's bursts."""
        return (fluence / np.exp(np.log(fluence).mean())) ** self.gain_slope

    def known(self) -> "Systematics":
        """What the analyst knows: the allowances and the off-burst interval, and no true error."""
        hidden = {name: Systematics.model_fields[name].default for name in TRUE_ERRORS}
        return self.replace(**hidden, gain_allowance=self.allowed_gain_error)

    @property
    def off_time_s(self) -> float:
        """The off-burst interval in seconds, infinite for a known background."""
        return math.inf if self.off_time is None else float(self.off_time.value)

    @property
    def allowed_off_time_s(self) -> float:
        """The off-burst interval in the statistic's variance."""
        return self.off_time_s if self.background_allowance else math.inf
