import gzip
import json
import shutil
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from astropy.io import fits
from scipy import stats

import picosim
from picosim import Catalog, InputError, PicosimWarning, Response
from picosim.io.ogip.detector_files import read_spectra
from tests.ogip_samples import EDGES, arf, ebounds, matrix, table, write

LIGHT_KM_PER_S, UNLIKELY = 299792.458, 1e-3
CLOCK = {"MJDREFI": 51910, "MJDREFF": 64.184 / 86400, "TIMESYS": "TT"}  # from 2001.0 UTC, as Fermi's is
FLAT = np.diff(EDGES)  # the counts of a spectrum with alpha = 0


def toml(folder, first, second, **burst):
    def lines(keys):
        return "".join(f"{key} = {text(value)}\n" for key, value in keys.items() if value is not None)

    def text(value):
        return (
            f"{{{lines(value).strip().replace(chr(10), ', ')}}}"
            if isinstance(value, dict)
            else json.dumps(value, default=str)
        )

    parts = [lines({"name": "B", "t90": 10} | burst), lines(first), lines(second)]
    (folder / "bursts.toml").write_text("[[burst]]\n" + "[[burst.detector]]\n".join(parts))
    return folder / "bursts.toml"


def measure(folder, first, second, **burst):
    return picosim.measure_bursts(toml(folder, first, second, **burst)).bursts[0]


@pytest.fixture
def spectra(tmp_path):
    """A flat spectrum of 1 photon/cm²/s/keV. The first detector sees it 1.5 times as bright."""
    write(tmp_path / "a.rmf", matrix(np.eye(3), HDUCLAS3="REDIST"), ebounds(first=1))
    write(tmp_path / "a.arf", arf([100.0, 200, 50]))
    header = {"BACKFILE": "a.bak", "RESPFILE": "a.rmf", "ANCRFILE": "a.arf", "EXPOSURE": 4.0, "BACKSCAL": 1.0}
    header |= {
        "RA_OBJ": 90,
        "DEC_OBJ": 60,
        "SCPOS_X": 0,
        "SCPOS_Y": 0,
        "SCPOS_Z": 1e6,
        "TSTART": 0,
        "TSTOP": 10,
    }
    rate = 1.5 * FLAT * [100, 200, 50] + 500
    write(tmp_path / "a.pha", table("SPECTRUM", header, RATE=rate, STAT_ERR=np.sqrt(rate / 4)))
    write(tmp_path / "a.bak", table("SPECTRUM", {"EXPOSURE": 100.0, "BACKSCAL": 2.0}, COUNTS=[100_000] * 3))
    start = np.arange(-20.0, 40, 2)
    counts = 1.8 * (np.outer(1000 + 10 * (start + 1), [1, 1, 1]) + np.outer(np.abs(start - 4) < 5, 80 * FLAT))
    rows = table("SPECTRUM", COUNTS=counts, EXPOSURE=[1.8] * 30, TIME=start + 5e8, ENDTIME=start + 5e8 + 2)
    write(tmp_path / "b.pha", rows, ebounds(), TRIGTIME=5e8)
    return {"spectrum": "a.pha"}, {"spectrum": "b.pha", "area": 80, "position": [0, 0, 0], "window": [0, 10]}


def test_spectra_of_both_types(tmp_path, spectra):
    burst = measure(tmp_path, *spectra, bandpass=[10, 200], shape={"alpha": 0})
    first, second = burst["detectors"]
    assert burst["projected_baseline_km"] == pytest.approx(5e5)
    assert burst["delay"] == pytest.approx(np.sqrt(0.75) * 1e6 / LIGHT_KM_PER_S)
    assert (first["counts"], first["background"]) == pytest.approx((4 * (1.5 * 18_000 + 1500), 6000))
    assert (second["background"], second["live_time"]) == pytest.approx((3 * 9 * 1050, 9))
    assert (first["fluence"], second["fluence"]) == pytest.approx((1.5 * 1900, 1900))
    assert first["fluence_error"] / first["fluence"] == pytest.approx(np.sqrt(114_000 + 120) / 108_000)
    assert [band["ratio"] for band in burst["bands"]] == pytest.approx([1.5] * 3)
    fitted = measure(tmp_path, *spectra, bandpass=[10, 200])
    assert fitted["ratio"] == pytest.approx(1.5, abs=fitted["ratio_error"])


