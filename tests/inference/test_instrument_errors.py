from dataclasses import replace

import numpy as np
import pytest
from scipy import integrate, stats

import picosim
from analysis.real_errors import with_gains
from picosim import InputError, Priors, fit_population
from picosim.data.pairs import Pair
from picosim.inference.likelihood.burst_tables import burst_tables, flux_prior, steady_flux
from picosim.inference.likelihood.instrument import Errors
from picosim.inference.likelihood.lens_model import LensModel
from picosim.inference.likelihood.pair_model import PairModel
from picosim.inference.likelihood.planes import USED_FREQUENCIES
from picosim.mission.exposure import expose
from picosim.simulate.simulator import Simulator
from picosim.theory.detection import _mass_ratios
from picosim.theory.jumps import jump_moments
from picosim.theory.log_transforms import exponent_matrix

ONE_MASS = LensModel.of(None)
POINT = [-11, -0.3, 0]
ONLY_F = Priors(mass=1e-11, k_s=1, f_pbh=(1e-3, 1))


def pair_model(data, paper, **options):
    return PairModel.of(data, paper, ONE_MASS.span(POINT, POINT), True, **options)


@pytest.mark.parametrize("scatter, tails", [(0.1, 1.0), (0.02, 3.0), (0.3, 20.0)])
def test_the_density_is_students_convolved_with_the_noise(mock, paper, scatter, tails):
    pair, errors = (
        pair_model(mock.observed, paper),
        Errors(0.01, np.log10(scatter), np.log10(tails), -0.3, 0.1),
    )
    found, measured = np.exp(pair.log_densities(pair.no_lenses(), errors)), pair.measured
    for x, noise, scale, density in list(
        zip(measured.log_ratio, measured.noise, pair.scales(errors), found, strict=True)
    )[:25]:
        u = np.linspace(-7, 7, 8001)
        exact = integrate.simpson(stats.norm.pdf(u) * stats.t.pdf(x - noise * u, tails, 0.01, scale), x=u)
        assert density == pytest.approx(exact, rel=0.01, abs=2e-5 / abs(x))


@pytest.mark.parametrize(
    "options",
    [
        {"baseline": "L2", "mass": 1e-14},
        {"baseline": "L2", "mass": 1e-9},
        {"baseline": "AU", "mass": 1e-12, "mass_function": picosim.LogNormal(width=1)},
        {"baseline": "AU", "mass": 3e-16, "k_s": 0.01, "optics": "wave"},
    ],
)
@pytest.mark.slow
def test_the_tables_give_each_sightlines_own_integral(paper, options):
    scenario = paper.with_options(n_grb=100, f_pbh=0, **options)
    mock, lenses, exposure = (
        picosim.simulate_mission(scenario),
        LensModel.of(scenario.lenses.mass_function),
        expose(scenario),
    )
    data, source = mock.observed, mock.truth.bursts["source"]
    flat = replace(prior := flux_prior(data, scenario, "mean"), log_density=0 * prior.log_density)
    point = np.log10([scenario.lenses.mass_msun, 1e-4, scenario.sources.k_s])
    pair = PairModel(data, burst_tables(data, scenario, "mean", lenses.span(point, point), None, flat), 0.0)
    lines = exposure.sightlines(
        source, scenario.sources.k_s, scenario.lenses.mass_msun, data["projected_baseline"]
    )
    jumps = jump_moments(exposure.lensing, lines, _mass_ratios(scenario))[0][:, 0]
    direct = exposure.depth_scale()[source] @ jumps @ exponent_matrix()[:, USED_FREQUENCIES]
    np.testing.assert_allclose(
        pair.falls(lenses.points(point)).sum(axis=0)[20:50], 1e-4 * direct[20:50], rtol=0.02
    )


def test_a_faint_bursts_ratio_has_a_standard_normal_pull():
    first, second = 4 + np.random.default_rng(0).standard_normal((2, 20_000))
    ratios = Pair(first, second, 1.0, 1.0, 0.0).ratios()
    assert stats.kstest(ratios.log_ratio / ratios.noise, "norm").pvalue > 1e-3


