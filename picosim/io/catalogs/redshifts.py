"""Redshifts as catalogs write them: with notes, with doubts, and from several telescopes."""

import re
import unicodedata

from picosim.io.tables.numerals import NUMERIC, is_blank
from picosim.io.tables.reader import Column, Rows
from picosim.measure.catalogs.sightings import Unusable

_MEASUREMENT = re.compile(
    r"([a-z :]*~?)\s*(\d+\.?\d*(?:e[+-]?\d+)?|\.\d+)\s*(\??|\(.*|\{.*|possible.*)", re.I
)
_DOUBT = re.compile(r"[~?]|tentative|possibl|probabl|proposed|estimate", re.IGNORECASE)
_LIMIT = re.compile(r"[<>≤≥]|limit|minim|maxim", re.IGNORECASE)
_AGREEMENT = 0.02  # in 1 + z

REDSHIFT_AS_TEXT = Column(None, ("redshift",))


def parse_redshift(text: str, keep_doubtful: bool = False) -> float:
    """The redshift in a cell such as `2.43 (VLT: absorption)|2.4 (GROND: photometric)`.

    Firm values come before doubtful ones, and spectra before photometry. The first of the best is used, if
    the others of its kind agree with it. Raises `Unusable` where there is none.
    """
    if is_blank(text) or (NUMERIC.fullmatch(text) and text.startswith("-")):  # such as -1 or -999
        raise Unusable("no redshift")
    ranked: dict[tuple[bool, bool], list[float]] = {}
    for part in re.split(r"(?<!:)\||(?<=\)),\s*(?=\d)", text):
        part = part.replace("|", " ").strip()
        match = _MEASUREMENT.fullmatch(part)
        if match and not _LIMIT.search(part) and (not match[1] or _DOUBT.search(match[1])):
            ranked.setdefault((bool(_DOUBT.search(part)), "photo" in part), []).append(float(match[2]))
    if not ranked:
        if text.startswith("#") or not re.search(r"[<>≤≥~?(]|\d\s*-\s*\d|\w \w", text):
            raise Unusable(f"z = {text[:60]!r} is not a redshift")
        raise Unusable(f"the redshift is a limit, a range or a choice: {text}")
    (doubtful, _), values = min(ranked.items())
    if doubtful and not keep_doubtful:
        raise Unusable(f"doubtful redshift: {text}")
    if max(values) - min(values) > _AGREEMENT * (1 + values[0]):
        raise Unusable(f"the redshifts disagree: {text}")
    return values[0]


def without_notes(text: str) -> float | str:
    """A firm redshift that has notes in brackets, as a plain number. Any other text is left as it is."""
    try:
        return parse_redshift(text) if re.search(r"\(\s*[^\W\d]", text) else text
    except Unusable:
        return text


def redshift_texts(rows: Rows) -> list[str]:
    """The column `z`, read as `REDSHIFT_AS_TEXT`, for `parse_redshift`."""
    return [
        re.sub(r"^(\d+),(\d+)$", r"\1.\2", unicodedata.normalize("NFKC", text)) for text in rows.texts("z")
    ]