def test_one_row_of_a_type_ii_file_and_bad_channels(tmp_path, spectra):
    data, header = fits.getdata(tmp_path / "a.pha", header=True)
    keys = {
        key: header[key] for key in header if not key.startswith(("T", "NAXIS")) or key in ("TSTART", "TSTOP")
    }
    write(tmp_path / "a.pha", table("SPECTRUM", keys, RATE=data["RATE"] * [9, 1, 1], QUALITY=[5, 0, 0]))
    second = spectra[1] | {"spectrum": "b.pha{12}", "background": "b.pha{9}", "window": None}
    with pytest.warns(PicosimWarning, match="windows last 10 and 2 s"):
        burst = measure(tmp_path, spectra[0], second, bandpass=[10, 200], shape={"alpha": 0})
    assert burst["detectors"][0]["fluence"] == pytest.approx(1.5 * 1900)
    assert (burst["detectors"][1]["background"], burst["detectors"][1]["window"]) == (
        pytest.approx(5.4 * 970),
        (2, 4),
    )


def test_a_type_ii_file_with_its_files_in_columns(tmp_path, spectra):
    data, keys = (
        fits.getdata(tmp_path / "a.pha"),
        {"BACKFILE": "a.bak", "RESPFILE": "a.rmf", "ANCRFILE": "a.arf"},
    )
    columns = {
        "RATE": [data["RATE"]] * 2,
        "EXPOSURE": [1.0, 3.0],
        "TSTART": [0.0, 4.0],
        "TELAPSE": [4.0, 6.0],
    }
    write(
        tmp_path / "c.pha",
        table("SPECTRUM", **columns, **{key: [name] * 2 for key, name in keys.items()}, BACKSCAL=[1.0] * 2),
    )
    rows = {"spectrum": "c.pha", "window": [0, 10], "position": [0, 0, 1e6]}
    first, second = measure(tmp_path, spectra[0], rows, bandpass=[10, 200])["detectors"]
    for key in ("counts", "background", "background_error", "fluence", "live_time"):
        assert second[key] == pytest.approx(first[key])


@pytest.mark.parametrize(
    ("first", "second", "burst", "cause"),
    [
        ({}, {"orbit": "L2"}, {}, "detector 2: give position or orbit"),
        ({}, {"orbit": "L2", "position": None}, {}, "Give its time"),
        ({}, {"orbit": "L9", "position": None}, {}, "detector 2: orbit: .*unknown orbit"),
        ({}, {"orbit": "lost.oem", "position": None}, {}, "lost.oem: no such file"),
        ({}, {}, {"time": "2022-06-01"}, "cannot honor time"),
        ({}, {"spacecraft": 3}, {}, "spacecraft number, or none"),
        ({"spacecraft": 3}, {"spacecraft": 3}, {}, "same spacecraft number"),
        ({}, {"position": None}, {}, "a position for detector 2"),
        ({}, {"area": None}, {}, "names no response"),
        ({}, {"window": None}, {}, "Give detector 2 a window"),
        ({}, {"window": [30, 60]}, {}, "data run from -20 to 40 s"),
        ({}, {"window": [10, 0]}, {}, "window: must run from a lower"),
        ({}, {"off": [[-20, 4]]}, {}, "overlaps the window"),
        ({}, {"off": [[-20, -4], [100, 200]]}, {}, "no data in the off interval 100 to 200"),
        ({}, {"widow": [0, 1]}, {}, "Did you mean 'window'"),
        ({}, {"spectrum": "b.pha{31}"}, {}, "spectra 1 to 30"),
        ({"window": [0, 5]}, {}, {}, "cannot honor window"),
        ({"off": [[20, 30]]}, {}, {}, "cannot honor off"),
        ({"background": "lost.bak"}, {}, {}, "lost.bak: no such file"),
        ({"spectrum": "a.rmf"}, {}, {}, "not an OGIP spectrum"),
        ({"spectrum": None, "events": "a.pha"}, {}, {}, "not an event file"),
        ({}, {}, {"bandpass": [40, 70]}, "no good channel"),
        ({}, {}, {"t90": None}, "needs a t90"),
        ({}, {}, {"ra": 3}, "both ra and dec"),
    ],
)
def test_bad_input_is_named(tmp_path, spectra, first, second, burst, cause):
    with pytest.raises(InputError, match=cause):
        measure(tmp_path, spectra[0] | first, spectra[1] | second, **burst)


def events(path, arrives, trigger, good=((-50, 100),), **header):
    """1000 even counts a second, and 6000 more in 2 s from `arrives`. They are in no order."""
    time = np.concatenate([np.arange(-50, 100, 1e-3) + 5e-4, arrives + (np.arange(6000) + 0.5) / 3000])
    order = np.random.default_rng(0).permutation(time.size)
    hdu = table("EVENTS", header, TIME=time[order], PHA=(1 + order % 3).astype(np.uint16))
    gti = table("GTI", START=np.array(good)[:, 0] + 5e8, STOP=np.array(good)[:, 1] + 5e8)
    write(path, ebounds(first=1), hdu, gti, TRIGTIME=5e8 + trigger, **CLOCK)
    fits.setval(path, "TZERO1", value=5e8, extname="EVENTS")
    return {"events": path.name, "area": 100}


