"""Atomic writes, and HDF5 files that say what they are."""

import os
import secrets
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import h5py

from picosim.core.errors import InputError
from picosim.core.version import VERSION

PathLike = str | os.PathLike[str]
FORMAT_VERSION = 1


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


def stamp(file: h5py.File, kind: str) -> None:
    """Mark an HDF5 file as picosim's."""
    file.attrs.update(format=f"picosim {kind}", format_version=FORMAT_VERSION, picosim_version=VERSION)


@contextmanager
def open_stamped(path: PathLike, kind: str) -> Iterator[h5py.File]:
    """Open a file of this kind for reading. Damage found inside the block becomes an `InputError`."""
    source = existing_file(path)
    if not h5py.is_hdf5(source):
        raise InputError(f"{source} is not a picosim {kind} file: it is not HDF5")
    try:
        with h5py.File(source, "r") as file:
            found = str(file.attrs.get("format", "from another program"))
            if found != f"picosim {kind}":
                raise InputError(f"{source} is not a picosim {kind} file: it is {found!r}")
            if file.attrs["format_version"] > FORMAT_VERSION:
                raise InputError(
                    f"{source} has format version {file.attrs['format_version']}, and this release reads "
                    f"up to {FORMAT_VERSION}. Upgrade picosim"
                )
            file.visititems_links(lambda name, link: _refuse_outside_data(file, name, link))
            yield file
    except InputError:
        raise
    except (OSError, KeyError, ValueError, TypeError, RuntimeError) as error:
        raise InputError(f"{source} is truncated or damaged: {error}") from None


def _refuse_outside_data(file: h5py.File, name: str, link: object) -> None:
    if not isinstance(link, h5py.HardLink) or (
        isinstance(file[name], h5py.Dataset) and (file[name].external or file[name].is_virtual)
    ):
        raise ValueError(f"{name} points outside the file")
