"""Every flag of every command changes the result, warns or is refused, just as docs/commands.md says.

Each flag is tried alone, on a tiny job. A job that is too dear is stopped at its first costly step, and its
result is what reached its public function. Its flags for the mission are run in full by the cheap commands.
"""

import contextlib
import functools
import hashlib
import io
import json
import pkgutil
import re
import shutil
import tempfile
import warnings
from pathlib import Path
from typing import NamedTuple

import pandas as pd
import pytest
import typer

import picosim
from picosim.cli import program
from picosim.core.values import Value
from picosim.io.store.scenario_store import fingerprint
from tests.io.test_matching import GBM, KONUS, resting_orbit

ROOT = Path(__file__).parents[2]
PROGRAM = typer.main.get_command(program())
MISSION = "../small.toml"
LIKELIHOOD_STEPS = ("jobs.projection:expected_limits", "jobs.exclusion:likelihood_limits")


class Job(NamedTuple):
    """A command line, the function that does its work, and the step at which it is stopped, if it is."""

    line: str
    function: str
    stop: str = ""


JOBS = {
    "run": Job(f"run {MISSION}", "run_mission", "jobs.whole_run:simulate_mission"),
    "simulate": Job(f"simulate {MISSION} -o m.h5", "simulate_to_file"),
    "limits": Job(f"limits {MISSION}", "jobs.projection:projected_limits"),
    "design": Job(f"design {MISSION} --reach 1e-4", "design_mission"),
    "exclude": Job(f"exclude {MISSION} --detections 1", "jobs.exclusion:limits_from_count"),
    "exclude --data": Job(f"exclude {MISSION} --data ../t.csv", "jobs.exclusion:limits_from_count"),
    "rates": Job(f"rates {MISSION} --missions 2", "check_rates", "validate.rate_check:expected_rates"),
    "calibrate": Job(f"calibrate {MISSION}", "jobs.calibration:calibrate", "validate.calibration:CountModel"),
    "fit": Job("fit ../t.csv -o out", "report_fit", "inference.population.fit:stored_chain"),
    "fit-event": Job("fit-event ../t.csv --burst 0 -o out", "report_event", "inference.event.fit:Event"),
    "detections": Job("detections ../t.csv", ""),
    "photons": Job("photons ../m.h5 -o out", "jobs.photon_files:write_photons"),
    "measure": Job("measure ../events -o t.csv", "measure_bursts", "jobs.measurements:read_burst_list"),
    "catalog": Job("catalog", ""),
    "match": Job("match ../konus.csv ../gbm.csv", ""),
    "search": Job("search", "search_bursts", "jobs.search:report_fit"),
}


class Try(NamedTuple):
    """A flag's value, and the other words that it needs. `dear` stops any job at its public function."""

    value: str = ""
    needs: str = ""
    dear: bool = False


