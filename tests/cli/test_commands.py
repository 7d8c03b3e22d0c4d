import subprocess
import sys
from pathlib import Path

import pytest

import picosim
from picosim.simulate.simulator import Simulator
from picosim.theory.rates import LEVELS

NARROW = "--bounds mass=1e-12:1e-10 --bounds f_pbh=0.1:1 --fix k_s=1"


@pytest.fixture
def few(cli, small):
    picosim.write_table(small.sources.catalog.to_table(), "few.csv")
    return "--catalog few.csv"


def test_help_imports_nothing_heavy():
    script = "import sys, picosim.cli; print({'numpy', 'astropy', 'numba', 'pydantic'} & set(sys.modules))"
    assert subprocess.run([sys.executable, "-c", script], capture_output=True, text=True).stdout == "set()\n"


def test_run(cli, root):
    summary = cli(f"run {root}/mocks/au.toml --n-grb 200 --f-pbh 0.1 -o out --json")
    assert (
        summary["n_detected"] == picosim.read_mock("out/mock.h5").observed.n_detected
        and summary["fit"]["converged"]
    )
    assert {path.stem for path in Path("out").glob("*.png")} == {
        "counts",
        "snr",
        "event",
        "corner",
        "traces",
        "predictive",
    }
    assert "--overwrite" in cli("run -o out", 2)
    assert "none" in cli("run -o moving --n-grb 20 --f-pbh 0 --velocity 100 --no-fit")


@pytest.mark.slow
def test_blind_files_full_files_and_tables_give_one_posterior(cli):
    for name, flag in (("full", ""), ("blind", "--blind")):
        counts = cli(
            f"simulate -o {name}.h5 {flag} --baseline AU --mass 1e-11 --f-pbh 0.3 --n-grb 200 --json"
        )
    assert counts.keys() >= {"n_bursts", "n_detected", "n_multi_lens"}
    mock = picosim.read_mock("blind.h5")
    mock.to_pandas().to_csv("table.csv")
    full, blind, table = (
        cli(f"fit {name} -o fit_{name} {NARROW} --json {flag}")
        for name, flag in (("full.h5", ""), ("blind.h5", ""), ("table.csv", "--instrument-errors known"))
    )
    assert full == blind == table and full["converged"]
    assert full["parameters"]["log10_mass_over_k_s2"].keys() == {"q025", "q16", "q50", "q84", "q975"}
    assert cli(f"fit full.h5 -o fit_full.h5 {NARROW} --resume --json") == full
    burst = mock.observed["detected"].argmax()
    events = [
        cli(f"fit-event {name} --burst {burst} -o event_{name} --fix k_s=1 --fix mass=1e-11 --json")
        for name in ("full.h5", "table.csv")
    ]
    assert events[0] == events[1]


def test_limits(cli, few):
    flags = "--baseline AU --baseline 7e5km --mass 1e-12 --mass 2e22g --k-s 1 --k-s 2"
    rows = cli(f"limits {few} {flags} -o l.ecsv --shares s.csv --curves c --plot l.png --plot l.pdf --json")[
        "limits"
    ]
    assert len(rows) == 8 and rows[0].keys() >= {"baseline_km", "mass_msun", "k_s", "f_limit"}
    assert picosim.read_bound("c/picolensing_AU_ks1.txt").f_pbh[0] == pytest.approx(
        rows[0]["f_limit"], rel=1e-6
    )
    assert (
        Path("l.pdf").read_bytes().startswith(b"%PDF") and len(Path("s.csv").read_text().splitlines()) == 161
    )
    assert len(cli(f"limits {few} --json")["limits"]) == 15
    assert (
        cli(f"limits {few} --mass 1e-12 --criterion no-single-lens --n-grb 2 --json")["limits"][0]["f_limit"]
        is None
    )
    assert (
        cli(f"limits {few} --mass 1e-9 --method monte-carlo --samples 500 --json")["limits"][0]["f_error"] > 0
    )


def test_exclude_reads_the_mission_from_the_file(cli, few):
    seen = cli(f"simulate {few} -o m.h5 --baseline AU --f-pbh 0.05 --n-grb 500 --json")["n_detected"]
    from_file = cli(f"exclude {few} --data m.h5 --mass 1e-12 --plot e.png -o e.csv --json")
    counted = cli(f"exclude {few} --detections {seen} --baseline AU --n-grb 500 --mass 1e-12 --json")
    assert from_file["limits"] == counted["limits"] and from_file["n_detected"] == seen
    assert from_file == cli(f"exclude {few} --data m.h5 --mass 1e-12 --baseline AU --background 10 --json")
    assert "cannot honor baseline" in cli("exclude --data m.h5 --baseline L2", 2)


def test_exclude_takes_tables_and_the_analysts_choices(cli, small):
    """The same burst many times over, so that the table's own bursts are the catalog's."""
    picosim.write_table(small.sources.catalog[3:4].to_table(), "one.csv")
    cli("simulate --catalog one.csv -o m.h5 --baseline AU --f-pbh 0 --n-grb 400")
    data = picosim.read_mock("m.h5")
    data.to_pandas().to_csv("t.csv")
    line = "--catalog one.csv --mass 1e-11 --k-s 2 --snr 4 --gain-allowance 0.02 --json"
    mock, table = (cli(f"exclude --data {name} {line}") for name in ("m.h5", "t.csv"))
    assert table["assumed"] == mock["assumed"] and (table["assumed"]["k_s"], table["assumed"]["snr"]) == (
        [2],
        4,
    )
    for ours, theirs in zip(table["limits"], mock["limits"], strict=True):
        assert ours["f_upper"] == pytest.approx(theirs["f_upper"], rel=0.03)
    assert cli("exclude --catalog one.csv --data m.h5 --mass 1e-11 --snr 2 --json")["n_detected"] == sum(
        abs(data.observed["snr"]) >= 2
    )


