"""How the format of a user's file is told, for catalogs, spectra, events, light curves, responses and orbits.

Each of these has a list of `Format`s beside its reader. A new format is one module that makes a `Format`, and
its entry in that list. The first to recognize a source reads it, so the general ones come last.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, Generic, TypeVar

from picosim.core.errors import InputError
from picosim.core.files import existing_file
from picosim.io.tables.cells import possible_headings
from picosim.io.tables.columns import Column, finder
from picosim.io.tables.in_memory import InMemory, Tabular, to_source
from picosim.io.tables.text import parsing, read_text, unpacked

Contents = TypeVar("Contents", covariant=True)
Answer = TypeVar("Answer")


class Input:
    """A file, a folder or a table in memory, and what formats ask of it. Each answer is worked out once.

    No question fails: a binary file has no text, and a folder no columns. `fault` keeps the first cause.
    """

    def __init__(self, given: Tabular) -> None:
        self.source, self.fault = to_source(given), ""
        self.is_folder = not isinstance(self.source, InMemory) and Path(self.source).is_dir()
        self.is_file = not (self.is_folder or isinstance(self.source, InMemory))
        if self.is_file:
            existing_file(self.path)

    def __str__(self) -> str:
        return str(self.source)

    @property
    def path(self) -> Path:
        """Where a file or a folder is."""
        assert not isinstance(self.source, InMemory)
        return Path(self.source)

    def _ask(self, question: Callable[[], Answer], otherwise: Answer) -> Answer:
        try:
            return question()
        except InputError as error:
            self.fault = self.fault or str(error)
            return otherwise

    def _read_start(self) -> bytes:
        with parsing(self.path, "gzip"), unpacked(self.path) as file:
            return file.read(80)

    @cached_property
    def start(self) -> bytes:
        """A file's first 80 bytes, unpacked if it is gzipped."""
        return self._ask(self._read_start, b"") if self.is_file else b""

    @cached_property
    def text(self) -> str:
        """The whole of a text file."""
        return self._ask(lambda: read_text(self.path), "") if self.is_file else ""

    @cached_property
    def _headings(self) -> list[str]:
        return [] if self.is_folder else self._ask(lambda: possible_headings(self.source), [])

    def columns(self, wanted: Mapping[str, Column]) -> set[str]:
        """Which of the `wanted` columns are named in any row that could be a table's header."""
        return set(finder(wanted)(self._headings))


@dataclass(frozen=True)
class Format(Generic[Contents]):
    """One way in which something is stored.

    Attributes
    ----------
    title
        Its name in the list that a user gets with a file of no known format.
    recognizes
        Whether a source is meant to be in this format. It goes by content, and leaves faults to `read`.
    read
        From the source, and the options that its list describes, to the contents.
    """

    title: str
    recognizes: Callable[[Input], bool]
    read: Callable[..., Contents]


AnyFormat = TypeVar("AnyFormat", bound=Format[Any])


def recognize(source: Input, formats: Sequence[AnyFormat], what: str) -> AnyFormat:
    """The first of `formats` that a source is in. `what` they hold, such as "an orbit", is for the error."""
    for each in formats:
        if each.recognizes(source):
            return each
    cause = source.fault or f"{source} is not {what}"
    raise InputError(
        f"{cause}. It is in none of the formats that are read: {'; '.join(each.title for each in formats)}"
    )


def is_fits(source: Input) -> bool:
    """Whether a source starts as a FITS file does."""
    return source.start.startswith(b"SIMPLE  ")
