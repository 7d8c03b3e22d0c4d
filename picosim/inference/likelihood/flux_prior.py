"""The prior on a burst's unlensed flux, which weighs a lens by how much it brightens the burst."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.special import logsumexp

from picosim.core.quadrature import Array
from picosim.data.observations import Observations
from picosim.sources.catalog import Catalog

TILT_STEP = 0.05

_LEVELS, _REACH = np.arange(-1.8, 4.3, 0.6), 20  # in standard deviations of the residuals
_ENOUGH_BURSTS = 300
_BANDWIDTH, _WIDE_SHARE = 0.4, 0.03


@dataclass(frozen=True)
class FluxPrior:
    """A smooth distribution of flux, given T90 and redshift.

    It is a regression of ln flux on ln T90 and ln(1 + z), with a kernel density estimate of the residuals. No
    burst can be looked up in it.
    """

    coefficients: Array
    typical_z: float
    residual: Array
    log_density: Array

    @classmethod
    def of_catalog(cls, catalog: Catalog, band_kev: tuple[float, float]) -> "FluxPrior":
        """Fit the distribution to a catalog."""
        catalog = catalog.typical
        return cls.of_bursts(catalog.photon_flux(band_kev), catalog.t90, catalog.z)

    @classmethod
    def for_data(cls, data: Observations, flux: Array, catalog: Catalog) -> "FluxPrior":
        """The distribution of a mission's own measured fluxes, or the catalog's if it has too few.

        Given the measured flux, a lens's weight is the ratio of the measured distribution with and without
        its magnification (the Mecke formula). Fluences have a unit of their own, so the catalog's
        distribution is moved to their mean.
        """
        if len(data) >= _ENOUGH_BURSTS:
            return cls.of_bursts(flux, data["t90"], data["z"])
        prior = cls.of_catalog(catalog, data.mission.band_kev)
        shift = 0.0 if data.has_counts else np.mean(np.log(flux) - prior.center(data["t90"], data["z"]))
        return replace(prior, coefficients=prior.coefficients + np.array([shift, 0, 0]))

    @classmethod
    def of_bursts(cls, flux: Array, t90: Array, z: Array) -> "FluxPrior":
        """Fit the distribution to some bursts. A redshift may be NaN."""
        known = z[~np.isnan(z)]
        typical_z = float(np.expm1(np.log1p(known).mean())) if known.size else 1.0
        design, log_flux = _design(t90, np.where(np.isnan(z), typical_z, z)), np.log(flux)
        coefficients = np.linalg.lstsq(design, log_flux)[0].astype(float)
        residuals = np.quantile(log_flux - design @ coefficients, (np.arange(400) + 0.5) / 400)
        width = max(residuals.std(), 0.5)
        grid = width * np.linspace(-_REACH, _REACH, 2001)
        # Shrinking the residuals keeps their variance after smoothing.
        centers = residuals * np.sqrt(1 - _BANDWIDTH**2)
        core = logsumexp(-0.5 * ((grid[:, None] - centers) / (_BANDWIDTH * width)) ** 2, axis=1) - np.log(
            400 * _BANDWIDTH
        )
        wide = np.log(_WIDE_SHARE / 2) - 0.5 * (grid / (2 * width)) ** 2
        return cls(coefficients, typical_z, grid, np.logaddexp(core, wide))

    def center(self, t90: Array, z: Array) -> Array:
        """The typical ln flux. A redshift may be NaN."""
        return _design(t90, np.where(np.isnan(z), self.typical_z, z)) @ self.coefficients

    def density(self, log_flux: Array, t90: Array, z: Array) -> Array:
        """The density in ln flux, up to a constant."""
        return np.exp(np.interp(log_flux - self.center(t90, z), self.residual, self.log_density))

    @property
    def _levels(self) -> Array:
        return _LEVELS * self.residual[-1] / _REACH

    def level_of(self, flux: Array, t90: Array, z: Array) -> Any:
        """Which of a few levels of brightness, for its T90 and redshift, each burst is nearest to."""
        return np.abs((np.log(flux) - self.center(t90, z))[:, None] - self._levels).argmin(axis=1)

    @property
    def slopes(self) -> Array:
        """β = −d ln(prior)/d ln(flux) at each level."""
        return -np.interp(self._levels, self.residual, np.gradient(self.log_density, self.residual))

    def tilts(self) -> Array:
        """ln(prior at flux/μ over prior at flux) for each level, with ln μ in steps of `TILT_STEP`."""
        values = np.interp(
            self._levels[:, None] - np.arange(0, 12, TILT_STEP), self.residual, self.log_density
        )
        return values - values[:, :1]


def _design(t90: Array, z: Array) -> Array:
    return np.column_stack([np.ones_like(t90), np.log(t90), np.log1p(z)])
