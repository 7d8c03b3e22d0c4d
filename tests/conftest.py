import json
from pathlib import Path

import hypothesis
import pandas as pd
import pytest

import picosim
from picosim.cli import main

ROOT = Path(__file__).parents[1]

hypothesis.settings.register_profile(
    "seeded", derandomize=True, deadline=None, max_examples=30, database=None
)
hypothesis.settings.load_profile("seeded")


@pytest.fixture(scope="session")
def root():
    return ROOT


@pytest.fixture(scope="session")
def reference():
    return lambda name: pd.read_csv(ROOT / "data/reference" / f"{name}.csv")


@pytest.fixture(scope="session")
def published():
    folder = ROOT.parent / "shared"
    if not (folder / "swift_bat").is_dir():
        pytest.skip("the published Swift/BAT, instrument and PBHbounds files are not beside the checkout")
    return folder


@pytest.fixture(scope="session")
def paper():
    return picosim.Scenario()


@pytest.fixture(scope="session")
def small(paper):
    """A twentieth of the catalog, which makes the theory quick."""
    return paper.with_options(catalog=paper.sources.catalog[::20])


@pytest.fixture(scope="session")
def mock(paper):
    return picosim.simulate_mission(
        paper.with_options(baseline="AU", mass=1e-11, f_pbh=0.5, n_grb=250), seed=1
    )


@pytest.fixture
def cli(capsys, tmp_path, monkeypatch):
    """Run a command in an empty folder, check its status, and return its JSON or else all that it printed."""
    monkeypatch.chdir(tmp_path)

    def run(line, status=0):
        with pytest.raises(SystemExit) as stop:
            main(line.split() if isinstance(line, str) else line)
        out, err = capsys.readouterr()
        assert stop.value.code == status, err
        return json.loads(out) if "--json" in line and status != 2 else out + err

    return run
