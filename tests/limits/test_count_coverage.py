"""The first limit from a count covers, and the paper's kind is marked where it does not."""

import gc
import math
import warnings
import weakref
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from astropy.table import Table
from scipy import stats

import picosim
from picosim import Campaign, CountModel, PicosimWarning
from picosim.limits.likelihood import MassScans

FLEET = Path(__file__).parents[1] / "data/faults/ea83f82/fleet_near_pair.toml"
MISSIONS = 200
# A limit that covers 95% covers fewer of the missions than this in one try of a thousand.
FEWEST_COVERED = stats.binom.ppf(0.001, MISSIONS, 0.95)


@pytest.fixture(scope="module")
def fleet(small):
    return picosim.read_mission(FLEET).with_options(catalog=small.sources.catalog, n_grb=300, mass=1e-12)


@pytest.fixture(scope="module")
def model(fleet):
    return CountModel(fleet)


@pytest.fixture(scope="module")
def pair(small):
    return small.with_options(baseline="AU", n_grb=300, mass=1e-12)


def covered(model, truth, kind="calibrated"):
    detections = Campaign(MISSIONS, seed=1).run(truth).detections
    return sum(n for count, n in detections.items() if model.upper_limit(count, kind) > truth.lenses.f_pbh)


@pytest.mark.slow
def test_calibrate_reports_a_limit_that_covers_a_fleet_full_of_lenses(cli):
    found = cli(f"calibrate {FLEET} --n-grb 300 --f-pbh 1 --missions 30 --json")
    assert found["kind"] == next(iter(found["limits"])) == "calibrated" and found["coverage"] >= 0.95
    assert found["limits"]["paper"]["too_strong"] and found["limits"]["paper"]["coverage"] == 0


@pytest.mark.slow
@pytest.mark.parametrize("f_pbh", [0.01, 0.3, 1])
def test_a_fleets_calibrated_limit_covers(fleet, model, f_pbh):
    assert covered(model, fleet.with_options(f_pbh=f_pbh)) >= FEWEST_COVERED


@pytest.mark.slow
def test_it_covers_with_heavy_tails_and_with_errors_that_it_does_not_know(fleet, model):
    unknown = fleet.with_options(f_pbh=0.3, gain_scatter=0.03, gain_allowance=0)
    assert covered(model, unknown) >= FEWEST_COVERED
    two = fleet.with_options(
        spacecraft=fleet.mission.spacecraft[1:], f_pbh=0.3, gain_scatter=0.03, gain_tails=2
    )
    assert (tailed := CountModel(two)).simulated and covered(tailed, two) >= FEWEST_COVERED


@pytest.mark.slow
@pytest.mark.parametrize("count", [0, 5, 25])
def test_simulated_limits_are_a_little_wider_than_the_theorys(pair, count, monkeypatch):
    """A chance is good to 3%, and a limit takes it 6% low. Saturation can make that half as much again."""
    exact = CountModel(pair).exclusion(count, "calibrated")
    monkeypatch.setattr("picosim.limits.counts.has_detection_theory", lambda mission: False)
    found = CountModel(pair).exclusion(count, "calibrated")
    assert 0.97 < found.f_upper / exact.f_upper < 1.25
    assert 0.75 * exact.f_low <= found.f_low <= 1.03 * exact.f_low


@pytest.mark.slow
def test_a_simulated_limit_does_not_depend_on_the_threads(fleet):
    one, three = (CountModel(fleet.with_options(n_grb=30), workers=workers) for workers in (1, 3))
    assert one.upper_limit(0, "calibrated") == three.upper_limit(0, "calibrated") < 1


@pytest.mark.slow
def test_a_fleets_mock_and_its_table_do_not_exclude_their_own_lenses(fleet):
    data = picosim.simulate_mission(fleet.with_options(f_pbh=1), seed=1).observed
    model = picosim.Scenario().with_options(catalog=fleet.sources.catalog)
    for each in (data, replace(data, catalog_digest="")):
        first, second = picosim.report_exclusion(model, 1e-12, data=each)
        assert (first.kind, first.f_upper, first.too_strong) == ("calibrated", math.inf, False)
        assert first.f_low > 0.3 and second.too_strong and second.f_upper < 1


def test_the_papers_kind_is_marked_just_where_it_fails(pair):
    model = CountModel(pair)
    for count in (0, 3, 10, 30):
        limit = model.exclusion(count, "paper")
        fails = model.chances(np.arange(count + 1), limit.f_upper, "calibrated").sum()
        assert limit.too_strong == (fails > 0.0525) == model.too_strong_at(limit.f_upper)
    assert not model.too_strong(0) and model.too_strong(30)
    assert not model.too_strong(300), "a limit above 1 excludes nothing"
    with pytest.warns(PicosimWarning, match="too strong"):
        model.upper_limit(30, "paper")


def test_a_pair_with_few_events_keeps_the_papers_kind_first(pair):
    with warnings.catch_warnings(action="error"):
        limits = picosim.limits_from_count(pair, 0)
    assert [(each.kind, each.too_strong) for each in limits] == [("paper", False), ("calibrated", False)]


def test_every_output_marks_a_limit_that_is_too_strong(cli, pair):
    picosim.write_table(pair.sources.catalog.to_table(), "few.csv")
    line = "exclude --catalog few.csv --baseline AU --n-grb 300 --mass 1e-12 --mass 1e-14 --detections 30"
    rows = cli(f"{line} -o t.csv --curves c --json")["limits"]
    marks = [("calibrated", False), ("paper", True), ("calibrated", False), ("paper", False)]
    assert [(row["kind"], row["too_strong"]) for row in rows] == marks
    assert list(Table.read("t.csv")["too_strong"]) == [str(mark) for _, mark in marks]
    with pytest.warns(PicosimWarning, match="Quote the calibrated kind"):
        limits = picosim.limits_from_count(pair, 30, [1e-12, 1e-14])
    text = cli(line)
    assert ["do not quote" in row for row in text.splitlines()[1:5]] == [mark for _, mark in marks]
    curve = Path("c/picolensing_paper_limit_ks1.txt")
    assert np.loadtxt(curve)[0] == 1e-14 and f"{rows[1]['f_upper']:.6e} at 1.0" in curve.read_text()

    assert "too_strong=True" in repr(limits[1])
    drawn = {each.get_label(): each.get_ydata() for each in picosim.plots.limits_figure(limits).axes[0].lines}
    assert list(drawn["One lens at a time: too strong, not a limit"]) == [limits[1].f_upper]
    assert np.nanmin(drawn["Count, one lens at a time"]) > 1


def test_calibrate_leads_with_a_limit_that_covers_unless_told_otherwise(pair):
    with pytest.warns(PicosimWarning, match="too strong"):
        usual, asked = (
            picosim.calibrate(pair, Campaign(20), f_pbh=1, **kind) for kind in ({}, {"kind": "paper"})
        )
    assert (usual.kind, asked.kind) == ("calibrated", "paper") and asked.coverage < 0.5 < usual.coverage
    assert list(asked.to_table()["too_strong"]) == [False, True]
    assert picosim.calibrate(pair, Campaign(2), f_pbh=0.001).kind == "paper"


def test_missions_share_their_tables_and_let_go_of_the_rest(pair):
    scans = MassScans(pair, None)
    data = picosim.simulate_mission(pair.with_options(n_grb=20)).observed
    gc.disable()
    try:
        first, second = (scans.cells(data, "known") for _ in range(2))
        assert np.shares_memory(first.pair.tables.tables.values, second.pair.tables.tables.values)
        gone = weakref.ref(first)
        del first
        assert gone() is None
    finally:
        gc.enable()
