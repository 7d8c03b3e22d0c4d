"""A catalog that VizieR serves as several tables, which share a column of names."""

import re
from collections.abc import Iterator, Mapping
from pathlib import Path

from astropy.table import Table

from picosim.io.formats import Input
from picosim.io.tables.in_memory import InMemory, of_table
from picosim.io.tables.reader import Column
from picosim.io.tables.text import parsing, read_text

_SECTION = re.compile(r"^#Table\s+(\w+)", re.MULTILINE)
_NO_TABLES = (".md", ".py", ".json", ".jsonl", ".html", ".pdf", ".ipynb")


def _sections(source: Input) -> Iterator[Input]:
    """The tables of a file. VizieR's text for a whole catalog has a `#Table` line above each."""
    parts = _SECTION.split(source.text)[1:]
    if len(parts) <= 2:
        yield source
        return
    for name, text in zip(parts[::2], parts[1::2], strict=True):
        lines = [line for line in text.split("\n")[1:] if line.strip() and not line.startswith("#")]
        if len(lines) > 3:  # The names, the units and a rule come first.
            delimiter = max("\t;|", key=lines[0].count)
            header, units, _, *rows = ([cell.strip() for cell in line.split(delimiter)] for line in lines)
            units, *rows = ((row + [""] * len(header))[: len(header)] for row in (units, *rows))
            columns = [list(column) for column in zip(*rows, strict=True)]
            yield Input(
                InMemory(f"table {name} of {source}", header, [each or None for each in units], columns)
            )


def _file(path: Path, readme: Path | None) -> Iterator[Input]:
    """The tables of a file in a folder. The CDS's own have fixed columns, which their ReadMe describes."""
    if readme and re.search(rf"^Byte-by-byte Description.*\b{re.escape(path.name)}", read_text(readme), re.M):
        with parsing(path, "CDS"):
            table = of_table(Table.read(path, format="ascii.cds", readme=str(readme)))
        yield Input(InMemory(f"table {path}", table.header, table.units, table.columns))
    else:
        yield from _sections(Input(path))


def tables(source: Input, marks: Mapping[str, Column]) -> list[Input]:
    """The tables in a folder or a file that have any of the columns in `marks`."""
    found = _sections(source)
    if source.is_folder:
        paths = sorted(each for each in source.path.glob("[!.~]*") if each.is_file())
        readmes = [each for each in paths if each.name.lower().startswith("readme")]
        readme = next(
            (each for each in readmes if each.stem.lower() == "readme" and each.suffix != ".md"), None
        )
        paths = [each for each in paths if each not in readmes and each.suffix.lower() not in _NO_TABLES]
        found = (table for path in paths for table in _file(path, readme))
    return [each for each in found if each.columns(marks)]
