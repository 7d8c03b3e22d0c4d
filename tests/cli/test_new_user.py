"""What a new user types, and what they are told."""

import itertools
import shutil
from pathlib import Path
from types import SimpleNamespace

import astropy.units as u
import numpy as np
import pytest
from astropy.table import Table

import picosim
from picosim.cli import console
from picosim.core import progress
from picosim.limits.grid import scenario_grid

pytestmark = pytest.mark.filterwarnings("always::picosim.core.errors.PicosimWarning")


@pytest.fixture
def limits(cli, small):
    picosim.write_table(small.sources.catalog[:2].to_table(), "two.csv")
    return lambda flags, status=0: cli(f"limits --catalog two.csv {flags}", status)


@pytest.mark.parametrize(
    "plain, others",
    [
        ("--n-grb 10000", ["--n-grb 1e4", "--n-grb=1.0E+4", "--n-grb 10,000"]),
        (
            "--bandpass 20 200",
            [
                f"--bandpass{each}"
                for each in (" 20,200", "=20,200", " 20-200", " [20, 200]", " 20keV:0.2MeV")
            ],
        ),
        ("--mass-grid 1e-11 1e-10 2", ["--mass-grid 1e-11,1e-10,2e0"]),
        ("--k-s 1 --k-s 2 --baseline AU --baseline L2", ["--k-s 1,2 --baseline AU,L2"]),
    ],
    ids=["whole", "pair", "three", "lists"],
)
def test_numbers_can_be_typed_in_several_ways(limits, plain, others):
    expected = limits(f"--mass 1e-12 {plain} --json")
    assert all(limits(f"--mass 1e-12 {each} --json") == expected for each in others)


@pytest.mark.parametrize(
    "flags",
    ["--n-grb 1.5", "--n-grb 1,5", "--n-grb 1e999", "--bandpass 1,000 2,000", "--bandpass 20", "--k-s 1,000"],
)
def test_what_could_be_misread_is_refused(limits, flags):
    limits(f"--mass 1e-12 {flags}", 2)


def test_a_grids_axis_may_be_one_value(small):
    scenario = small.with_options(catalog=small.sources.catalog[:2])
    expected = picosim.projected_limits(scenario, [1e-10], ["AU"], [2])[0].f_limit
    for mass in (1e-10, np.array(1e-10), 1e-10 * u.M_sun, "1e-10 Msun", iter([1e-10]), [1e-10] * u.M_sun):
        (limit,) = picosim.projected_limits(scenario, mass, "AU", 2)
        assert limit.f_limit == expected and len(picosim.limits_table(limit)) == 1
    assert picosim.limits_from_count(scenario, 0, 1e-10)[0].mass_msun == 1e-10


def test_a_long_job_says_early_how_long_it_will_take(small, monkeypatch, capsys):
    for module in (progress, console):  # Each look at the clock finds it 3 s later.
        monkeypatch.setattr(module, "time", SimpleNamespace(monotonic=itertools.count(0, 3).__next__))
    scenario, masses = (
        small.with_options(catalog=small.sources.catalog[:2]),
        np.geomspace(1e-12, 1e-9, 100_000),
    )

    def stop(done, total):
        assert done < 2, "stopped"

    with (
        pytest.warns(picosim.PicosimWarning, match="100,000 limits will take about 3 days"),
        pytest.raises(AssertionError, match="stopped"),
    ):
        picosim.projected_limits(scenario, masses, workers=1, progress=stop)
    with console.working("Computing") as report:
        report(1, 1000), report(2, 1000)
    assert "2 of 1,000, about 50 minutes left" in capsys.readouterr().err
    with pytest.raises(picosim.InputError, match="mass"):
        scenario_grid(scenario, mass=masses * 1e10)


def test_a_rerun_suggests_resume(cli, root):
    Path("out").mkdir()
    for kind in ("chain", "campaign"):
        shutil.copy(root / f"tests/data/{kind}_format_1.h5", f"out/{kind}.h5")
    for line in (
        f"fit {root}/tests/data/mock_format_1.h5 -o out",
        "calibrate -o out",
        "rates --checkpoint out/campaign.h5",
    ):
        assert "Pass --resume to go on from it, or --overwrite" in cli(line, 2)
    assert "no c.h5 to resume" in cli(
        "rates --n-grb 2 --missions 1 --velocity 1 --f-pbh 0 --checkpoint c.h5 --resume"
    )


@pytest.mark.parametrize(
    "toml, words",
    [
        ('mission = {baseline = "AU", n_grb = 250}\ndetector = {area = 1300, background = 10}', None),
        ('mission.baseline = "L2"', "km, and not 1.5e+06"),
        ("mission.n_grb = 7", "250 bursts, and not 7"),
        ("detector_2.area = 500", "an area of 1300 cm2, and not 500"),
        ("detector.background = 1", "a background of 2.4e+04 counts/s, and not 2400"),
    ],
    ids=["agrees", "baseline", "n_grb", "area", "background"],
)
def test_a_mission_that_contradicts_a_table_warns(cli, mock, monkeypatch, toml, words):
    def stop(*arguments, **options):
        raise picosim.InputError("reached the fit")

    monkeypatch.setattr(picosim, "report_fit", stop)
    mock.to_pandas().to_csv("t.csv")
    Path("m.toml").write_text(toml)
    said = cli("fit t.csv --mission m.toml -o out", 2)
    assert "reached the fit" in said and said.count("Warning") == bool(words) and (words or "") in said


def test_detections_lists_those_of_mocks_tables_and_fleets(cli, mock, small):
    picosim.write_mock(mock, "m.h5")
    mock.to_pandas().to_csv("t.csv")
    data, found = mock.observed, cli("detections m.h5 -o d.ecsv --json")
    rows = [row["burst"] for row in found["detections"]]
    assert sorted(rows) == np.flatnonzero(data["detected"]).tolist() and found["n_detected"] == len(rows) > 1
    assert rows[0] == np.abs(data["snr"]).argmax() and Table.read("d.ecsv")["burst"].tolist() == rows
    net = (data["counts"] - data["background"])[rows[0]]
    assert found["detections"][0]["ratio"] == pytest.approx(net[0] / net[1])
    assert [row["burst"] for row in cli("detections t.csv --json")["detections"]] == rows
    assert cli("detections m.h5 --snr 2 --json")["n_detected"] == np.sum(np.abs(data["snr"]) >= 2)
    assert "250 bursts, 0 detected" in cli("detections m.h5 --snr 1000 --gain-allowance 0.0015 -o none.csv")
    places = [{"position": each, "duty_cycle": 0.7} for each in ([0, 0, 0], [0, 1e8, 0], [1e8, 0, 0])]
    picosim.simulate_to_file(small.with_options(spacecraft=places, n_grb=40, snr=1, f_pbh=0), "f.h5")
    seen, listed = picosim.read_mock("f.h5").observed["seen"], cli("detections f.h5 --json")["detections"]
    shown = [[row[f"fluence_{i}"] is not None for i in (1, 2, 3)] for row in listed]
    assert shown == seen[[row["burst"] for row in listed]].tolist() and not np.all(shown)
    assert "fluence_3" in cli("detections f.h5 -o f.fits")
