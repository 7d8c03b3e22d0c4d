from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

import picosim
from picosim import Campaign, Spacecraft
from picosim.data.controls import control_of, samples_for
from picosim.data.pairing import paired, telling_pair
from picosim.theory.false_alarms import false_alarm_chance

LOW = {"altitude": "600 km", "inclination": "20 deg"}


def fixed(*places, **keys):
    return [Spacecraft(position=place, **keys) for place in places]


TRIANGLE = fixed([0, 0, 0], [1.5e6, 0, 0], [7.5e5, 1.3e6, 0])
NEAR_AND_FAR = fixed([0, 0, 0], [100, 0, 0], [0, 1.5e6, 0])


@pytest.mark.slow
def test_limits_match_the_reference(paper, reference):
    for row in reference("fleets").itertuples():
        places, areas = row.positions_km.split(";"), row.areas_cm2.split(";")
        fleet = [
            Spacecraft(position=list(map(float, place.split())), area=area)
            for place, area in zip(places, areas, strict=True)
        ]
        scenario = paper.with_options(
            spacecraft=fleet, mass=row.mass_msun, catalog=paper.sources.catalog[:40]
        )
        assert picosim.projected_limit(scenario).f_limit == pytest.approx(row.f_limit, rel=0.02)


@pytest.mark.parametrize("mass", [1e-15, 1e-12, 1e-9])
def test_a_pair_written_as_a_fleet_gives_the_short_forms_limit(small, mass):
    short = small.with_options(mass=mass, gain_scatter=0.02)
    pair, expected = fixed([0, 0, 0], [9e5, 0, 1.2e6]), picosim.projected_limit(short).f_limit

    def limit(fleet):
        return picosim.projected_limit(short.with_options(spacecraft=fleet)).f_limit

    assert limit(pair) == pytest.approx(expected, rel=1e-9)
    # A sliver of hidden sky sends it through the sum over directions, and a sleeping third through the
    # lattice.
    assert limit([pair[0].replace(field_of_view=12.566), pair[1]]) == pytest.approx(expected, rel=1e-3)
    assert limit([*pair, *fixed([0, 1e6, 0], duty_cycle=1e-9)]) == pytest.approx(expected, rel=0.01)


@pytest.mark.parametrize(
    ("fleet", "mass"),
    [
        (TRIANGLE, 1e-13),
        (NEAR_AND_FAR, 1e-11),
        (
            [
                Spacecraft(orbit=LOW),
                Spacecraft(orbit="Moon", area=600, duty_cycle=0.7),
                Spacecraft(orbit="L2", trigger=20),
            ],
            1e-12,
        ),
        (
            [
                Spacecraft(orbit=LOW, gain_scatter=0.01),
                Spacecraft(orbit="Mars", field_of_view=6, bandpass=(20, 200)),
            ],
            1e-12,
        ),
    ],
    ids=["triangle", "near and far", "orbits", "pair on orbits"],
)
@pytest.mark.slow
def test_mock_and_theory_agree(small, fleet, mass):
    result = picosim.check_rates(
        small.with_options(spacecraft=fleet, mass=mass, f_pbh=0.5), Campaign(30, seed=1)
    )
    inside = result.levels["lenses_in_volume"]
    assert result.agrees and inside.error < 0.04 * inside.analytic
    assert (result.levels["observed"].analytic is None) == (len(fleet) == 3)


@pytest.mark.parametrize(
    ("errors", "known"),
    [
        ({}, True),
        ({"gain_scatter": 0.03, "gain_allowance": 0.0}, False),
        ({"gain_scatter": 0.05, "gain_tails": 2}, False),
    ],
    ids=["none", "unallowed", "tails"],
)
def test_false_alarms_come_at_the_stated_rate(paper, errors, known):
    fleet = [each.replace(duty_cycle=0.8) for each in TRIANGLE]
    scenario = paper.with_options(spacecraft=fleet, f_pbh=0, snr=3, n_grb=100_000, **errors)
    chance, seen = false_alarm_chance(scenario), picosim.simulate_mission(scenario).observed.n_detected
    assert (chance == pytest.approx(0.0027, rel=0.01)) == known
    assert abs(seen - 1e5 * chance) < 4 * np.hypot(np.sqrt(seen), 0 if known else 0.01 * seen)


