from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import picosim
from picosim import Campaign, InputError
from picosim.inference.likelihood.pair_model import BestErrors
from picosim.limits import expected as projection
from picosim.limits.likelihood import MassScans
from picosim.limits.sums import sum_distributions
from picosim.simulate.simulator import Simulator

LONG_TAILS = {"gain_offset": 0.05, "gain_scatter": 0.03, "gain_tails": 2, "gain_allowance": 0}


@pytest.fixture(scope="module")
def near(paper):
    return paper.with_options(baseline="AU", mass=1e-13, n_grb=200)


@pytest.mark.parametrize("terms, rare", [(5, 0.1), (400, 0.005), (400, 0.2)])
def test_a_sums_distribution_matches_toys(terms, rare):
    random, toys = np.random.default_rng(0), 20_000
    values = np.column_stack([random.uniform(-0.05, 0.05, (terms, 20)), random.uniform(1, 8, terms)])
    chances = np.tile(np.append(np.full(20, (1 - rare) / 20), rare), (terms, 1))
    sums = values[np.arange(terms), random.choice(21, (toys, terms), p=chances[0])].sum(axis=1)
    (distribution,) = sum_distributions(values, chances[None])
    assert stats.kstest(sums, distribution.at_most).pvalue > 1e-3


@pytest.mark.parametrize("errors, treatment, missions", [({}, "known", 200), (LONG_TAILS, "profile", 80)])
@pytest.mark.slow
def test_the_limit_covers_as_cls_should(near, errors, treatment, missions):
    """At the median 80% limit, CLs fails in 20% × ½ of the missions."""
    options = {"statistic": "likelihood", "instrument_errors": treatment, "confidence": 0.8}
    result = picosim.calibrate(near.with_options(**errors), Campaign(missions), **options)
    assert result.kind == "likelihood"
    assert abs(result.coverage - 0.9) < 3.3 * np.sqrt(0.09 / missions)
    assert result.limits["likelihood"].interval_coverage > 0.8 - 3.3 * np.sqrt(0.16 / missions)


@pytest.mark.slow
def test_the_bands_are_those_of_empty_missions(near):
    (expected,) = picosim.expected_limits(near)
    result = picosim.calibrate(near, Campaign(100, seed=1), f_pbh=0, statistic="likelihood")
    limits = np.exp(0.005 * np.array(list(result.tally.limits.elements())))
    for key, level in (("q16", 0.16), ("q50", 0.5), ("q84", 0.84)):
        assert abs(np.mean(limits < expected.bands[key]) - level) < 3.5 * np.sqrt(
            level * (1 - level) * (1 / 100 + 1 / 300)
        )


@pytest.mark.slow
def test_the_gain_over_counting_at_low_mass(paper):
    scenario = paper.with_options(baseline="AU", mass=1e-15)
    assert picosim.expected_limits(scenario)[0].f_limit < picosim.projected_limit(scenario).f_limit / 5


def test_a_signal_is_bracketed_and_unknown_errors_cost_something(near):
    data = Simulator(near.with_options(mass=1e-11, f_pbh=0.5, n_grb=290)).observations(0, 0)
    known, profile, marginal = (
        picosim.likelihood_limits(data, near, [1e-11], instrument_errors=each, confidence=0.99)[0]
        for each in ("known", "profile", "marginalize")
    )
    assert all(
        0.1 < each.f_low < 0.5 < each.f_upper < each.f_high < 1.5 for each in (known, profile, marginal)
    )
    assert known.expected["q50"] < min(profile.expected["q50"], marginal.expected["q50"])
    assert profile != marginal


@pytest.mark.slow
def test_a_campaign_resumes_only_the_same_analysis(near, tmp_path, monkeypatch):
    monkeypatch.setattr(projection, "_MOST_MISSIONS", 2)

    def run(missions, **options):
        campaign = Campaign(missions, checkpoint=tmp_path / "c.h5", resume=True)
        return picosim.calibrate(near, campaign, f_pbh=0.5, **options).tally

    run(2, statistic="likelihood")
    assert (
        run(4, statistic="likelihood")
        == picosim.calibrate(near, Campaign(4), f_pbh=0.5, statistic="likelihood").tally
    )
    with pytest.raises(InputError, match="different likelihood analysis"):
        run(6)


@pytest.mark.slow
def test_limits_from_data_look_like_projections(cli):
    cli("simulate -o m.h5 --baseline AU --f-pbh 0 --n-grb 200")
    flags = "--statistic likelihood --mass 1e-13 --mass 1e-11 --json"
    found = cli(f"exclude --data m.h5 {flags} -o e.ecsv --curves data --plot e.png")
    planned = cli(f"limits --baseline AU --n-grb 200 {flags} -o l.ecsv --curves plan --plot l.png")
    assert found["verdict"] == "no evidence" and found["assumed"]["k_s"] == [1]
    for row, plan in zip(found["limits"], planned["limits"], strict=True):
        assert row.keys() >= {
            "kind",
            "f_upper",
            "f_low",
            "f_high",
            "p_value",
            "baseline_km",
            "k_s",
            "f_limit",
        }
        assert plan["f_q025"] < plan["f_q16"] < plan["f_limit"] < plan["f_q84"] < plan["f_q975"]
        assert plan["f_q025"] < row["expected_q50"] < plan["f_q975"] and plan["f_limit"] < plan["f_count"]
    for folder, rows in (("data", found), ("plan", planned)):
        (curve,) = map(picosim.read_bound, Path(folder).iterdir())
        assert curve.f_pbh == pytest.approx([row["f_limit"] for row in rows["limits"]], rel=1e-5)
    assert Path("e.png").exists() and "statistic = likelihood" in Path("e.ecsv").read_text()


def test_errors_that_overfit_the_data_do_not_strengthen_the_limit(near, monkeypatch):
    """With no lenses the errors must make the whole scatter. With them, the data hardly set the errors."""
    data = Simulator(near.with_options(f_pbh=0.5)).observations(0, 0)
    scans = MassScans(near, None)
    pair, lenses = scans.cells(data, "profile").pair, scans.points[0]._replace(f_pbh=np.array([0.5]))
    without = pair.errors_without_lenses()
    assert (
        pair.best_errors(pair.falls(lenses), without.errors).fitted_parameters
        < 4
        < without.fitted_parameters
        < 5
    )
    (corrected,) = picosim.likelihood_limits(data, near, instrument_errors="profile")
    monkeypatch.setattr(BestErrors, "fitted_parameters", 0.0)
    assert picosim.likelihood_limits(data, near, instrument_errors="profile")[0].f_upper < corrected.f_upper
