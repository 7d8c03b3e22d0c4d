"""Files that are damaged, locked, private or too large, and disks that are full."""

import errno
import gzip
import shutil
import subprocess
import sys
import time
from types import SimpleNamespace

import astropy.cosmology
import h5py
import numpy as np
import pandas as pd
import pytest
from astropy.table import QTable, Table

import picosim
from picosim import InputError, PicosimWarning
from picosim.core.files import atomic_write
from picosim.io.burst_list import read_burst_list
from picosim.io.tables import text


@pytest.fixture(scope="module")
def fleet(small):
    places = [{"position": each, "duty_cycle": 0.8} for each in ([0, 0, 0], [0, 1e8, 0], [1e8, 0, 0])]
    return picosim.simulate_mission(small.with_options(spacecraft=places, n_grb=20, mass=1e-11))


@pytest.mark.parametrize(
    "column, value",
    [
        *(
            (f"observed/{name}", np.nan)
            for name in ("t90", "projected_baseline", "background", "area", "snr")
        ),
        *((f"observed/{name}", np.inf) for name in ("z", "alpha", "ra", "time", "position")),
        *((f"observed/{name}", -1) for name in ("t90", "counts")),
        ("observed/area", 0),
        ("truth/bursts/flux", np.nan),
        ("truth/lenses/mass", np.nan),
    ],
)
def test_a_value_that_no_mission_could_record_is_named(fleet, tmp_path, column, value):
    picosim.write_mock(fleet, tmp_path / "m.h5")
    assert picosim.read_mock(tmp_path / "m.h5").observed.digest == fleet.observed.digest
    with h5py.File(tmp_path / "m.h5", "a") as file:
        file[column][3] = value
    with pytest.raises(InputError, match=f"damaged: {column} (is .* for burst 3|holds nan)"):
        picosim.read_mock(tmp_path / "m.h5")


@pytest.mark.parametrize(
    "kind", [name for name in astropy.cosmology.__all__ if name.startswith("Flat") and name.endswith("CDM")]
)
def test_a_mock_opens_in_every_flat_cosmology(small, tmp_path, kind):
    more = {"wa": 0.1, "zp": 0.5} if kind == "FlatwpwaCDM" else {}
    cosmology = getattr(astropy.cosmology, kind)(70, 0.3, Ob0=0.05, **more)
    picosim.simulate_to_file(small.with_options(cosmology=cosmology, n_grb=1, f_pbh=0), tmp_path / "m.h5")
    assert picosim.read_mock(tmp_path / "m.h5").observed.cosmology == cosmology


def test_a_mock_with_no_photons_at_all_is_not_called_damaged(small, tmp_path):
    picosim.simulate_to_file(
        small.with_options(background=0, area=0.01, n_grb=50, f_pbh=0), tmp_path / "m.h5"
    )
    assert not picosim.read_mock(tmp_path / "m.h5").observed["counts"].any(axis=1).all()


def test_a_locked_file_is_not_called_damaged(root, tmp_path):
    fcntl = pytest.importorskip("fcntl")
    path = shutil.copy(root / "tests/data/chain_format_1.h5", tmp_path)
    with (tmp_path / "chain_format_1.h5").open() as held:
        fcntl.flock(held, fcntl.LOCK_EX)  # As HDF5 does in a process that writes
        with pytest.raises(InputError, match="is locked"):
            picosim.read_chain(path)
    assert picosim.read_chain(path)


@pytest.mark.slow
def test_a_key_of_30000_parts_is_refused_under_a_memory_cap(tmp_path):
    (tmp_path / "m.toml").write_text("a" + ".a" * 30_000 + " = 1\n")
    script = "from resource import *; setrlimit(RLIMIT_AS, (4 * 10**9,) * 2)"
    script += "; from picosim.__main__ import run; run()"
    done = subprocess.run(
        [sys.executable, "-c", script, "limits", tmp_path / "m.toml"], capture_output=True, text=True
    )
    assert done.returncode == 2 and "line 1: a key has more than 32 dotted parts" in done.stderr


@pytest.mark.parametrize("reader", [picosim.read_mission, read_burst_list])
@pytest.mark.parametrize(
    "toml, cause",
    [
        ("\n[a" + ' . "b.c"' * 99 + "]", "line 2: a key"),
        ("a = {b" + ".'c'" * 99 + " = 1}", "dotted parts"),
        ("a = " + "[" * 99 + "]" * 99, "nested"),
        ("a = " + "[" * 9999, "not valid TOML"),
        ("detector.area = " + "9" * 400, "64 bits"),
        ("a = " + "9" * 9999, "not valid TOML"),
    ],
    ids=["header", "inline", "nested", "recursion", "large", "digits"],
)
def test_toml_beyond_the_parser_is_refused(tmp_path, reader, toml, cause):
    (tmp_path / "m.toml").write_text(toml)
    with pytest.raises(InputError, match=cause):
        reader(tmp_path / "m.toml")


