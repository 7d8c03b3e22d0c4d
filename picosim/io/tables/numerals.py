"""Numbers and blanks, as people and programs write them in tables."""

import math
import re
from typing import Any

_MISSING = {"", "nan", "n/a", "na", "#n/a", "none", "null", "-", "--", "–", "—"}
_TRUTHS = dict.fromkeys(("true", "t", "yes", "y"), 1.0) | dict.fromkeys(("false", "f", "no", "n"), 0.0)
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eEdD][+-]?\d+)?", re.ASCII)
_LIMIT = re.compile(r"[<>≤≥≲≳]=?\s*[+-]?\.?\d")
NUMERIC = re.compile(r"[+−-]?[\d.,]*\d[.,]?([eEdD][+−-]?\d+)?")
"""What looks like a number, whichever its decimal mark."""


def decimal_mark(texts: list[str]) -> str | None:
    """The mark that some number shows to be the decimal one, or None if none does or both do."""
    marks = set()
    for text in texts:
        if "," in text and "." in text:
            marks.add(max(",.", key=text.rindex))
        elif text.count(",") + text.count(".") == 1 and not re.fullmatch(r"[+-]?[1-9]\d{0,2}[.,]\d{3}", text):
            marks.add("," if "," in text else ".")
    return marks.pop() if len(marks) == 1 else None


class Percentage(float):
    """A spreadsheet's number that is `shown` with a percent sign. A cell that shows 5% usually holds 0.05."""

    shown: str


def as_formatted(value: Any, number_format: str) -> Any:
    """A spreadsheet's cell, as a `Percentage` if its format makes it one."""
    if type(value) not in (int, float) or "%" not in number_format:
        return value
    scaled = "%" in re.sub(r'"[^"]*"|\\.', "", number_format)  # A quoted sign is only a label.
    number = Percentage(value)
    number.shown = f"{value * (100 if scaled else 1):.15g}%"
    return number


def is_blank(text: str) -> bool:
    """Whether a cell's text stands for no value."""
    return text.lower() in _MISSING


def truth(text: str) -> float | str:
    """A `Column.tidy` that gives 1 for a word such as True or yes, and 0 for its opposite."""
    return _TRUTHS.get(text.lower(), text)


def is_blank_code(number: float) -> bool:
    """Whether a number is one that catalogs write for no value, such as -99, -999 or -9999.9."""
    return number < -9 and bool(re.fullmatch(r"-9{2,}(\.9+)?|-9\.99+|-1e\+(30|99)", f"{number:.7g}"))


def parse_number(text: str, mark: str | None = ".") -> float:
    """A cell's number with this decimal mark, or NaN for a blank. Its ValueError completes a sentence."""
    if is_blank(text):
        return math.nan
    if _LIMIT.match(text):
        raise ValueError("is a limit, and no measurement")
    plain, group = text, "." if mark == "," else ","
    if mark is None and "," in text:
        raise ValueError(
            "is ambiguous: its comma could mark decimals or thousands. Write it with a decimal point"
        )
    if re.fullmatch(rf"[+-]?[1-9]\d{{0,2}}([{group} '’]\d{{3}})+([{mark or '.'}]\d*)?", text):
        plain = re.sub(f"[{group} '’]", "", text)
    plain = plain.replace(",", ".") if mark == "," else plain
    if not _NUMBER.fullmatch(plain) or math.isinf(number := float(plain.lower().replace("d", "e"))):
        raise ValueError("is not a finite number")
    return number