EXAMPLES, FAULTS = ROOT / "data/examples", ROOT / "tests/data/faults"
LIKELIHOOD = "--statistic likelihood"
TRIES = {
    # The mission
    "--mission": Try("../strict.toml"),
    "--baseline": Try("EM"),
    "--n-grb": Try("50"),
    "--duration": Try("0.5"),
    "--start": Try("2031-03-01", "../fleet.toml"),
    "--snr": Try("30"),
    "--bandpass": Try("30 100", "--no-scale-background"),
    "--area": Try("3000", "--no-scale-background"),
    "--response": Try("../area.csv", "--no-scale-background"),
    "--response-scale": Try("2", "--response ../area.csv --no-scale-background"),
    "--response-time": Try(
        "-60", f"--response {FAULTS}/two_matrices.rsp2 --bandpass 30 100 --no-scale-background"
    ),
    "--background": Try("30"),
    "--background-area": Try("500"),
    "--scale-background": Try("", "--area 3000"),
    "--gain-offset": Try("0.05"),
    "--gain-scatter": Try("0.05"),
    "--gain-tails": Try("2", "--gain-scatter 0.05"),
    "--gain-slope": Try("-0.5", "--gain-scatter 0.05"),
    "--gain-allowance": Try("0.1"),
    "--off-time": Try("10"),
    # The bursts
    "--catalog": Try("../other.csv"),
    "--population": Try("bat", dear=True),
    "--redshift-share": Try("0.9", "--population bat", dear=True),
    "--size-law": Try("t90:0.1:0.1"),
    "--k-s": Try("5"),
    "--scatter": Try("0.3"),
    "--min-size": Try("1e6km"),
    "--profile": Try("disk"),
    "--light-curve": Try(f"{EXAMPLES}/light_curve.csv"),
    "--light-curve-window": Try("5 12", f"--light-curve {EXAMPLES}/light_curve.csv"),
    # The lenses
    "--mass": Try("1e-10"),
    "--mass-grid": Try("1e-11 1e-10 2"),
    "--mass-range": Try("1e-12 1e-11"),
    "--f-pbh": Try("0.3"),
    "--mass-function": Try("lognormal:0.1"),
    "--velocity": Try("3000"),
    "--optics": Try("wave", dear=True),
    "--shape": Try("nfw", "--shape uniform --r90 1", dear=True),
    "--r90": Try("2", "--shape uniform --r90 1", dear=True),
    "--multi-lens": Try("rays"),
    "--cosmology": Try("WMAP3"),
    # The analysis
    "--confidence": Try("0.9"),
    "--statistic": Try("likelihood", dear=True),
    "--instrument-errors": Try("known"),
    "--control": Try("../near.csv"),
    "--criterion": Try("no-single-lens"),
    "--density": Try("../density.csv"),
    "--method": Try("monte-carlo", dear=True),
    "--samples": Try("500", "--method monte-carlo", dear=True),
    "--reach": Try("0.01"),
    "--vary": Try("duration"),
    "--detections": Try("3"),
    "--data": Try("../m.h5"),
    "--missions": Try("3"),
    "--kind": Try("calibrated"),
    "--assume-k-s": Try("2"),
    "--check": Try("", "--velocity 3000"),  # It asks for a theory, and these lenses have none.
    "--fit": Try("", "--no-fit"),
    "--fix": Try("k_s=1"),
    "--bounds": Try("k_s=1:2"),
    "--log-normal": Try("k_s=1:0.5"),
    "--max-steps": Try("100"),
    "--allow-mismatch": Try(),
    "--burst": Try("1"),
    "--rows": Try("0 0"),
    "--all": Try(),
    "--padding": Try("2"),
    "--blind": Try(),
    "--split": Try("0.01"),
    "--synthetic": Try("2"),
    "--column": Try("z=other_z", "../other.csv"),
    "--keep-doubtful": Try("", "../bat"),
    "--keep-unranked": Try("", "../bat"),
    "--list-dropped": Try("", "../bat"),
    **dict.fromkeys(("--orbit-1", "--orbit-2"), Try("../craft.oem")),
    # Running, and files
    "--seed": Try("7"),
    "--workers": Try("1", dear=True),
    "--chunk-size": Try("7", dear=True),
    "--scheduler": Try("tcp://127.0.0.1:1", dear=True),  # The client is a stand-in: nothing connects.
    "--checkpoint": Try("c.h5"),
    "--resume": Try(),
    "--output": Try("other.csv"),
    "--overwrite": Try("", "--output taken.csv"),
    "--shares": Try("s.csv"),
    "--curves": Try("curves"),
    "--plot": Try("p.svg"),
    "--bound": Try(f"{FAULTS}/bound_three_columns.txt", "--plot p.svg"),
    "--figures": Try("figures"),
    "--no-figures": Try(),
    "--control-output": Try("near.csv"),
    "--comments": Try("", "--output t.csv"),
    "--json": Try(),
}
OWN_TRIES = {
    **{(job, "--overwrite"): Try() for job in ("run", "fit", "fit-event", "search", "measure")},
    **{(job, "--resume"): Try("", "--checkpoint c.h5", dear=True) for job in ("rates", "calibrate")},
    **{
        (job, "--instrument-errors"): Try("marginalize", LIKELIHOOD, dear=True)
        for job in ("limits", "exclude", "exclude --data", "calibrate")
    },
    **{
        (job, "--control"): Try("../near.csv", LIKELIHOOD, dear=True) for job in ("exclude", "exclude --data")
    },
    **{
        ("photons", flag): TRIES[flag]._replace(needs=f"--all {TRIES[flag].needs}")
        for flag in ("--output", "--light-curve", "--light-curve-window", "--padding", "--seed", "--json")
    },
    ("exclude --data", "--data"): Try("../fluences.csv"),
    ("calibrate", "--overwrite"): Try("", "--checkpoint taken.csv"),
    **{
        ("run", flag): Try(TRIES[flag].value, f"{TRIES[flag].needs} --velocity 3000 --no-fit")
        for flag in ("--light-curve", "--light-curve-window")
    },
    ("simulate", "--multi-lens"): Try("rays", dear=True),
    ("limits", "--r90"): Try("2", "../sized.toml", dear=True),
    ("run", "--velocity"): Try("3000", "--no-fit"),
    ("photons", "--overwrite"): Try("", "--all", dear=True),
    ("rates", "--overwrite"): Try("", "--checkpoint taken.csv"),
    **{
        (job, flag): Try(TRIES[flag].value, f"{TRIES[flag].needs} --velocity 3000", dear=True)
        for job in ("simulate", "rates")
        for flag in ("--light-curve", "--light-curve-window")
    },
    ("limits", "--seed"): Try("7", "--method monte-carlo", dear=True),
    ("design", "--n-grb"): Try("50", "--vary baseline --reach 0.5"),
    ("design", "--duration"): Try("0.5", "--vary baseline --reach 0.5"),
    ("catalog", "--population"): Try("gbm", "--synthetic 2"),
    ("catalog", "--mission"): Try("../strict.toml", "--synthetic 2"),
    ("catalog", "--seed"): Try("7", "--synthetic 2"),
}