def test_a_window_follows_the_light_to_another_clock(tmp_path):
    far = events(tmp_path / "far.fit", 4, 7, [(-50, 30), (45, 100)]) | {
        "position": [-4 * LIGHT_KM_PER_S, 5e5, 0]
    }
    near = events(tmp_path / "near.fit", 0, 0) | {"position": [0, 0, 0], "window": [0, 2]}
    (tmp_path / "far.fit").write_bytes(gzip.compress((tmp_path / "far.fit").read_bytes()))
    for first, second, index in ((near, far, 1), (far, near, 0)):
        with warnings.catch_warnings(action="error"):
            burst = measure(tmp_path, first, second, ra=0, dec=0)
        assert burst["detectors"][index]["window"] == pytest.approx((-3, -1), abs=1e-6)
        assert (burst["projected_baseline_km"], burst["ratio"]) == pytest.approx((5e5, 1), rel=1e-3)
        assert [(each["counts"], round(each["background"])) for each in burst["detectors"]] == [
            (8000, 2000)
        ] * 2
    with pytest.warns(PicosimWarning, match=r"second window is \+3 s from"):
        measure(tmp_path, near, far | {"window": [0, 2]}, ra=0, dec=0)


def test_dead_time_and_gaps_in_the_window(tmp_path):
    plain = events(tmp_path / "a.fit", 0, 0) | {"position": [0, 0, 0], "window": [0, 2]}
    slow = plain | events(tmp_path / "b.fit", 0, 0, EVT_DEAD=5e-5)
    assert measure(tmp_path, slow, plain)["ratio"] == pytest.approx(
        (4000 / 0.8 - 1000 / 0.95) / 3000, rel=1e-3
    )
    with pytest.warns(PicosimWarning, match="only 1.5 s of the window"):
        measure(tmp_path, plain, plain | events(tmp_path / "c.fit", 0, 0, [(-50, 1), (1.5, 100)]))


def test_event_files_of_the_first_format_open_with_the_missing_values(root, tmp_path):
    files = [
        shutil.copy(root / f"tests/data/events_format_1_{i}.fits", tmp_path / f"b_detector_{i}.fits")
        for i in (1, 2)
    ]
    with pytest.raises(InputError, match="TOML file with a position"):
        picosim.measure_bursts(tmp_path)
    first, second = ({"events": path, "area": 100} for path in files)
    burst = measure(tmp_path, first, second, t90=None, z=1, projected_baseline="1406401 km")
    assert [each["counts"] for each in burst["detectors"]] == [607, 632]
    assert (burst["t90"], burst["bandpass"]) == (pytest.approx(2), (15, 150))
    assert burst["ratio"] == pytest.approx(1, abs=3 * burst["ratio_error"])


@pytest.mark.slow
def test_the_loop_closes(paper, tmp_path):
    """The detectors differ in area, the delay outlasts the bursts, and lenses move the ratios far from 1."""
    edges = np.geomspace(10, 400, 25)
    smear = 0.7 * np.eye(24) + 0.3 * np.eye(24, k=-1)
    response = Response(edges, smear * np.linspace(900, 200, 24)[:, None], edges)
    detectors = (
        picosim.Detector(response=response, background=0.05),
        picosim.Detector(area=400, background=0.02),
    )
    catalog = Catalog([2.0, 3.0], [2.0, 6.0], [5.0, 2.0], [-1.0, -1.6], [90.0, np.nan])
    scenario = paper.with_options(catalog=catalog, baseline="1e7 km", mass=1e-13, k_s=0.3, n_grb=40)
    mock = picosim.simulate_mission(scenario.replace(mission=scenario.mission.replace(detectors=detectors)))
    picosim.write_photons(mock.blind(), tmp_path)
    rows = picosim.measure_bursts(tmp_path).to_table()
    true = np.divide(*mock.truth.bursts["magnification"].T)
    pulls = (rows["ratio"] - true) / rows["ratio_error"]
    assert stats.kstest(pulls, "norm").pvalue > UNLIKELY
    assert (
        stats.chi2.sf(np.sum(pulls**2), 40)
        > UNLIKELY
        > stats.chi2.sf(np.sum(((rows["ratio"] - 1) / rows["ratio_error"]) ** 2), 40)
    )
    for name in ("z", "t90", "projected_baseline"):
        np.testing.assert_allclose(rows[name], mock.observed[name], rtol=1e-9)


