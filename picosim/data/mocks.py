"""A mock mission, and the truth behind it."""

import secrets
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np
from astropy.table import Table
from numpy.typing import NDArray

from picosim.core.errors import InputError, warn
from picosim.core.results import Result, data_frame, describe
from picosim.core.values import one_of
from picosim.data.observations import Columns, Observations, with_units
from picosim.mission.assumptions import point_assumptions
from picosim.mission.mission import Mission
from picosim.mission.scenario import Scenario
from picosim.mission.sky import Geometry

if TYPE_CHECKING:
    import pandas as pd

_GUESSABLE_SEEDS = 1_000_000


def count_events(observed: Columns, bursts: Columns) -> dict[str, int]:
    """The headline counts of a mock's observed columns and true ones."""
    return {
        "n_bursts": len(observed["detected"]),
        "n_detected": int(observed["detected"].sum()),
        "n_multi_lens": int(np.count_nonzero(bursts["n_in_volume"] > 1)),
        "n_strong_overlap": int(bursts["strong_overlap"].sum()),
        "n_detected_overlap": int(np.sum(bursts["strong_overlap"] & observed["detected"])),
        "n_lenses": int(bursts["n_drawn"].sum()),
        **({"n_traced": int(bursts["traced"].sum())} if "traced" in bursts else {}),
    }


def offsets_from_lines(lenses: Columns, geometry: Geometry, burst: Any) -> NDArray[Any]:
    """Recorded lenses' (x, y) from each line of sight in Einstein radii, as (lens, spacecraft, axis).

    `burst` is each lens's row in the `geometry`. The record holds the offset from the nearest line.
    """
    place = geometry.place[burst]
    nearest = place[np.arange(len(place)), lenses["near"].astype(int) - 1]
    from_nearest = np.column_stack([lenses["x"], lenses["y"]])
    return from_nearest[:, None] + lenses["gap"][:, None, None] * (nearest[:, None] - place)


def warn_of_guessable_seed(seed: int) -> None:
    """Warn of a seed that an analyst could find by trying."""
    if seed < _GUESSABLE_SEEDS:
        warn(
            f"seed {seed} is easy to guess, and with it an analyst can simulate the blind data again to find "
            f"the truth. Keep a long one secret, such as --seed {secrets.randbits(63)}"
        )


def blind_mission(scenario: Scenario) -> Mission | None:
    """The mission that a blind mock must state, if its default allowances would give away the true errors."""
    blind = scenario.mission.blind()
    if np.array_equal(blind.gains.allowance, scenario.mission.gains.allowance):
        return None
    warn(
        "the default gain allowance would give away the true errors, so the blind data allow for none. "
        "Give gain_allowance to set what their analyst is told"
    )
    return blind


@dataclass(frozen=True, eq=False)
class Truth:
    """What was injected into a mock: the scenario, each burst's magnifications, and each drawn lens."""

    scenario: Scenario = field(repr=False)
    seed: int
    mission: int
    split: float
    bursts: Columns = field(repr=False)
    lenses: Columns = field(repr=False)


@dataclass(frozen=True, eq=False, repr=False)
class Mock(Result):
    """A mock mission. A blind one has no truth."""

    observed: Observations
    truth: Truth | None = None

    def blind(self) -> "Mock":
        """The same mission without its truth."""
        if self.truth:
            warn_of_guessable_seed(self.truth.seed)
        mission = blind_mission(self.truth.scenario) if self.truth else None
        return Mock(self.observed.judged_by(mission) if mission else self.observed)

    @property
    def assumed(self) -> dict[str, Any]:
        """What was injected, or only what the observers know if the mock is blind."""
        if self.truth is None:
            return self.observed.assumed
        injected = point_assumptions(self.truth.scenario) | {"f_pbh": self.truth.scenario.lenses.f_pbh}
        return injected | self.observed.assumed

    def _shown(self) -> dict[str, Any]:
        return self.observed._shown() | {"blind": self.truth is None}

    def to_table(self, part: str = "observed") -> Table:
        """The "observed" columns, or the truth's "bursts" or "lenses", as an astropy table with units."""
        if one_of("part", part, ["observed", "bursts", "lenses"]) == "observed":
            return self.observed.to_table()
        if self.truth is None:
            raise InputError(f"this mock is blind, so it has no {part!r} table")
        table = with_units(getattr(self.truth, part))
        table.meta["assumed"] = describe(self.assumed)
        return table

    def to_pandas(self, part: str = "observed") -> "pd.DataFrame":
        """The same as a data frame. A detector axis becomes columns such as `counts_1` and `counts_2`."""
        return data_frame(self.to_table(part))
