import astropy.units as u
import numpy as np
import pytest
from scipy.special import lambertw

import picosim
from picosim import Catalog, LogNormal, MassTable, PicosimWarning, PowerLaw, formulas, projected_limit


def limit(scenario, **options):
    return projected_limit(scenario.with_options(**options)).f_limit


@pytest.mark.slow
def test_reference_limits(paper, reference):
    rows = reference("limits").query("f_limit <= 10")
    ours = [
        limit(paper, baseline=f"{row.pop('baseline_km')} km", mass=row.pop("mass_msun"), **row)
        for row in rows.drop(columns="f_limit").to_dict("records")
    ]
    np.testing.assert_allclose(ours, rows.f_limit, rtol=5e-3)


def test_the_papers_scalings(small):
    wide = small.with_options(baseline="1e12 km", k_s=1e-4)
    assert limit(wide, mass=1e-12) == pytest.approx(limit(wide, mass=1e-9), rel=2e-3)
    # The law for close observers needs the background to outshine the lensed burst.
    close = small.with_options(
        catalog=Catalog(2, 100, 100), baseline="LEO", k_s=1e-6, mass=1e-7, background=1e6
    )
    assert limit(close, mass=1e-9) == pytest.approx(limit(close) / 10, rel=0.02)
    assert limit(close, baseline="2.8e4 km") == pytest.approx(limit(close) / 2, rel=0.01)
    dark = close.with_options(background=0, mass=1e-3)
    assert limit(dark) / limit(dark, mass=1e-6) == pytest.approx(1000 ** (2 / 3), rel=0.02)
    assert limit(wide, mass=1e-12, k_s=10) == pytest.approx(limit(wide, mass=1e-14, k_s=1), rel=2e-3)


def test_the_alternative_criterion_takes_the_smallest_root_or_none(paper):
    scenario = paper.with_options(catalog=Catalog(2, 1, 10), baseline="1e12 km", n_grb=10)
    result = projected_limit(scenario, criterion="no-single-lens")
    tau = -lambertw(0.05**0.1 - 1).real
    assert result.f_limit * result.volumes.mean_optical_depth == pytest.approx(tau, rel=1e-3)
    assert np.isnan(projected_limit(scenario.with_options(n_grb=6), criterion="no-single-lens").f_limit)


def test_scatter_is_the_mean_over_sizes(small):
    rates = [1 / limit(small, k_s=10**log_k) for log_k in np.linspace(-1, 1, 81)[1::2]]
    assert 1 / limit(small, scatter=1) == pytest.approx(np.mean(rates), rel=2e-3)


def test_a_size_cut_is_a_smaller_catalog(small):
    kept = small.sources.catalog[small.sources.diameters > 1e11 * u.cm]
    assert len(kept) < 20 and limit(small, min_size="1e11 cm") == pytest.approx(limit(small, catalog=kept))


@pytest.mark.parametrize(
    "narrow",
    [
        LogNormal(width=1e-3),
        PowerLaw(slope=1, decades=1e-3),
        MassTable(masses=(0.999e-12, 1.001e-12), density=(1, 1)),
    ],
)
def test_a_narrow_mass_function_gives_the_single_mass(small, narrow):
    assert limit(small, mass_function=narrow) == pytest.approx(limit(small), rel=1e-3)


def test_a_wide_mass_function_sums_over_masses(small):
    deviations = np.linspace(-5, 5, 41)
    rate = np.average(
        [1 / limit(small, mass=1e-10 * np.exp(2 * each)) for each in deviations],
        weights=np.exp(-(deviations**2) / 2),
    )
    assert limit(small, mass=1e-10, mass_function=LogNormal(width=2)) == pytest.approx(1 / rate, rel=2e-3)


def test_geometric_optics_warns_below_its_bound(small):
    with pytest.warns(PicosimWarning, match="2.2e-15"):
        limit(small, mass=1e-15)


def test_the_papers_formulas():
    excess = formulas.threshold_magnification(3e4, 2e6) - 1
    assert excess * 3e4 / np.sqrt(4e6 + (2 + excess) * 3e4) == pytest.approx(5)
    assert round(formulas.nearest_lensing_distance(1e-12 * u.M_sun).to_value(u.pc)) == 16
    assert round(formulas.single_detector_sensitivity(100 * u.s).value, 2) == 0.06
    assert float(f"{formulas.regime_masses('AU').close.value:.0e}") == 6e-9
    for formula, sigma in ((formulas.small_gaussian_excess, 1e-3), (formulas.large_gaussian_excess, 100)):
        offset = np.array([0, 1e4])
        np.testing.assert_allclose(
            formula(offset, sigma), picosim.excess_magnification(offset, sigma * 2.14597), rtol=0.01
        )
