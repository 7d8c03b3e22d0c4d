"""Decoding the text files that people, Windows and spreadsheets save."""

import codecs
import warnings
from pathlib import Path

from picosim.core.errors import MAX_FILE_BYTES, InputError, PicosimWarning
from picosim.core.files import PathLike, existing_file

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


def sized_file(path: PathLike) -> Path:
    """Refuse a file that is missing, or too large to read whole."""
    source = existing_file(path)
    check_size(source, source.stat().st_size)
    return source


def check_size(source: Path, size: int) -> None:
    """Refuse contents of more than `MAX_FILE_BYTES`."""
    if size > MAX_FILE_BYTES:
        raise InputError(f"{source} holds {size:,} bytes, and the limit is {MAX_FILE_BYTES:,}")


def read_text(path: PathLike) -> str:
    """A file's text, with Unix line ends.

    A file that is not Unicode is read as Windows-1252. A wrong guess there can change a name, but no number.
    """
    raw = sized_file(path).read_bytes()
    encoding = next((name for mark, name in _MARKS.items() if raw.startswith(mark)), "utf-8")
    if encoding == "utf-8" and raw[:400].count(0) > len(raw[:400]) / 3:
        encoding = "utf-16-le" if raw[1:400:2].count(0) > raw[:400:2].count(0) else "utf-16-be"
    try:
        text = raw.decode(encoding)
    except UnicodeDecodeError as error:
        if encoding != "utf-8":
            raise InputError(f"{path} is not valid {encoding} text: {error.reason}") from None
        warnings.warn(
            f"{path} is not Unicode, so it is read as Windows-1252. Check any names in it",
            PicosimWarning,
            stacklevel=2,
        )
        text = raw.decode("cp1252", errors="replace")
    if "\0" in text:
        raise InputError(f"{path} is not a text file")
    return text.replace("\ufeff", "").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")
