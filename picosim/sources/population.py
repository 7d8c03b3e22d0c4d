"""The bursts that a mission sees: a catalog, and the sizes assigned to it."""

from typing import Annotated, NamedTuple

import astropy.units as u
import numpy as np
from pydantic import Field, InstanceOf

from picosim.core.errors import InputError
from picosim.core.quadrature import Array
from picosim.core.values import Value, in_range
from picosim.lensing.cosmology import LIGHT_KM_PER_S
from picosim.lensing.magnification import Profile
from picosim.sources.catalog import Catalog, swift_bat_catalog
from picosim.sources.light_curves import LightCurve, pulse

K_S_RANGE = (1e-6, 1e4)


class SizeRanges(NamedTuple):
    """For each catalog burst, its share of the population and the range of its log-uniform k_S."""

    share: Array
    log_k_low: Array
    log_k_high: Array


class Sources(Value):
    """A population of bursts. A burst's comoving diameter is k_S c T90.

    Attributes
    ----------
    catalog
        The bursts to draw from, with replacement.
    k_s
        The size factor k_S.
    scatter
        Half-width, in dex, of a log-uniform scatter of k_S between bursts. The paper's scatter case is 1.
    min_size
        Bursts whose physical diameter k_S c T90 / (1 + z) is at or below this are not in the population.
    profile
        "gaussian", with 90% of the light inside the diameter, or "disk".
    light_curve
        The time profile, for photon lists and moving lenses.
    """

    catalog: InstanceOf[Catalog] = Field(default_factory=swift_bat_catalog)
    k_s: float = Field(default=1.0, ge=K_S_RANGE[0], le=K_S_RANGE[1])
    scatter: float = Field(default=0.0, ge=0, le=3)
    min_size: Annotated[u.Quantity, in_range(u.km, 0, 1e15, bare=False)] = 0 * u.km
    profile: Profile = "gaussian"
    light_curve: InstanceOf[LightCurve] = Field(default_factory=pulse)

    @property
    def diameters(self) -> u.Quantity:
        """Each catalog burst's physical diameter, without scatter."""
        return self.k_s * LIGHT_KM_PER_S * self.catalog.t90 / (1 + self.catalog.z) * u.km

    def size_ranges(self) -> SizeRanges:
        """What the scatter and the size cut leave of each burst."""
        half_width = self.scatter * np.log(10)
        with np.errstate(divide="ignore"):
            cut = np.log((self.min_size / self.diameters).to_value(u.one))
        low = np.clip(cut, -half_width, half_width)
        kept = half_width - low if half_width else (cut < 0).astype(float)
        if not kept.any():
            raise InputError(f"no burst in the catalog is larger than min_size = {self.min_size:g}")
        log_k = np.log(self.k_s)
        return SizeRanges(kept / kept.sum(), log_k + low, np.full(low.size, log_k + half_width))
