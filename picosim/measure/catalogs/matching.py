"""Two instruments' catalogs, matched into a table of measurements.

Every decision rests on times, windows, positions and the catalogs' own flags. None looks at the ratio of the
fluences, which is the signal.
"""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import astropy.units as u
import numpy as np
from astropy.table import Table

from picosim.measure.catalogs.pairing import pair_up, separation_deg, window
from picosim.measure.catalogs.sightings import FLUENCE_UNIT, Instrument, Sighting, Unusable
from picosim.mission.orbits.bodies import unit_vector

_CLOCK_SLACK_S = 1.0  # A peak is known to half of its 1-s bin, and the rest allows for clocks.
_LEAST_SHARED_T90 = 0.5
_REDSHIFT_AGREEMENT = 0.1  # in 1 + z
_DIGITS = 5
_MEASURED = ("fluence_1", "error_1", "fluence_2", "error_2")
_CONTROL = (
    "Both detectors orbit the Earth, so the baseline is under 14,000 km and is written as 0. "
    "This is a control sample: its ratios measure the instruments, and not lenses."
)


class _Side(NamedTuple):
    """One instrument's view of a matched burst."""

    instrument: Instrument
    burst: Sighting


def _fluence(side: _Side, band_kev: tuple[float, float]) -> tuple[float, float]:
    """The fluence and its error, moved to a band with the instrument's own spectrum."""
    burst, instrument = side.burst, side.instrument.name
    if not (burst.fluence > 0 and burst.error > 0):
        raise Unusable(f"{instrument} gives no fluence with an error")
    share = 1.0
    if band_kev != side.instrument.band_kev:
        if not burst.spectrum.usable:
            raise Unusable(f"{instrument} gives no usable spectrum")
        share = burst.spectrum.integral(band_kev, 1) / burst.spectrum.integral(side.instrument.band_kev, 1)
    return burst.fluence * share, burst.error * share


def _missed(sides: Sequence[_Side]) -> Iterator[str]:
    """The signs that one instrument's window left out the bright part of the burst."""
    for one, other in (sides, sides[::-1]):
        start, stop = window(one.burst)
        peak = other.burst.trigger + other.burst.peak
        for miss, words in ((start - peak, "starts {:.0f} s after"), (peak - stop, "ends {:.0f} s before")):
            if miss > _CLOCK_SLACK_S:
                yield (
                    f"a window misses the peak: {one.instrument.name}'s {words.format(miss)} "
                    f"the peak in {other.instrument.name}"
                )


def _check_windows(sides: Sequence[_Side]) -> list[str]:
    """Doubts about the two windows. Raises `Unusable` where they are known not to hold the same light."""
    starts, stops = zip(*(window(side.burst) for side in sides), strict=True)
    shared, faults = min(stops) - max(starts), list(_missed(sides))
    if shared < -_CLOCK_SLACK_S:
        faults.append(f"the windows do not overlap: they are {-shared:.0f} s apart")
    if faults and all(side.burst.start < side.burst.stop for side in sides):
        raise Unusable(faults[0])
    return faults[:1] or [
        f"the windows differ: they share {max(shared, 0):.3g} s of "
        f"{side.instrument.name}'s T90 of {side.burst.t90:.3g} s"
        for side in sides
        if shared < _LEAST_SHARED_T90 * side.burst.t90
    ]


def _projected_baseline_km(sides: Sequence[_Side]) -> float:
    """The rms distance between the detectors, across the line of sight."""
    one, other = (side.burst for side in sides)
    across = np.cross(np.subtract(one.place, other.place), unit_vector(one.ra, one.dec))
    baseline = math.hypot(*across, one.place_error, other.place_error)
    if math.isnan(baseline):
        raise Unusable("a spacecraft's position is not known")
    return baseline


def _row(sides: Sequence[_Side], band_kev: tuple[float, float]) -> dict[str, Any]:
    """One matched burst, whose name, redshift and T90 are the first side's if it has them."""
    doubts = _check_windows(sides)
    measured = [_fluence(side, band_kev) for side in sides]
    doubts += [f"{side.instrument.name} has {side.burst.doubt}" for side in sides if side.burst.doubt]
    durations = [side.burst.t90 for side in sides if side.burst.t90 > 0]
    if not durations:
        raise Unusable("no T90")
    redshifts = [side.burst.z for side in sides if not math.isnan(side.burst.z)]
    if redshifts and np.ptp(redshifts) > _REDSHIFT_AGREEMENT * (1 + redshifts[0]):
        doubts.append(f"the redshifts differ: {redshifts[0]:g} and {redshifts[1]:g}")
    return {
        "name": sides[0].burst.name,
        "z": redshifts[0] if redshifts else math.nan,
        "t90": durations[0],
        "projected_baseline": _projected_baseline_km(sides),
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


def match(
    instruments: Sequence[Instrument], catalogs: Sequence[Sequence[Sighting]], lead: int
) -> dict[str, Any]:
    """Match two catalogs by time and position, into the fields of `picosim.Matches`.

    The one at `lead` names the bursts, and gives z and T90.
    """
    order = -1 if lead else 1
    band = (max(each.band_kev[0] for each in instruments), min(each.band_kev[1] for each in instruments))
    bursts, others = catalogs[::order]
    pairs, strangers = pair_up(bursts, others, sum(each.reach_deg for each in instruments))
    rows, dropped, used = [], [], Counter(burst for pair in pairs for burst in map(id, pair))
    taken: set[int] = set()
    for burst, other in pairs:
        try:
            if {id(burst), id(other)} & taken:
                raise Unusable(f"a second trigger: {other.name} is on a burst that is matched already")
            taken |= {id(burst), id(other)}
            row = _row(list(map(_Side, instruments[::order], (burst, other))), band)
        except Unusable as reason:
            dropped.append((burst.name, str(reason)))
            continue
        if used[id(burst)] + used[id(other)] > 2:
            row["doubt"].append("an instrument triggered twice, and its fluence is of one part")
        rows.append((burst.trigger, row))
    for burst, other in strangers:
        if id(burst) not in taken:
            angle = separation_deg(burst, other)
            apart = f"the positions differ: {other.name} is {angle:.0f} deg away"
            dropped.append((burst.name, apart if angle > 0 else f"no position to compare with {other.name}"))

    table = _table([row for _, row in sorted(rows, key=lambda each: each[0])], order)
    met = {id(burst) for pair in (*pairs, *strangers) for burst in pair}
    assumptions = (
        f"Fluences are in erg/cm2 from {band[0]:g} to {band[1]:g} keV, with 1 sigma errors.",
        "Each is moved to that band with its own catalog's spectrum, whose error is not included.",
        *(f"{each.name}: {note}" for each in instruments for note in each.notes),
        *([] if table["projected_baseline"].any() else [_CONTROL]),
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
