"""Einstein radii of a point lens (Fedderke & Sibiryakov 2024, section II)."""

from dataclasses import dataclass

import astropy.units as u
import numpy as np
from astropy.cosmology import FLRW, Planck18
from numpy.typing import ArrayLike

from picosim.core.errors import InputError
from picosim.core.quadrature import Array
from picosim.lensing.cosmology import FOUR_GM_SUN_MPC, distances


@dataclass(frozen=True)
class EinsteinRadii:
    """The Einstein angle, and the physical Einstein radius projected into each plane."""

    lens_redshift: Array
    angle: u.Quantity
    lens_plane: u.Quantity
    source_plane: u.Quantity
    observer_plane: u.Quantity

    @property
    def comoving(self) -> u.Quantity:
        """The comoving radius in the lens plane, χ_E."""
        return self.lens_plane * (1 + self.lens_redshift)


def einstein_radii(
    mass: u.Quantity, source_redshift: ArrayLike, fraction: ArrayLike, cosmology: FLRW = Planck18
) -> EinsteinRadii:
    """Einstein radii of a lens at `fraction` = χ_L/χ_S of the comoving distance to the source."""
    mass_msun, xi = u.Quantity(mass, u.M_sun).value, np.asarray(fraction, dtype=float)
    if not np.all(mass_msun > 0):
        raise InputError("the lens mass must be positive")
    if not np.all((xi > 0) & (xi < 1)):
        raise InputError("the lens must lie between the observer and the source: 0 < fraction < 1")
    table = distances(cosmology)
    source_mpc = table.comoving_mpc(source_redshift)
    one_plus_z = table.one_plus_z(xi * source_mpc)
    comoving = np.sqrt(FOUR_GM_SUN_MPC * mass_msun * source_mpc * one_plus_z * xi * (1 - xi)) * u.Mpc
    return EinsteinRadii(
        lens_redshift=one_plus_z - 1,
        angle=(comoving.value / (xi * source_mpc) * u.rad).to(u.arcsec),
        lens_plane=(comoving / one_plus_z).to(u.km),
        source_plane=(comoving / xi / (1 + np.asarray(source_redshift))).to(u.km),
        observer_plane=(comoving / (1 - xi)).to(u.km),
    )