def test_the_commands(cli):
    cli("simulate --n-grb 3 --background 0.01 --area 50 -o mock.h5")
    assert "one of --burst" in cli("photons mock.h5 -o events", status=2)
    assert "burst must be" in cli("photons mock.h5 --rows 1 3 -o events", status=2)
    assert cli("photons mock.h5 --rows 1 2 -o events --json")["n_bursts"] == 2
    assert "already exists" in cli("photons mock.h5 --all -o events", status=2)
    bursts = cli("measure events -o out.csv --json")["bursts"]
    counts = picosim.read_mock("mock.h5").observed["counts"]
    assert [[each["counts"] for each in burst["detectors"]] for burst in bursts] == counts[1:].tolist()
    assert sorted(path.name for path in Path("out_csv_figures").iterdir()) == ["burst_1.png", "burst_2.png"]
    observed = picosim.read_counts("out.csv")
    assert np.divide(*observed.fluence.T) == pytest.approx([burst["ratio"] for burst in bursts])
    Path("events/burst_2_detector_2.fits").write_bytes(
        Path("events/burst_2_detector_2.fits").read_bytes()[:9000]
    )
    assert "burst_2_detector_2.fits" in cli("measure events", status=2)


def test_photons_says_what_it_found_in_a_light_curve(cli, root):
    cli("simulate --n-grb 1 --background 0.01 --area 50 -o mock.h5")
    line = f"photons mock.h5 --all --overwrite -o events --light-curve {root}/tests/data/faults/lc_gap.lc"
    assert "T90 is 9.027 s" in cli(line)
    assert "T90 is 4.5 s, within -1 to 5 s" in cli(f"{line} --light-curve-window -1 5")


def test_real_spectra_match_the_reference(published, tmp_path):
    for row in pd.read_csv(published / "reference/spectra.csv").itertuples():
        folder = published / "real/spectra" / row.burst
        konus = {"spectrum": next(folder.glob("KW*_1_sp*.pha"))}
        gbm = {"spectrum": next(folder.glob(f"*_{row.gbm_detector}*.pha")), "position": [0, 0, 0]}
        burst = measure(tmp_path, konus, gbm, bandpass=[50, 300])
        found = [each[key] for each in burst["detectors"] for key in ("counts", "background")]
        assert found == pytest.approx(
            [row.konus_counts, row.konus_background, row.gbm_counts, row.gbm_background], abs=0.01
        )
        assert burst["projected_baseline_km"] == pytest.approx(row.projected_baseline_km, abs=1)
        header = fits.getheader(konus["spectrum"], 1)
        assert burst["delay"] == pytest.approx(header["T0EARTH"] - header["T0TIME"], abs=1e-3)
        assert burst["ratio"] == pytest.approx(row.ratio, rel=0.05)
        held = measure(tmp_path, konus, gbm, shape={"alpha": row.alpha, "epeak": row.epeak, "beta": row.beta})
        assert held["ratio"] == pytest.approx(row.ratio, rel=0.02)
        assert held["ratio_error"] == pytest.approx(row.ratio_error, abs=1e-3)


def test_every_real_spectrum_is_read(published):
    paths = [*published.glob("real/spectra/*/*.pha"), *published.glob("real/spectra/*/*.bak")]
    assert len(paths) == 26
    assert all(read_spectra(path).spectra.counts.sum() > 0 for path in paths)


def test_real_events_match_their_own_cspec_file(published, tmp_path):
    folder, common = published / "real/gbm", {"area": 100, "position": [0, 0, 0]}
    tte = {
        "events": folder / "glg_tte_n6_bn110721200_v00.fit",
        "window": [0, 25],
        "off": [[-25, -5], [100, 290]],
    }
    burst = measure(
        tmp_path, tte | common, {"spectrum": folder / "glg_cspec_n6_bn110721200_v00.pha"} | common
    )
    assert burst["detectors"][0]["counts"] == 16_218
    assert burst["ratio"] == pytest.approx(1, abs=0.01)  # They hold the same photons, in windows 1% apart.
    with fits.open(tte["events"]) as hdus:  # The reference's straight line makes no allowance for dead time.
        del hdus["EVENTS"].header["EVT_DEAD"], hdus["EVENTS"].header["EVTDEDHI"]
        hdus.writeto(tmp_path / "no_dead_time.fit")
    tte["events"] = "no_dead_time.fit"
    assert measure(tmp_path, tte | common, tte | common)["detectors"][0]["background"] == pytest.approx(
        6937, abs=3
    )
