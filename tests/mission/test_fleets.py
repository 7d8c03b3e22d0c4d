import astropy.units as u
import numpy as np
import pytest
from scipy import stats

import picosim
from picosim import InputError, Mission, PicosimWarning, Spacecraft
from picosim.mission.sky import EVERYONE, OPAQUE_RADIUS_KM
from picosim.mission.statistic import as_deviate, chi_squared_thresholds, fluence_snr

HERE, FAR = Spacecraft(position=[0, 0, 0]), Spacecraft(position=[0, 1.5e6, 0])
LOW = {"altitude": "600 km", "inclination": "20 deg"}
FILE = """
[mission]
start = "2022-06-01"
duration = "2 yr"

[detector]
background = 5

[[spacecraft]]
name = "near"
orbit = {altitude = "600 km", inclination = "20 deg"}
area = 400
gain_scatter = 0.02

[[spacecraft]]
orbit = "L2"
bandpass = [20, 200]
duty_cycle = 0.5
trigger = 6

[[spacecraft]]
position = [0, 1.5e6, 0]
"""


@pytest.fixture
def from_text(tmp_path):
    def read(text):
        (tmp_path / "fleet.toml").write_text(text)
        return picosim.read_mission(tmp_path / "fleet.toml")

    return read


def test_the_threshold_keeps_the_false_alarm_chance():
    thresholds = chi_squared_thresholds(5.0)
    assert thresholds[3] == pytest.approx(28.74, abs=0.005)
    assert thresholds[2:] == pytest.approx(stats.chi2.isf(2 * stats.norm.sf(5), np.arange(1, 8)))
    assert as_deviate(np.array([-1e4]), 8) == pytest.approx(-1e4, rel=1e-6)


def test_the_statistic_is_that_of_the_detectors_that_saw_the_burst():
    fluence, variance = np.array([[1.0, 2.0, 4.0]] * 2), np.array([[1.0, 4.0, 2.0]] * 2)
    snr = fluence_snr(fluence, variance, 0.0, np.array([[True, True, True], [False, True, True]]))
    mean = np.average(fluence[0], weights=1 / variance[0])
    chi_squared = np.sum((fluence[0] - mean) ** 2 / variance[0])
    assert snr == pytest.approx([stats.norm.ppf(stats.chi2.sf(chi_squared, 2) / 2), -2 / np.sqrt(6)])


def test_the_earth_and_the_fields_of_view_set_the_share_that_is_seen():
    def share(**keys):  # It is a quasi-random sum, with an error of 0.2%.
        return Mission(spacecraft=[Spacecraft(**keys), FAR]).sky.chances[EVERYONE]

    above_horizon = (1 + np.sqrt(1 - (OPAQUE_RADIUS_KM / 6978.1) ** 2)) / 2
    assert share(orbit=LOW, duty_cycle=0.8) == pytest.approx(0.8 * above_horizon, rel=6e-3)
    assert share(orbit=LOW, field_of_view=2) == pytest.approx(2 / (4 * np.pi), rel=6e-3)
    assert share(position=[0, 0, 0]) == 1


def test_two_of_three_suffice(paper):
    fleet = [each.replace(duty_cycle=0.5) for each in (HERE, FAR, Spacecraft(position=[1e6, 0, 0]))]
    scenario = paper.with_options(spacecraft=fleet, yearly_rate=1000, duration=4, f_pbh=0)
    assert scenario.mission.n_grb == pytest.approx(2000, abs=4)
    lines = picosim.simulate_mission(scenario).observed["seen"].sum(axis=1)
    assert lines.min() == 2
    assert stats.binomtest(int(np.sum(lines == 3)), lines.size, 0.25).pvalue > 1e-3
    assert scenario.with_options(n_grb=7).mission.n_grb == 7
    assert scenario.with_options(n_grb=7).with_options(duration=2).mission.n_grb == pytest.approx(1000, abs=2)


def test_a_mock_has_each_bursts_time_direction_and_places(from_text):
    scenario = from_text(FILE).with_options(f_pbh=0)
    data = picosim.simulate_mission(scenario, chunk_size=100).observed
    again = picosim.simulate_mission(scenario, workers=1).observed
    assert all(np.array_equal(data[name], again[name], equal_nan=True) for name in data.columns)
    assert 59731 < data["time"].min() < data["time"].max() < 59731 + 730.6
    assert data["position"][:, 0] == pytest.approx(
        scenario.mission.spacecraft[0].orbit.position_km(data["time"])
    )
    ra, dec = np.radians([data["ra"], data["dec"]])
    direction = np.column_stack([np.cos(dec) * np.cos(ra), np.cos(dec) * np.sin(ra), np.sin(dec)])
    nadir = np.sum(-data["position"][:, 0] * direction, axis=1) / 6978.1
    assert nadir[data["seen"][:, 0]].max() < np.sqrt(1 - (OPAQUE_RADIUS_KM / 6978.1) ** 2) + 1e-4
    only = (data["seen"] == [True, False, True]).all(axis=1)
    across = np.linalg.norm(np.cross(data["position"][:, 2] - data["position"][:, 0], direction), axis=1)
    assert data["projected_baseline"][only] == pytest.approx(across[only])
    assert not data["counts"][~data["seen"]].any()
    # Another band has other counts for the same fluence, so the statistic is still a standard normal.
    assert np.ptp(data["area"][:, 1]) > 100
    assert stats.kstest(data["snr"], "norm").pvalue > 1e-3


