import astropy.units as u
import numpy as np
import pytest
from scipy.integrate import quad

from picosim import Catalog, InputError, LightCurve, Sources, swift_bat_catalog


def test_the_bundled_catalog_has_the_papers_statistics():
    catalog = swift_bat_catalog()
    assert len(catalog) == 397
    assert round(catalog.z.mean(), 1) == 2.1
    assert round(catalog["GRB051001"].flux[0], 3) == 0.129
    assert round(Sources().diameters.mean().to_value(u.R_sun)) == 16


@pytest.mark.parametrize("alpha, epeak", [(-1.0, np.nan), (-2.3, np.nan), (-0.5, 60.0)])
def test_spectra_integrate_over_any_band(alpha, epeak):
    catalog, cutoff = Catalog(1, 10, 2.0, alpha, epeak), np.nan_to_num((2 + alpha) / epeak)
    wide, standard = (
        quad(lambda e: e**alpha * np.exp(-cutoff * e), *band)[0] for band in ((3, 900), (15, 150))
    )
    assert catalog.photon_flux((3.0, 900.0))[0] == pytest.approx(2 * wide / standard, rel=1e-7)


def test_a_flux_without_a_spectrum_stays_in_its_band():
    with pytest.raises(InputError, match="spectrum"):
        Catalog(1, 10, 2.0).photon_flux((20.0, 200.0))


@pytest.mark.parametrize(
    "columns", [([], [], []), (-1, 1, 1), (1, np.nan, 1), ([1, 2], [1], [1]), (1, 1 * u.m, 1)]
)
def test_bad_catalogs(columns):
    with pytest.raises(InputError):
        Catalog(*columns)


def test_a_size_cut_trims_the_scatter():
    sources = Sources(catalog=Catalog([1, 1], [1, 1000], [1, 1]), scatter=1)
    sizes = sources.replace(min_size=sources.diameters[0]).size_ranges()
    np.testing.assert_allclose(sizes.share, [1 / 3, 2 / 3])
    np.testing.assert_allclose(sizes.log_k_low, [0, -np.log(10)], atol=1e-12)


def test_noise_around_a_light_curve_does_not_lengthen_it():
    edges = np.arange(3001.0)
    light = 100.0 * (np.abs(edges[:-1] - 1499.5) < 50) + np.random.default_rng(0).normal(0, 3, 3000)
    curve = LightCurve.from_bins(edges, light)
    # A box has T50/T90 = 5/9. Clipping the negative bins would give under 0.05.
    assert np.ptp(curve.phase_at([0.25, 0.75])) == pytest.approx(5 / 9, rel=0.05)
