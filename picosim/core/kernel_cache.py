"""The folders in which compiled kernels are kept between runs.

numba notices a change only in a kernel's own file, but it bakes in every constant, function and record layout
that the kernel takes from elsewhere. So a module's folder is named after the source of all that it imports,
directly or not, and after the versions of the libraries that constants come from.
"""

import hashlib
import os
import re
import shutil
import tempfile
import time
from contextlib import suppress
from functools import cache
from importlib.metadata import version
from pathlib import Path

_PACKAGE = Path(__file__).parents[1]
_IMPORT = re.compile(r"^\s*(?:from|import) picosim\.?([\w.]*)(?: import (\([^)]*\)|.*))?", re.MULTILINE)
_OUR_FOLDER = re.compile(r"([\w.]+-)?[0-9a-f]{16}")
_LIBRARIES = ("astropy", "numba", "numpy", "scipy")
_VERSIONS_KEPT = 3  # of one module, so that a few installations can share the cache
_SECONDS_UNUSED = 30 * 86400


@cache
def folder_for(module: str, source: Path) -> Path | None:
    """The folder for the kernels in a source file, or None if the cache cannot be written."""
    root = _root()
    if root is None:
        return None
    digest = hashlib.sha256(f"{source} {_library_versions()}".encode())
    for path in sorted(_sources(source)):
        digest.update(path.read_bytes())
    folder = root / f"{module}-{digest.hexdigest()[:16]}"
    with suppress(OSError):  # Another process may be tidying too.
        fresh = not folder.exists()
        folder.mkdir(exist_ok=True)
        os.utime(folder)
        if fresh:
            _remove_old(root, module)
    return folder


def _sources(source: Path) -> set[Path]:
    """A file, and the package's files that it imports, directly or not."""
    found, pending = {source}, [source]
    while pending:
        new = _imports(pending.pop()) - found
        found |= new
        pending += new
    return found


@cache
def _imports(source: Path) -> set[Path]:
    places = []
    for module, names in _IMPORT.findall(source.read_text(encoding="utf-8")):
        parent = _PACKAGE.joinpath(*module.split("."))
        places += [parent, *(parent / name for name in re.findall(r"\w+", names))]
    files = (each for place in places for each in (place.with_suffix(".py"), place / "__init__.py"))
    return {each for each in files if each.is_file()}


def _remove_old(root: Path, module: str) -> None:
    used = {each: each.stat().st_mtime for each in root.iterdir() if _OUR_FOLDER.fullmatch(each.name)}
    own = sorted((each for each in used if each.name.startswith(f"{module}-")), key=used.__getitem__)
    unused = [each for each in used if used[each] < time.time() - _SECONDS_UNUSED]
    for folder in own[:-_VERSIONS_KEPT] + unused:
        shutil.rmtree(folder, ignore_errors=True)


@cache
def _library_versions() -> list[str]:
    return [version(name) for name in _LIBRARIES]


@cache
def _root() -> Path | None:
    user_cache = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")  # noqa: PTH111
    root = Path(os.environ.get("NUMBA_CACHE_DIR") or user_cache) / "picosim"
    try:
        root.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=root).close()
    except OSError:
        return None
    return root
