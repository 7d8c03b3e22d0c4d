"""The bursts that a mission sees: a catalog or a population, and the sizes assigned to them."""

from collections.abc import Mapping
from typing import Annotated, Any

import astropy.units as u
import numpy as np
from pydantic import BeforeValidator, Field, InstanceOf, model_validator

from picosim.core.errors import InputError
from picosim.core.values import ADDED, Flag, Value, in_range
from picosim.lensing.magnification import Profile
from picosim.sources.catalog import Catalog, swift_bat_catalog
from picosim.sources.light_curves import LightCurve, pulse
from picosim.sources.size_scatter import SizeRanges
from picosim.sources.sizes import DEFAULT_LAW, Known, SizeLaw, Sizes, to_size_law
from picosim.sources.synthetic import BurstPopulation, to_population

K_S_RANGE = (1e-6, 1e4)
USUAL_REDSHIFT_SHARE = 1 / 3  # as for Swift/BAT

_LIGHT_CURVE = Flag(
    "A light curve's file, for moving lenses and photon lists.",
    "simulator",
    file=True,
    parts={"window": (tuple[str, str], "Where the burst is in that file, in s. [default: found]")},
)


class Sources(Value):
    """The bursts, and their sizes. A burst's diameter is k_S times what the size law gives.

    Attributes
    ----------
    catalog
        The bursts to draw from, with replacement.
    population
        In place of a catalog: "bat", "gbm", "mission", a `Trigger` or a `BurstPopulation`. A mock then
        repeats no burst. In a `Scenario`, `catalog` becomes the weighted sample that the theory sums over.
    redshift_share
        The share of a population's bursts whose redshift a mock shows. The default is a third.
    yearly_rate
        How many bursts like a catalog's come in a year, over the whole sky. With it a mission's duration
        gives its number of bursts. The default is Swift/BAT's.
    size_law
        "t90", "t90:LONG:SHORT", "variability", "catalog", a law, or a function of z and t90 that gives
        physical diameters. The default takes a burst's own size if it has one, and the paper's c T90 if not.
    k_s
        The size factor k_S.
    scatter
        Half-width, in dex, of a log-uniform scatter of k_S between bursts. The paper's scatter case is 1.
    min_size
        Bursts whose physical diameter is at or below this are not in the population.
    profile
        "gaussian", with 90% of the light inside the diameter, or "disk".
    light_curve
        The time profile, for photon lists and moving lenses.
    """

    catalog: Annotated[
        InstanceOf[Catalog], Flag("A catalog table, or a folder of Swift/BAT tables.", "fits", file=True)
    ] = Field(default_factory=swift_bat_catalog)
    k_s: Annotated[float, Flag("A factor on every burst's size.")] = Field(
        default=1.0, ge=K_S_RANGE[0], le=K_S_RANGE[1]
    )
    scatter: Annotated[float, Flag("Half-width, in dex, of a log-uniform scatter of k_S.", "fits")] = Field(
        default=0.0, ge=0, le=3
    )
    min_size: Annotated[
        u.Quantity,
        in_range(u.km, 0, 1e15, bare=False),
        Flag("Leave out bursts of this physical diameter or less, such as 1e11cm."),
    ] = 0 * u.km
    profile: Annotated[Profile, Flag("gaussian or disk.", "fits")] = "gaussian"
    light_curve: Annotated[InstanceOf[LightCurve], _LIGHT_CURVE] = Field(default_factory=pulse)
    size_law: Annotated[
        SizeLaw,
        BeforeValidator(to_size_law),
        Flag(
            "t90, t90:LONG:SHORT, variability or catalog. [default: a burst's own size, or else c T90]",
            "fits",
        ),
    ] = Field(default=DEFAULT_LAW, json_schema_extra=ADDED)
    population: Annotated[
        BurstPopulation | None,
        BeforeValidator(to_population),
        Flag("In place of a catalog, the synthetic bursts that bat, gbm or the mission sees.", "fits"),
    ] = Field(default=None, json_schema_extra=ADDED)
    redshift_share: Annotated[
        float | None, Flag("The share of a population's bursts that get a redshift. [default: 1/3]")
    ] = Field(default=None, ge=0, le=1, json_schema_extra=ADDED)
    yearly_rate: float | None = Field(default=None, gt=0, le=1e7, json_schema_extra=ADDED)

    @model_validator(mode="after")
    def _check(self) -> "Sources":
        if self.population and "catalog" in self.model_fields_set:
            raise ValueError("give a catalog or a population, not both")
        if self.population and self.min_size.value:
            raise ValueError("a population cannot honor min_size. Write it as a catalog, and cut that")
        if self.population and self.yearly_rate:
            raise ValueError("a population has its own rate, so yearly_rate needs a catalog")
        if self.redshift_share is not None and not self.population:
            raise ValueError("redshift_share needs a population")
        return self

    def _displaced_by(self, changes: Mapping[str, Any]) -> set[str]:
        if changes.get("population") is not None:
            return {"catalog"}
        return {"population", "redshift_share"} if changes.keys() & {"catalog", "population"} else set()

    def sampled_as(self, sample: Catalog) -> "Sources":
        """A population, with the `catalog` that stands for it, which does not count as set."""
        return self._implying(catalog=sample)

    @property
    def digest(self) -> str:
        """SHA-256 of what the bursts are drawn from."""
        return (self.population or self.catalog).digest

    @property
    def sizes(self) -> Sizes:
        """What the size law gives for the catalog's bursts."""
        return self.size_law.sizes(Known.of(self.catalog.columns))

    @property
    def diameters(self) -> u.Quantity:
        """Each catalog burst's physical diameter, without scatter."""
        return self.k_s * self.sizes.diameter_km / (1 + self.catalog.z) * u.km

    def size_ranges(self) -> SizeRanges:
        """What the scatter and the size cut leave of each burst."""
        spread = self.sizes.spread
        if self.min_size.value and spread.any():
            raise InputError("a size law that draws its sizes cannot honor min_size")
        half_width = self.scatter * np.log(10)
        with np.errstate(divide="ignore"):
            cut = np.log((self.min_size / self.diameters).to_value(u.one))
        low = np.clip(cut, -half_width, half_width)
        kept = half_width - low if half_width else (cut < 0).astype(float)
        if not kept.any():
            raise InputError(f"no burst in the catalog is larger than min_size = {self.min_size:g}")
        log_k, kept = np.log(self.k_s), kept if self.catalog.weight is None else kept * self.catalog.weight
        return SizeRanges(kept / kept.sum(), log_k + low, np.full(low.size, log_k + half_width), spread)
