"""CCSDS Orbit Ephemeris Messages, as text (KVN) or XML, where a wrapper may hold several.

The `oem` package parses them. Its times are not used, because it knows no GPS time, and astropy would warn
of future dates and look for new leap seconds.
"""

import io
import re
from itertools import pairwise
from typing import Any
from xml.etree import ElementTree

import numpy as np
from scipy.interpolate import CubicHermiteSpline

from picosim.core.errors import InputError
from picosim.io.formats import Format, Input
from picosim.io.orbits.ccsds_xml import is_xml, messages
from picosim.io.orbits.choice import choose
from picosim.io.orbits.frames import FROM_ICRS
from picosim.io.orbits.segments import Segment, to_ephemeris
from picosim.mission.orbits.bodies import BODIES
from picosim.mission.orbits.dates import DAY_S, Array, calendar, from_iso
from picosim.mission.orbits.ephemeris import Ephemeris

_CENTERS = {body.upper(): body for body in BODIES} | {"SSB": "solar system barycenter"}
_CENTERS |= {"EARTH BARYCENTER": "Earth-Moon barycenter", "EARTH MOON BARYCENTER": "Earth-Moon barycenter"}
_CENTERS |= {f"{planet.upper()} BARYCENTER": planet for planet in BODIES[BODIES.index("Mercury") :]}


def _read(source: Input, name: str | None) -> Ephemeris:
    """The orbit in all the segments of one object, each cut to its useable times."""
    blocks = _parse(source.text)
    objects = [(_key(block, "OBJECT_NAME"), _key(block, "OBJECT_ID")) for block in blocks]
    chosen = choose(objects, name)
    blocks = [block for block, each in zip(blocks, objects, strict=True) if each == chosen]
    centers = [_center(block) for block in blocks]
    center = centers[0] if len(set(centers)) == 1 else "Earth"
    parts = []
    for block, own_center in zip(blocks, centers, strict=True):
        segment = _segment(block) if own_center == center else _segment(block).geocentric(own_center)
        parts.append(_useable(segment, block))
    parts.sort(key=lambda part: part.times[0])
    for before, after in pairwise(parts):
        if after.times[0] < before.times[-1]:
            raise InputError(f"two segments overlap from {calendar(after.times[0])}")
    return to_ephemeris(chosen[0], center, parts)


def _parse(text: str) -> list[dict[str, Any]]:
    from oem.parsers import parse_kvn_oem, parse_xml_oem

    text = text.strip()
    inner = [ElementTree.tostring(each, "unicode") for each in messages(text, "oem")] if is_xml(text) else []
    try:
        if is_xml(text):
            blocks = [block for message in inner for block in parse_xml_oem(io.StringIO(message))[1]]
        else:
            # The standard makes the spaces round "=" optional, and the parser needs them.
            _, blocks = parse_kvn_oem(io.StringIO(re.sub(r"(?m)^([ \t]*[A-Z_]+)[ \t]*=", r"\1 = ", text)))
    except (ValueError, SyntaxError, LookupError, AttributeError) as error:
        raise InputError(f"not a valid OEM: {error}") from None
    if not blocks or not all(block["data"] for block in blocks):
        raise InputError("the OEM, or a segment of it, has no states")
    return list(blocks)


def _key(block: dict[str, Any], key: str) -> str:
    if not (value := (block["header"].get(key) or "").strip()):
        raise InputError(f"a segment has no {key}")
    return value


def _center(block: dict[str, Any]) -> str:
    center = _key(block, "CENTER_NAME")
    if (known := _CENTERS.get(center.upper().replace("_", " "))) is None:
        raise InputError(f"the center {center!r} is not supported. Use one of: {', '.join(BODIES)}")
    return known


def _times(texts: list[str], block: dict[str, Any]) -> Array:
    return from_iso(texts, _key(block, "TIME_SYSTEM"))


def _segment(block: dict[str, Any]) -> Segment:
    frame = _key(block, "REF_FRAME").upper()
    if frame not in FROM_ICRS:
        raise InputError(f"the frame {frame} is not supported. Use one of: {', '.join(FROM_ICRS)}")
    times = _times([row[0] or "" for row in block["data"]], block)
    states = np.array([row[1:7] for row in block["data"]])
    Segment(times, states).check()
    frozen = block["header"].get("REF_FRAME_EPOCH")
    from_icrs = FROM_ICRS[frame](_times([frozen], block) if frozen else times)
    # A row vector times a rotation is the inverse rotation of that vector.
    return Segment(times, (states.reshape(-1, 2, 3) @ from_icrs).reshape(-1, 6))


def _useable(segment: Segment, block: dict[str, Any]) -> Segment:
    """The part between the useable times, with a row interpolated at each."""
    times = segment.times
    first, last = (block["header"].get(f"USEABLE_{end}_TIME") for end in ("START", "STOP"))
    start = max(times[0], _times([first], block)[0]) if first else times[0]
    stop = min(times[-1], _times([last], block)[0]) if last else times[-1]
    if start >= stop:
        raise InputError(f"the segment from {calendar(times[0])} has no states in its useable times")
    path = CubicHermiteSpline(times, segment.rows[:, :3], segment.rows[:, 3:] * DAY_S)
    kept = np.array([start, *times[(times > start) & (times < stop)], stop])
    return Segment(kept, np.hstack([path(kept), path(kept, 1) / DAY_S]))


FORMAT = Format("a CCSDS OEM", lambda source: "CCSDS_OEM_VERS" in source.text, _read)