def test_the_split_changes_neither_the_mean_nor_the_scatter(paper):
    """Zones overlap most for bright bursts, and a line's mean outside them is what a fleet can get wrong."""
    bright = picosim.Catalog([2.0], [3.0], [60.0])
    fleet = fixed([0, 0, 0], [100, 0, 0], [0, 100, 0], [0, 0, 6e5])
    scenario = paper.with_options(spacecraft=fleet, catalog=bright, mass=1e-13, n_grb=20_000)
    ratios = []
    for split in (0.02, 2.5):
        truth = picosim.simulate_mission(scenario, seed=len(ratios), split=split).truth.bursts
        brightness = truth["magnification"] / truth["mean_magnification"][:, None]
        assert np.all(np.abs(brightness.mean(axis=0) - 1) < 4 * stats.sem(brightness))
        ratios.append(np.log(brightness[:, :1] / brightness[:, 1:]))
        assert np.all(np.abs(ratios[-1].mean(axis=0)) < 4 * stats.sem(ratios[-1]))
    for line in (0, 2):
        assert stats.ks_2samp(ratios[0][:, line], ratios[1][:, line]).pvalue > 1e-3


def test_each_burst_gets_one_pair_and_the_near_pair_is_the_control(paper):
    fleet = [each.replace(duty_cycle=0.7) for each in NEAR_AND_FAR]
    fleet[1] = fleet[1].replace(gain_offset=0.2)
    data = picosim.simulate_mission(paper.with_options(spacecraft=fleet, f_pbh=0)).observed
    pairs, far = paired(data), data["seen"][:, 2]
    assert len(pairs) == len(data) and np.array_equal(pairs["pair"][:, 1] == 3, far)
    assert np.all(pairs["pair"][data["seen"][:, 0], 0] == 1)
    assert np.std(pairs["snr"]) < 1.06  # Each pair has its own allowance.
    unknown, control = paired(data, known_errors=False), control_of(data)
    assert (len(unknown), len(control)) == (far.sum(), data["seen"][:, :2].all(axis=1).sum())
    wide = paper.with_options(spacecraft=fixed([0, 0, 0], [1e6, 0, 0], [0, 1.5e8, 0]), n_grb=100)
    assert control_of(picosim.simulate_mission(wide).observed) is None  # Lenses do tell these two apart.
    for each in (unknown, control):
        assert np.std(np.subtract(*each.fluence.T) / np.sqrt(each.variance.sum(axis=1))) < 1.5


def test_the_choice_of_a_pair_ignores_the_measured_background(paper):
    scenario = paper.with_options(spacecraft=NEAR_AND_FAR, f_pbh=0, off_time=100)
    snr = paired(picosim.simulate_mission(scenario).observed)["snr"]
    assert abs(snr.mean()) < 4 * stats.sem(snr)


def test_a_poor_far_instrument_is_no_discovery(paper):
    fleet = fixed([0, 0, 0], [3e5, 0, 0]) + fixed(
        [0, 1.5e7, 0], duty_cycle=0.5, gain_scatter=0.2, gain_allowance=0
    )
    data = picosim.simulate_mission(paper.with_options(spacecraft=fleet, f_pbh=0)).observed
    assert data.n_detected > 100
    assert picosim.check_data(data).verdict != "lenses"


def test_a_tiny_far_detector_does_not_take_the_place_of_a_good_one(paper):
    def far_share(area):
        fleet = fixed([0, 0, 0], [1.5e6, 0, 0]) + fixed([0, 2e8, 0], area=area, background_area=2 * area)
        data = picosim.simulate_mission(paper.with_options(spacecraft=fleet, f_pbh=0, n_grb=500)).observed
        return np.mean(paired(data)["pair"][:, 1] == 3)

    assert far_share(1) < 0.05 and far_share(1300) > 0.99


@pytest.mark.slow
def test_a_poor_near_detector_is_no_control_for_the_far_one(paper):
    fleet = [each.replace(gain_scatter=0.005) for each in NEAR_AND_FAR]
    alike = paper.with_options(spacecraft=fleet, mass=1e-15, f_pbh=0.3, n_grb=800)
    assert len(samples_for(False, picosim.simulate_mission(alike).observed, None)[1]) == 800
    fleet[1] = fleet[1].replace(gain_scatter=0.1)
    mock = picosim.simulate_mission(alike.with_options(spacecraft=fleet))
    with pytest.warns(picosim.PicosimWarning, match="allowances differ"):
        assert samples_for(False, mock.observed, None)[1] is None
    with pytest.warns(picosim.PicosimWarning, match="scatters more than the data"):
        (limit,) = picosim.likelihood_limits(mock.blind().observed, alike, instrument_errors="profile")
    assert limit.f_upper > 0.3 and "control_bursts" not in limit.assumed


