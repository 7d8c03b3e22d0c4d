"""Two instruments' catalogs, matched into a table of measurements.

Every decision rests on times, windows, positions and the catalogs' own flags. None looks at the ratio of the
fluences, which is the signal.
"""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import astropy.units as u
import numpy as np
from astropy.table import Table

from picosim.core.errors import InputError
from picosim.core.files import PathLike, atomic_write
from picosim.core.results import Result
from picosim.io.catalogs.instruments import FORMATS, recognize
from picosim.io.catalogs.pairing import pair_up, separation_deg, window
from picosim.io.catalogs.redshifts import Unusable, parse_redshift
from picosim.io.catalogs.sightings import FLUENCE_UNIT, Format, Sighting, unit_vector
from picosim.io.tables.in_memory import Source, Tabular, to_source
from picosim.io.tables.output import table_format, write_table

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

    format: Format
    burst: Sighting


@dataclass(frozen=True, repr=False)
class Matches(Result):
    """The bursts that two instruments both measured.

    Attributes
    ----------
    table
        `name`, `z`, `t90`, `projected_baseline`, `fluence_1`, `error_1`, `fluence_2`, `error_2` and `doubt`.
        Errors are 1σ.
    dropped
        (name, reason) for each burst that met another in time, and was left out.
    n_unmatched
        How many bursts of each catalog met none.
    """

    table: Table
    instruments: tuple[str, ...]
    band_kev: tuple[float, float]
    dropped: tuple[tuple[str, str], ...]
    n_unmatched: tuple[int, ...]
    credits: tuple[str, ...]
    assumptions: tuple[str, ...]

    @property
    def control(self) -> bool:
        """Whether both detectors are at the Earth, so that no lens can make them differ."""
        return not self.table["projected_baseline"].any()

    @property
    def doubted(self) -> tuple[tuple[str, str], ...]:
        """(name, reason) for each burst of the table that has a doubt."""
        return tuple((str(row["name"]), str(row["doubt"])) for row in self.table if row["doubt"])

    def _shown(self) -> dict[str, Any]:
        return {"instruments": self.instruments, "matched": len(self.table), "dropped": len(self.dropped)}

    def _table(self) -> Table:
        table = self.table.copy()
        table.meta["assumed"] = " ".join(self.assumptions)
        return table

    def summary(self) -> dict[str, Any]:
        """Everything but the table, as plain values."""
        listed = {"dropped": self.dropped, "doubted": self.doubted}
        return {
            "n_matched": len(self.table),
            **{key: [{"name": name, "reason": why} for name, why in each] for key, each in listed.items()},
            **{
                key: getattr(self, key)
                for key in ("n_unmatched", "instruments", "band_kev", "control", "credits", "assumptions")
            },
        }

    def write(self, path: PathLike, *, comments: bool = False, overwrite: bool = False) -> None:
        """Write the table. ECSV and FITS keep the credits and assumptions, and `comments` makes CSV do so."""
        plain = table_format(path) in ("ascii.csv", "ascii.tab")
        write_table(self.table, path, overwrite=overwrite)
        if comments and plain:
            heading = "".join(f"# {line}\n" for line in (*self.credits, *self.assumptions))
            with atomic_write(path, overwrite=True) as scratch:
                scratch.write_bytes(heading.encode() + Path(path).read_bytes())


def _fluence(side: _Side, band_kev: tuple[float, float]) -> tuple[float, float]:
    """The fluence and its error, moved to a band with the instrument's own spectrum."""
    burst, instrument = side.burst, side.format.instrument
    if not (burst.fluence > 0 and burst.error > 0):
        raise Unusable(f"{instrument} gives no fluence with an error")
    share = 1.0
    if band_kev != side.format.band_kev:
        if not burst.spectrum.usable:
            raise Unusable(f"{instrument} gives no usable spectrum")
        share = burst.spectrum.integral(band_kev, 1) / burst.spectrum.integral(side.format.band_kev, 1)
    return burst.fluence * share, burst.error * share


