"""HDF5 files that say what they are, and that fail cleanly."""

import errno
import io
import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import h5py

from picosim.core.errors import InputError
from picosim.core.files import PathLike, atomic_write, existing_file
from picosim.core.interrupts import stop_if_interrupted, uninterrupted
from picosim.core.version import VERSION

FORMAT_VERSION = 2  # It adds mocks of fleets. Any other file is still written in format 1.


class _PatientFile(io.FileIO):
    """A file that keeps a write error or an interrupt for later. Either can crash HDF5, even in closing."""

    error: OSError | None = None

    @uninterrupted
    def write(self, data: Any) -> int:
        rest = memoryview(data)
        try:
            while len(rest) and self.error is None:
                rest = rest[super().write(rest) :]
        except OSError as error:
            self.error = error.with_traceback(None)
        return len(data)

    @uninterrupted
    def truncate(self, size: int | None = None) -> int:
        try:
            return super().truncate(size)
        except OSError as error:
            self.error = self.error or error.with_traceback(None)
            return 0

    def check(self) -> None:
        stop_if_interrupted()
        if self.error is not None:
            raise self.error
        os.fsync(self.fileno())  # Now, while other threads compute, and not all at the end.


@contextmanager
def create_stamped(
    path: PathLike, kind: str, overwrite: bool, version: int = 1
) -> Iterator[tuple[h5py.File, Callable[[], None]]]:
    """Write a file of this kind atomically.

    A long job calls the function to learn early of a full disk or a lost interrupt.
    """
    with atomic_write(path, overwrite) as scratch, _PatientFile(scratch, "w+") as stream:
        try:
            # With no chunk cache, memory stays flat however many columns grow.
            with h5py.File(stream, "w", rdcc_nbytes=0) as file:
                file.attrs.update(format=f"picosim {kind}", format_version=version, picosim_version=VERSION)
                yield file, stream.check
        finally:
            stream.check()


@contextmanager
def open_stamped(path: PathLike, kind: str) -> Iterator[h5py.File]:
    """Open a file of this kind for reading. Damage found inside the block becomes an `InputError`."""
    source = existing_file(path)
    try:
        if not h5py.is_hdf5(source):
            raise InputError(f"{source} is not a picosim {kind} file: it is not HDF5")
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
        raise InputError(f"{source} {_trouble(error)}") from None


def _trouble(error: Exception) -> str:
    """What is wrong with a file. An error of the operating system's is no sign of damage."""
    number = getattr(error, "errno", None)
    if number == errno.EAGAIN or "already open" in str(error):
        return "is locked by a program that has it open for writing. Close it there, and try again"
    if number and number != errno.EINVAL:  # A damaged address makes an invalid seek.
        return f"cannot be read: {os.strerror(number)}"
    return f"is truncated or damaged: {error}"


def _refuse_outside_data(file: h5py.File, name: str, link: object) -> None:
    if not isinstance(link, h5py.HardLink) or (
        isinstance(file[name], h5py.Dataset) and (file[name].external or file[name].is_virtual)
    ):
        raise ValueError(f"{name} points outside the file")