@pytest.mark.parametrize("scatter", [0, 0.1])
def test_a_tables_near_rows_and_a_given_control_are_checked_too(paper, scatter):
    fleet = [each.replace(gain_allowance=0) for each in NEAR_AND_FAR]
    fleet[1:] = fleet[1].replace(gain_scatter=scatter), fleet[2].replace(duty_cycle=0.5)
    scenario = paper.with_options(spacecraft=fleet, f_pbh=0, n_grb=400)
    data, other = (picosim.simulate_mission(scenario, seed).observed for seed in (0, 1))
    table, far = replace(paired(data), mission=paper.mission), data["seen"][:, 2]
    plain = replace(table, columns={name: each for name, each in table.columns.items() if name != "pair"})
    cases = [
        (table, None, ~far),
        (plain.rows(far), plain.rows(~far), ~far),
        (data, other, other["seen"][:, 0]),
    ]
    for given_data, given_control, rows in cases:
        pairs, control = samples_for(False, given_data, given_control)
        assert len(pairs) == far.sum() and len(control or ()) == (0 if scatter else rows.sum())
    with pytest.raises(picosim.InputError, match="same bursts"):
        samples_for(False, table, table.rows(slice(60)))


def test_a_limit_warns_of_known_errors_that_the_data_contradict(paper):
    scenario = paper.with_options(spacecraft=NEAR_AND_FAR, gain_offset=0.1, mass=1e-11, n_grb=300)
    with pytest.warns(picosim.PicosimWarning, match="contradict the known instrument errors"):
        picosim.likelihood_limits(picosim.simulate_mission(scenario).observed, scenario)


def test_an_event_that_its_best_pair_misses_takes_another(paper):
    fleet = fixed([0, 0, 0], [7e7, 0, 0], [1.5e8, 0, 0])
    data = picosim.simulate_mission(paper.with_options(spacecraft=fleet, f_pbh=0, n_grb=20)).observed
    data["counts"][7, 1] *= 2
    data = data.with_choices()
    usual, told = paired(data), telling_pair(data, 7)
    assert data["detected"][7] and not usual["detected"][7] and told["detected"][7]
    assert np.flatnonzero(np.any(usual["pair"] != told["pair"], axis=1)).tolist() == [7]
    fleet = fixed([0, 0, 0], [100, 0, 0]) + fixed([1.5e8, 0, 0], area=3)
    data = picosim.simulate_mission(paper.with_options(spacecraft=fleet, f_pbh=0, n_grb=20)).observed
    data["counts"][7, 1] *= 2
    assert telling_pair(data.with_choices(), 7)["pair"][7, 1] == 3  # No lens tells the near two apart.


@pytest.mark.slow
def test_a_fit_and_a_limit_hold_the_truth(paper):
    fleet = [Spacecraft(orbit=LOW), Spacecraft(orbit=LOW | {"phase": 10}), Spacecraft(orbit="L4")]
    mock = picosim.simulate_mission(
        paper.with_options(spacecraft=fleet, mass=1e-11, f_pbh=0.3, n_grb=800), seed=2
    )
    held = {name: picosim.Prior(low=value, high=value) for name, value in (("mass", 1e-11), ("k_s", 1))}
    fit = picosim.fit_population(mock.observed, picosim.Priors(**held))
    samples = fit.samples["log10_f_pbh"]
    assert abs(samples.mean() - np.log10(0.3)) < 3.5 * samples.std() < 0.3
    (limit,) = picosim.likelihood_limits(mock.observed, paper, [1e-11], instrument_errors="profile")
    assert 0.3 < limit.f_upper < 0.6


@pytest.mark.slow
def test_large_allowed_errors_raise_the_false_alarms(paper):
    fleet = fixed(*([0, 1e5 * number, 0] for number in range(8)), gain_scatter=0.2)
    scenario = paper.with_options(spacecraft=fleet, f_pbh=0, snr=4, n_grb=200_000)
    stated, seen = 2e5 * false_alarm_chance(scenario), picosim.simulate_mission(scenario).observed.n_detected
    assert seen > 2 * 2e5 * 2 * stats.norm.sf(4)
    assert abs(seen - stated) < 4 * np.sqrt(stated)


def test_a_near_pair_that_shares_no_burst_is_no_control(paper):
    fleet = [Spacecraft(orbit=LOW | {"phase": phase}, field_of_view=6) for phase in (0, 180)]
    scenario = paper.with_options(spacecraft=[*fleet, Spacecraft(orbit="L2")], f_pbh=0, n_grb=100)
    data = picosim.simulate_mission(scenario).observed
    assert control_of(data) is None and picosim.check_data(data).verdict == "no evidence"


def test_exclude_counts_false_alarms_at_the_datas_threshold(cli, tmp_path):
    crafts = (f"[[spacecraft]]\nposition = [0, {km}, 0]\ngain_scatter = 0.01\n" for km in (0, 1e6, 2e6))
    (tmp_path / "own.toml").write_text("".join(crafts))
    cli("simulate own.toml --snr 3 --f-pbh 0 -o own.h5")
    calibrated, paper = cli("exclude own.toml --data own.h5 --mass 1e-12 --json")["limits"]
    for limit in (calibrated, paper):
        assert limit["n_detected"] > 2 and limit["p_value"] > 0.01 and limit["f_low"] == 0
