import astropy.units as u
import numpy as np
import pytest
from astropy.cosmology import WMAP9, Flatw0waCDM, LambdaCDM, Planck18

from picosim import InputError, einstein_radii
from picosim.lensing.cosmology import distances


@pytest.mark.parametrize(
    "fraction, printed",
    [
        (0.25, (0.20, 2.9, 1.1, 0.45, 0.72)),
        (0.5, (0.43, 1.9, 0.68, 0.47, 1.4)),
        (0.75, (0.69, 1.2, 0.42, 0.38, 2.5)),
    ],
)
def test_the_papers_table_to_its_two_digits(fraction, printed):
    # The paper prints the last angle as 1.1. Its own lens-plane radius there, 0.38, needs at least 1.157.
    radii = einstein_radii(1e-12 * u.M_sun, 1, fraction)
    planes = (each.to_value(u.R_sun) for each in (radii.source_plane, radii.lens_plane, radii.observer_plane))
    ours = (radii.lens_redshift, 1e12 * radii.angle.to_value(u.arcsec), *planes)
    assert tuple(float(f"{value:.2g}") for value in ours) == printed


@pytest.mark.parametrize("cosmology", [Planck18, WMAP9, Flatw0waCDM(70, 0.3, -0.9, 0.2, Ob0=0.05)])
def test_distances_match_astropy(cosmology):
    z, table = np.geomspace(1e-3, 20, 30), distances(cosmology)
    np.testing.assert_allclose(table.comoving_mpc(z), cosmology.comoving_distance(z).value, rtol=1e-6)
    np.testing.assert_allclose(table.one_plus_z(table.comoving_mpc(z)), 1 + z, rtol=1e-6)


def test_a_curved_cosmology_is_refused():
    with pytest.raises(InputError, match="flat"):
        distances(LambdaCDM(70, 0.3, 0.6))