@pytest.mark.filterwarnings("always::picosim.core.errors.PicosimWarning")
@pytest.mark.slow
def test_real_tables_get_a_verdict_first_and_warnings(cli, root):
    table = f"{root}/data/reference/konus_gbm.csv"
    assert (
        cli(f"fit {table} -o fit --fix mass=1e-12 --fix k_s=1 --fix f_pbh=0.1").startswith(
            "Verdict: no evidence"
        )
        and Path("fit/instrument.png").exists()
    )
    for line in (
        f"exclude --data {table} --mass 1e-12",
        f"fit-event {table} --burst 1 --snr 3 -o event --fix mass=1e-12 --fix k_s=1",
    ):
        assert "quote no lens or lower bound" in cli(line)


def test_the_rate_check_catches_a_wrong_density(cli, few, monkeypatch):
    line = f"rates {few} --f-pbh 0.3 --missions 40 --check --json"
    assert all(cli(line)[level].keys() >= {"mock", "error", "analytic", "pull"} for level in LEVELS[:1])
    right = Simulator._bin_lenses
    monkeypatch.setattr(
        Simulator, "_bin_lenses", lambda self: right(self)._replace(density=1.25 * right(self).density)
    )
    assert not any(rate["agrees"] for name, rate in cli(line, 1).items() if name in LEVELS)


def test_calibrate_injects_at_the_projected_limit(cli, few):
    result = cli(f"calibrate {few} --n-grb 300 --missions 50 -o out --json")
    assert result["f_injected"] == pytest.approx(
        cli(f"limits {few} --n-grb 300 --mass 1e-12 --json")["limits"][0]["f_limit"]
    )
    assert (
        result["coverage"] == pytest.approx(1 - result["p_no_detection"])
        and Path("out/calibration.png").exists()
    )
    assert "discovery_power" in cli(f"calibrate {few} --n-grb 300 --missions 5 --f-pbh 0")


def test_resume_with_nothing_to_resume_replaces_nothing(cli):
    Path("calibration.json").write_text("precious")
    assert "--overwrite" in cli("calibrate -o . --resume", 2)


def test_photons_and_catalog(cli):
    cli("simulate -o m.h5 --n-grb 3")
    result = cli("photons m.h5 --burst 2 -o out --padding 1 --json")
    assert [each["n_in_window"] for each in result["detectors"]] == list(
        picosim.read_mock("m.h5").observed["counts"][2]
    )
    assert "bursts 0 to 2" in cli("photons m.h5 --burst 3 -o out", 2)
    assert cli("catalog -o c.fits --json") == cli("catalog c.fits --json")


def test_a_mock_with_an_option_that_the_fit_lacks_is_refused(cli):
    cli("simulate -o m.h5 --n-grb 3 --mass-function lognormal:1")
    assert "mass_function" in cli("fit m.h5 -o out", 2)


@pytest.mark.parametrize(
    "line, cause",
    [
        ("simulate -o m.h5 --mass -1", "mass"),
        ("simulate -o m.h5 --f-pbh 2", "f_pbh"),
        ("simulate -o m.h5 --baseline Mars", "unknown baseline"),
        ("simulate -o m.h5 --seed -1", "seed"),
        ("simulate -o m.h5 --n-grb 99999999999", "n_grb"),
        ("simulate -o m.h5 --catalog empty.csv", "empty"),
        ("simulate -o empty.csv", "--overwrite"),
        ("limits --velocity 200", "velocity"),
        ("limits --mass-grid 1e-15 1e-9 10000000", "100,000"),
        ("limits -o table.doc", "must end in"),
        ("limits -o a.csv --shares a.csv", "two outputs"),
        ("limits --seed -1", "seed"),
        ("run --velocity 100", "--no-fit"),
        ("run --no-fit --instrument-errors fit", "instrument_errors"),
        ("simulate -o m.h5 --gain-tails 2", "gain_scatter"),
        ("limits --instrument-errors profile", "--statistic likelihood"),
        ("limits --statistic likelihood --criterion no-single-lens", "cannot honor"),
        ("exclude --detections 0 --statistic likelihood", "--data"),
        ("exclude --data empty.csv", "projected_baseline"),
        ("rates --velocity 200 --check", "velocity"),
        ("rates --resume", "checkpoint"),
        ("calibrate --missions 0", "missions"),
        ("fit absent.h5 -o out", "no such file"),
        ("fit absent.h5 -o out --fix mas=1", "Did you mean 'mass'"),
    ],
)
def test_bad_input_exits_with_status_2_and_leaves_nothing(cli, line, cause):
    Path("empty.csv").write_text("z,t90,flux\n")
    assert cause in cli(line, 2)
    assert [path.name for path in Path().iterdir()] == ["empty.csv"]


@pytest.mark.slow
def test_a_full_disk_leaves_the_old_file_whole(cli):
    cli("simulate -o m.h5 --n-grb 5")
    before = Path("m.h5").read_bytes()
    script = "from resource import *; setrlimit(RLIMIT_FSIZE, (20_000,) * 2)"
    script += "; from picosim.__main__ import run; run()"
    done = subprocess.run(
        [sys.executable, "-c", script, "simulate", "-o", "m.h5", "--overwrite"],
        capture_output=True,
        text=True,
    )
    assert done.returncode == 2 and "too large" in done.stderr and "Traceback" not in done.stderr
    assert Path("m.h5").read_bytes() == before and len(list(Path().iterdir())) == 1
