"""Whether small seeded jobs give a release's results, to rounding.

    python benchmarks/same_as_release.py save FOLDER --release ea83f82   # once; or --tree DIR
    python benchmarks/same_as_release.py compare FOLDER                  # every job
    python benchmarks/same_as_release.py compare FOLDER 'pair-*' match   # some, by name or pattern
    python benchmarks/same_as_release.py list

A job is a few commands, run in an empty folder. Its result is all that they print on stdout, their warnings,
and all that is in the files they write. Of a figure, only the name counts. Save and compare on one kind of
processor: a chain with fitted errors takes another path on another.
"""

import argparse
import contextlib
import fnmatch
import gzip
import io
import json
import math
import os
import re
import subprocess
import sys
import tempfile
import time
import warnings
from pathlib import Path

import h5py
import numpy as np
from astropy.io import fits

ROOT = Path(__file__).resolve().parents[1]
ROUNDING = 1e-9  # relative
NUMBER = re.compile(r"(?<![\w.])([-+]?\d+\.?\d*(?:e[-+]?\d+)?)(?!\w)")
UNSTEADY = {"DATE", "CHECKSUM", "DATASUM"}  # FITS keywords that follow the clock
STAMPS = {"@picosim_version", "@version", "CREATOR"}  # They name the version of a file's writer.
INPUTS = {
    "examples": "data/examples",
    "mocks": "mocks",
    "match": "tests/data/match_format_1",
    "measure": "tests/data/measure_format_1",
}
FLEET = """
[mission]
start = "2031-01-01"
duration = "2 yr"
[[spacecraft]]
orbit = {altitude = "600 km", inclination = "20 deg"}
duty_cycle = 0.8
[[spacecraft]]
orbit = {altitude = "600 km", inclination = "20 deg", phase = "1 deg"}
[[spacecraft]]
orbit = "L2"
bandpass = [20, 150]
gain_scatter = 0.01
"""
POPULATION = "[sources]\npopulation = {sample_size = 150}\n"

_FEW = "--catalog examples/catalog.csv"
# For each kind of mission: its flags, and those of them that a fit takes too.
KINDS = {
    "pair": ("--baseline AU", ""),
    "fleet": ("fleet.toml", _FEW),
    "population": ("population.toml --baseline AU", ""),
    "wave": ("--baseline AU", f"{_FEW} --optics wave"),
    "extended": ("--baseline AU", f"{_FEW} --shape nfw --r90 1"),
    "rays": ("--baseline AU --multi-lens rays", _FEW),
}


def _jobs_of(kind):
    """A mock, limits and chains for one kind of mission."""
    own, model = KINDS[kind]
    mass = {"wave": 2e-15, "rays": 1e-10}.get(kind, 1e-12)
    # Small sources and a low background give detections among few bursts.
    mission = f"{own} {model} --n-grb 40 --k-s 0.1 --background 0.1"
    # The theory multiplies magnifications, whatever the mock did.
    theory = f"{mission.replace('--multi-lens rays', '')} --mass {mass} --mass {10 * mass:g}"
    model += " --mission population.toml" * (kind == "population")
    analysis = f"{model.replace('--mission ', '')} --mass {mass} --k-s 0.1"
    mock = f"simulate {mission} --mass {mass} --f-pbh 0.5 --seed 1 -o mock.h5"
    fit = f"fit mock.h5 {model} --allow-mismatch --max-steps 20 --seed 2 -o fit"
    fit += f" --bounds mass={mass / 3:g}:{mass * 3:g}"
    event = _FEW if kind in ("wave", "extended") else model  # It takes a point mass in geometric optics.
    files = "-o limits.ecsv --curves curves"
    jobs = {
        "mock": [mock, "detections mock.h5 -o detections.ecsv"],
        "projected": [f"limits {theory} {files} --shares shares.csv", f"limits {theory} --json"],
        "counts": [
            mock,
            f"exclude {theory} --detections 2 {files}",
            f"exclude {analysis} --data mock.h5 --json",
        ],
        "likelihood": [mock, f"exclude {analysis} --data mock.h5 --statistic likelihood {files}"],
        "expected": [f"limits {theory} --statistic likelihood --seed 3 {files}"],
        "chain": [mock, f"{fit} --bounds k_s=0.05:0.2"],
        "errors": [mock, f"{fit} --fix k_s=0.1 --instrument-errors fit"],
        "event": [
            mock,
            f"fit-event mock.h5 {event} --allow-mismatch --burst STRONGEST --fix k_s=0.1 -o event",
        ],
    }
    if kind == "rays":  # These would repeat the pair's.
        del jobs["projected"], jobs["expected"]
    return {f"{kind}-{name}": lines for name, lines in jobs.items()}


