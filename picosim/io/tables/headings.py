"""What a table's headings and comments say: which column is which, and in what unit."""

import math
import re
import unicodedata
import warnings
from collections.abc import Iterable, Iterator
from contextlib import suppress
from typing import Any, NamedTuple

import astropy.units as u
from astropy.utils.exceptions import AstropyWarning

from picosim.core.errors import warn
from picosim.core.values import UNIT_ALIASES

_BRACKETED = re.compile(r"(.*?)\s*(?:[(\[](.*)[)\]])?", re.DOTALL)
_IN_PERCENT = re.compile(  # The 90% of "error 90%" is a level of confidence.
    r"([^()\[\]]+?)(?:[\s_/]+in)?(?:[\s_/]*(?<!\d\d)(?<!\d\d )%|[\s_/]+(?:percent(?:age)?|pct))"
    r"|(?:%\s*|percent[\s_]+)(.+)",
    re.IGNORECASE,
)
_PERCENT = r"(?:%|per ?cent(?:ages?)?|pct)"
_OF_VALUE = r"(?: (?:of|to) (?:the |their |each )?(?:fluence|value)s?)?"
_ERRORS = r"(?:err(?:or)?s?|uncertaint(?:y|ies))"
_FILLER = (
    r"(?:[\s#:=,()\[\]]|\b(?:note|the|all|both|are|is|given|expressed|quoted|in|as|an?|with|statistical"
    r"|fluences?|(?:1|one)[ -]?(?:sigma|σ))\b)*"
)
_SHARE = rf"(?P<share>{_PERCENT}|relative|fraction(?:al|s)?)"
_ERRORS_ARE_SHARES = re.compile(
    rf"{_FILLER}{_ERRORS}(?:[ _]?\d(?:(?:, |,? and |/)(?:{_ERRORS}[ _]?)?\d)*)?"
    rf"{_FILLER}{_SHARE}{_OF_VALUE}{_FILLER}",
    re.IGNORECASE,
)
_RELATIVE_ERRORS = re.compile(f"{_FILLER}{_SHARE}{_FILLER}{_ERRORS}{_FILLER}", re.IGNORECASE)
_MENTION_OF_SHARES = re.compile(
    rf"(?=.*\b{_ERRORS}(?![a-z])).*(?:(?<!\d)(?<!\d ){_PERCENT}|\brelative\b(?! to)|\bfraction)",
    re.IGNORECASE,
)
_LOGARITHM = re.compile(
    r"(log_?\{?10\}?|log|l[gn](?-i:(?![a-z])))[\s_]*(?:\((.+?)\)(.*)|(.+))", re.IGNORECASE | re.DOTALL
)
_NO_UNIT = re.compile(r"[(\[](J2000|UTC?|1[\s-]*(?:sigma|σ)|15\s*-\s*150 keV)[)\]]", re.IGNORECASE)
_SOLAR_MASS = re.compile(r"\bM_?\{?\\?(?:sun|sol(?:ar)?|odot|⊙|☉)\}?|\bsolar[ _]mass(?:es)?", re.IGNORECASE)
_WORDS = ("a", "am", "as", "at")  # In prose, these are not years or attoseconds.
_SPELLINGS = {
    **UNIT_ALIASES,
    **dict.fromkeys(("sec", "secs", "seconds"), u.s),
    **dict.fromkeys(("msec", "milliseconds"), u.ms),
    **dict.fromkeys(("degree", "degrees"), u.deg),
    "minutes": u.min,
    "grams": u.g,
    "ergs": u.erg,
    "kev": u.keV,
}
SHARES = (
    dict.fromkeys(("%", "percent", "per cent", "pct"), 0.01)
    | dict.fromkeys(("relative", "rel", "rel.", "fraction", "fractional", "frac"), 1.0)
    | {"dex": math.log(10)}
)
"""The units of an error that is given as a share of its value."""

Units = tuple[u.UnitBase, ...]
"""Units of different kinds, any of which will do."""


class Heading(NamedTuple):
    """One way to read a header cell. With a `base`, the column holds logarithms."""

    name: str
    unit: str | None = None
    base: float | None = None


def cell_text(cell: Any) -> str:
    """Any cell as trimmed text."""
    text = "" if cell is None else cell.decode(errors="replace") if isinstance(cell, bytes) else str(cell)
    return text.strip().strip("\u200b")


def key(name: str) -> str:
    """A name without case, spaces or punctuation."""
    return re.sub(r"[\W_]", "", name.lower())


def _split(text: str) -> tuple[str, str | None]:
    if percent := _IN_PERCENT.fullmatch(text.strip()):
        return percent[1] or percent[2], "%"
    match = _BRACKETED.fullmatch(text.strip())
    assert match is not None
    if re.fullmatch(rf"(?:in )?{_PERCENT}{_OF_VALUE}", match[2] or "", re.IGNORECASE):
        return match[1], "%"
    return match[1], None if match[2] == "M" else match[2]  # psi(M) is a function of the mass.


