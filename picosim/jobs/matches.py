"""Two instruments' published catalogs, read and matched into a table of measurements."""

import math
import os
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from astropy.table import Table

from picosim.core.errors import InputError, naming, warn
from picosim.core.files import PathLike, atomic_write
from picosim.core.results import Result
from picosim.io.catalogs.reader import FORMATS, read_sightings
from picosim.io.orbits import written_orbit
from picosim.io.tables.in_memory import Source, Tabular, to_source
from picosim.io.tables.output import table_format, write_table
from picosim.measure.catalogs.matching import is_control, match
from picosim.measure.catalogs.sightings import Instrument, Sighting
from picosim.mission.orbits.kinds import Orbit

_ROUNDINGS_S = {"whole minutes": 60.0, "four decimals of a day": 8.64}
_ENOUGH_TO_TELL = 5


@dataclass(frozen=True, repr=False)
class Matches(Result):
    """The bursts that two instruments both measured.

    Attributes
    ----------
    table
        `name`, `z`, `t90`, `projected_baseline`, `fluence_1`, `error_1`, `fluence_2`, `error_2` and `doubt`.
        Errors are 1σ.
    dropped
        (name, reason) for each burst that met another in time and was left out, or that has a flaw in its
        time or position.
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
        return is_control(self.table)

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


def _check_times(source: Source, bursts: list[Sighting]) -> None:
    """Refuse a catalog that cannot be matched, and warn of one whose times were rounded."""
    triggers = np.array([each.trigger for each in bursts if math.isfinite(each.trigger + each.ra + each.dec)])
    if not triggers.size:
        flaws = (f". {each.name}: {cause}" for each in bursts if (cause := each.flaw("time", "position")))
        raise InputError(
            f"{source} has no burst with a trigger time and a position, which a match needs{next(flaws, '')}"
        )
    for name, step in _ROUNDINGS_S.items():
        if triggers.size >= _ENOUGH_TO_TELL and np.abs((triggers + 0.01) % step).max() < 0.02:
            warn(
                f"{source}: its trigger times are rounded to {name}, as a spreadsheet leaves them, so the "
                "windows of many true matches will miss. Download it again, with the seconds"
            )
            break


def _orbit(given: Orbit | PathLike | None, instrument: Instrument) -> Orbit | None:
    """An orbit from what the user gave. Of several in a file, it is the one named for the instrument."""
    if given is None:
        return None
    with naming(f"the orbit of {instrument.name}"):
        if isinstance(given, str | os.PathLike):
            given = os.fspath(given)
            for name in instrument.spacecraft:
                with suppress(InputError):  # The last attempt, with no name, reports any fault of the file.
                    return written_orbit(Path(), {"file": given, "name": name})
        return written_orbit(Path(), given)


def match_catalogs(
    first: Tabular,
    second: Tabular,
    *,
    orbit_1: Orbit | PathLike | None = None,
    orbit_2: Orbit | PathLike | None = None,
) -> Matches:
    """Match two instruments' catalogs by time and position, into a table that `fit` and `exclude` take.

    The fluences are moved to the band that both instruments cover. `first` is detector 1, and the order
    changes nothing else. A catalog may be a folder of its published tables.

    Parameters
    ----------
    orbit_1, orbit_2
        Each detector's orbit, or a file that `read_orbit` takes. A burst outside its dates is dropped. With
        none, Swift and Fermi are at the Earth's center, and Wind's orbit is fitted to its light delays.
    """
    sources = to_source(first), to_source(second)
    formats, catalogs = zip(*map(read_sightings, sources), strict=True)
    for source, bursts in zip(sources, catalogs, strict=True):
        _check_times(source, bursts)
    instruments = [each.instrument for each in formats]
    if len(set(names := tuple(each.name for each in instruments))) < 2:
        raise InputError(f"both catalogs are {names[0]}'s, and a match needs two instruments")
    lead = formats.index(min(formats, key=FORMATS.index))
    orbits = list(map(_orbit, (orbit_1, orbit_2), instruments))
    found = Matches(instruments=names, **match(instruments, catalogs, orbits, lead))
    if not len(found.table):
        causes = "".join(f". {name}: {reason}" for name, reason in found.dropped[:3])
        raise InputError(f"{sources[0]} and {sources[1]} have no usable burst in common{causes}")
    return found
