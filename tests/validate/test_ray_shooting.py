import warnings

import numpy as np
import pytest
from matplotlib.figure import Figure

import picosim
from picosim.plots.event import _Sky
from picosim.simulate.overlap import fit_errors, warn_of_overlap
from picosim.simulate.simulator import Simulator


@pytest.fixture(scope="module")
def scenario(paper):
    return paper.with_options(baseline="AU", mass=1e-10, n_grb=250, multi_lens="rays")


@pytest.fixture(scope="module")
def rays(scenario):
    return picosim.simulate_mission(scenario)


@pytest.fixture(scope="module")
def fleet(scenario):
    places = ([0, 0, 0], [1e8, 0, 0], [0, 1e8, 5e7])
    spacecraft = [picosim.Spacecraft(position=place, duty_cycle=0.8) for place in places]
    options = {"mass": 1e-10, "n_grb": 40, "multi_lens": "rays", "profile": "disk"}
    return picosim.simulate_mission(picosim.Scenario().with_options(spacecraft=spacecraft, **options))


@pytest.mark.slow
def test_weak_lenses_multiply(paper):
    mock = picosim.simulate_mission(paper.with_options(mass=1e-11, f_pbh=0.2, n_grb=200))
    product, several = mock.truth.bursts["magnification"], mock.truth.bursts["n_drawn"] > 1
    error = np.abs(picosim.ray_shot_magnifications(mock) / product - 1)[several]
    assert several.sum() > 20 and 0 < np.median(error) < 0.1 * np.median(product[several] - 1)


def test_rays_change_only_the_bursts_that_are_marked(rays, scenario):
    product, traced = picosim.simulate_mission(scenario.multiplied), rays.truth.bursts["traced"]
    before, after = product.truth.bursts, rays.truth.bursts
    assert np.array_equal(product.truth.lenses["x"], rays.truth.lenses["x"]) and "traced" not in before
    assert np.array_equal(before["expected_snr"], after["product_snr"])
    assert np.array_equal((before["magnification"] != after["magnification"]).all(axis=1), traced)
    assert np.array_equal(before["magnification"][~traced], after["magnification"][~traced])
    signal = after["flux"] * rays.observed["t90"] / after["mean_magnification"]
    expected = signal[:, None] * rays.observed["area"] * after["magnification"]
    assert np.std((after["source_counts"] - expected) / np.sqrt(expected)) == pytest.approx(1, abs=0.1)
    assert np.all(after["mean_magnification"] != before["mean_magnification"])


@pytest.mark.parametrize("name", ["rays", "fleet"])
def test_the_tracers_error_is_far_below_each_bursts_noise(name, request):
    mock = request.getfixturevalue(name)
    bursts, lenses = mock.truth.bursts, mock.truth.lenses
    whole = bursts["traced"] & (np.bincount(lenses["burst"], ~lenses["traced"], len(mock.observed)) == 0)
    exact = picosim.ray_shot_magnifications(mock, tolerance=1e-5)[whole]
    noise = np.sqrt(mock.observed["counts"][whole]) / np.maximum(bursts["source_counts"][whole], 1)
    error = np.abs(bursts["magnification"][whole] / exact - 1)
    assert whole.any() and np.array_equal(np.isnan(error), ~mock.observed.geometry.seen[whole])
    assert np.nanmax(error / noise) < 0.1


def test_workers_and_chunks_do_not_change_a_traced_mock(rays, scenario, tmp_path):
    short = scenario.with_options(n_grb=43)
    counts = picosim.simulate_to_file(short, tmp_path / "mock.h5", workers=2, chunk_size=7)
    again = picosim.read_mock(tmp_path / "mock.h5")
    assert again.truth.scenario.lenses.multi_lens == "rays"
    assert counts["n_traced"] == rays.truth.bursts["traced"][:43].sum() > 0
    for name, values in again.truth.bursts.items():
        assert np.array_equal(values, rays.truth.bursts[name][:43]), name
    assert np.array_equal(Simulator(short).observations(0, 0)["counts"], again.observed["counts"])


def test_traced_rates_differ_from_the_theory_by_the_measured_error(small):
    scenario = small.with_options(baseline="AU", mass=1e-10, f_pbh=0.5, n_grb=1000, multi_lens="rays")
    check = picosim.check_rates(scenario, picosim.Campaign(missions=3))
    error, noiseless = check.product_error, check.levels["noiseless"]
    assert check.agrees and check.census["traced"].mock > 200
    assert error["measured"] and 0 < error["rate_error"] < 0.03
    assert noiseless.mock * (1 + error["rate"]) == pytest.approx(noiseless.analytic, abs=3 * noiseless.error)


def test_what_rays_cannot_honor_is_refused_by_name(scenario, cli):
    for name, value in (("optics", "wave"), ("velocity", 300)):
        with pytest.raises(picosim.InputError, match=f"'rays' cannot honor {name}"):
            scenario.with_options(**{name: value})
    for command in ("limits", "limits --statistic likelihood", "exclude --detections 0"):
        assert "cannot honor multi_lens" in cli(f"{command} --mass 1e-12 --multi-lens rays", 2)


def test_only_an_error_above_the_statistical_one_warns():
    narrow = dict.fromkeys(["log10_mass", "log10_f_pbh", "log10_mass_over_k_s2"], np.array([0, 0.01]))
    with warnings.catch_warnings(action="error"):
        warn_of_overlap(28, 175)
        warn_of_overlap(2800, 17500, missions=100)
        fit_errors(28, 175, {name: 100 * values for name, values in narrow.items()})
    with pytest.warns(picosim.PicosimWarning, match="statistical error of 0.8%"):
        warn_of_overlap(2800, 17500)
    with pytest.warns(picosim.PicosimWarning, match="log10_f_pbh off by"):
        fit_errors(28, 175, narrow)


def test_the_event_map_passes_through_each_spacecrafts_magnification(fleet):
    bursts, geometry = fleet.truth.bursts, fleet.observed.geometry
    burst = int(np.flatnonzero(bursts["traced"] & geometry.seen.all(axis=1))[0])
    axes = Figure().subplots()
    assert picosim.plots.event_figure(fleet, burst, ax=axes) is axes.figure
    marks = [line.get_xydata()[0] @ [1, 1j] for line in axes.lines if "μ" in line.get_label()]
    sky = _Sky.of(fleet.truth, burst, fleet.observed["z"][burst], np.array(marks), geometry)
    undrawn = bursts["undrawn_magnification"][burst]
    expected = bursts["magnification"][burst] / bursts["mean_magnification"][burst] * undrawn.mean() / undrawn
    assert sky.brightening(np.array(marks)) == pytest.approx(expected, rel=1e-2)
    assert axes.lines[0].get_xdata().size > 100