def _missed(sides: Sequence[_Side]) -> Iterator[str]:
    """The signs that one instrument's window left out the bright part of the burst."""
    for one, other in (sides, sides[::-1]):
        start, stop = window(one.burst)
        peak = other.burst.trigger + other.burst.peak
        for miss, words in ((start - peak, "starts {:.0f} s after"), (peak - stop, "ends {:.0f} s before")):
            if miss > _CLOCK_SLACK_S:
                yield (
                    f"a window misses the peak: {one.format.instrument}'s {words.format(miss)} "
                    f"the peak in {other.format.instrument}"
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
        f"{side.format.instrument}'s T90 of {side.burst.t90:.3g} s"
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
    """One matched burst, with `sides` in the order of `FORMATS`."""
    doubts = _check_windows(sides)
    measured = [_fluence(side, band_kev) for side in sides]
    doubts += [f"{side.format.instrument} has {side.burst.doubt}" for side in sides if side.burst.doubt]
    durations, redshifts = [side.burst.t90 for side in sides if side.burst.t90 > 0], []
    if not durations:
        raise Unusable("no T90")
    for side in sides:
        with suppress(Unusable):
            redshifts.append(parse_redshift(side.burst.redshift))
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


def _read(path: Source) -> tuple[Format, list[Sighting]]:
    form = recognize(path)
    if form is None:
        known = ", ".join(dict.fromkeys(each.instrument for each in FORMATS))
        raise InputError(f"{path} is not a catalog that can be matched. Those of {known} can")
    bursts = form.read(path, {})
    if not any(math.isfinite(burst.trigger + burst.ra + burst.dec) for burst in bursts):
        raise InputError(f"{path} has no burst with a trigger time and a position, which a match needs")
    return form, bursts


def _table(rows: list[dict[str, Any]], swapped: bool) -> Table:
    """Rounding makes a rebuilt table the same on any machine."""
    for row in rows:
        first, second = row.pop("measured")[:: -1 if swapped else 1]
        row |= dict(zip(_MEASURED, (*first, *second), strict=True)) | {"doubt": "; ".join(row["doubt"])}
        row |= {name: float(f"{row[name]:.{_DIGITS}g}") for name in ("projected_baseline", *_MEASURED)}
    names = ["name", "z", "t90", "projected_baseline", *_MEASURED, "doubt"]
    units = {"t90": u.s, "projected_baseline": u.km, **dict.fromkeys(_MEASURED, FLUENCE_UNIT)}
    return Table({name: [row[name] for row in rows] for name in names}, units=units)


def match_catalogs(first: Tabular, second: Tabular) -> Matches:
    """Match two instruments' catalogs by time and position, into a table that `fit` and `exclude` take.

    The fluences are moved to the band that both instruments cover. `first` is detector 1, and the order
    changes nothing else.
    """
    first, second = to_source(first), to_source(second)
    given = [_read(first), _read(second)]
    formats = [form for form, _ in given]
    if formats[0].instrument == formats[1].instrument:
        raise InputError(f"both catalogs are {formats[0].instrument}'s, and a match needs two instruments")
    swapped = FORMATS.index(formats[0]) > FORMATS.index(formats[1])
    (form, bursts), (other_form, others) = given[:: -1 if swapped else 1]
    band = (max(each.band_kev[0] for each in formats), min(each.band_kev[1] for each in formats))

    pairs, strangers = pair_up(bursts, others, form.reach_deg + other_form.reach_deg)
    rows, dropped, used = [], [], Counter(burst for pair in pairs for burst in map(id, pair))
    taken: set[int] = set()
    for burst, other in pairs:
        try:
            if {id(burst), id(other)} & taken:
                raise Unusable(f"a second trigger: {other.name} is on a burst that is matched already")
            taken |= {id(burst), id(other)}
            row = _row([_Side(form, burst), _Side(other_form, other)], band)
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
    if not rows:
        causes = "".join(f". {name}: {reason}" for name, reason in dropped[:3])
        raise InputError(f"{first} and {second} have no usable burst in common{causes}")

    table = _table([row for _, row in sorted(rows, key=lambda each: each[0])], swapped)
    met = {id(burst) for pair in (*pairs, *strangers) for burst in pair}
    credits = tuple(f"Detector {i} is {each.instrument}. {each.credit}." for i, each in enumerate(formats, 1))
    assumptions = (
        f"Fluences are in erg/cm2 from {band[0]:g} to {band[1]:g} keV, with 1 sigma errors.",
        "Each is moved to that band with its own catalog's spectrum, whose error is not included.",
        *(f"{each.instrument}: {note}" for each in formats for note in each.notes),
        *([] if table["projected_baseline"].any() else [_CONTROL]),
    )
    table.meta["comments"] = [*credits, *assumptions]
    return Matches(
        table,
        tuple(each.instrument for each in formats),
        band,
        tuple(sorted(dropped)),
        tuple(sum(id(burst) not in met for burst in each) for _, each in given),
        credits,
        assumptions,
    )
