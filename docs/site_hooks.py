"""What mkdocs adds to the pages: the API reference, the notebooks, and the files linked in data/."""

import inspect
import json
import re
from pathlib import Path
from types import ModuleType
from typing import Any

from mkdocs.exceptions import PluginError
from mkdocs.structure.files import File, Files

import picosim
from picosim.core.results import Result

DOCS = Path(__file__).parent
API_MARK = "<!-- The site lists every public name here. -->"


def _home(value: Any) -> str:
    """Where a thing is defined. The package imports lazily, so its source does not say."""
    value = inspect.unwrap(value)
    return value.__name__ if isinstance(value, ModuleType) else f"{value.__module__}.{value.__qualname__}"


def _sections() -> dict[str, list[str]]:
    """Every public name, under its topic in reference.md, and then the results that they return."""
    table = (DOCS / "reference.md").read_text(encoding="utf-8").partition("| Topic | Names |")[2]
    topics = {
        name: topic
        for topic, names in re.findall(r"^\| ([^|]+) \| (.*)", table, re.MULTILINE)
        for name in re.findall(r"`(\w+)`", names)
    }
    sections: dict[str, list[str]] = {topic: [] for topic in topics.values()}
    for name in picosim.__all__:
        value = getattr(picosim, name)
        if name == "plots":
            sections["picosim.plots"] = [_home(getattr(value, each)) for each in value.__all__]
        else:
            sections.setdefault(topics.get(name, "Other"), []).append(_home(value))
    listed = {each for homes in sections.values() for each in homes}
    results = [Result]
    for kind in results:
        results += kind.__subclasses__()
    return sections | {"Results": [_home(kind) for kind in results if _home(kind) not in listed]}


def _notebook_page(path: Path) -> str:
    cells = json.loads(path.read_text(encoding="utf-8"))["cells"]
    forms = {"markdown": "{}", "code": "```python\n{}\n```"}
    first, *others = (forms[cell["cell_type"]].format("".join(cell["source"])) for cell in cells)
    return "\n\n".join([first, f"[Download the notebook]({path.name}) to run it.", *others])


def on_files(files: Files, config: Any) -> Files:
    for path in sorted(DOCS.glob("tutorials/*.ipynb")):
        files.append(File.generated(config, f"tutorials/{path.stem}.md", content=_notebook_page(path)))
    for path in [DOCS.parent / "data/README.md", *sorted(DOCS.parent.glob("data/examples/*"))]:
        files.append(File.generated(config, path.relative_to(DOCS.parent).as_posix(), abs_src_path=str(path)))
    return files


def on_page_markdown(markdown: str, page: Any, **context: Any) -> str:
    if API_MARK in markdown:
        parts = (
            "\n\n".join([f"## {topic}", *(f"::: {home}" for home in homes)])
            for topic, homes in _sections().items()
        )
        return markdown.replace(API_MARK, "\n\n".join(parts))
    markdown = re.sub(r"\]\((tutorials/[\w-]+)\.ipynb\)", r"](\1.md)", markdown)
    return markdown.replace("](../data/", "](data/").replace("](../docs/", "](../")


def on_page_content(html: str, page: Any, **context: Any) -> None:
    """Fail if the reference leaves out a public name."""
    if page.file.src_uri == "api.md":
        homes = [home for each in _sections().values() for home in each]
        if missing := [home for home in homes if f'id="{home}"' not in html]:
            raise PluginError(f"the API reference lacks {', '.join(missing)}")