@pytest.mark.slow
def test_the_errors_are_recovered_beside_lenses(paper):
    """A small calibration: the best errors' pulls, at the true lenses."""
    gains = {"gain_offset": 0.1, "gain_scatter": 0.08, "gain_tails": 2, "gain_slope": -0.2}
    simulator = Simulator(paper.with_options(baseline="AU", mass=1e-11, f_pbh=0.5, n_grb=290, **gains))
    truth, pulls = np.array(Errors(0.1, np.log10(0.08), np.log10(2), -0.2, 0)), []
    for mission in range(25):
        pair = pair_model(simulator.observations(0, mission), paper)
        best = pair.best_errors(pair.falls(ONE_MASS.points(POINT)), truth + 0.1)
        pulls.append((best.errors - truth) / np.sqrt(np.diag(np.linalg.inv(best.curvature))))
    for each in np.transpose(pulls):
        assert abs(each.mean()) < 3.5 / 5 and 1e-3 < stats.chi2.cdf(each @ each, 25) < 1 - 1e-3


def test_the_fit_conditions_on_the_detector_that_makes_no_errors(paper):
    data = Simulator(paper.with_options(f_pbh=0, n_grb=1000)).observations(0, 0)
    gains = 0.7 * np.random.default_rng(0).standard_normal(len(data))
    assert [steady_flux(with_gains(data, gains, share)) for share in (1, 0.5, 0)] == [
        "second",
        "mean",
        "first",
    ]


@pytest.fixture(scope="module")
def missions(paper):
    base = paper.with_options(baseline="AU", mass=1e-11, f_pbh=0, n_grb=60, gain_scatter=0.1)
    return [
        Simulator(base.with_options(**options)).observations(seed, 0)
        for seed, options in enumerate(
            [{"gain_offset": 0.2}, {"gain_offset": -0.3}, {"gain_offset": 0.2, "n_grb": 290}]
        )
    ]


@pytest.mark.slow
def test_each_pair_has_its_own_errors_and_a_control_narrows_them(missions, tmp_path):
    first, second, control = missions
    fit = fit_population(
        [first, second], ONLY_F, control=[control, None], max_steps=300, chain_file=tmp_path / "c.h5"
    )
    helped, alone = (each["offset"] for each in fit.instruments)
    assert abs(helped.mean() - 0.2) < 3.5 * helped.std() and abs(alone.mean() + 0.3) < 3.5 * alone.std()
    assert helped.std() / alone.std() == pytest.approx(np.sqrt(60 / 350), rel=0.4)
    assert set(fit.to_arviz().posterior.data_vars) >= {"log10_f_pbh", "offset_1", "scatter_2"}
    for changed, cause in (
        ({"instrument_errors": "known"}, "instrument_errors"),
        ({"instrument_errors": "fit"}, "control"),
    ):
        with pytest.raises(InputError, match=f"different .*{cause}"):
            fit_population([first, second], ONLY_F, chain_file=tmp_path / "c.h5", resume=True, **changed)


def test_upper_limits_integrate_out_the_errors_as_the_chain_does(missions):
    fit = fit_population(
        missions[0], ONLY_F.replace(f_pbh=(0.01, 1)), instrument_errors="fit", max_steps=2000
    )
    (limit,), f_pbh = fit.upper_limits(0.8), 10 ** fit.samples["log10_f_pbh"]
    below = f_pbh[f_pbh < limit["f_upper"]].sum() / f_pbh.size + 0.01 * np.mean(f_pbh < 0.02) / np.log(2)
    total = f_pbh.mean() + 0.01 * np.mean(f_pbh < 0.02) / np.log(2)
    error = np.sqrt(0.16 * np.mean(f_pbh**2) / f_pbh.mean() ** 2 / fit.effective_samples)
    assert abs(below / total - 0.8) < 4 * error


def test_bad_controls_are_refused(missions):
    data, _, control = missions
    other_unit = with_gains(control, np.zeros(len(control)))
    other_unit.columns["fluence"] *= 1e-7
    other_unit.columns["error"] *= 1e-7
    for options, cause in (
        ({"control": control, "instrument_errors": "known"}, "cannot honor a control"),
        ({"control": [control, None]}, "one for each"),
        ({"control": data}, "same bursts"),
        ({"control": other_unit}, "same unit"),
        ({"instrument_errors": "fitted"}, "Did you mean 'fit'"),
    ):
        with pytest.raises(InputError, match=cause):
            fit_population(data, ONLY_F, **options)
