import numpy as np
import pytest

import picosim
from picosim import Catalog, Detector, InputError, LensDensity, MonteCarlo, cross_section, formulas, volumes
from picosim.core.quadrature import gauss_legendre

EXAMPLE = Catalog(z=2.46, t90=190.3, flux=0.129)


def test_the_example_burst(paper, reference):
    for row in reference("grb051001").itertuples(index=False):
        scenario = paper.with_options(
            catalog=EXAMPLE, baseline=f"{row[0]} km", mass=row[1], k_s=row[2], profile=row[3]
        )
        ours = [*cross_section(scenario, [0.1, 0.5])[0].value, volumes(scenario, isotropic=False).mean.value]
        np.testing.assert_allclose(ours, row[4:], rtol=5e-3)


@pytest.mark.parametrize("profile", ["gaussian", "disk"])
@pytest.mark.parametrize("brighter", [1, 100])
@pytest.mark.parametrize("baseline, mass", [("L2", 1e-12), ("AU", 1e-10), ("EM", 1e-8), ("LEO", 1e-13)])
def test_a_volume_matches_counting_cells(paper, profile, brighter, baseline, mass):
    """Count a polar grid about each line of sight, for unequal detectors. Only μ is shared."""
    t90, flux, detectors = 20.0, 3.0 * brighter, (Detector(), Detector(area=500, background=30))
    scenario = paper.with_options(
        catalog=Catalog(2.0, t90, flux), baseline=baseline, mass=mass, profile=profile, detectors=detectors
    )
    grid = np.geomspace(1e-7, 1, 400)
    fraction = 0.5 * grid[cross_section(scenario, grid)[0] > 0].max()
    einstein = picosim.einstein_radii(scenario.lenses.mass, 2.0, fraction).comoving
    radius, gap = (
        fraction * 299792.458 * t90 / 2 / einstein.value,
        (1 - fraction) * scenario.mission.baseline.value / einstein.value,
    )
    random, count = np.random.default_rng(0), 1_000_000
    span = np.arcsinh(np.array([-radius, 30 + 3 * radius]) / 0.1)
    step = span[0] + np.ptp(span) * (np.arange(count) + 0.5) / count
    near, angle = (
        radius + 0.1 * np.sinh(step),
        np.pi * ((np.arange(count) * 0.6180339887498949 + random.random()) % 1),
    )
    far = np.sqrt(near**2 + gap**2 - 2 * near * gap * np.cos(angle))
    cell = 2 * np.pi * near * 0.1 * np.cosh(step) * np.ptp(span) / count * (near < far)
    mu, area = [1 + picosim.excess_magnification(each, radius, profile) for each in (near, far)], 0.0
    for pair in (mu, mu[::-1]):
        variance = sum(
            (flux * t90 * d.area.value * m + d.background_rate * t90) / d.area.value**2
            for d, m in zip(detectors, pair, strict=True)
        )
        area += cell @ (flux * t90 * np.abs(pair[0] - pair[1]) >= 5 * np.sqrt(variance))
    assert float(cross_section(scenario, fraction)[0, 0] / einstein**2) == pytest.approx(area, rel=5e-3)


@pytest.mark.parametrize("profile", ["gaussian", "disk"])
@pytest.mark.parametrize("brighter", [1, 100])
def test_the_sky_average_and_the_distance_integral_have_converged(small, profile, brighter):
    bursts = small.sources.catalog
    scenario = small.with_options(
        catalog=Catalog(bursts.z, bursts.t90, brighter * bursts.flux),
        profile=profile,
        baseline="EM",
        mass=1e-13,
    )
    (nodes, weights), uniform = gauss_legendre(24), LensDensity(distance_mpc=(0,), density=(1,))
    sines = np.sin(np.pi / 2 * nodes)
    each = [
        volumes(
            scenario.with_options(baseline=3.84e5 * sine * scenario.mission.baseline.unit),
            isotropic=False,
            density=uniform,
        ).mean.value
        for sine in sines
    ]
    assert volumes(scenario).mean.value == pytest.approx(
        np.pi / 2 * (weights * sines) @ each, rel=1e-3, abs=0
    )


@pytest.mark.parametrize("options", [{"baseline": "AU", "mass": 1e-10}, {"mass": 1e-11, "profile": "disk"}])
@pytest.mark.slow
def test_the_monte_carlo_method_agrees(small, options):
    scenario = small.with_options(**options)
    sampled = volumes(scenario, method=MonteCarlo(lenses=4000, angles=8))
    assert 0 < sampled.error < 0.05
    assert abs(sampled.mean / volumes(scenario).mean - 1) < 4 * sampled.error


def test_the_monte_carlo_box_grows_for_a_bright_burst(paper):
    scenario = paper.with_options(catalog=Catalog(1.0, 1.0, 1e6), baseline="AU", mass=1e-13, k_s=0.01)
    sampled = volumes(scenario, isotropic=False, method=MonteCarlo(lenses=4000))
    assert abs(sampled.mean / volumes(scenario, isotropic=False).mean - 1) < 4 * sampled.error < 0.05


def test_a_lens_density_weights_the_cross_section(paper):
    scenario, xi = paper.with_options(catalog=EXAMPLE, mass=1e-8), np.linspace(0, 1, 4001)
    distance, density = (
        scenario.cosmology.comoving_distance(2.46).value,
        LensDensity(distance_mpc=(500, 900, 3000), density=(0, 7, 2)),
    )
    weight = np.interp(xi * distance, density.distance_mpc, density.density)
    direct = np.trapezoid(weight * cross_section(scenario, xi)[0].value, xi * distance)
    assert volumes(scenario, isotropic=False, density=density).mean.value / direct == pytest.approx(
        1, rel=1e-3
    )


@pytest.mark.parametrize(
    "regime, options",
    [
        ("point-wide", {"baseline": "1e12 km", "mass": 1e-12, "k_s": 1e-6, "background": 0, "area": 1e8}),
        ("point-close", {"baseline": "LEO", "mass": 1e-8, "k_s": 1e-6, "background": 1e6}),
    ],
)
def test_the_pointlike_volumes_are_reached(paper, regime, options):
    scenario = paper.with_options(catalog=Catalog(2.0, 100.0, 100.0), **options)
    assert float(formulas.limiting_volume(scenario, regime)[0] / volumes(scenario).mean) == pytest.approx(
        1, rel=0.03
    )


def test_the_extended_volume_scales_as_the_numerical_one(paper):
    scenarios = [
        paper.with_options(catalog=EXAMPLE, baseline="1e10 km", mass=mass) for mass in (1e-14, 1e-16)
    ]
    first, second = (
        float(formulas.limiting_volume(each, "extended-wide")[0] / volumes(each).mean) for each in scenarios
    )
    assert first == pytest.approx(second, rel=0.01)


@pytest.mark.slow
def test_wave_optics_meets_geometric_optics_at_high_mass_and_loses_at_low_mass(paper):
    high, low = (
        float(volumes(each.with_options(optics="wave")).mean / volumes(each).mean)
        for each in (paper.with_options(mass=1e-10), paper.with_options(mass=1e-17, k_s=0.1))
    )
    assert high == pytest.approx(1, rel=5e-3) and low < 0.5


def test_what_the_theory_cannot_honor_is_refused(small):
    with pytest.raises(InputError, match="velocity"):
        volumes(small.with_options(velocity=200))
    with pytest.raises(InputError, match="scatter"):
        cross_section(small.with_options(scatter=1), 0.5)