_PAIR = f"{_FEW} --baseline AU --n-grb 40 --mass 1e-12"
_TABLE = "--data examples/counts.csv --mass 1e-12"
JOBS = {name: lines for kind in KINDS for name, lines in _jobs_of(kind).items()} | {
    "options-mock": [
        "simulate examples/mission.toml --n-grb 20 --seed 4 -o file.h5",
        f"simulate {_PAIR} --velocity 300 --profile disk --gain-scatter 0.05 --gain-tails 3 -o flags.h5",
        f"simulate {_PAIR} --size-law variability --blind --seed 123456789 -o blind.h5",
        "simulate mocks/near_pair_far_third.toml --n-grb 10 -o ready.h5",
    ],
    "options-limits": [
        "limits examples/mission.toml --mass 1e-12 -o file.fits",
        f"limits {_FEW} --baseline L2 --baseline AU --k-s 1,10 --mass-grid 1e-14 1e-10 3 --curves grid",
        f"limits {_PAIR} --shape nfw --r90 0.1 --r90 1 -o reach.csv --curves reach",
        f"limits {_PAIR} --method monte-carlo --samples 1000 --seed 1 --json",
        f"limits {_PAIR} --density examples/lens_density.csv --confidence 0.9 --json",
    ],
    "table-limits": [
        f"exclude {_TABLE} -o count.ecsv",
        f"exclude {_TABLE} --statistic likelihood --json",
        f"limits {_PAIR} --statistic likelihood --instrument-errors profile --gain-scatter 0.03 --json",
    ],
    "design": [
        f"design {_PAIR} --reach 0.01",
        f"design {_PAIR} --reach 0.1 --vary area --json",
        f"design fleet.toml {_FEW} --n-grb 40 --reach 0.5 --mass-range 1e-13 1e-12 --json",
    ],
    "rates": [f"rates {_PAIR} --missions 10 --checkpoint rates.h5", f"rates {_PAIR} --missions 10 --json"],
    "calibrate": [
        f"calibrate {_PAIR} --missions 20 -o count",
        f"calibrate {_PAIR} --missions 5 --statistic likelihood -o likelihood",
    ],
    "run": [f"run {_PAIR} --seed 1 -o run"],
    "search": ["search examples/counts.csv -o search"],
    "catalog": ["catalog examples/catalog.csv -o own.ecsv", "catalog --synthetic 20 --seed 1 -o drawn.ecsv"],
    "match": [
        "match match/konus_wind.csv match/gbm.csv -o konus_gbm.csv --comments",
        "match match/konus_wind.csv match/swift_bat -o konus_bat.ecsv --json",
        "match match/swift_table.tsv match/gbm.csv -o swift_gbm.fits",
    ],
    "measure": [
        "measure measure/bursts.toml -o spectra.ecsv --no-figures --json",
        "measure measure/events -o events.csv --control-output control.csv --no-figures",
    ],
    "photons": [
        f"simulate fleet.toml {_FEW} --n-grb 2 --area 5 --background 0.0002 -o mock.h5",
        "photons mock.h5 --all -o events --json",
    ],
}


