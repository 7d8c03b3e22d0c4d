"""Atomic writes, and checks on paths."""

import os
import secrets
import shutil
import stat
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from picosim.core.errors import InputError
from picosim.core.interrupts import Watching, stop_if_interrupted

PathLike = str | os.PathLike[str]


def _nearest_folder(target: Path) -> Path:
    return next(parent for parent in target.absolute().parents if parent.exists())


def check_target(path: PathLike, overwrite: bool) -> Path:
    """Refuse a path that cannot be written, or that would be overwritten without leave."""
    target = Path(path)
    if target.exists() and not target.is_file():
        raise InputError(f"cannot write {target}: it is not a regular file")
    if target.exists() and not overwrite:
        raise InputError(
            f"{target} already exists. Pass --overwrite (overwrite=True in Python) to replace it"
        )
    folder = _nearest_folder(target)
    if not (folder.is_dir() and os.access(folder, os.W_OK | os.X_OK)):
        raise InputError(f"cannot write {target}: {folder} is not a writable folder")
    return target


def check_resumable(path: PathLike, resume: bool, overwrite: bool) -> None:
    """`check_target` for a file from which a job can go on."""
    if Path(path).is_file() and not (resume or overwrite):
        raise InputError(
            f"{path} already exists. Pass --resume to go on from it, or --overwrite to start again "
            "(resume=True or overwrite=True in Python)"
        )
    check_target(path, overwrite=True)


def check_space(path: PathLike, size: float) -> None:
    """Refuse to go on if `size` more bytes will not fit on the disk that `path` is on."""
    usage = shutil.disk_usage(_nearest_folder(Path(path).resolve()))
    if usage.total and size > usage.free:  # Some network file systems report no size at all.
        raise InputError(
            f"{path} needs about {_in_words(size)} more, and its disk has {_in_words(usage.free)} free"
        )


def _in_words(size: float) -> str:
    power = sum(size >= 999.5 * 1000**each for each in range(5))
    return f"{size / 1000**power:.3g} {('bytes', 'kB', 'MB', 'GB', 'TB', 'PB')[power]}"


@contextmanager
def atomic_write(path: PathLike, overwrite: bool) -> Iterator[Path]:
    """Yield a scratch path beside `path`, which takes its place only if the block ends normally.

    No interrupt may have come, not even one that Python lost. A file that is replaced hands on its
    permissions. An error in writing names `path`.
    """
    with Watching(), _scratch_for(path, overwrite) as scratch:
        yield scratch


@contextmanager
def _scratch_for(path: PathLike, overwrite: bool) -> Iterator[Path]:
    target = check_target(path, overwrite).resolve()
    target.parent.mkdir(parents=True, exist_ok=True)
    scratch = target.with_name(f".{target.name[:100]}.{secrets.token_hex(4)}.partial")
    old = target.stat() if target.exists() else None
    try:
        if old:
            scratch.touch(0o600)  # Private until it is whole, since the old file may be.
        yield scratch
        with scratch.open("rb+") as stream:
            os.fsync(stream.fileno())
        check_target(path, overwrite)  # Another process may have written it meanwhile.
        if old:
            _hand_on_permissions(old, scratch)
        stop_if_interrupted()
        scratch.replace(target)
    except OSError as error:
        if error.filename not in (None, scratch, str(scratch)):
            raise
        raise (
            OSError(error.errno, error.strerror, str(path))
            if error.errno
            else OSError(f"cannot write {path}: {error}")
        ) from None
    finally:
        scratch.unlink(missing_ok=True)


def _hand_on_permissions(old: os.stat_result, new: Path) -> None:
    """As far as the user and the file system allow. Only root can give a file away."""
    for owner in ((-1, old.st_gid), (old.st_uid, -1)) if hasattr(os, "chown") else ():
        with suppress(OSError):
            os.chown(new, *owner)
    with suppress(OSError):
        new.chmod(stat.S_IMODE(old.st_mode))


def existing_file(path: PathLike) -> Path:
    """Refuse a path that is not a readable file."""
    source = Path(path)
    if not source.is_file():
        raise InputError(f"{source}: {'not a regular file' if source.exists() else 'no such file'}")
    if not os.access(source, os.R_OK):
        raise InputError(f"{source}: no permission to read it")
    return source