def readings(cell: Any) -> Iterator[Heading]:
    """The ways to read a header cell, the plainest first: `M [g]`, then `M/g`, then `log10(M/g)`."""
    text = _NO_UNIT.sub("", unicodedata.normalize("NFKC", cell_text(cell))[:200]).strip()
    forms: list[tuple[str, float | None]] = [(text, None)]
    if log := _LOGARITHM.fullmatch(text):
        forms.append((log[4] or log[2] + log[3], math.e if log[1].lower() == "ln" else 10.0))
    for form, base in forms:
        name, unit = _split(form)
        yield Heading(name, unit, base)
        over, _, under = name.partition("/")
        if under and unit is None:
            yield Heading(over.strip(), under.strip(), base)


def parse_unit(text: str) -> u.UnitBase | u.FunctionUnitBase | None:
    """A unit as people, FITS or the CDS write it, with photons and counts as plain numbers. None if not."""
    text = _SOLAR_MASS.sub("solMass", text.replace("−", "-").replace("$", "")).strip()
    text = re.sub(r"\b(photons?|ph|counts?|cts?)\b", "ph", text)
    chained = re.sub(r"^([^/()]+)/([^()]+/[^()]+)$", lambda m: f"{m[1]}/({m[2].replace('/', ' ')})", text)
    with u.add_enabled_aliases(_SPELLINGS), warnings.catch_warnings(action="ignore", category=AstropyWarning):
        shouted = [(chained.lower(), "generic")] if text.isupper() else []
        for spelling, style in ((chained, "generic"), (text, "cds"), *shouted):
            with suppress(ValueError, TypeError, ArithmeticError):
                unit = u.Unit(spelling, format=style)
                return unit / u.ph if u.ph in getattr(unit, "bases", ()) else unit
    return None


def fits_unit(text: str, wanted: u.UnitBase | Units) -> bool:
    """Whether `text` names a unit of the same kind as `wanted`. A bare number names none."""
    worded = re.search(r"[^\W\d]|[⊙☉]", text) and not re.fullmatch(r"[\d.eE+-]+", text)
    unit = parse_unit(text) if worded else None
    return unit is not None and getattr(unit, "physical_unit", unit).is_equivalent(wanted)


def unit_in_comments(comments: Iterable[str], names: Iterable[str], wanted: u.UnitBase | Units) -> str | None:
    """The unit that a comment gives a column, as in `T90 [ms]`, `T90: ms` or `T90 is in ms`."""
    name = "|".join(re.escape(each) for each in names)
    pattern = re.compile(
        rf"(?<![^\W_])(?:{name})(?:e?s)?\s*(?:[(\[](?:in )?([^()\[\]]+)[)\]]"
        r"|(?:[:=/]|\b(?:(?:is|are) )?(?:given )?in (?:units of )?)\s*(solar mass\w*|[^\s,;)]+))",
        re.IGNORECASE,
    )
    found = (match[1] or match[2].rstrip(".") for line in comments for match in pattern.finditer(line[:2000]))
    return next((text for text in found if text not in _WORDS and fits_unit(text, wanted)), None)


def _statements_of_shares(sentence: str) -> list[re.Match[str]]:
    """The sentence, or else each of its clauses, if all that it says is that errors are shares."""
    if whole := _ERRORS_ARE_SHARES.fullmatch(sentence) or _RELATIVE_ERRORS.fullmatch(sentence):
        return [whole]
    clauses = re.split(r",| and | with |(?<=[)\]]):", sentence)
    return list(filter(None, map(_ERRORS_ARE_SHARES.fullmatch, clauses)))


def share_in_comments(comments: Iterable[str], name: str) -> str | None:
    """One of `SHARES`, where a comment says just that of an error, as in `errors are in percent`.

    Any other talk of relative errors, such as a cut on them, gives no unit. It gets a warning.
    """
    unclear = None
    for sentence in (each for line in comments for each in re.split(r";|\.(?!\d)", line[:2000])):
        for statement in (statements := _statements_of_shares(sentence)):
            if name[-1] in (re.findall(r"\d(?![ -]?(?:sigma|σ))", statement[0]) or name[-1]):
                return "%" if re.fullmatch(_PERCENT, statement["share"], re.IGNORECASE) else "relative"
        if not statements and _MENTION_OF_SHARES.match(sentence):
            unclear = sentence.strip("# ")
    if unclear:
        warn(
            f"{name} is read in its value's own unit, though a comment says {unclear[:80]!r}. If it is a "
            f"share, head it '{name} (%)' or '{name} (relative)'"
        )
    return None


def base_in_comments(comments: Iterable[str], names: Iterable[str]) -> float | None:
    """The base, where a comment calls a column a logarithm, as in `log10(M/g)`."""
    name = "|".join(re.escape(each) for each in names)
    pattern = rf"(?<![^\W_])(log_?10|log|lg|ln)[\s_(\[]*(?:of )?(?:PBH )?(?:{name})(?![^\W_])"
    match = re.search(pattern, "\n".join(comments), re.IGNORECASE)
    return None if not match else math.e if match[1].lower() == "ln" else 10.0
