"""Decoding the text files that people, Windows and spreadsheets save."""

import codecs
import gzip
import io
import itertools
import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from picosim.core.errors import MAX_BURSTS_IN_MEMORY, MAX_FILE_BYTES, InputError, warn
from picosim.core.files import PathLike, existing_file

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_LINE_OF_DATA = re.compile(r"\n[^#\n\d]*+\d")
_LINES_OF_HEADING = 1000


def sized_file(path: PathLike) -> Path:
    """Refuse a file that is missing, or too large to read whole."""
    source = existing_file(path)
    check_size(source, source.stat().st_size)
    return source


def check_size(source: Path, size: int) -> None:
    """Refuse contents of more than `MAX_FILE_BYTES`."""
    if size > MAX_FILE_BYTES:
        raise InputError(f"{source} holds {size:,} bytes, and the limit is {MAX_FILE_BYTES:,}")


@contextmanager
def parsing(source: Path, kind: str) -> Iterator[None]:
    """Let a library parse a file of some `kind`. Its errors become an `InputError`.

    Its warnings are dropped: they are of breaches of a standard, which most instruments' files have.
    """
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except InputError:
        raise
    except Exception as error:  # The parsers raise many types for a damaged file.
        raise InputError(f"{source} is not a valid {kind} file: {error}") from None


def unpacked(source: Path) -> io.BufferedIOBase:
    """A file opened for its bytes, which are unpacked if it is gzipped."""
    with source.open("rb") as stream:
        zipped = stream.read(2) == b"\x1f\x8b"
    return gzip.open(source) if zipped else source.open("rb")


def read_bytes(path: PathLike) -> bytes:
    """A file's contents, unpacked if it is gzipped."""
    source = sized_file(path)
    raw = source.read_bytes()
    if raw.startswith(b"\x1f\x8b"):
        with parsing(source, "gzip"), unpacked(source) as stream:
            raw = stream.read(MAX_FILE_BYTES + 1)
        check_size(source, len(raw))
    return raw


def read_text(path: PathLike) -> str:
    """A file's text, with Unix line ends.

    A file that is not Unicode is read as Windows-1252. A wrong guess there can change a name, but no number.
    """
    raw = read_bytes(path)
    encoding = next((name for mark, name in _MARKS.items() if raw.startswith(mark)), "utf-8")
    if encoding == "utf-8" and raw[:400].count(0) > len(raw[:400]) / 3:
        encoding = "utf-16-le" if raw[1:400:2].count(0) > raw[:400:2].count(0) else "utf-16-be"
    try:
        text = raw.decode(encoding)
    except UnicodeDecodeError as error:
        if encoding != "utf-8":
            raise InputError(f"{path} is not valid {encoding} text: {error.reason}") from None
        text, encoding = raw.decode("cp1252", errors="replace"), "cp1252"
    if "\0" in text:
        raise InputError(f"{path} is not a text file")
    if encoding == "cp1252":
        warn(f"{path} is not Unicode, so it is read as Windows-1252. Check any names in it")
    return text.replace("\ufeff", "").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")


def read_table_text(path: PathLike) -> str:
    """`read_text`, which refuses at once a table that is too long for any reader. Parsing it is slow."""
    text, most = read_text(path), MAX_BURSTS_IN_MEMORY + _LINES_OF_HEADING
    is_markup = re.match(r"\s*<", text)  # Its rows are not its lines.
    if not is_markup and any(itertools.islice(_LINE_OF_DATA.finditer(text), most, None)):
        raise InputError(
            f"{path} has more than {MAX_BURSTS_IN_MEMORY:,} rows, which is the limit for a table"
        )
    return text