def test_triggers_keep_the_bright_bursts(paper):
    small = FAR.replace(detector=picosim.Detector(area=100), trigger=6)
    scenario = paper.with_options(spacecraft=[HERE, small], duration=1, f_pbh=0)
    catalog = paper.sources.catalog
    bright = 100 * catalog.flux * np.sqrt(np.minimum(catalog.t90, 64) / 24_000) >= 6
    assert scenario.bursts_per_year == pytest.approx(paper.bursts_per_year * bright.mean())
    assert bright[picosim.simulate_mission(scenario).truth.bursts["source"]].all()


def test_a_population_is_drawn_as_its_spacecraft_see_it(paper):
    dull = Spacecraft(position=[1e6, 0, 0], area=200)
    fleet = [HERE.replace(duty_cycle=0.3), FAR.replace(duty_cycle=0.3), dull]
    scenario = paper.with_options(spacecraft=fleet, population="mission", n_grb=4000, f_pbh=0)
    pair = paper.with_options(spacecraft=[HERE, dull], population="mission")
    # The dull one's bursts are observed if either other is awake, and the rest only if both are.
    expected = (1 - 0.7**2) * pair.bursts_per_year / scenario.bursts_per_year
    seen = picosim.simulate_mission(scenario).observed["seen"]
    assert stats.binomtest(int(seen[:, 2].sum()), 4000, expected).pvalue > 1e-3


def test_a_fleet_is_stored_whole_and_blind_data_hold_no_true_error(from_text, tmp_path):
    scenario = from_text(FILE).with_options(n_grb=50)
    assert [each.background.value for each in scenario.mission.detectors] == [5] * 3
    mock = picosim.simulate_mission(scenario)
    picosim.write_mock(mock, tmp_path / "mock.h5")
    back = picosim.read_mock(tmp_path / "mock.h5")
    assert back.truth.scenario == scenario
    assert back.to_pandas().sort_index(axis=1).equals(mock.to_pandas().sort_index(axis=1))
    assert back.to_table()["position"].unit == u.km
    assert back.observed.mission.gains.allowance == pytest.approx([0.02, 0, 0])
    with pytest.warns(PicosimWarning, match="give away"):
        blind = mock.blind().observed.mission.gains
    assert not blind.allowance.any() and not blind.scatter.any()
    told = from_text(
        FILE.replace("trigger = 6", "gain_allowance = 0.06") + "[systematics]\ngain_scatter = 0.0731"
    )
    assert told.mission.blind().gains.allowance == pytest.approx([0, 0.06, 0])
    assert told.mission.known().systematics.allowed_gain_error == 0


def test_a_stored_duration_still_gives_the_number_of_bursts(from_text, tmp_path):
    scenario = from_text(FILE).with_options(f_pbh=0)
    picosim.simulate_to_file(scenario, tmp_path / "mock.h5")
    back = picosim.read_mock(tmp_path / "mock.h5").truth.scenario
    assert back.mission.n_grb == scenario.mission.n_grb > 5 * back.with_options(yearly_rate=100).mission.n_grb


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ('duration = "2 yr"', 'baseline = "AU"', "not both"),
        ("[detector]", "[detector_1]", "short form"),
        ('"L2"', '"L7"', "L7"),
        ('"L2"', '"gone.oem"', "gone.oem"),
        ("duty_cycle", "duty", "duty_cycle"),
        ("trigger = 6", "pointing = [0, 90]", "needs a field_of_view"),
        ("trigger = 6", "trigger = {sky = 3}", "field_of_view"),
        ("trigger = 6", "position = [0, 0, 0]", "either an orbit or a position"),
        ("trigger = 6", 'name = "near"', "same name"),
        ("trigger = 6", "gain_tails = 2", "needs a gain_scatter"),
        ('"2 yr"', '"1 min"', "gives .* bursts"),
        ("background = 5", "field_of_view = 2", r"belongs under \[\[spacecraft"),
    ],
)
def test_bad_fleets_name_their_cause(from_text, old, new, cause):
    with pytest.raises(InputError, match=cause):
        from_text(FILE.replace(old, new))


def test_what_a_fleet_cannot_honor_is_refused(paper):
    fleet = paper.with_options(spacecraft=[HERE, FAR, Spacecraft(orbit="Moon")])
    blinkered = [each.replace(field_of_view=1, pointing=(0, dec)) for each, dec in ((HERE, 90), (FAR, -90))]
    for call, cause in [
        (lambda: fleet.with_options(baseline="AU"), "cannot honor baseline"),
        (lambda: paper.with_options(start="2030-01-01"), "needs spacecraft"),
        (lambda: paper.with_options(spacecraft=[FAR] * 9), "2 to 8"),
        (lambda: paper.with_options(spacecraft=blinkered, duration=1), "in view together"),
        (lambda: picosim.cross_section(fleet, 0.5), "fixed pair"),
    ]:
        with pytest.raises(InputError, match=cause):
            call()
