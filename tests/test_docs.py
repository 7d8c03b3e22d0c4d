"""Every example in the README and the docs runs, with those of a page in order in one folder."""

import re
import shlex
import shutil
from pathlib import Path

import pytest

import picosim

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^```(\w*)\n(.*?)^```", re.DOTALL | re.MULTILINE)
RUN = ("sh", "python")
QUICK_PAGES = {"commands.md", "file-formats.md", "matching.md", "notebooks.md", "orbits.md", "populations.md"}

# A command that starts like one of these would take long, so it gets these flags too.
_FEW = "--n-grb 60 --catalog data/examples/catalog.csv"
SMALLER = {
    "run mocks/l2.toml": "--n-grb 60 --no-fit",  # `make wheel` runs it whole.
    "run --baseline": _FEW,
    "run": "--n-grb 60",
    "simulate --shape": _FEW,
    "limits --shape": _FEW,
    "rates --baseline AU --mass 1e-10": _FEW,
    "limits --baseline AU --statistic likelihood": f"{_FEW} --mass 1e-12 --mass 1e-11",
    "limits --baseline AU --shape": f"{_FEW} --mass 1e-12 --mass 1e-11",
    "limits mocks/daksha_moon.toml": "--mass 1e-12",
    "fit mock.h5 --shape": "--max-steps 50 --catalog data/examples/catalog.csv --fix k_s=1",
    "fit ratios.csv": "--max-steps 50",
    "measure fleet_events": "--no-figures",
    "fit far.csv": "--max-steps 50",
}


def write_fleet_events(folder):
    orbits = [{"altitude": 600}, {"altitude": 600, "phase": "1 deg"}, "Moon"]
    fleet = [{"orbit": orbit, "area": 60, "background": 0.002} for orbit in orbits]
    catalog = picosim.Catalog([2.0, 3.0], [2.0, 1.0], [3.0, 5.0], [-1.0, -1.6])
    scenario = picosim.Scenario().with_options(spacecraft=fleet, catalog=catalog, n_grb=30)
    picosim.write_photons(picosim.simulate_mission(scenario), folder)


# What stands in for the reader's own files: a sample, a text, or a function that writes them.
_SAMPLES = ROOT / "tests/data"
OWN_FILES = {
    "file-formats.md": {"bursts.csv": "zspec,dur,flux\n1.2,300,4\n"},
    "matching.md": {
        "konus_wind.csv": _SAMPLES / "match_format_1/konus_wind.csv",
        "fermigbrst.xls": _SAMPLES / "match_format_1/gbm.csv",
    },
    "measuring.md": {
        **{name: _SAMPLES / "measure_format_1" / name for name in ("a.arf", "a.bak", "a.rmf")},
        "KW20210619_T86368_1_sp1_11.pha": _SAMPLES / "measure_format_1/a.pha",
        "FERMI_GRB210619B_n8.pha": _SAMPLES / "measure_format_1/a.pha",
        "fleet_events": write_fleet_events,
    },
    "orbits.md": {
        "swift_fermi.tle": "FGRST (GLAST)\n"
        "1 33053U 08029A   17229.56317825 +.00000508 +00000-0 +12437-4 0  9995\n"
        "2 33053 025.5829 306.0377 0012114 272.5539 087.3609 15.10926454506590\n"
    },
    "real-search.md": {
        "mine.csv": ROOT / "data/examples/counts.csv",
        "mine_near.csv": _SAMPLES / "measure_format_1/control.csv",
    },
}


def blocks(page):
    return BLOCK.findall(page.read_text(encoding="utf-8"))


def commands(code):
    """The arguments of each picosim command in a block, and of those behind its `make` targets."""
    recipes = dict(re.findall(r"^(\w+):.*\n\t\$\(BIN\)/(picosim .*)", (ROOT / "Makefile").read_text(), re.M))
    code = re.sub(r"^make (\w+)", lambda found: recipes.get(found[1], "#"), code, flags=re.MULTILINE)
    for line in re.findall(r"^picosim (.*)", code, re.MULTILINE):
        smaller = next((flags for start, flags in SMALLER.items() if line.startswith(start)), "")
        yield shlex.split(line, comments=True) + smaller.split()


def furnish(page):
    for folder in ("mocks", "data"):
        Path(folder).symlink_to(ROOT / folder)
    for name, source in OWN_FILES.get(page.name, {}).items():
        if isinstance(source, str):
            Path(name).write_text(source)
        elif callable(source):
            source(name)
        else:
            shutil.copy(source, name)


@pytest.mark.parametrize(
    "page",
    [
        pytest.param(page, id=page.name, marks=[] if page.name in QUICK_PAGES else pytest.mark.slow)
        for page in PAGES
        if any(language in RUN for language, _ in blocks(page))
    ],
)
def test_the_examples_run(page, cli):
    furnish(page)
    names = {}
    for language, code in blocks(page):
        if language == "python":
            exec(code, names)
        elif language == "toml" and code.startswith("[[burst]]"):
            Path("bursts.toml").write_text(code)
        elif language == "sh":
            for arguments in commands(code):
                assert cli(arguments)


def test_no_example_escapes():
    """Only an example that needs a cluster may be in a block that is not run."""
    escaped = [
        f"{page.name}: {code}"
        for page in PAGES
        for language, code in blocks(page)
        if language not in RUN and re.search(r"^(picosim|make) |picosim\.\w+\(", code, re.MULTILINE)
        if "dask" not in code
    ]
    assert escaped == []


def test_the_readmes_make_targets_are_followed():
    (_, code), *_ = blocks(ROOT / "README.md")
    assert [arguments[0] for arguments in commands(code)] == ["run", "search"]


def test_links_lead_somewhere():
    for page in PAGES:
        for target in re.findall(r"\]\((?!http)([^)#]+)", page.read_text()):
            assert (page.parent / target).exists(), f"{page.name}: {target}"


def test_every_public_name_exists_and_is_listed():
    listed = (ROOT / "docs/reference.md").read_text()
    assert [
        name for name in picosim.__all__ if f"`{name}`" not in listed or not getattr(picosim, name).__doc__
    ] == []
