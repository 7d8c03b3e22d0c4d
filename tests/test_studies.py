"""The studies' citations and their runner. `analysis/run_all.py --small` runs the studies themselves."""

import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
STUDIES = sorted(ROOT.glob("analysis/*/*.py"))


def cited(*patterns):
    texts = (path.read_text(encoding="utf-8") for pattern in patterns for path in ROOT.glob(pattern))
    return {ROOT / name for text in texts for name in re.findall(r"\banalysis/[\w/]+\.py", text)}


def test_the_docs_cite_every_study():
    assert STUDIES
    assert set(STUDIES) - cited("docs/*.md") == set()


def test_every_cited_script_exists():
    paths = cited("*.md", "analysis/*.md", "data/*.md", "docs/*.md", "docs/*/*.ipynb", "picosim/**/*.py")
    assert [path for path in paths if not path.exists()] == []


def test_the_readme_describes_every_group_and_no_name_is_used_twice():
    groups = {path.parent.name for path in STUDIES}
    readme = (ROOT / "analysis/README.md").read_text(encoding="utf-8")
    assert set(re.findall(r"^\| `(\w+)` \|", readme, re.MULTILINE)) == groups
    assert len(groups | {path.stem for path in STUDIES}) == len(groups) + len(STUDIES)


@pytest.fixture
def run_all(tmp_path):
    """The runner, in a checkout with three studies of its own and no published files."""
    folder = tmp_path / "checkout/analysis"
    (folder / "group").mkdir(parents=True)
    for name in ("run_all.py", "study.py"):
        shutil.copy(ROOT / "analysis" / name, folder)
    for name, code in {
        "broken": "1 / 0",
        "needy": "study.published('catalogs')",
        "sound": "study.save('sound', None, [{'n': study.sized(9, 1)}]); print(study.few('abc', 1))",
    }.items():
        (folder / "group" / f"{name}.py").write_text(f"import study\n{code}\n")
    return lambda *words: subprocess.run(
        [sys.executable, folder / "run_all.py", *words], capture_output=True, text=True, check=False
    )


def test_a_small_run_takes_every_study_and_fails_if_one_does(run_all, tmp_path):
    done = run_all("--small")
    assert done.returncode == 1
    assert "ZeroDivisionError" in done.stderr
    assert "['b']" in done.stdout
    assert done.stdout.splitlines()[-3:] == [
        "1 of 3 studies are done",
        "group/broken: FAILED",
        f"group/needy: skipped, since {tmp_path.resolve() / 'shared/catalogs'} is absent",
    ]
    assert not (tmp_path / "checkout/analysis/output").exists()


def test_a_full_run_keeps_its_output_and_a_skip_is_no_failure(run_all, tmp_path):
    done = run_all("needy", "sound")
    assert done.returncode == 0
    assert "abc" in done.stdout
    assert (tmp_path / "checkout/analysis/output/sound.ecsv").read_text().split()[-1] == "9"


def test_an_unknown_study_is_refused(run_all):
    done = run_all("sounds")
    assert done.returncode == 2
    assert "no group or study 'sounds'" in done.stderr