class Stopped(Exception):
    """The job came to a costly step."""


@pytest.fixture(scope="module")
def folder(tmp_path_factory, paper):
    """The files that the jobs read."""
    path, bursts = tmp_path_factory.mktemp("flags"), paper.sources.catalog
    sizes = paper.sources.diameters.value
    small, large = (int(abs(sizes - km).argmin()) for km in (3e5, 3e6))  # on each side of --min-size
    picosim.write_table(bursts[[small, large]].to_table(), path / "two.csv")
    bursts[2:4].to_table().to_pandas().assign(other_z=1.5).to_csv(path / "other.csv", index=False)
    rest = 'sources.catalog = "two.csv"\nlenses.mass = 1e-11\n'
    texts = {
        "small.toml": rest + "mission.n_grb = 30",
        "fleet.toml": rest + 'mission.n_grb = 30\nspacecraft = [{position = [0, 0, 0]}, {orbit = "Mars"}]',
        "sized.toml": rest + 'lenses.shape = "uniform"\nlenses.r90 = 1',
        "strict.toml": "mission.snr = 30\ndetector = {area = 100, background_area = 2400}",
        "t.csv": "z,t90,projected_baseline,counts_1,counts_2,background\n1,9,1e6,90000,30000,1e4\n"
        ",5,1e6,90000,20000,1e4\n2,5,1e6,22000,20000,1e4",
        "near.csv": "z,t90,counts_1,counts_2,background\n1,9,51000,50000,1e4\n2,5,31000,31500,1e4",
        "fluences.csv": "z,t90,projected_baseline,fluence_1,error_1,fluence_2,error_2\n1,9,1e6,2,0.1,1,0.1",
        "area.csv": "energy,area\n10,3000\n200,1000",
        "craft.oem": resting_orbit((1e6, 0, 0)),
        "density.csv": "z,density\n0,1\n20,3",
        "bat/GRBlist_redshift_BAT.txt": "GRBname | z\nGRB1 | 1\nGRB2 | 2(?)\nGRB3 | 3",
        "bat/summary_general.txt": "GRBname | T90\nGRB1 | 10\nGRB2 | 10\nGRB3 | 10",
        "bat/best_model.txt": "GRB1 | 1 | PL\nGRB2 | 2 | PL\nGRB3 | 3 | N/A",
        "bat/summary_pow_parameters.txt": "GRBname | alpha | norm | enorm | Exposure_time\n"
        + "".join(f"GRB{i} | -1.5 | 0.01 | 50 | 12\n" for i in (1, 2, 3)),
    }
    (path / "bat").mkdir()
    for name, text in texts.items():
        (path / name).write_text(text)
    faint = paper.with_options(catalog=bursts[[small]], n_grb=2, f_pbh=0, background=0.01)
    picosim.simulate_to_file(faint, path / "m.h5")
    for name, row in (("konus", KONUS), ("gbm", GBM)):
        pd.DataFrame([row]).to_csv(path / f"{name}.csv", index=False)
    return path


