"""Atomic writes, and checks on paths."""

import os
import secrets
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from picosim.core.errors import InputError

PathLike = str | os.PathLike[str]


def check_target(path: PathLike, overwrite: bool) -> Path:
    """Refuse a path that cannot be written, or that would be overwritten without leave."""
    target = Path(path)
    if target.exists() and not target.is_file():
        raise InputError(f"cannot write {target}: it is not a regular file")
    if target.exists() and not overwrite:
        raise InputError(
            f"{target} already exists. Pass --overwrite (overwrite=True in Python) to replace it"
        )
    folder = next(parent for parent in target.absolute().parents if parent.exists())
    if not (folder.is_dir() and os.access(folder, os.W_OK | os.X_OK)):
        raise InputError(f"cannot write {target}: {folder} is not a writable folder")
    return target


@contextmanager
def atomic_write(path: PathLike, overwrite: bool) -> Iterator[Path]:
    """Yield a scratch path beside `path`, which takes its place only if the block ends normally."""
    target = check_target(path, overwrite).resolve()
    target.parent.mkdir(parents=True, exist_ok=True)
    scratch = target.with_name(f".{target.name[:100]}.{secrets.token_hex(4)}.partial")
    try:
        yield scratch
        with scratch.open("rb+") as stream:
            os.fsync(stream.fileno())
        check_target(path, overwrite)  # Another process may have written it meanwhile.
        scratch.replace(target)
    finally:
        scratch.unlink(missing_ok=True)


def existing_file(path: PathLike) -> Path:
    """Refuse a path that is not a readable file."""
    source = Path(path)
    if not source.is_file():
        raise InputError(f"{source}: {'not a regular file' if source.exists() else 'no such file'}")
    if not os.access(source, os.R_OK):
        raise InputError(f"{source}: no permission to read it")
    return source
