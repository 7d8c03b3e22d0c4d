"""The package's error and warning types, the size limits that it enforces, and safe messages."""

import inspect
import traceback
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from numbers import Integral

MAX_BURSTS = 1_000_000_000
MAX_BURSTS_IN_MEMORY = 1_000_000
MAX_CATALOG_BURSTS = 1_000_000
MAX_MISSIONS = 10_000_000
MAX_GRID_POINTS = 100_000
MAX_PHOTONS = 1_000_000_000
MAX_FILE_BYTES = 500_000_000
MAX_WORKERS = 1024
MAX_SEED = 2**63 - 1


class InputError(ValueError):
    """A value, an option or a file that picosim cannot use. The message names the cause."""


class PicosimWarning(UserWarning):
    """A result was produced, but it needs a caveat."""


def warn(text: str, kind: type[PicosimWarning] = PicosimWarning) -> None:
    """Give a caveat. It points at the line that called into picosim, however deep it arose."""
    packages = [
        frame.f_globals.get("__name__", "").partition(".")[0]
        for frame, _ in traceback.walk_stack(inspect.currentframe())
    ]
    warnings.warn(text, kind, stacklevel=len(packages) - packages[::-1].index("picosim") + 1)


@contextmanager
def naming(place: object) -> Iterator[None]:
    """Put `place`, unless it is None, in front of the message of any `InputError` that the block raises."""
    try:
        yield
    except InputError as error:
        raise InputError(str(error) if place is None else f"{place}: {error}") from None


def printable(text: object) -> str:
    """Text with control characters spelled out, so that it cannot steer a terminal."""
    return "".join(
        each if each.isprintable() else each.encode("unicode_escape").decode() for each in str(text)
    )


def whole_number(name: str, value: object, low: int, high: int) -> int:
    """Return `value` if it is an integer from `low` to `high`, and raise `InputError` if not."""
    if isinstance(value, bool) or not isinstance(value, Integral) or not low <= int(value) <= high:
        raise InputError(f"{name} must be a whole number from {low:,} to {high:,}, not {value!r}")
    return int(value)


def probability(name: str, value: float) -> float:
    """Return `value` if it lies strictly between 0 and 1, and raise `InputError` if not."""
    if not 0 < value < 1:
        raise InputError(f"{name} must lie between 0 and 1, exclusive, not {value!r}")
    return float(value)
