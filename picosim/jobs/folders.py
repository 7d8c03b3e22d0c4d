"""A folder of results, checked before the work starts."""

from collections.abc import Iterable
from pathlib import Path

from picosim.core.files import PathLike, check_target


def claim(folder: PathLike, names: Iterable[str], overwrite: bool) -> Path:
    """Refuse at once if any of these files could not be written."""
    for name in names:
        check_target(Path(folder) / name, overwrite)
    return Path(folder)
