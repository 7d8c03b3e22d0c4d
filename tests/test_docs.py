import re
from pathlib import Path

import pytest

import picosim

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"```(sh|python)\n(.*?)```", re.DOTALL)


@pytest.mark.parametrize(
    "page", [page for page in PAGES if BLOCK.search(page.read_text())], ids=lambda page: page.name
)
def test_the_examples_run(page, cli):
    for folder in ("mocks", "data"):
        Path(folder).symlink_to(ROOT / folder)
    names = {}
    for language, code in BLOCK.findall(page.read_text()):
        if language == "python":
            exec(code, names)
        for line in re.findall(r"^picosim (.*)", code, re.MULTILINE):
            assert cli(line)


def test_links_lead_somewhere():
    for page in PAGES:
        for target in re.findall(r"\]\((?!http)([^)#]+)", page.read_text()):
            assert (page.parent / target).exists(), f"{page.name}: {target}"


def test_every_public_name_exists_and_is_listed():
    listed = (ROOT / "docs/reference.md").read_text()
    assert [
        name for name in picosim.__all__ if f"`{name}`" not in listed or not getattr(picosim, name).__doc__
    ] == []