def _plain(value):
    """An array or a scalar as JSON's types. Text that holds JSON is decoded."""
    value = np.asarray(value)
    if value.dtype.names:
        return {name: _plain(value[name]) for name in value.dtype.names}
    if value.dtype.kind not in "OSU":
        return value.tolist()
    text = [each.decode() if isinstance(each, bytes) else str(each) for each in value.ravel().tolist()]
    return text if value.ndim else _decoded(text[0])


def _decoded(text):
    return json.loads(text) if text.startswith('{"') or text.startswith("{\n") else text.splitlines()


def _hdf5(node):
    found = {f"@{name}": _plain(value) for name, value in node.attrs.items()}
    if isinstance(node, h5py.Dataset):
        return found | {"values": _plain(node[()])}
    return found | {name: _hdf5(each) for name, each in node.items()}


def _contents(path):
    """All that a file holds, read with no help from picosim."""
    if path.suffix == ".png":
        return "a figure"
    if path.suffix == ".h5":
        with h5py.File(path) as file:
            return _hdf5(file)
    if path.suffix == ".fits":
        with fits.open(path) as hdus:
            return {
                hdu.name: {key: str(hdu.header[key]) for key in hdu.header if key not in UNSTEADY}
                | {name: _plain(hdu.data[name]) for name in getattr(hdu.data, "names", ())}
                for hdu in hdus
            }
    return _decoded(path.read_text(encoding="utf-8"))


def _command(line):
    import picosim
    from picosim.cli import main

    if "STRONGEST" in line:
        snr = picosim.read_mock("mock.h5").observed["snr"]
        line = line.replace("STRONGEST", str(np.nanargmax(abs(snr))))
    out, err = io.StringIO(), io.StringIO()
    with contextlib.redirect_stdout(out), contextlib.redirect_stderr(err), warnings.catch_warnings():
        warnings.simplefilter("always", picosim.PicosimWarning)
        try:
            main(line.split())
        except SystemExit as stop:
            if stop.code in (1, 2):
                raise RuntimeError(f"picosim {line}\n{err.getvalue()}") from None
            if stop.code:  # A signal, which ends the whole script.
                raise
    warned = {each for each in err.getvalue().splitlines() if each.startswith("Warning")}
    return {"stdout": _decoded(out.getvalue()), "warnings": sorted(warned)}


def run(name):
    """A job's result, with the picosim that is on the path."""
    with tempfile.TemporaryDirectory() as scratch, contextlib.chdir(scratch):
        for link, target in INPUTS.items():
            Path(link).symlink_to(ROOT / target)
        Path("fleet.toml").write_text(FLEET)
        Path("population.toml").write_text(POPULATION)
        given = set(Path().iterdir())
        result = {f"{line.split()[0]} (command {i})": _command(line) for i, line in enumerate(JOBS[name], 1)}
        written = (path for each in set(Path().iterdir()) - given for path in (each, *each.rglob("*")))
        return result | {str(path): _contents(path) for path in sorted(written) if path.is_file()}


def _same_text(old, new, tolerance):
    """Whether two lines differ only by the rounding of their numbers."""
    before, after = NUMBER.split(old), NUMBER.split(new)
    return before[::2] == after[::2] and all(
        math.isclose(float(first), float(second), rel_tol=tolerance)
        for first, second in zip(before[1::2], after[1::2], strict=True)
    )


def _numbers(value):
    """A number, or a regular list of them, as an array. Anything else gives None."""
    with contextlib.suppress(ValueError):
        if (array := np.array(value)).dtype.kind in "biuf":
            return array.astype(float)
    return None


