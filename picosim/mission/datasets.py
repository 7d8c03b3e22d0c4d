"""What a mission records, and the truth behind a mock."""

import hashlib
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
from astropy.cosmology import FLRW
from astropy.table import Table
from numpy.typing import NDArray

from picosim.core.errors import InputError, whole_number
from picosim.core.values import one_of
from picosim.lensing.cosmology import distances
from picosim.mission.scenario import Scenario
from picosim.mission.spacecraft import Mission

Columns = dict[str, NDArray[Any]]

COLUMN_UNITS = {
    "t90": "s",
    "epeak": "keV",
    "theta": "rad",
    "azimuth": "rad",
    "projected_baseline": "km",
    "counts": "ct",
    "source_counts": "ct",
    "background": "ct",
    "area": "cm2",
    "flux": "1 / (s cm2)",
    "mass": "solMass",
    "distance": "Mpc",
    "einstein_radius": "km",
    "velocity_x": "km / s",
    "velocity_y": "km / s",
}


@dataclass(frozen=True, eq=False)
class Observations:
    """What a real mission would know. It is all that analysis may read.

    Attributes
    ----------
    columns
        Arrays with one row for each burst. `counts`, `background` and `area` have a detector axis.
    mission
        The mission, less its true gain offset.
    catalog_digest
        The `Catalog.digest` of the catalog that a mock drew from.
    """

    columns: Columns = field(repr=False)
    mission: Mission
    cosmology: FLRW
    catalog_digest: str = ""

    @classmethod
    def of_scenario(cls, columns: Columns, scenario: Scenario) -> "Observations":
        """Keep only what is known in a scenario."""
        return cls(columns, known_part(scenario).mission, scenario.cosmology, scenario.sources.catalog.digest)

    def __len__(self) -> int:
        return len(self.columns["t90"])

    def __getitem__(self, name: str) -> NDArray[Any]:
        return self.columns[name]

    @property
    def n_detected(self) -> int:
        """The number of bursts whose counts pass the threshold."""
        return int(np.count_nonzero(self["detected"]))

    @property
    def fluence(self) -> NDArray[Any]:
        """Each detector's measured source photons per cm²."""
        return (self["counts"] - self["background"]) / self["area"]

    @property
    def digest(self) -> str:
        """SHA-256 of everything that a fit reads."""
        names = ("z", "t90", "projected_baseline", "counts", "background", "area")
        numbers = np.nan_to_num(np.column_stack([self[name] for name in names]).astype("<f8"), nan=-1.0)
        systematics = self.mission.systematics
        settings = self.mission.band_kev, systematics.allowed_gain_error, systematics.off_time_s
        distance = distances(self.cosmology).step_mpc
        return hashlib.sha256(numbers.tobytes() + f"{settings} {distance:.8g}".encode()).hexdigest()

    def refuse_conflicts(self, scenario: Scenario) -> None:
        """Raise `InputError` if a scenario sets the mission or the cosmology otherwise than these data."""
        given, own = scenario.mission, self.mission
        pairs = [
            (given, own),
            *zip(given.detectors, own.detectors, strict=True),
            (given.systematics, own.systematics),
        ]
        passed_over = {
            "detectors",
            "systematics",
            "gain_offset",
        }  # The offset is truth, and the data do not hold it.
        names = {
            name
            for a, b in pairs
            for name in a.model_fields_set - passed_over
            if getattr(a, name) != getattr(b, name)
        }
        if scenario.cosmology not in (Scenario().cosmology, self.cosmology):
            names.add("cosmology")
        if names:
            raise InputError(
                f"cannot honor {', '.join(sorted(names))}: the data were taken with other values"
            )

    def check_burst(self, burst: int) -> int:
        """Return a valid row number, counted from 0."""
        return whole_number("burst", burst, 0, len(self) - 1)


def count_events(observed: Columns, bursts: Columns) -> dict[str, int]:
    """The headline counts of a mock's observed columns and true ones."""
    return {
        "n_bursts": len(observed["detected"]),
        "n_detected": int(observed["detected"].sum()),
        "n_multi_lens": int(np.count_nonzero(bursts["n_in_volume"] > 1)),
        "n_strong_overlap": int(bursts["strong_overlap"].sum()),
        "n_detected_overlap": int(np.sum(bursts["strong_overlap"] & observed["detected"])),
        "n_lenses": int(bursts["n_drawn"].sum()),
    }


def offsets_along_baseline(lenses: Columns) -> tuple[NDArray[Any], NDArray[Any]]:
    """Recorded lenses' x from each line of sight, in Einstein radii. The record holds it from the nearer."""
    from_second = lenses["x"] + lenses["gap"] * (lenses["near"] == 1)
    return from_second - lenses["gap"], from_second


def known_part(scenario: Scenario) -> Scenario:
    """A scenario's mission and cosmology, with nothing that was injected."""
    systematics = scenario.mission.systematics
    systematics = systematics.replace(gain_offset=0.0, gain_allowance=systematics.allowed_gain_error)
    return Scenario(mission=scenario.mission.replace(systematics=systematics), cosmology=scenario.cosmology)


@dataclass(frozen=True, eq=False)
class Truth:
    """What was injected into a mock: the scenario, each burst's magnifications, and each drawn lens."""

    scenario: Scenario
    seed: int
    mission: int
    split: float
    bursts: Columns = field(repr=False)
    lenses: Columns = field(repr=False)


@dataclass(frozen=True, eq=False)
class Mock:
    """A mock mission. A blind one has no truth."""

    observed: Observations
    truth: Truth | None = None

    def blind(self) -> "Mock":
        """The same mission without its truth."""
        return Mock(self.observed)

    def _columns(self, part: str) -> Columns:
        if one_of("part", part, ["observed", "bursts", "lenses"]) == "observed":
            return self.observed.columns
        if self.truth is None:
            raise InputError(f"this mock is blind, so it has no {part!r} table")
        return getattr(self.truth, part)

    def to_table(self, part: str = "observed") -> Table:
        """ "observed", or the truth's "bursts" or "lenses", as an astropy table with units."""
        columns = self._columns(part)
        return Table(columns, units={name: unit for name, unit in COLUMN_UNITS.items() if name in columns})

    def to_pandas(self, part: str = "observed") -> pd.DataFrame:
        """The same as a data frame.

        A detector axis becomes two columns, such as `counts_1` and `counts_2`.
        """
        flat: Columns = {}
        for name, values in self._columns(part).items():
            if values.ndim == 1:
                flat[name] = values
            else:
                flat |= {
                    "_".join([name, *(str(i + 1) for i in at)]): values[:, *at]
                    for at in np.ndindex(values.shape[1:])
                }
        return pd.DataFrame(flat)
