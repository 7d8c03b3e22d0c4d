"""Reading TOML, with a guard against what the parser cannot take."""

import re
import tomllib
import unicodedata
from typing import Any

from picosim.core.errors import InputError
from picosim.core.files import PathLike
from picosim.io.tables.text import read_text

_MAX_CHARACTERS = 20_000_000
_MAX_DEPTH = 32  # tomllib's memory goes as the square of a key's number of parts.
_PART = r"""\.[ \t]*+(?:[\w-]++|"(?:[^"\\\n]|\\.)*+"|'[^'\n]*+')[ \t]*+"""
_DEEP_KEY = re.compile(f"(?:{_PART}){{{_MAX_DEPTH}}}")


def _check_values(value: Any, depth: int = 0) -> None:
    if depth > _MAX_DEPTH:
        raise ValueError(f"its values are nested more than {_MAX_DEPTH} deep")
    if isinstance(value, int) and not -(2**63) <= value < 2**63:
        raise ValueError("an integer does not fit in 64 bits")
    if isinstance(value, dict | list):
        for each in value.values() if isinstance(value, dict) else value:
            _check_values(each, depth + 1)


def _hidden_cause(text: str, error: Exception) -> str:
    """Name the character that the parser stopped at, if it is one that only looks like TOML's own."""
    if place := re.search(r"line (\d+), column (\d+)\)$", str(error)):
        found = text.split("\n")[int(place[1]) - 1][int(place[2]) - 1 :][:1]
        if not found.isascii():
            return f". The character there is {unicodedata.name(found, ascii(found))}. Type it again in ASCII"
    return ""


def read_toml(path: PathLike) -> dict[str, Any]:
    """A TOML file's tables."""
    text = read_text(path)
    if not text.strip():
        raise InputError(f"{path} is empty")
    if len(text) > _MAX_CHARACTERS:
        raise InputError(
            f"{path} has {len(text):,} characters, and the limit for TOML is {_MAX_CHARACTERS:,}"
        )
    if deep := _DEEP_KEY.search(text):
        line = text.count("\n", 0, deep.start()) + 1
        raise InputError(f"{path}, line {line}: a key has more than {_MAX_DEPTH} dotted parts")
    try:
        tables = tomllib.loads(text)
        _check_values(tables)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path}: it is not valid TOML: {error}{_hidden_cause(text, error)}") from None
    except MemoryError:
        raise InputError(f"{path} has too many keys to fit in memory") from None
    return tables