def differences(old, new, tolerance=ROUNDING, path=""):
    """Where a result departs from the release's. It may have keys that the release lacks."""
    before, after = _numbers(old), _numbers(new)
    if isinstance(old, dict) and isinstance(new, dict):
        for key, value in old.items():
            if key not in new:
                yield f"{path}/{key} is gone"
            elif key not in STAMPS:
                yield from differences(value, new[key], tolerance, f"{path}/{key}")
    elif before is not None and after is not None and before.shape == after.shape:
        # A value near zero is a difference of larger ones, and has their rounding.
        sizes = abs(before[np.isfinite(before) & (before != 0)])
        floor = tolerance * np.median(sizes) if sizes.size else 0
        wrong = ~np.isclose(after, before, rtol=tolerance, atol=floor * (before.ndim > 0), equal_nan=True)
        if wrong.any():
            first = f"{before[wrong][0].item()!r} is now {after[wrong][0].item()!r}"
            yield f"{path}: {wrong.sum()} of {wrong.size} differ, and {first}"
    elif isinstance(old, list) and isinstance(new, list) and len(old) == len(new):
        for index, pair in enumerate(zip(old, new, strict=True)):
            yield from differences(*pair, tolerance, f"{path}/{index}")
    elif old != new and not (
        isinstance(old, str) and isinstance(new, str) and _same_text(old, new, tolerance)
    ):
        yield f"{path}:\n      was {str(old)[:400]}\n      now {str(new)[:400]}"


def stored(folder, name):
    """A job's saved result."""
    return json.loads(gzip.decompress((folder / f"{name}.json.gz").read_bytes()))


def _in_tree(tree, arguments):
    """Save the jobs in a process that imports another tree's picosim."""
    command = [sys.executable, __file__, "save", arguments.folder, *arguments.jobs]
    return subprocess.run(command, env=os.environ | {"PYTHONPATH": str(tree.resolve())}).returncode


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("action", choices=["save", "compare", "list"])
    parser.add_argument("folder", type=Path, nargs="?", help="where the release's results are kept")
    parser.add_argument("jobs", nargs="*", help="names or patterns [default: all]")
    source = parser.add_mutually_exclusive_group()
    source.add_argument("--release", help="the commit to save")
    source.add_argument("--tree", type=Path, help="the folder with the picosim to save")
    parser.add_argument("--tolerance", type=float, default=ROUNDING, help="relative [default: %(default)g]")
    arguments = parser.parse_args()
    if arguments.action == "list":
        return print(*("\n    picosim ".join([name, *lines]) for name, lines in JOBS.items()), sep="\n")
    if not arguments.folder:
        parser.error("give the folder of the release's results")
    if arguments.action == "compare" and (arguments.release or arguments.tree):
        parser.error("--release and --tree go with save")
    if unknown := [each for each in arguments.jobs if not fnmatch.filter(JOBS, each)]:
        parser.error(f"no job is called {', '.join(unknown)}. `list` names them")
    if arguments.tree:
        return _in_tree(arguments.tree, arguments)
    if arguments.release:
        with tempfile.TemporaryDirectory() as tree:
            archive = subprocess.check_output(["git", "archive", arguments.release, "picosim"], cwd=ROOT)
            subprocess.run(["tar", "-x", "-C", tree], input=archive, check=True)
            return _in_tree(Path(tree), arguments)

    import picosim

    print("Running", Path(picosim.__file__).parent)
    names = [name for name in JOBS if any(fnmatch.fnmatch(name, each) for each in arguments.jobs or ["*"])]
    failed = 0
    for name in names:
        start, faults = time.process_time(), []
        try:
            result = run(name)
        except RuntimeError as error:
            faults = [str(error)]
        else:
            if arguments.action == "save":
                arguments.folder.mkdir(parents=True, exist_ok=True)
                packed = gzip.compress(json.dumps(result).encode(), mtime=0)
                (arguments.folder / f"{name}.json.gz").write_bytes(packed)
            else:
                faults = list(differences(stored(arguments.folder, name), result, arguments.tolerance))
        failed += bool(faults)
        outcome = "FAILED" if faults else {"save": "saved", "compare": "same"}[arguments.action]
        print(f"{name}: {outcome} ({time.process_time() - start:.1f} s of CPU time)", flush=True)
        for fault in faults[:8] + [f"... and {len(faults) - 8} more"] * (len(faults) > 8):
            print("   ", fault)
    print(f"{len(names) - failed} of {len(names)} jobs passed.")
    return 1 if failed else 0


if __name__ == "__main__":
    sys.exit(main())
