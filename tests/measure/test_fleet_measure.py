import json
import shutil
from pathlib import Path

import numpy as np
import pytest
from astropy.coordinates import SkyCoord
from astropy.io import fits
from scipy import signal, stats

import picosim
from picosim import Catalog, InputError, PicosimWarning
from picosim.data.controls import samples_for
from picosim.data.pairs import Pair
from picosim.mission.orbits.dates import calendar, to_mjd
from picosim.mission.orbits.kinds import to_orbit

LIGHT_KM_PER_S, UNLIKELY = 299792.458, 1e-3
QUIET = {"background": 0.02, "area": 400}
FLEET = [
    {"orbit": {"altitude": 600}, "name": "Löw", **QUIET},
    {"orbit": "Moon", "bandpass": [30, 300], "duty_cycle": 0.8, **QUIET},
    {"orbit": "L2", "bandpass": [20, 100], "duty_cycle": 0.8, **QUIET},
]


@pytest.fixture(scope="module")
def fleet(paper):
    catalog = Catalog([2.0, 3.0], [2.0, 4.0], [10.0, 5.0], [-1.0, -1.6], [90.0, np.nan])
    scenario = paper.with_options(catalog=catalog, spacecraft=FLEET, mass=1e-14, k_s=0.1, n_grb=30)
    return picosim.simulate_mission(scenario)


@pytest.fixture(scope="module")
def folder(fleet, tmp_path_factory):
    folder = tmp_path_factory.mktemp("events")
    picosim.write_photons(fleet.blind(), folder)
    return folder


@pytest.fixture
def by_all(fleet):
    return int(fleet.observed["seen"].all(axis=1).argmax())


def measure_listed(folder, row, detectors, burst=""):
    text = f'[[burst]]\nname = "B"\n{burst}\n'
    for number, keys in detectors.items():
        text += f'[[burst.detector]]\nevents = "burst_{row}_detector_{number}.fits"\n{keys}\n'
    (folder / "list.toml").write_text(text)
    return picosim.measure_bursts(folder / "list.toml").bursts[0]


def test_each_spacecraft_has_its_own_delay_band_and_header(fleet, folder, by_all):
    data, lists = fleet.observed, picosim.photon_lists(fleet, by_all)
    toward = SkyCoord(data["ra"][by_all], data["dec"][by_all], unit="deg").cartesian.xyz.value
    edges = np.arange(*lists[0].interval, 0.02)
    curves = [each.histogram(edges) - 0.02 * each.background_rate for each in lists]
    for i, (each, band) in enumerate(zip(lists, [(15, 150), (30, 300), (20, 100)], strict=True)):
        lag = 0.02 * (signal.correlate(curves[i], curves[0]).argmax() - curves[0].size + 1)
        behind_km = (data["position"][by_all, 0] - data["position"][by_all, i]) @ toward
        assert lag == pytest.approx(behind_km / LIGHT_KM_PER_S, abs=0.1)
        assert each.histogram(np.array(each.window))[0] == data["counts"][by_all, i]
        assert (each.read().energy.min(), each.read().energy.max()) == pytest.approx(band, rel=0.1)
        header = fits.getheader(folder / f"burst_{by_all}_detector_{i + 1}.fits")
        assert header["MJDREFI"] + header["MJDREFF"] == pytest.approx(data["time"][by_all], abs=1e-10, rel=0)
        assert [header[f"SCPOS_{axis}"] for axis in "XYZ"] == pytest.approx(data["position"][by_all, i])
    written = {path.name for path in folder.glob("*.fits")}
    assert written == {f"burst_{row}_detector_{i + 1}.fits" for row, i in np.argwhere(data["seen"])}
    assert len(written) < data["seen"].size


@pytest.mark.slow
def test_the_loop_closes_for_a_fleet(fleet, folder, tmp_path):
    table = picosim.measure_bursts(folder).to_table()
    picosim.write_table(table, tmp_path / "measured.csv")
    data, rows = picosim.read_counts(tmp_path / "measured.csv"), np.arange(30)
    first, second = (data["pair"] - 1).T
    assert len(set(zip(first, second, strict=True))) == 3
    baselines = fleet.observed.geometry.baselines_km()
    np.testing.assert_allclose(data["projected_baseline"], baselines[rows, first, second], rtol=1e-6)
    # The detectors' noises are within a factor of 1.5 of one another.
    assert np.all(data["projected_baseline"] > baselines.max(axis=(1, 2)) / 1.5)
    magnification = fleet.truth.bursts["magnification"]
    ratio, error = np.divide(*data.fluence.T), table["ratio_error"]
    pulls = (ratio - magnification[rows, first] / magnification[rows, second]) / error
    assert stats.kstest(pulls, "norm").pvalue > UNLIKELY
    assert (
        stats.chi2.sf(np.sum(pulls**2), 30) > UNLIKELY > stats.chi2.sf(np.sum(((ratio - 1) / error) ** 2), 30)
    )


def test_the_background_chooses_the_pair_and_the_burst_does_not(folder, by_all):
    places = {1: "position = [0, 0, 0]", 2: "position = [1e6, 0, 0]", 3: "position = [1.01e6, 0, 0]"}
    places = {number: f"{keys}\nwindow = {window(folder, by_all, number)}" for number, keys in places.items()}

    def pair(**more):
        keys = {number: f"{own}\n{more.get(f'_{number}', '')}" for number, own in places.items()}
        burst = measure_listed(folder, by_all, keys, "ra = 0\ndec = 90")
        return [each["spacecraft"] for each in burst["detectors"]], burst["bandpass"]

    # A smaller area makes the same counts a brighter burst, and the same background a noisier one.
    assert pair(_2="area = 40") == ([1, 3], (20, 100))
    assert pair(_3="area = 40") == ([1, 2], (30, 150))
    with pytest.raises(InputError, match="cannot honor projected_baseline"):
        measure_listed(folder, by_all, places, "projected_baseline = 1e6")