def described(value):
    """An argument, in a form that is the same if and only if it is."""
    if isinstance(value, Value):
        return fingerprint(value)
    if isinstance(value, picosim.Mock | picosim.Observations):
        data = getattr(value, "observed", value)
        return data.digest, data.mission.snr
    if isinstance(value, picosim.Campaign):
        return described(vars(value))
    if isinstance(value, dict):
        return {key: described(each) for key, each in value.items() if not callable(each)}
    return [described(each) for each in value] if isinstance(value, list | tuple) else repr(value)


def contents(path):
    if path.name == "m.h5":  # The file also holds the scenario, which would differ whatever the flag did.
        mock = picosim.read_mock(path)
        return mock.observed.digest, mock.observed["detected"].tolist(), mock.truth is None
    return hashlib.sha256(path.read_bytes()).hexdigest() if path.suffix != ".h5" else ""


class Outcome(NamedTuple):
    refusal: str
    result: object
    warnings: set[str]


@functools.cache
def run(folder, job, line, dear):
    """What a command prints and writes, less its echo of the settings. If stopped, what it was asked."""
    calls, printed, refusal = [], io.StringIO(), ""

    def stop(*arguments, **options):
        raise Stopped

    def recording(function):
        def record(*arguments, **options):
            calls.append(described([arguments, options]))
            return function(*arguments, **options)

        return record

    here = Path(tempfile.mkdtemp(dir=folder))
    (here / "taken.csv").write_text("old")
    with (
        pytest.MonkeyPatch.context() as patch,
        warnings.catch_warnings(record=True, action="always", category=picosim.PicosimWarning) as caught,
        contextlib.redirect_stdout(printed),
    ):
        patch.chdir(here)
        patch.setattr("picosim.validate.campaign.dask_client", contextlib.nullcontext)
        patch.setattr(
            picosim.plots, "save", lambda figure, path, **more: Path(path).write_text(drawn(figure))
        )
        if job.stop:
            module, _, name = job.stop.partition(":")
            patch.setattr(pkgutil.resolve_name(f"picosim.{module}"), name, stop)
        for place in (job.function, *LIKELIHOOD_STEPS) if job.stop or dear else ():
            module, _, name = place.rpartition(":")
            owner = pkgutil.resolve_name(f"picosim.{module}") if module else picosim
            patch.setitem(vars(owner), name, recording(getattr(owner, name) if job.stop else stop))
        try:
            PROGRAM.main(line.split(), standalone_mode=False)
        except Stopped:
            pass
        except picosim.InputError as error:
            refusal = str(error)
    text = printed.getvalue()
    if text.startswith("{"):
        summary = json.loads(
            text, parse_float=lambda digits: f"{float(digits):.5g}"
        )  # Rounding is no change.
        text = {key: value for key, value in summary.items() if key not in ECHOES}
    files = {str(each.relative_to(here)): contents(each) for each in here.rglob("*") if each.is_file()}
    shutil.rmtree(here)
    said = {str(each.message) for each in caught if each.category is picosim.PicosimWarning}
    return Outcome(refusal, (text, files, calls), said)


