"""Two instruments' catalogs, matched into a table of measurements.

Every decision rests on times, windows, positions, and what each row says of itself. None looks at the ratio
of the two fluences, which is the signal.
"""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import product
from typing import Any, NamedTuple

import astropy.units as u
import numpy as np
from astropy.table import Table

from picosim.measure.catalogs.pairing import Pair, pair_up, separations_deg, window
from picosim.measure.catalogs.places import NEAR_EARTH_KM, WRONG_DELAY_S, placed
from picosim.measure.catalogs.sightings import (
    FLUENCE_UNIT,
    Instrument,
    Sighting,
    Unusable,
    directions,
    integrals,
)
from picosim.mission.orbits.base import BaseOrbit

_CLOCK_SLACK_S = 1.0  # A peak is known to half of its 1-s bin, and the rest allows for clocks.
_LEAST_SHARED_T90 = 0.5
_REDSHIFT_AGREEMENT = 0.1  # in 1 + z
_DIGITS = 5
_LONGEST_CONTROL_KM = 14_000
_NAMES_SHOWN = 10
_LOW_ORBIT_ACROSS_KM = 5650.0  # The rms part across a line of sight, of an orbit 550 km high.
_MEASURED = ("fluence_1", "error_1", "fluence_2", "error_2")
_CONTROL = "This is a control sample: its ratios measure the instruments, and not lenses."
_AT_THE_CENTER = "Both detectors orbit the Earth, so the baseline is under 14,000 km and is written as 0."


class _Side(NamedTuple):
    """One instrument's view of a matched burst. `share` of its fluence is in the common band."""

    instrument: Instrument
    burst: Sighting
    share: float

    def need(self, *parts: str) -> None:
        """`Sighting.need`, with the instrument's name."""
        if cause := self.burst.flaw(*parts):
            raise Unusable(f"in {self.instrument.name}, {cause}")


def _fluence(side: _Side) -> tuple[float, float]:
    """The fluence and its error, moved to the common band with the instrument's own spectrum."""
    burst, instrument = side.burst, side.instrument.name
    side.need("fluence", "error")
    if not (burst.fluence > 0 and burst.error > 0):
        raise Unusable(f"{instrument} gives no fluence with an error")
    if math.isnan(side.share):
        side.need("spectrum")
        raise Unusable(f"{instrument} gives no usable spectrum")
    return burst.fluence * side.share, burst.error * side.share


def _slack_s(sides: Sequence[_Side]) -> float:
    return _CLOCK_SLACK_S + sum(side.burst.clock_error for side in sides)


def _missed(sides: Sequence[_Side]) -> Iterator[str]:
    """The signs that one instrument's window left out the bright part of the burst."""
    for (one, other), part in product((sides, sides[::-1]), ("peak", "onset")):
        start, stop = window(one.burst)
        bright = other.burst.trigger + getattr(other.burst, part)
        for miss, words in (
            (start - bright, "starts {:.0f} s after"),
            (bright - stop, "ends {:.0f} s before"),
        ):
            if miss > _slack_s(sides):
                yield (
                    f"a window misses the {part}: {one.instrument.name}'s {words.format(miss)} "
                    f"the {part} in {other.instrument.name}"
                )


def _check_windows(sides: Sequence[_Side]) -> list[str]:
    """Doubts about the two windows. Raises `Unusable` where they are known not to hold the same light."""
    starts, stops = zip(*(window(side.burst) for side in sides), strict=True)
    shared, faults = min(stops) - max(starts), list(_missed(sides))
    if shared < -_slack_s(sides):
        faults.append(f"the windows do not overlap: they are {-shared:.0f} s apart")
    if faults and all(side.burst.start < side.burst.stop for side in sides):
        raise Unusable(faults[0])
    return faults[:1] or [
        f"the windows differ: they share {max(shared, 0):.3g} s of "
        f"{side.instrument.name}'s T90 of {side.burst.t90:.3g} s"
        for side in sides
        if shared < _LEAST_SHARED_T90 * side.burst.t90
    ]


