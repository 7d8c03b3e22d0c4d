"""CCSDS Orbit Mean-Elements Messages, as CelesTrak and Space-Track serve them: CSV, JSON, XML or KVN.

They hold the same numbers as two-line elements, and become those. Rounding to the lines costs about 10 m.
"""

import json
import math
import re
from typing import Any

import astropy.units as u

from picosim.core.errors import MAX_CATALOG_BURSTS, InputError, naming
from picosim.io.formats import Format, Input
from picosim.io.orbits.ccsds_xml import is_xml, messages
from picosim.io.orbits.choice import choose
from picosim.io.orbits.two_line_sets import latest
from picosim.io.tables.columns import Column
from picosim.io.tables.reader import read_table
from picosim.mission.orbits.dates import utc_moment
from picosim.mission.orbits.two_line import TwoLineElements

Record = dict[str, Any]

_ANGLES = ("RA_OF_ASC_NODE", "ARG_OF_PERICENTER", "MEAN_ANOMALY")
_RANGES = {
    "MEAN_MOTION": (1e-3, 20.0),
    "ECCENTRICITY": (0.0, 0.9999999),
    "INCLINATION": (0.0, 180.0),
    **dict.fromkeys(_ANGLES, (-360.0, 360.0)),
    "BSTAR": (-1e3, 1e3),
}
_FOR_SGP4 = {
    "MEAN_ELEMENT_THEORY": ("SGP4", "SGP/SGP4", "SDP4", "TLE"),
    "EPHEMERIS_TYPE": ("0", "2", "3"),
    "CENTER_NAME": ("EARTH",),
    "REF_FRAME": ("TEME",),
    "TIME_SYSTEM": ("UTC",),
}
"""What a message may say of itself. CelesTrak's CSV and JSON leave most of it out."""

_COLUMNS = {
    **dict.fromkeys(("OBJECT_NAME", "OBJECT_ID", "NORAD_CAT_ID", "EPOCH", *_FOR_SGP4), Column(None)),
    **dict.fromkeys(_RANGES, Column(u.one)),
    **dict.fromkeys(("INCLINATION", *_ANGLES), Column(u.deg)),
}
_KEY_AND_VALUE = re.compile(r"(?m)^[ \t]*([A-Z_]+)[ \t]*=(.*)")
_LARGEST_NUMBER = 339_999  # that the five characters of a line can hold
_LEAST_DRAG = 1e-10  # that its exponent of one digit can


def _recognizes(source: Input) -> bool:
    if re.search(r"(?i)mean.motion", source.text) and re.search(r"(?i)ra.of.asc.node", source.text):
        return True
    return "CCSDS_OMM_VERS" in source.text or {"MEAN_MOTION", "EPOCH"} <= source.columns(_COLUMNS)


def _read(source: Input, name: str | None) -> TwoLineElements:
    """One satellite's elements. A fault in another's does not matter."""
    if not (records := _records(source)):
        raise InputError("the OMM holds no elements")
    numbers = [_text(each, "NORAD_CAT_ID") or _text(each, "OBJECT_ID") for each in records]
    titles = [_text(each, "OBJECT_NAME") for each in records]
    # A satellite keeps its number when it is renamed, as each one is soon after its launch.
    last_title = dict(zip(numbers, titles, strict=True))
    objects = [
        (last_title[each] if each else title, each) for title, each in zip(titles, numbers, strict=True)
    ]
    chosen = choose(objects, name)
    with naming(chosen[0] or None):
        own = (record for record, each in zip(records, objects, strict=True) if each == chosen)
        return latest(chosen[0] or f"satellite {chosen[1]}".strip(), [_two_lines(each) for each in own])


def _records(source: Input) -> list[Record]:
    text = source.text.strip()
    if is_xml(text):
        return [{each.tag: each.text for each in message.iter()} for message in messages(text, "omm")]
    if re.search(r'(?i)"epoch"\s*:', text):
        return _json_records(text)
    if "EPOCH" in dict(pairs := _KEY_AND_VALUE.findall(text)):
        records: list[Record] = [{}]
        for key, value in pairs:
            if key in records[-1]:
                records.append({})
            records[-1][key] = value.partition("[")[0] if key in _RANGES else value  # A unit may follow.
        return records
    rows = read_table(source.source, _COLUMNS, MAX_CATALOG_BURSTS, lenient=True)
    columns = {key: values.tolist() for key, values in rows.columns.items()}
    return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]


def _json_records(text: str) -> list[Record]:
    try:
        found = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"not valid JSON: {error}") from None
    records = found if isinstance(found, list) else [found]
    if not all(isinstance(each, dict) for each in records):
        raise InputError("an OMM in JSON is a list of objects, one for each set of elements")
    return [{key.upper(): value for key, value in each.items()} for each in records]


def _text(record: Record, key: str) -> str:
    return "" if record.get(key) is None else str(record[key]).strip()


def _number(record: Record, key: str) -> float:
    try:
        number = float(_text(record, key))
    except ValueError:
        number = math.nan
    low, high = _RANGES[key]
    if math.isnan(number):
        raise InputError(f"{key} is missing, or is no number")
    if not low <= number <= high:
        raise InputError(f"{key} must be from {low:g} to {high:.7g}, not {number:g}")
    return number


def _two_lines(record: Record) -> tuple[str, str]:
    from sgp4 import exporter, omm
    from sgp4.api import Satrec

    for key, allowed in _FOR_SGP4.items():
        if (stated := _text(record, key)) and stated.upper().removesuffix(".0") not in allowed:
            raise InputError(f"{key} is {stated}. Only elements for SGP4 are read, which have {allowed[0]}")
    with naming("EPOCH"):
        epoch = utc_moment(_text(record, "EPOCH"))
    if not 1957 <= epoch.year <= 2056:
        raise InputError(f"EPOCH must lie in the years 1957 to 2056, not in {epoch.year}")
    fields: Record = {key: _number(record, key) for key in _RANGES}
    number = _text(record, "NORAD_CAT_ID")
    fields |= {key: fields[key] % 360 for key in _ANGLES} | {
        "EPOCH": epoch.isoformat(timespec="microseconds"),
        "BSTAR": fields["BSTAR"] if abs(fields["BSTAR"]) >= _LEAST_DRAG else 0.0,
        "NORAD_CAT_ID": number if number.isdecimal() and float(number) <= _LARGEST_NUMBER else 0,
    }
    # SGP4 uses none of these.
    fields |= {"CLASSIFICATION_TYPE": "U", "OBJECT_ID": "", "EPHEMERIS_TYPE": 0, "ELEMENT_SET_NO": 0}
    fields |= {"REV_AT_EPOCH": 0, "MEAN_MOTION_DOT": 0, "MEAN_MOTION_DDOT": 0}
    omm.initialize(satellite := Satrec(), fields)
    line_1, line_2 = exporter.export_tle(satellite)
    return line_1, line_2


FORMAT = Format("a CCSDS OMM", _recognizes, _read)
