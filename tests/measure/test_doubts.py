"""Doubts about a ratio: they name the cause, and spare real lenses."""

import re
import warnings

import numpy as np
import pytest
from astropy.table import Table

import picosim
from picosim import Catalog, PicosimWarning
from tests.measure.test_measure import CLOCK, LIGHT_KM_PER_S, measure, toml
from tests.ogip_samples import ebounds, table, write

NEAR, FAR = {"position": [0, 0, 0], "window": [0, 4]}, {"position": [0, 1e6, 0]}
SKY = {"ra": 0, "dec": 0}


def pulse(path, seed, late=0.0, size=4000):
    """A burst that decays in 1.3 s, over 100 counts/s."""
    random = np.random.default_rng(seed)
    time = np.append(random.uniform(-110, 110, 22_000), late + random.exponential(1.3, size))
    rows = table("EVENTS", TIME=time, PHA=random.integers(3, size=time.size))
    write(path, ebounds(), rows, table("GTI", START=[-110.0], STOP=[110.0]), **CLOCK)
    return {"events": path.name, "area": 100}


def doubt(folder, second, **pulse_keys):
    first, other = pulse(folder / "a.fit", 1) | NEAR, pulse(folder / "b.fit", 2, **pulse_keys)
    return measure(folder, first, other | second, **SKY)["doubt"]


@pytest.mark.parametrize(
    ("late", "second", "cause"),
    [
        (0.6, FAR, "a file's clock"),
        (-0.3, FAR, "a file's clock"),
        (-32.184, FAR, "mixes up TT and TAI"),
        (69.184, FAR, "mixes up TT and UTC"),
        (-3, {"position": [-3 * LIGHT_KM_PER_S, 1e6, 0]}, "wrong position or direction"),
        (0, FAR | {"window": [2, 6]}, "the windows, since"),
    ],
)
def test_curves_that_do_not_line_up(tmp_path, late, second, cause):
    found = doubt(tmp_path, second, late=late)
    assert "do not line up" in found and cause in found
    if second is FAR:
        assert float(found.split("the second is ")[1].split()[0]) == pytest.approx(
            late, abs=2 if abs(late) > 9 else 0.2
        )


@pytest.mark.parametrize("size", [300, 4000, 60_000])
def test_a_lens_that_scales_a_curve_is_no_doubt(tmp_path, size):
    assert doubt(tmp_path, FAR, size=size) == ""


def test_a_ratio_beyond_any_lens(tmp_path):
    assert "area, scale or units" in doubt(tmp_path, FAR | {"area": 1e4})
    assert "detector 2 did not see the burst" in doubt(tmp_path, FAR, size=0)
    assert "on one line of sight" in doubt(tmp_path, NEAR, size=12_000)


def test_a_doubt_is_in_the_warning_the_json_and_the_table(cli, tmp_path):
    path = toml(tmp_path, pulse(tmp_path / "a.fit", 1) | NEAR, pulse(tmp_path / "b.fit", 2, 1) | FAR, **SKY)
    with pytest.warns(PicosimWarning, match="B: its light curves do not line up"):
        picosim.measure_bursts(path)
    found = cli(f"measure {path} -o out.csv --no-figures --json")["bursts"][0]["doubt"]
    assert "do not line up" in found and Table.read("out.csv")["doubt"].tolist() == [found]
    with pytest.warns(PicosimWarning, match="marks 1 of 1 bursts.*do not line up"):
        assert len(picosim.read_counts("out.csv")) == 1


@pytest.mark.parametrize("form", ["csv", "ecsv", "fits", "pandas"])
def test_a_tables_doubts_are_counted_once_with_detections_first(tmp_path, form):
    def read(doubts):
        rows = Table({"fluence_1": [1, 1.01, 1.02, 1.03, 9], "t90": np.arange(1.0, 6), "doubt": doubts})
        rows["projected_baseline"], rows["fluence_2"], rows["error_1"], rows["error_2"] = 1e6, 1, 0.1, 0.1
        if form != "pandas":
            rows.write(tmp_path / f"a.{form}", overwrite=True)
        with warnings.catch_warnings(record=True, action="always") as notes:
            source = rows.to_pandas().replace("", None) if form == "pandas" else tmp_path / f"a.{form}"
            assert len(picosim.read_counts(source)) == 5
        return [str(note.message) for note in notes if note.category is PicosimWarning]

    (note,) = read(["early", "", "late", "", "its clock"])
    assert re.search(r"3 of 5 bursts, and 1 of 1 detections.*: its clock; \w+ \d+: early$", note)
    assert read([""] * 5) == read([False] * 5) == []


def test_a_line_may_end_before_its_blank_doubt(root, tmp_path):
    text = (root / "picosim/io/data/konus_gbm.csv").read_text()
    (tmp_path / "a.csv").write_text(text.replace(",\n", "\n"))
    assert np.array_equal(picosim.read_counts(tmp_path / "a.csv").fluence, picosim.real_bursts().fluence)


@pytest.mark.parametrize("name", ["konus_gbm", "konus_bat"])
def test_the_bundled_tables_doubts_take_one_short_warning(name):
    with pytest.warns(PicosimWarning, match="doubt column") as notes:
        picosim.real_bursts(name)
    assert len(notes) == 1 and len(str(notes[0].message).partition(".csv: ")[2]) < 330


@pytest.mark.slow
def test_strongly_lensed_mocks_raise_no_doubt(paper, tmp_path):
    catalog = Catalog([3.0, 4.0], [0.3, 6.0], [20.0, 2.0], [-1.0, -1.6], [90.0, np.nan])
    options = {"baseline": "1e7 km", "mass": 1e-13, "k_s": 0.01, "n_grb": 300, "background": 0.02}
    mock = picosim.simulate_mission(paper.with_options(catalog=catalog, **options))
    factor = np.exp(np.abs(np.log(np.divide(*mock.truth.bursts["magnification"].T))))
    rows = np.flatnonzero((factor > 2) & (factor < 20))
    assert rows.size > 20
    picosim.write_photons(mock, tmp_path, rows.tolist())
    assert not any(burst["doubt"] for burst in picosim.measure_bursts(tmp_path).bursts)