def _sides(instrument: Instrument, bursts: Sequence[Sighting], band_kev: tuple[float, float]) -> list[_Side]:
    shares = np.ones(len(bursts))
    if band_kev != instrument.band_kev:
        shares = integrals(bursts, band_kev, 1) / integrals(bursts, instrument.band_kev, 1)
        shares[[bool(burst.flaw("spectrum")) for burst in bursts]] = math.nan
    return [_Side(instrument, burst, share) for burst, share in zip(bursts, shares.tolist(), strict=True)]


def _projected_baselines_km(bursts: Sequence[Sighting], others: Sequence[Sighting]) -> list[float]:
    """The rms distances between the detectors, across the line of sight."""
    ours, theirs = (np.reshape([burst.place for burst in side], (-1, 3)) for side in (bursts, others))
    errors = np.hypot([each.place_error for each in bursts], [each.place_error for each in others])
    across = np.linalg.norm(np.cross(ours - theirs, directions(bursts)), axis=1)
    # Beside a detector that is itself near the Earth, one in an unknown low orbit is not at the center.
    unknown = ours.any(axis=1) != theirs.any(axis=1)
    errors[unknown & (np.linalg.norm(ours + theirs, axis=1) < NEAR_EARTH_KM)] = _LOW_ORBIT_ACROSS_KM
    return np.hypot(across, errors).tolist()


def _row(sides: Sequence[_Side], baseline_km: float) -> dict[str, Any]:
    """One matched burst, whose name, redshift and T90 are the first side's if it has them."""
    for side in sides:
        side.need("window", "place")
    doubts = _check_windows(sides)
    measured = [_fluence(side) for side in sides]
    doubts += [f"{side.instrument.name} has {side.burst.doubt}" for side in sides if side.burst.doubt]
    durations = [side.burst.t90 for side in sides if side.burst.t90 > 0]
    if not durations:
        for side in sides:
            side.need("t90")
        raise Unusable("no T90")
    redshifts = [side.burst.z for side in sides if not math.isnan(side.burst.z)]
    if redshifts and np.ptp(redshifts) > _REDSHIFT_AGREEMENT * (1 + redshifts[0]):
        doubts.append(f"the redshifts differ: {redshifts[0]:g} and {redshifts[1]:g}")
    if not redshifts:
        doubts += [f"in {each.instrument.name}, {why}" for each in sides if (why := each.burst.flaw("z"))]
    return {
        "name": sides[0].burst.name,
        "z": redshifts[0] if redshifts else math.nan,
        "t90": durations[0],
        "projected_baseline": baseline_km,
        "measured": measured,
        "doubt": doubts,
    }


def _table(rows: list[dict[str, Any]], order: int) -> Table:
    """Rounding makes a rebuilt table the same on any machine."""
    for row in rows:
        first, second = row.pop("measured")[::order]
        row |= dict(zip(_MEASURED, (*first, *second), strict=True)) | {"doubt": "; ".join(row["doubt"])}
        row |= {name: float(f"{row[name]:.{_DIGITS}g}") for name in ("projected_baseline", *_MEASURED)}
    names = ["name", "z", "t90", "projected_baseline", *_MEASURED, "doubt"]
    units = {"t90": u.s, "projected_baseline": u.km, **dict.fromkeys(_MEASURED, FLUENCE_UNIT)}
    return Table({name: [row[name] for row in rows] for name in names}, units=units)


def is_control(table: Table) -> bool:
    """Whether a matched table's baselines are all those of two detectors in low orbit."""
    return bool((table["projected_baseline"] < _LONGEST_CONTROL_KM).all())


def _once_each(pairs: Sequence[Pair]) -> tuple[list[Pair], list[tuple[str, str]]]:
    """The pairs whose entries no earlier pair has taken, and a name and a reason for each of the rest."""
    kept, dropped, taken = [], [], set[int]()
    for burst, other in pairs:
        if {id(burst), id(other)} & taken:
            dropped.append(
                (burst.name, f"a second trigger: {other.name} is on a burst that is matched already")
            )
        else:
            taken |= {id(burst), id(other)}
            kept.append((burst, other))
    return kept, dropped