def window(folder, row, number):
    header = fits.getheader(folder / f"burst_{row}_detector_{number}.fits")
    return json.dumps([header["WINSTART"], header["WINSTOP"]])


def test_an_orbit_is_followed_to_the_bursts_time(fleet, folder, by_all):
    def measured(first="", second="", burst=""):
        burst = measure_listed(folder, by_all, {1: first, 3: second}, burst)
        return burst["projected_baseline_km"], burst["delay"]

    # A mock's positions are those when the light passes the Earth's center. L2 moves 0.3 km/s for up to 5 s.
    expected, time = measured(), fleet.observed["time"][by_all]
    for burst in ("", f"time = {float(time)!r}"):
        baseline, delay = measured("orbit = {altitude = 600}", 'orbit = "l2"', burst)
        assert (baseline, delay * LIGHT_KM_PER_S) == pytest.approx(
            (expected[0], expected[1] * LIGHT_KM_PER_S), abs=2
        )
    later = to_orbit("L2").position_km(to_mjd("2033-03-03"))[0].tolist()
    assert measured("", 'orbit = "L2"', "time = 2033-03-03") == pytest.approx(
        measured("", f"position = {later}"), rel=1e-5
    )

    keys = "OBJECT_NAME = X\nOBJECT_ID = 1\nCENTER_NAME = EARTH\nREF_FRAME = ICRF\nTIME_SYSTEM = UTC"
    rows = "".join(f"{calendar(time + days)[:10]}T00:00:00 1e6 2e6 3e6 0 0 0\n" for days in (-1, 2))
    (folder / "x.oem").write_text(f"CCSDS_OEM_VERS = 2.0\nMETA_START\n{keys}\nMETA_STOP\n{rows}")
    assert measured("", 'orbit = "x.oem"') == pytest.approx(measured("", "position = [1e6, 2e6, 3e6]"))
    with pytest.raises(InputError, match="detector 2: the orbit of X covers"):
        measured("", 'orbit = {file = "x.oem"}', "time = 2020-01-01")


def test_bands_that_do_not_meet(paper, tmp_path):
    apart = [{"position": [0, 0, 0], "bandpass": band, **QUIET} for band in ([15, 50], [60, 300])]
    catalog = Catalog(1.0, 4.0, 50.0, -1.0, 120.0)
    picosim.write_photons(
        picosim.simulate_mission(paper.with_options(catalog=catalog, spacecraft=apart, f_pbh=0, n_grb=1)),
        tmp_path,
    )
    with pytest.warns(PicosimWarning, match="share almost no energies"):
        burst = picosim.measure_bursts(tmp_path).bursts[0]
    assert burst["bandpass"] == (15, 300)
    assert burst["ratio"] == pytest.approx(1, abs=3.3 * burst["ratio_error"])
    assert burst["ratio_error"] < 0.15


def test_the_commands_take_a_fleet(fleet, cli):
    picosim.write_mock(fleet, "mock.h5")
    row = int((~fleet.observed["seen"][:, 0]).argmax())
    summary = cli(f"photons mock.h5 --burst {row} -o events --json")
    found = [(each["spacecraft"], each["n_in_window"]) for each in summary["detectors"]]
    assert found == [(i, fleet.observed["counts"][row, i - 1]) for i in (2, 3)]
    assert "2 / 3" in cli("measure events -o out.csv")
    shutil.move(f"events/burst_{row}_detector_2.fits", Path())
    assert "no second file" in cli("measure events", status=2)


def test_two_in_one_place_give_a_control_sample(fleet, cli, tmp_path):
    crafts = [{"position": [0, km, 0], **QUIET} for km in (0, 100, 6e5)]
    crafts[1]["gain_offset"] = 0.3
    mock = picosim.simulate_mission(fleet.truth.scenario.with_options(spacecraft=crafts, n_grb=12))
    picosim.write_photons(mock.blind(), tmp_path / "events")
    found = cli("measure events -o far.csv --control-output near.csv --no-figures --json")
    data, control = (picosim.read_counts(tmp_path / f"{name}.csv") for name in ("far", "near"))
    assert np.all(data["pair"][:, 1] == 3) and np.all(control["pair"] == [1, 2])
    ratio, error = (np.array([each[key] for each in found["control"]]) for key in ("ratio", "ratio_error"))
    assert stats.chi2.sf(np.sum(((ratio - np.exp(-0.3)) / error) ** 2), 12) > UNLIKELY
    data.columns["pair"][:] = 1, 3
    offsets = [Pair.of(each).median_offset() for each in samples_for(False, data, control)]
    assert offsets[0] == pytest.approx(offsets[1], abs=1e-3)  # Another pair's offset is not the data's.


def test_a_fleet_with_no_near_pair_has_no_control(folder, by_all, tmp_path, cli):
    for number in (1, 2):
        shutil.copy(folder / f"burst_{by_all}_detector_{number}.fits", tmp_path)
    with pytest.raises(InputError, match="three or more detectors"):
        picosim.measure_bursts(tmp_path, control=True)
    shutil.copy(folder / f"burst_{by_all}_detector_3.fits", tmp_path)
    assert "t.csv was written, but" in cli("measure . -o t.csv --control-output c.csv --no-figures", 2)
    assert (tmp_path / "t.csv").exists() and not (tmp_path / "c.csv").exists()
