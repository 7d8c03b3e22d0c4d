"""Extended mass functions. Each gives the share of the lenses' total mass per unit ln M."""

from typing import Any, Literal, NamedTuple, get_args

import numpy as np
from pydantic import Field, model_validator

from picosim.core.errors import InputError
from picosim.core.quadrature import Array
from picosim.core.values import Value, one_of

_POINTS = 4001


class LogNormal(Value):
    """Mass per ln M is normal about the population's mass, with standard deviation `width` in ln M.

    It is cut at five standard deviations.
    """

    kind: Literal["lognormal"] = "lognormal"
    width: float = Field(ge=1e-6, le=3)

    def shape(self) -> tuple[Array, Array]:
        """ln(M / the population's mass) on a uniform grid, and the unnormalized density there."""
        deviations = np.linspace(-5, 5, _POINTS)
        return self.width * deviations, np.exp(-0.5 * deviations**2)


class PowerLaw(Value):
    """Mass per ln M goes as M^`slope`, over `decades` decades centered on the population's mass."""

    kind: Literal["powerlaw"] = "powerlaw"
    slope: float = Field(ge=-5, le=5)
    decades: float = Field(ge=1e-6, le=12)

    def shape(self) -> tuple[Array, Array]:
        """See `LogNormal.shape`."""
        log_ratio = np.linspace(-0.5, 0.5, _POINTS) * self.decades * np.log(10)
        return log_ratio, np.exp(self.slope * log_ratio)


class MassTable(Value):
    """Mass per ln M at listed masses (M☉), linear in ln M between them. The normalization is free.

    The population's mass defaults to the table's mean in ln M. Another mass slides the table there.
    """

    kind: Literal["table"] = "table"
    masses: tuple[float, ...] = Field(min_length=2, max_length=100_000)
    density: tuple[float, ...]

    @model_validator(mode="after")
    def _check(self) -> "MassTable":
        if len(self.masses) != len(self.density):
            raise ValueError("a mass table needs one density for each mass")
        if self.masses[0] <= 0 or np.any(np.diff(self.masses) <= 0):
            raise ValueError("a mass table's masses must be positive and increasing")
        if min(self.density) < 0 or max(self.density) == 0:
            raise ValueError("a mass table's densities may not be negative, or all zero")
        return self

    def _resampled(self) -> tuple[Array, Array]:
        used = np.flatnonzero(self.density)
        rows = slice(max(used[0] - 1, 0), used[-1] + 2)
        log_masses = np.log(self.masses[rows])
        grid = np.linspace(log_masses[0], log_masses[-1], _POINTS)
        return grid, np.interp(grid, log_masses, self.density[rows])

    @property
    def mean_mass_msun(self) -> float:
        """exp⟨ln M⟩, weighted by mass."""
        grid, density = self._resampled()
        return float(np.exp(np.trapezoid(grid * density) / np.trapezoid(density)))

    def shape(self) -> tuple[Array, Array]:
        """See `LogNormal.shape`."""
        grid, density = self._resampled()
        return grid - np.log(self.mean_mass_msun), density


MassFunction = LogNormal | PowerLaw | MassTable
KINDS = {kind.model_fields["kind"].default: kind for kind in get_args(MassFunction)}
FORMULAS = [name for name, kind in KINDS.items() if kind is not MassTable]  # These fit in one word.


def to_mass_function(value: Any) -> MassFunction | None:
    """A mass function from itself, its fields, or its kind and numbers in one word, as in "lognormal:1"."""
    if isinstance(value, MassFunction | None):
        return value
    if isinstance(value, dict):
        return KINDS[one_of("kind", str(value.get("kind")), list(KINDS))](**value)
    name, *numbers = str(value).split(":")
    kind = KINDS[one_of("kind", name, FORMULAS)]
    keys = [key for key in kind.model_fields if key != "kind"]
    if len(numbers) != len(keys):
        raise InputError(f"expected {name}:{':'.join(keys).upper()}, not {value!r}")
    return kind(**dict(zip(keys, numbers, strict=True)))


class MassBin(NamedTuple):
    """A narrow range of a mass function, finely sampled."""

    log_ratio: Array  # ln(M / the population's mass)
    share: Array  # of the whole population's mass


def mass_bins(mass_function: MassFunction | None, width: float) -> list[MassBin]:
    """Split a mass function into bins at most `width` wide in ln M. None is a single mass."""
    if mass_function is None:
        return [MassBin(np.zeros(1), np.ones(1))]
    grid, density = mass_function.shape()
    middles, share = (grid[1:] + grid[:-1]) / 2, density[1:] + density[:-1]
    parts = np.array_split(np.arange(share.size), int(np.ceil(np.ptp(grid) / width)))
    return [MassBin(middles[part], share[part] / share.sum()) for part in parts if share[part].any()]