def _place_notes(instrument: Instrument, orbit: BaseOrbit | None, bursts: Sequence[Sighting]) -> list[str]:
    """What the table assumes of an instrument's places at the bursts that it keeps."""
    notes = [instrument.locate_note if orbit is None else f"Its positions are those of {orbit.label}."]
    if wrong := [burst.name for burst in bursts if burst.clock_error]:
        names = ", ".join(wrong[:_NAMES_SHOWN]) + (", ..." if len(wrong) > _NAMES_SHOWN else "")
        notes.append(f"A light delay over {WRONG_DELAY_S:g} s from that orbit's is passed over: {names}.")
    return list(filter(None, notes))


def match(
    instruments: Sequence[Instrument],
    catalogs: Sequence[Sequence[Sighting]],
    orbits: Sequence[BaseOrbit | None],
    lead: int,
) -> dict[str, Any]:
    """Match two catalogs by time and position, into the fields of `picosim.Matches`.

    The one at `lead` names the bursts, and gives z and T90.
    """
    order = -1 if lead else 1
    band = (max(each.band_kev[0] for each in instruments), min(each.band_kev[1] for each in instruments))
    flawed = [
        (burst, f"in {instrument.name}, {cause}")
        for instrument, catalog in zip(instruments, catalogs, strict=True)
        for burst in catalog
        if (cause := burst.flaw("time", "position"))
    ]
    bursts, others = (
        [each for each in side if not each.flaw("time", "position")] for side in catalogs[::order]
    )
    pairs, strangers = pair_up(bursts, others, sum(each.reach_deg for each in instruments))
    used = Counter(burst for pair in pairs for burst in map(id, pair))
    met = {*used, *(id(burst) for pair in strangers for burst in pair), *(id(burst) for burst, _ in flawed)}
    pairs, dropped = _once_each(pairs)
    dropped += [(burst.name, cause) for burst, cause in flawed]
    pairs.sort(key=lambda pair: pair[0].trigger)

    located = [
        placed(instrument, orbit, catalog, [pair[::order][i] for pair in pairs])
        for i, (instrument, orbit, catalog) in enumerate(zip(instruments, orbits, catalogs, strict=True))
    ]
    views = [_sides(instrument, side, band) for instrument, side in zip(instruments, located, strict=True)]
    rows, kept = [], []
    baselines = _projected_baselines_km(*located[::order])
    for pair, baseline, *sides in zip(pairs, baselines, *views, strict=True):
        try:
            rows.append(_row(sides[::order], baseline))
        except Unusable as reason:
            dropped.append((pair[0].name, str(reason)))
            continue
        kept.append(sides)
        if used[id(pair[0])] + used[id(pair[1])] > 2:
            rows[-1]["doubt"].append("an instrument triggered twice, and its fluence is of one part")
    taken = {id(burst) for burst, _ in pairs}
    for burst, other in (pair for pair in strangers if id(pair[0]) not in taken):
        (angle,) = separations_deg([burst], [other])
        apart = f"the positions differ: {other.name} is {angle:.0f} deg away"
        dropped.append((burst.name, apart if angle > 0 else f"no position to compare with {other.name}"))

    table = _table(rows, order)
    notes = [
        f"{each.name}: {note}"
        for i, (each, orbit) in enumerate(zip(instruments, orbits, strict=True))
        for note in (*each.notes, *_place_notes(each, orbit, [sides[i].burst for sides in kept]))
    ]
    if is_control(table):
        notes.append(_CONTROL if table["projected_baseline"].any() else f"{_AT_THE_CENTER} {_CONTROL}")
    assumptions = (
        f"Fluences are in erg/cm2 from {band[0]:g} to {band[1]:g} keV, with 1 sigma errors.",
        "Each is moved to that band with its own catalog's spectrum, whose error is not included.",
        *notes,
    )
    credits = tuple(f"Detector {i} is {each.name}. {each.credit}." for i, each in enumerate(instruments, 1))
    table.meta["comments"] = [*credits, *assumptions]
    return {
        "table": table,
        "band_kev": band,
        "dropped": tuple(sorted(dropped)),
        "n_unmatched": tuple(sum(id(burst) not in met for burst in each) for each in catalogs),
        "credits": credits,
        "assumptions": assumptions,
    }
