import numpy as np
import pytest
from scipy import stats

import picosim
from picosim import Campaign, Catalog, Detector, LogNormal, simulate_mission
from picosim.theory.rates import LEVELS

# Each statistical check fails by chance about once in a thousand seeds, or less.
UNLIKELY, SIGMAS = 1e-3, 3.5


def log_ratio(mock):
    return np.log(np.divide(*mock.truth.bursts["magnification"].T))


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"detectors": (Detector(area=400, background=50), Detector())},
        {"gain_scatter": 0.05, "off_time": 30},
    ],
)
def test_without_lenses_the_snr_is_standard_normal(paper, options):
    snr = simulate_mission(paper.with_options(f_pbh=0, n_grb=100_000, **options)).observed["snr"]
    assert stats.kstest(snr, "norm").pvalue > UNLIKELY
    assert abs(snr.var() - 1) < SIGMAS * np.sqrt(2 / snr.size)


def test_workers_and_chunks_do_not_change_the_data(paper):
    scenario = paper.with_options(n_grb=700, scatter=1)
    first, second = (
        simulate_mission(scenario, 5, workers=1),
        simulate_mission(scenario, 5, workers=2, chunk_size=37),
    )
    for part in ("observed", "bursts", "lenses"):
        assert first.to_pandas(part).equals(second.to_pandas(part))
    assert first.observed.digest != simulate_mission(scenario, 6).observed.digest


@pytest.mark.slow
def test_reference_rates(paper, reference):
    for seed, row in enumerate(reference("mock_rates").itertuples()):
        scenario = paper.with_options(baseline=f"{row.baseline_km} km", mass=row.mass_msun, f_pbh=row.f_pbh)
        tally = Campaign(60, seed).run(scenario)
        for level in LEVELS:
            assert abs(tally.mean(level) - getattr(row, level)) < 0.03 * getattr(
                row, level
            ) + SIGMAS * tally.error(level)


@pytest.mark.parametrize("mass", [1e-14, 1e-12])
@pytest.mark.slow
def test_the_split_changes_no_rate(paper, mass):
    scenario = paper.with_options(baseline="AU", mass=mass)
    fine, coarse = Campaign(40, 1, split=0.05).run(scenario), Campaign(40, 2, split=0.5).run(scenario)
    for level in LEVELS:
        assert abs(fine.mean(level) - coarse.mean(level)) < SIGMAS * np.hypot(
            fine.error(level), coarse.error(level)
        )


@pytest.mark.parametrize(
    "profile, velocity, bursts", [("gaussian", 0, 6000), ("disk", 0, 6000), ("gaussian", 3e4, 2000)]
)
def test_drawing_every_lens_gives_the_same_magnifications(paper, profile, velocity, bursts):
    """Every lens in a wide box is drawn here, with numpy's generator and astropy's distances."""
    z, t90, half_width_km, k_s = 1.5, 60.0, 1.5e7, 0.1 if velocity else 0.3
    options = {"mass": 1e-12, "profile": profile, "n_grb": bursts, "velocity": velocity, "k_s": k_s}
    scenario, random = paper.with_options(catalog=Catalog(z, t90, 1.0), **options), np.random.default_rng(0)
    cosmology = scenario.cosmology
    column = (
        cosmology.Odm0 * cosmology.critical_density0 * cosmology.comoving_distance(z) / scenario.lenses.mass
    )
    burst = np.repeat(
        np.arange(bursts), random.poisson(column.to_value("km-2") * (2 * half_width_km) ** 2, bursts)
    )
    fraction, start = (
        random.random(burst.size),
        random.uniform(-half_width_km, half_width_km, (2, burst.size)),
    )
    einstein = picosim.einstein_radii(scenario.lenses.mass, z, fraction).comoving.to_value("km")
    half_gap = 1.5e6 / 2 * np.sqrt(1 - random.random(bursts) ** 2)[burst] * (1 - fraction)
    radius, speed = fraction * k_s * 299792.458 * t90 / 2 / einstein, random.normal(0, velocity, start.shape)

    def magnification(at, phase):
        x, y = start + speed * t90 * phase
        excess = picosim.excess_magnification(np.hypot(x - at, y) / einstein, radius, profile)
        return np.exp(np.bincount(burst, np.log1p(excess)))

    phases = scenario.sources.light_curve.window_phases(20 if velocity else 1)
    logs = [
        np.log(np.mean([magnification(at, phase) for phase in phases], axis=0))
        for at in (half_gap, -half_gap)
    ]
    mock = simulate_mission(scenario)
    assert stats.ks_2samp(logs[0] - logs[1], log_ratio(mock)).pvalue > UNLIKELY
    assert stats.ks_2samp(logs[0], np.log(mock.truth.bursts["magnification"][:, 0])).pvalue > UNLIKELY


@pytest.mark.parametrize(
    "options", [{"mass": 1e-16}, {"mass": 1e-14}, {"mass": 1e-13, "velocity": 1e4, "k_s": 0.3}]
)
def test_lensing_keeps_the_mean_flux(paper, options):
    truth = simulate_mission(
        paper.with_options(n_grb=5000, catalog=Catalog(3, 30, 1), **options)
    ).truth.bursts
    relative = truth["magnification"][:, 0] / truth["mean_magnification"]
    assert truth["mean_magnification"].min() > 1.2
    assert abs(relative.mean() - 1) < SIGMAS * stats.sem(relative)


def test_the_recorded_lenses_explain_each_burst(mock):
    lenses, bursts = mock.to_pandas("lenses"), mock.truth.bursts
    offset = np.hypot(lenses.x, lenses.y)
    np.testing.assert_allclose(
        picosim.excess_magnification(offset, lenses.source_radius),
        np.maximum(lenses.excess_1, lenses.excess_2),
        rtol=1e-4,
    )
    product = np.exp(np.bincount(lenses.burst, np.log1p(lenses.excess_2), 250))
    np.testing.assert_allclose(
        product * bursts["undrawn_magnification"][:, 1], bursts["magnification"][:, 1], rtol=1e-5
    )
    np.testing.assert_array_equal(
        np.bincount(lenses.burst, lenses.in_volume & (lenses.near == 1), 250),
        bursts["n_in_volume_near"][:, 0],
    )


@pytest.mark.parametrize("options", [{"velocity": 1e-3}, {"mass_function": LogNormal(width=1e-3)}])
def test_slow_lenses_and_narrow_mass_functions_give_the_plain_result(paper, options):
    scenario = paper.with_options(n_grb=3000, baseline="AU", mass=1e-11)
    plain = simulate_mission(scenario, 1)
    assert (
        stats.ks_2samp(
            log_ratio(plain), log_ratio(simulate_mission(scenario.with_options(**options), 2))
        ).pvalue
        > UNLIKELY
    )
    assert simulate_mission(scenario.with_options(velocity=0), 1).observed.digest == plain.observed.digest
