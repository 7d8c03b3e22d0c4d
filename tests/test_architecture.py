import re
import tomllib


def test_the_page_names_real_paths_and_the_layers_that_are_checked(root):
    page = (root / "docs/architecture.md").read_text()
    paths = re.findall(r"`([\w/]+(?:/|\.py))`", page)
    assert len(paths) > 50
    assert [
        each for each in paths if not ((root / "picosim" / each).exists() or (root / each).exists())
    ] == []
    layers = tomllib.loads((root / "pyproject.toml").read_text())["tool"]["importlinter"]["contracts"][0]
    checked = [name for layer in layers["layers"][::-1] for name in re.findall(r"picosim\.(\w+)", layer)]
    assert re.findall(r"`(\w+)`", page.partition("checks that:")[2].partition(".")[0]) == checked
    assert {each.parent.name for each in (root / "picosim").glob("*/__init__.py")} == set(checked)
