"""A flaw in an OGIP file refuses only the job that uses that part."""

import numpy as np
import pytest

import picosim
from picosim import InputError, read_response
from tests.measure.test_measure import measure
from tests.ogip_samples import arf, ebounds, matrix, table, write

EDGES = np.geomspace(10, 1000, 21)
BAND = 25, float(EDGES[14])  # channels 4 to 13
AREA = 70 * np.eye(20) + 30 * np.eye(20, k=-1)
FLAWS = {
    "zeros at the end": (slice(17, None), 0, 0),
    "most at the end": (slice(15, None), 1000, 1000),
    "repeats at the end": (slice(17, None), EDGES[16], EDGES[17]),
    "a new start": (slice(17, None), EDGES[:3], EDGES[1:4]),
    "NaN at the end": (slice(18, None), np.nan, np.nan),
    "zeros at the start": (slice(2), 0, 0),
    "a negative start": (0, -3, EDGES[1]),
    "NaN within": (17, np.nan, np.nan),
    "no width": (1, EDGES[1], EDGES[1]),
    "an overlap": (17, EDGES[15], EDGES[18]),
    "a wild edge": (1, EDGES[1], 1e6),
    "a gap": (19, 990, 1000),
}


def spoiled(hdu, low, high, flaw):
    rows, lows, highs = flaw
    hdu.data[low][rows], hdu.data[high][rows] = lows, highs
    return hdu


def rate(response, band=BAND):
    energy, weights = response.counting_rule(band)
    return weights @ energy**-1.5


@pytest.mark.parametrize("flaw", FLAWS.values(), ids=FLAWS)
def test_bins_outside_the_band_change_no_rate(tmp_path, flaw):
    def read(*hdus):
        return rate(read_response(write(tmp_path / "a.rsp", *hdus)))

    right = pytest.approx(read(matrix(AREA, EDGES), ebounds(EDGES)))
    assert read(matrix(AREA, EDGES), spoiled(ebounds(EDGES), "E_MIN", "E_MAX", flaw)) == right
    assert read(spoiled(matrix(AREA, EDGES), "ENERG_LO", "ENERG_HI", flaw), ebounds(EDGES)) == right
    areas = np.linspace(50, 90, 20)
    assert read(spoiled(arf(areas, EDGES), "ENERG_LO", "ENERG_HI", flaw)) == pytest.approx(
        read(arf(areas, EDGES))
    )


@pytest.mark.parametrize("value", [np.nan, -5, np.inf])
def test_a_bad_area_refuses_only_a_band_that_needs_it(tmp_path, paper, value):
    area = AREA.copy()
    area[18], area[:, 1], area[7, 17] = value, value, value
    right = rate(read_response(write(tmp_path / "a.rsp", matrix(AREA, EDGES), ebounds(EDGES))))
    response = read_response(write(tmp_path / "a.rsp", matrix(area, EDGES), ebounds(EDGES)), scale=2)
    assert rate(response) == pytest.approx(2 * right)
    for band in ((12, 100), (50, 900)):
        with pytest.raises(InputError, match=r"a\.rsp: its areas must be finite"):
            rate(response, band)


def test_a_mock_keeps_a_response_with_spare_channels(tmp_path, small):
    bounds = spoiled(ebounds(EDGES), "E_MIN", "E_MAX", FLAWS["NaN within"])
    bounds.data["E_MAX"][-1] = 0
    response = read_response(write(tmp_path / "a.rsp", matrix(AREA, EDGES), bounds))
    mock = picosim.simulate_mission(small.with_options(response=response, n_grb=1, background=0.01))
    picosim.write_mock(mock, tmp_path / "a.h5")
    picosim.write_photons(picosim.read_mock(tmp_path / "a.h5"), tmp_path / "events")
    burst = picosim.measure_bursts(tmp_path / "events").bursts[0]
    true = np.divide(*mock.truth.bursts["magnification"][0])
    assert burst["ratio"] == pytest.approx(true, abs=4 * burst["ratio_error"])


def pair(folder, flaw=None, bad_channel=None):
    """A spectrum with a matrix, and events with a flat area."""

    def bounds():
        return spoiled(ebounds(EDGES), "E_MIN", "E_MAX", flaw) if flaw else ebounds(EDGES)

    counts = 10 * np.diff(EDGES) @ AREA
    counts[bad_channel or []] = np.nan
    write(folder / "a.rsp", matrix(AREA, EDGES), bounds())
    write(folder / "a.pha", table("SPECTRUM", {"EXPOSURE": 10.0}, COUNTS=counts), bounds())
    channel = np.repeat(np.arange(20), np.rint(10 * np.diff(EDGES)).astype(int))
    rows = table("EVENTS", TIME=np.append(np.full(channel.size, 5.0), np.nan), PHA=np.append(channel, 9))
    write(folder / "b.fit", bounds(), rows, table("GTI", START=[-50.0, np.nan], STOP=[50.0, 0]))
    here = {"position": [0, 0, 0]}
    return (
        {"spectrum": "a.pha", "response": "a.rsp", "background": "none"} | here,
        {"events": "b.fit", "area": 1, "window": [0, 10]} | here,
    )


@pytest.mark.parametrize("flaw", FLAWS.values(), ids=FLAWS)
def test_channels_outside_the_band_change_no_ratio(tmp_path, flaw):
    burst = measure(tmp_path, *pair(tmp_path, flaw, [18]), bandpass=BAND, shape={"alpha": 0})
    assert burst["ratio"] == pytest.approx(1, abs=2e-3)  # The events are whole numbers.


def test_spare_channels_are_not_in_the_default_band(tmp_path):
    burst = measure(tmp_path, *pair(tmp_path, (slice(12, None), 0, 0)), shape={"alpha": 0})
    assert burst["bandpass"] == pytest.approx(EDGES[[0, 12]]) and burst["ratio"] == pytest.approx(1, abs=5e-3)


def test_flaws_in_the_band_are_refused(tmp_path):
    with pytest.raises(InputError, match=r"a\.pha: in the bandpass its counts and errors must be finite"):
        measure(tmp_path, *pair(tmp_path, None, [8]), bandpass=BAND)
    spectrum, events = pair(tmp_path, (8, np.nan, np.nan))
    for name, both in (("a.rsp", (spectrum, events)), ("b.fit", (events, spectrum))):
        with pytest.raises(InputError, match=rf"{name}: its bins must follow one another.*in row 8"):
            measure(tmp_path, *both, bandpass=BAND)
