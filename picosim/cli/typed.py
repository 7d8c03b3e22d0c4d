"""Flags as people type them, and a warning for those that were typed to no effect."""

import itertools
import re
import typing
from collections.abc import Iterator, Mapping
from contextvars import ContextVar
from decimal import Decimal
from pathlib import Path
from types import MappingProxyType
from typing import Any

from typer.core import TyperCommand

from picosim.core.errors import warn

_WHOLE = re.compile(r"\d+\.?\d*([eE]\+?\d{1,2})?|[1-9]\d{0,2}(,\d{3})+")
_BETWEEN = re.compile(r"\s*(?:[,;:]|(?<=\d)-(?=\d))\s*|(?<=\d)\s+(?=\d)")
_THOUSANDS = re.compile(r",0\d\d")
_OUTPUTS = ("output", "control_output", "checkpoint", "plot", "curves", "shares", "figures")
_FREE_TEXT = ("column",)

_typed: ContextVar[Mapping[str, Any]] = ContextVar("typed", default=MappingProxyType({}))


def typed_value(name: str) -> Any:
    """An option's value, or None if it was not typed on the command line."""
    return _typed.get().get(name)


def warn_unused(reason: str, *names: str) -> None:
    """Warn of those among these options that were typed on the command line."""
    if flags := [f"--{name.replace('_', '-')}" for name in names if name in _typed.get()]:
        have = "has" if len(flags) == 1 else "have"
        warn(f"{', '.join(flags)} {have} no effect: {reason}")


def _kinds(annotation: Any) -> list[Any]:
    """The type of each value that an option takes."""
    inner = [each for each in typing.get_args(annotation) if each is not type(None)]
    return [kind for each in inner for kind in _kinds(each)] if inner else [annotation]


def _as_integer(text: str) -> str:
    """1e4 and 10,000 as 10000. Any other text is left for the parser to judge."""
    if _WHOLE.fullmatch(text) and (number := Decimal(text.replace(",", ""))) == int(number):
        return str(int(number))
    return text


def _several(words: Iterator[str], count: int) -> list[str]:
    """An option's `count` values, which may share a word, as in 20,200 or 20-200 or [20, 200]."""
    values: list[str] = []
    while len(values) < count and (word := next(words, None)) is not None:
        parts = [part for part in _BETWEEN.split(word.strip("[]()")) if part]
        values += parts if len(values) + len(parts) <= count and not _THOUSANDS.search(word) else [word]
    return values


def _split(word: str) -> tuple[str, str, str]:
    """A flag, something if a value is attached to it, and that value: --output=a.h5, or -oa.h5."""
    return word.partition("=") if word.startswith("--") else (word[:2], word[2:], word[2:])


class Command(TyperCommand):
    """A command that takes 1e4 for a whole number, and commas between an option's values."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        """Rewrite the arguments in the one form that the parser knows, and warn of repeated options."""
        spellings = ((flag, each) for each in self.params for flag in (*each.opts, *each.secondary_opts))
        options = {flag: each for flag, each in spellings if flag.startswith("-")}
        repeats: dict[str | None, list[str]] = {}
        annotations = typing.get_type_hints(self.callback)
        words, plain = iter(args), []
        for word in words:
            flag, equals, attached = _split(word)
            option: Any = options.get(flag)
            if option is None or option.is_flag:
                plain += [word, *words] if word == "--" else [word]
                if option is not None:
                    repeats.setdefault(option.name, []).append(word)
                continue
            kinds = _kinds(annotations[option.name])
            source = itertools.chain([attached], words) if equals else words
            values = _several(source, len(kinds)) if len(kinds) > 1 else list(itertools.islice(source, 1))
            values = [
                _as_integer(text) if kind is int else text for text, kind in zip(values, kinds, strict=False)
            ]
            if not option.multiple:
                repeats.setdefault(option.name, []).append(" ".join([flag, *values]))
            listed = option.multiple and kinds != [Path] and option.name not in _FREE_TEXT
            if listed and values and not _THOUSANDS.search(values[0]):
                plain += [each for value in values[0].split(",") for each in (flag, value)]
            else:
                plain += [flag, *values]
        for *earlier, last in repeats.values():
            if earlier:
                warn(f"one option is given as {', '.join(earlier)} and as {last}. Only the last is used")
        return super().parse_args(ctx, plain)

    def invoke(self, ctx: Any) -> Any:
        """Run the command, with a record of the options that were typed."""
        typed = (name for name in ctx.params if ctx.get_parameter_source(name).name == "COMMANDLINE")
        token = _typed.set({name: ctx.params[name] for name in typed})
        try:
            if not any(map(ctx.params.get, _OUTPUTS)):
                warn_unused("no file is written", "overwrite")
            return super().invoke(ctx)
        finally:
            _typed.reset(token)
