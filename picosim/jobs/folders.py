"""A job's files and folders, checked before the work starts."""

from collections import Counter
from collections.abc import Iterable, Sequence
from pathlib import Path

from picosim.core.errors import InputError
from picosim.core.files import PathLike, check_target
from picosim.io.tables.output import table_format


def claim(folder: PathLike, names: Iterable[str], overwrite: bool) -> Path:
    """Refuse at once if any of these files could not be written."""
    for name in names:
        check_target(Path(folder) / name, overwrite)
    return Path(folder)


def check_distinct(paths: Iterable[PathLike | None]) -> None:
    """Refuse one path given for two outputs."""
    for path, count in Counter(Path(path).resolve() for path in paths if path).items():
        if count > 1:
            raise InputError(f"{path} was given for two outputs")


def check_tables(tables: Sequence[PathLike | None], overwrite: bool) -> None:
    """Refuse at once if any of these tables could not be written."""
    check_distinct(tables)
    for table in filter(None, tables):
        table_format(check_target(table, overwrite))