@pytest.mark.parametrize("suffix", ["csv", "tsv", "ecsv", "fits"])
def test_every_table_of_a_mock_can_be_written(mock, fleet, tmp_path, suffix):
    path = tmp_path / f"t.{suffix}"
    for table in (
        *(each.to_table(part) for each in (mock, fleet) for part in ("observed", "bursts", "lenses")),
        QTable(mock.to_table()),
        pd.DataFrame({"name": ["=a", None], "z": [1, np.nan]}),
    ):
        picosim.write_table(table[:5], path, overwrite=True)
        assert len(Table.read(path, format="ascii.tab" if suffix == "tsv" else None)) == len(table[:5])
    if suffix in ("csv", "tsv"):
        picosim.write_table(mock.to_table(), path, overwrite=True)
        np.testing.assert_allclose(picosim.read_counts(path)["snr"], mock.observed["snr"], atol=1e-9)


def test_a_table_that_is_too_long_is_refused_before_it_is_parsed(tmp_path, monkeypatch):
    path = tmp_path / "c.csv.gz"
    path.write_bytes(gzip.compress(b"z,t90,flux\n" + b"1,2,3\n" * 1_100_000, 1))
    start = time.process_time()
    with pytest.raises(InputError, match="more than 1,000,000 rows, which is the limit for a table"):
        picosim.read_catalog(path)
    assert time.process_time() - start < 3
    monkeypatch.setattr(text, "MAX_BURSTS_IN_MEMORY", 10)
    path.write_text("z,t90,flux\n1,2,3\n" + ",,\n\n# 5\n" * 2000)  # A spreadsheet's empty rows do not count.
    assert len(picosim.read_catalog(path)) == 1


@pytest.mark.parametrize("mode", [0o600, 0o664, 0o440], ids=oct)
def test_a_replaced_file_keeps_its_permissions(tmp_path, mode):
    path = tmp_path / "file"
    path.write_text("old")
    path.chmod(mode)
    with atomic_write(path, overwrite=True) as scratch:
        scratch.write_text("new")
        assert not scratch.stat().st_mode & 0o077
    assert (path.read_text(), path.stat().st_mode & 0o777) == ("new", mode)


@pytest.mark.parametrize(
    "error",
    [OSError(errno.ENOSPC, "No space left on device"), OSError("0 of 8 written")],
    ids=["errno", "text"],
)
def test_a_full_disk_names_the_file(tmp_path, error):
    with pytest.raises(OSError, match=r"result\.csv") as caught, atomic_write(tmp_path / "result.csv", False):
        raise error
    assert caught.value.errno == error.errno and "partial" not in str(caught.value)


def test_a_mock_that_cannot_fit_is_refused_after_its_first_bursts(small, tmp_path, monkeypatch):
    scenario, seen = small.with_options(f_pbh=0, n_grb=4000), []
    picosim.simulate_to_file(scenario, tmp_path / "m.h5", chunk_size=1000)
    size = (tmp_path / "m.h5").stat().st_size
    monkeypatch.setattr(shutil, "disk_usage", lambda path: SimpleNamespace(total=1e12, free=1.1 * size))
    picosim.simulate_to_file(scenario, tmp_path / "m.h5", chunk_size=1000, overwrite=True)
    with pytest.raises(InputError, match=r"big\.h5 needs about \d.* MB more, and its disk has .*B free"):
        picosim.simulate_to_file(
            scenario.with_options(n_grb=8000),
            tmp_path / "big.h5",
            chunk_size=1000,
            progress=lambda done, total: seen.append(done),
        )
    assert seen == [1000] and [each.name for each in tmp_path.iterdir()] == ["m.h5"]


@pytest.mark.filterwarnings("error::picosim.core.errors.PicosimWarning")
def test_a_blind_file_warns_of_a_seed_that_can_be_guessed(small, tmp_path):
    scenario = small.with_options(f_pbh=0, n_grb=1)
    with pytest.warns(PicosimWarning, match="seed 0 is easy to guess"):
        picosim.simulate_to_file(scenario, tmp_path / "a.h5", blind=True)
    picosim.simulate_to_file(scenario, tmp_path / "b.h5", 2**60 + 12345, blind=True)
    with pytest.warns(PicosimWarning, match="seed 42 is easy to guess"):
        picosim.simulate_mission(scenario, 42).blind()