ECHOES = ("assumed", "confidence", "criterion", "method", "size_law", "population", "bursts_per_year")


def drawn(figure):
    return str([len(axes.get_children()) for axes in figure.axes])


def flags_of(name):
    options = PROGRAM.commands[name.split()[0]].params
    return [flag for each in options for flag in each.opts if flag.startswith("--")]


def support(folder, name, flag):
    """What a flag does: "yes" if it changes the result, "warns" if it only warns, and "" if it is refused."""
    job, (value, needs, dear) = JOBS[name], OWN_TRIES.get((name, flag)) or TRIES[flag]
    line = f"{job.line} {needs}" + " --json" * (flag not in ("--json", "--list-dropped"))
    if ".toml" in needs:
        line = line.replace(MISSION, "")
    if flag == "--json" and job.stop:
        return "yes"  # The tests that run these jobs to their end read their JSON.
    dear = dear and bool(job.function) and (name, flag) != ("simulate", "--redshift-share")
    before, after = (run(folder, job, each, dear) for each in (line, f"{line} {flag} {value}"))
    if after.refusal:
        return "yes" if flag == "--check" and not before.refusal else ""
    if any(flag in each.partition(" no effect")[0] for each in after.warnings if " no effect" in each):
        assert dear or job.stop or before.result == after.result, (
            f"{flag} has an effect, and says it has none"
        )
        return "warns"
    if before.result != after.result:
        return "yes"
    return "warns" if after.warnings - before.warnings else "IGNORED"


def documented():
    """What the page's table says of each job and flag."""
    cells = {}
    for row in re.findall(
        r"^\|( `--[^|]*)\|([^|]*)\|([^|\n]*)\|$", (ROOT / "docs/commands.md").read_text(), re.M
    ):
        flags, honoring, warning = (re.findall(r"`([^`]+)`", cell) for cell in row)
        for kind, jobs in (("yes", honoring), ("warns", warning)):
            cells |= {(job, flag): kind for job in jobs for flag in flags}
    return cells


@pytest.mark.parametrize(
    "name, words, unused",
    [
        ("simulate", f"--light-curve {EXAMPLES}/light_curve.csv", "--light-curve"),
        ("limits", "--seed 0", "--seed"),
        ("limits", "--n-grb 5 --duration 2", "--duration"),
        ("limits", "--gain-allowance 0.1 --gain-scatter 0.01", "--gain-scatter"),
        ("limits", "--scale-background", "--scale-background"),
        ("limits", "--overwrite", "--overwrite"),
        ("design", "--n-grb 5", "--n-grb"),
        ("design", "--vary baseline --baseline EM", "--baseline"),
        ("exclude --data", "--data ../fluences.csv --catalog ../other.csv", "--catalog"),
        ("catalog", "--list-dropped --json", "--list-dropped"),
        ("match", "-o t.ecsv --comments", "--comments"),
    ],
    ids=lambda value: value.split()[0],
)
def test_a_flag_that_lacks_what_it_needs_warns(folder, name, words, unused):
    job = JOBS[name]
    refusal, _, said = run(folder, job, f"{job.line} {words}", bool(job.function))
    assert not refusal and any(each.startswith(f"{unused} has no effect") for each in said)


def test_every_command_and_flag_has_an_entry():
    assert {name.split()[0] for name in JOBS} == set(PROGRAM.commands)
    assert {flag for name in JOBS for flag in flags_of(name)} == set(TRIES)


@pytest.mark.parametrize("name", JOBS)
def test_each_flag_changes_the_result_or_warns_or_is_refused(folder, name):
    found = {flag: support(folder, name, flag) for flag in flags_of(name)}
    listed = {flag: cell for (job, flag), cell in documented().items() if job == name}
    assert {flag: cell for flag, cell in found.items() if cell} == listed
