"""Swift/BAT's mask-weighted spectra, and other net spectra."""

import shutil
import warnings

import numpy as np
import pytest
from astropy.io import fits

import picosim
from picosim import InputError, PicosimWarning
from tests.measure.test_measure import CLOCK, measure
from tests.ogip_samples import ebounds, table, write

HERE = {"position": [0, 0, 0]}
BAT = {"spectrum": "bat.pha", "response": "bat.rsp"} | HERE
GBM = {"events": "gbm_tte.fit", "area": 100} | HERE


@pytest.fixture
def folder(root, tmp_path):
    """The faulty inputs, and in place of their large event file one that holds the same light evenly."""
    for path in (root / "tests/data/faults/ea83f82").glob("[bs][aw][ti]*"):
        shutil.copy(path, tmp_path)
    rate, bounds = (fits.getdata(tmp_path / "bat.pha", name) for name in ("SPECTRUM", "EBOUNDS"))
    sizes, trigger = np.rint(rate["RATE"] / 0.04 * 100 * 60).astype(int), 673019600.9691
    random = np.random.default_rng(0)
    light = -20 * np.log1p(-random.random(sizes.sum()) * (1 - np.exp(-3)))
    time = np.append(light, np.linspace(-200, 400, 12_000))
    channel = np.append(np.repeat(np.arange(12), sizes), np.arange(12_000) % 12)
    write(
        tmp_path / "gbm_tte.fit",
        ebounds(np.append(bounds["E_MIN"], bounds["E_MAX"][-1])),
        table("EVENTS", TIME=trigger + time, PHA=channel),
        table("GTI", START=[trigger - 200], STOP=[trigger + 400]),
        TRIGTIME=trigger,
        **CLOCK,
    )
    return tmp_path


def check_rows(folder):
    for name in ("swift_clock", "bat_plain"):
        with warnings.catch_warnings(action="error"):
            burst = picosim.measure_bursts(folder / f"{name}.toml").bursts[0]
        assert (
            burst["ratio"] == pytest.approx(1, abs=2 * burst["ratio_error"]) and burst["ratio_error"] < 0.02
        )
        assert burst["detectors"][1]["window"] == pytest.approx((0, 60), abs=1e-3)
        assert (burst["doubt"], burst["detectors"][0]["background"]) == ("", 0)
    with pytest.raises(InputError, match=r"cannot honor peak_area: .*mask-weighted.*per detector element"):
        picosim.measure_bursts(folder / "bat_peak_area.toml")


def test_an_unlensed_burst_has_a_ratio_of_one(folder):
    check_rows(folder)


def test_so_has_that_of_the_original_events(published):
    check_rows(published / "faults/ea83f82")


@pytest.mark.parametrize(
    "given", [{"response": {"file": "bat.rsp", "scale": 32768}}, {"response": None, "area": 1400}]
)
def test_a_whole_detectors_area_is_refused(folder, given):
    with pytest.raises(InputError, match="mask-weighted"):
        measure(folder, BAT | given, GBM)


@pytest.mark.parametrize("given", [{}, {"scale": 32768}, {"peak_area": 1400}])
def test_bats_events_do_not_take_the_response_of_weighted_counts(folder, given):
    with fits.open(folder / "gbm_tte.fit") as hdus:
        rows = hdus["EVENTS"].data
        weights = np.full(len(rows), 4e-4)
        hdus["EVENTS"] = table("EVENTS", TIME=rows["TIME"], PHA=rows["PHA"], MASK_WEIGHT=weights)
        hdus[0].header["INSTRUME"] = "BAT"
        hdus.writeto(folder / "bat.evt")
    events = {"events": "bat.evt", "window": [0, 60]} | HERE
    with pytest.raises(InputError, match=r"no MASK_WEIGHT.*batbinevt"):
        measure(folder, events | {"response": {"file": "bat.rsp"} | given}, GBM)
    with pytest.warns(PicosimWarning, match="no MASK_WEIGHT"):
        assert measure(folder, events | {"area": 100}, GBM)["ratio"] == pytest.approx(1)


