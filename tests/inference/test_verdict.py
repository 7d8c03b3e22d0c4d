from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

import picosim
from analysis.real_errors import KINDS, REFERENCE, draw_gains, with_gains
from picosim import PicosimWarning, Priors, check_data, fit_population
from picosim.inference.datasets import as_datasets
from picosim.simulate.simulator import Simulator

NARROW = Priors(mass=(1e-11, 1e-9), f_pbh=(1e-3, 1), k_s=1)


@pytest.mark.slow
def test_no_errors_raise_false_alarms(paper):
    simulator, random, p_values = (
        Simulator(paper.with_options(f_pbh=0, n_grb=200)),
        np.random.default_rng(0),
        {},
    )
    for mission in range(240):
        data, kind = simulator.observations(0, mission), ["none", *KINDS][mission % 8]
        if kind != "none":
            data = with_gains(data, draw_gains(kind, data, random), mission % 3 / 2, mission // 8 % 2)
        p_values.setdefault(kind, []).append(check_data(data).p_value)
    for each in (*p_values.values(), np.ravel(list(p_values.values()))):
        assert stats.kstest(each, "uniform", alternative="greater").pvalue > 1e-3
    assert np.min(list(p_values.values())) < 0.2


def test_errors_that_follow_a_brightness_tied_to_redshift_raise_none(paper):
    random = np.random.default_rng(0)
    z = random.uniform(0.3, 5, 1500)
    catalog = picosim.Catalog(
        z, 10 ** random.uniform(1, 2, z.size), 30 / z**2 * random.lognormal(0, 0.5, z.size)
    )
    data = Simulator(
        paper.with_options(catalog=catalog, f_pbh=0, gain_scatter=0.1, gain_slope=-0.5)
    ).observations(0, 0)
    assert stats.spearmanr(data["z"], np.abs(np.log(np.divide(*data.fluence.T)))).pvalue < 1e-50
    assert check_data(data, known_errors=False).p_value > 1e-3


def test_errors_that_follow_the_angle_of_incidence_raise_none(paper):
    data = Simulator(paper.with_options(f_pbh=0)).observations(0, 0)
    data = with_gains(data, draw_gains("angle", data, np.random.default_rng(0)))
    assert stats.spearmanr(data["projected_baseline"], np.abs(data["snr"])).pvalue < 1e-50
    assert check_data(data, known_errors=False).verdict == "no evidence"
    data.columns["z"] = np.full(len(data), np.nan)
    assert "Only bursts with a redshift" in check_data(data, known_errors=False).reason


def test_lenses_are_found_under_real_errors_and_a_one_sided_trend_is_not(paper):
    scenario, random = paper.with_options(baseline="AU", mass=1e-10, f_pbh=0.5), np.random.default_rng(0)
    data = Simulator(scenario).observations(0, 0)
    assert (
        check_data(with_gains(data, draw_gains("konus_bat", data, random)), known_errors=False).verdict
        == "lenses"
    )
    empty = Simulator(scenario.with_options(f_pbh=0)).observations(0, 0)
    hard_bursts_missed = random.exponential(0.2, len(empty)) * (empty["z"] > 2.5)
    with pytest.warns(PicosimWarning, match="one detector's side"):
        verdict = check_data(with_gains(empty, hard_bursts_missed, 0.5, False), known_errors=False)
    assert verdict.verdict == "misfit" and verdict.p_value < 1e-3


@pytest.mark.parametrize(
    "options, seed, fault",
    [
        ({"gain_offset": 0.03, "gain_allowance": 0}, 11, "81 of 81 detections are of one sign"),
        ({"gain_scatter": 0.03, "gain_allowance": 0.01, "n_grb": 1000}, 12, "a scatter of 0.0"),
    ],
)
@pytest.mark.slow
def test_instrument_errors_taken_as_known_are_a_misfit(paper, options, seed, fault):
    data = picosim.simulate_mission(paper.with_options(f_pbh=0, **options), seed).blind().observed
    fit = fit_population(data, NARROW)
    assert fit.verdict == "misfit" and fault in fit.conclusion.reason and "upper_limits" not in fit.summary()
    assert fit.quantiles["log10_f_pbh"]["q025"] > -1  # The posterior alone would announce a discovery.
    with pytest.warns(PicosimWarning, match="quote no lens"):
        check_data(data)


@pytest.mark.parametrize("name", ["konus_gbm", "konus_bat", "bat_gbm_control"])
@pytest.mark.parametrize("allowance", [0, 0.17, 0.2])
def test_real_tables_are_never_lenses(paper, name, allowance):
    data = picosim.read_counts(REFERENCE / f"{name}.csv", paper.with_options(gain_allowance=allowance))
    assert check_data(data).verdict != "lenses"


def test_a_trend_where_no_lens_can_act_is_not_lenses(paper):
    data, random = (
        Simulator(paper.with_options(f_pbh=0, n_grb=1000)).observations(0, 0),
        np.random.default_rng(0),
    )
    data, control = (
        with_gains(data, 0.1 * data["z"] * random.standard_normal(1000), 0.5, False) for _ in range(2)
    )
    assert check_data(data, known_errors=False).verdict == "lenses"
    assert "control sample too" in check_data(data, known_errors=False, control=control).reason
    data.columns["projected_baseline"] = np.zeros(1000)
    assert check_data(data, known_errors=False).p_value == 1


def test_repeated_rows_count_once_and_are_reported():
    data = picosim.real_bursts("konus_bat")
    fourfold = replace(
        data, columns={name: np.repeat(values, 4, axis=0) for name, values in data.columns.items()}
    )
    assert check_data(fourfold).p_value == check_data(data).p_value
    for tables, count in (([fourfold], "270"), ([data, picosim.real_bursts()], r"\d\d")):
        with pytest.warns(PicosimWarning, match=f"^{count} bursts seem to be listed more than once"):
            as_datasets(tables)


def test_too_large_an_allowance_is_a_misfit(paper):
    data = Simulator(paper.with_options(f_pbh=0, n_grb=400, gain_scatter=0.03)).observations(0, 0)
    assert check_data(data).verdict == "no evidence"
    assert "scatter less" in check_data(data.with_choices(gain_allowance=0.06)).reason


@pytest.mark.slow
def test_the_real_search(cli):
    found = cli("search -o out --json")
    assert found["verdict"] == "no evidence" and found["n_bursts"] == 51 and found["fit"]["converged"]
    assert found["fit"]["parameters"]["log10_f_pbh"]["q025"] < -4.7
    assert {row["k_s"] for row in found["limits"]} == {0.1, 1, 10} and not any(
        row["f_low"] for row in found["limits"]
    )
    robust = stats.median_abs_deviation(np.log(np.divide(*picosim.real_bursts().fluence.T)), scale="normal")
    assert (
        found["fit"]["instrument"]["scatter"]["q025"] < robust < found["fit"]["instrument"]["scatter"]["q975"]
    )


@pytest.mark.slow
def test_faint_bursts_are_no_misfit(paper):
    """A small detector measures many bursts at a few σ."""
    data = picosim.simulate_mission(paper.with_options(area=400, f_pbh=0, n_grb=6000)).observed
    likelihood = picosim.PopulationLikelihood(data, picosim.Priors(mass=(1e-12, 1e-12), k_s=(1, 1)))
    assert min(likelihood.checks(np.array([-12.0, -5, 0]))).p_value > 1e-3