def test_a_wrong_swift_clock_is_a_doubt(folder):
    fits.setval(folder / "bat.pha", "CLOCKAPP", value=True, extname="SPECTRUM")
    burst = measure(folder, BAT, GBM)
    assert burst["ratio"] > 4
    assert "may not line up" in burst["doubt"] and "Swift's clock" in burst["doubt"]
    shift = float(burst["doubt"].split("moved by ")[1].split()[0])
    assert shift == pytest.approx(-24, abs=6)  # The window can open early at little cost.


@pytest.mark.parametrize("as_column", [True, False])
def test_sys_err_is_in_the_error(folder, as_column):
    with fits.open(folder / "bat.pha", mode="update") as hdus:
        rate = hdus[1].data["RATE"].copy()
        if not as_column:
            hdus[1].columns.del_col("SYS_ERR")
            hdus[1].header["SYS_ERR"] = 0.04
    found = measure(folder, BAT, GBM, shape={"alpha": -1.5})["detectors"][0]
    expected = np.hypot(0.02, 0.04) * np.linalg.norm(rate) / rate.sum()
    assert found["fluence_error"] / found["fluence"] == pytest.approx(expected)


def test_a_real_response_stops_at_150_kev_unless_asked(published, tmp_path):
    """Above that the spectrum is ten times too bright."""
    path = published / "instrument/bat_grid_17.rsp"
    response, edges = picosim.read_response(path, scale=1), np.geomspace(10, 1000, 41)
    rate = 10 * -np.diff(response.energy_edges_kev**-0.5) @ response.area_cm2
    rate[response.channel_edges_kev[1:] > 150] *= 10
    keys = {"INSTRUME": "BAT", "FLUXMETH": "WEIGHTED", "EXPOSURE": 10.0, "TSTART": 0, "TSTOP": 10}
    write(tmp_path / "a.pha", table("SPECTRUM", keys, RATE=rate, STAT_ERR=np.full(80, 1e-4)))
    counts = 10 * -np.diff(edges**-0.5) * 1e4 * 10
    keys = {"EXPOSURE": 10.0, "TSTART": 0, "TSTOP": 10}
    write(tmp_path / "b.pha", table("SPECTRUM", keys, COUNTS=counts), ebounds(edges))
    pair = (
        {"spectrum": "a.pha", "response": path} | HERE,
        {"spectrum": "b.pha", "area": 1e4, "background": "none"} | HERE,
    )
    burst = measure(tmp_path, *pair, shape={"alpha": -1.5})
    assert burst["bandpass"] == (15, 150) and burst["detectors"][0]["channels_kev"] == pytest.approx(
        (16, 148.8)
    )
    assert burst["ratio"] == pytest.approx(1, abs=1e-3)
    with pytest.warns(PicosimWarning, match="calibrated only in 15-150 keV"):
        assert measure(tmp_path, *pair, bandpass=[50, 300])["detectors"][0]["channels_kev"][1] > 190


def test_bat_stops_at_150_kev_whatever_its_channels(folder):
    for name in ("bat.pha", "bat.rsp", "gbm_tte.fit"):
        with fits.open(folder / name, mode="update") as hdus:
            for hdu in hdus[1:]:
                for column in {"E_MIN", "E_MAX", "ENERG_LO", "ENERG_HI"} & set(hdu.columns.names):
                    hdu.data[column] *= 2.5
    assert measure(folder, BAT, GBM)["bandpass"] == (37.5, 150)


def test_a_net_spectrum_is_weighed_by_its_own_noise(folder):
    """Given one count of background, BAT would seem the worst of the three. It is the best."""
    lines = ['[[burst]]\nname = "B"\nt90 = 40\nra = 0\ndec = 0']
    lines.append('spectrum = "bat.pha"\nresponse = "bat.rsp"\nposition = [0, 0, 0]')
    lines += [f'events = "gbm_tte.fit"\narea = 100\nposition = [0, {km}, 0]' for km in (0, 1e6)]
    with fits.open(folder / "bat.pha", mode="update") as hdus:
        hdus[1].data["STAT_ERR"] /= 100
    (folder / "three.toml").write_text("\n[[burst.detector]]\n".join(lines))
    burst = picosim.measure_bursts(folder / "three.toml").bursts[0]
    assert [each["spacecraft"] for each in burst["detectors"]] == [1, 3]


def test_a_net_spectrum_takes_no_second_background(folder):
    with pytest.raises(InputError, match="second background"):
        measure(folder, BAT | {"background": "bat.pha"}, GBM)
