"""What a mission records."""

import hashlib
import math
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
from astropy.cosmology import FLRW
from astropy.table import Table
from numpy.typing import NDArray

from picosim.core.errors import InputError, whole_number
from picosim.core.results import Result
from picosim.core.values import one_of
from picosim.data.conflicts import CHOICES, conflicting_keys
from picosim.data.settings import settings_of
from picosim.lensing.cosmology import distances
from picosim.mission.assumptions import mission_size, threshold_assumptions
from picosim.mission.mission import Mission
from picosim.mission.scenario import Scenario
from picosim.mission.sky import Events, Geometry
from picosim.mission.statistic import fluence_snr
from picosim.mission.systematics import TRUE_ERRORS
from picosim.sources.catalog import SIZE_UNITS

Columns = dict[str, NDArray[Any]]

_BURSTS_FOR_SEPARATIONS = 10_000

COLUMN_UNITS = {
    "t90": "s",
    "epeak": "keV",
    "size": "km",
    "variability": "s",
    "theta": "rad",
    "azimuth": "rad",
    "projected_baseline": "km",
    "time": "d",
    "ra": "deg",
    "dec": "deg",
    "position": "km",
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


@dataclass(frozen=True, eq=False, repr=False)
class Observations(Result):
    """What a real mission would know. It is all that analysis may read.

    Attributes
    ----------
    columns
        Arrays with one row for each burst. `counts`, `background` and `area` have a detector axis.
        A table of fluences has `fluence` and `error` in their place, in any one unit. `z` is NaN where it is
        unknown. `size`, `variability` and `lorentz_factor` are there only if some were measured.
        A fleet's have `time`, `ra`, `dec`, `position` and `seen`, and `projected_baseline` is the longest.
        Where two of a fleet stand for each burst, `pair` holds their numbers, counted from 1.
    mission
        The mission, less its true gain errors.
    catalog_digest
        The digest of the catalog or population that a mock drew from. It is empty for a table.
    """

    columns: Columns = field(repr=False)
    mission: Mission
    cosmology: FLRW
    catalog_digest: str = ""

    @classmethod
    def of_scenario(cls, columns: Columns, scenario: Scenario) -> "Observations":
        """Keep only what is known in a scenario."""
        return cls(columns, scenario.mission.known(), scenario.cosmology, scenario.sources.digest)

    def __len__(self) -> int:
        return len(self.columns["t90"])

    def __getitem__(self, name: str) -> NDArray[Any]:
        return self.columns[name]

    @property
    def assumed(self) -> dict[str, Any]:
        """The mission's size, and the threshold behind the column `detected`."""
        size = mission_size(self.mission, self.columns) | {"n_grb": len(self)}
        return size | threshold_assumptions(self.mission)

    def _shown(self) -> dict[str, Any]:
        return {"bursts": len(self), "n_detected": self.n_detected}

    def _table(self) -> Table:
        """The columns, and one more for each of the mission's settings that is not the default."""
        table = with_units(self.columns)
        settings = settings_of(self.mission, self.cosmology, fleet=self.is_fleet, counts=self.has_counts)
        for name, value in settings.items():
            table[name] = np.repeat(np.asanyarray(value)[None], len(self), axis=0)
        return table

    @property
    def n_detected(self) -> int:
        """The number of bursts whose counts pass the threshold."""
        return int(np.count_nonzero(self["detected"]))

    @property
    def has_counts(self) -> bool:
        """Whether the data are counts, and not fluences with errors."""
        return "counts" in self.columns

    @property
    def is_table(self) -> bool:
        """Whether the data came from a table, and not from a mock."""
        return not self.catalog_digest

    @property
    def is_fleet(self) -> bool:
        """Whether the detector axis is a fleet's, and not yet one pair for each burst."""
        return "seen" in self.columns

    @property
    def seen(self) -> NDArray[Any]:
        """Whether each detector saw each burst."""
        return self["seen"] if self.is_fleet else np.ones((len(self), 2), bool)

    @cached_property
    def events(self) -> Events:
        """When and from where a mock's bursts came, and where the spacecraft were. A pair has no time."""
        if self.is_fleet:
            return Events(*(self[name] for name in Events._fields))
        position = self.mission.sky.positions_km(np.full(len(self), self.mission.start_mjd))
        ra, dec = np.degrees(self["azimuth"]), 90 - np.degrees(self["theta"])
        return Events(np.full(len(self), np.nan), ra, dec, position, self.seen)

    @cached_property
    def geometry(self) -> Geometry:
        """Each burst's lines of sight."""
        if not self.is_fleet:
            return Geometry.of_pair(self["projected_baseline"])
        # A table need not say where a spacecraft was when it missed a burst.
        return self.events._replace(position=np.nan_to_num(self["position"])).geometry

    @cached_property
    def separations_km(self) -> NDArray[Any]:
        """The mean distance between each two of a fleet, at the bursts. A table has that, but no orbits."""
        position = self["position"][:: 1 + len(self) // _BURSTS_FOR_SEPARATIONS]
        distance = np.linalg.norm(position[:, :, None] - position[:, None], axis=-1)
        return np.nansum(distance, axis=0) / np.maximum(np.isfinite(distance).sum(axis=0), 1)

    @property
    def fluence(self) -> NDArray[Any]:
        """Each detector's measured source photons per cm², or a table's own fluences."""
        return _fluence(self.columns)

    @property
    def variance(self) -> NDArray[Any]:
        """The variance of each fluence, without the allowance for the gain that all bursts share."""
        variance = _variance(self.columns, self.mission.systematics.off_time_s, least_counts=1)
        return variance + _further_gain_variance(self.columns)

    def rows(self, bursts: Any) -> "Observations":
        """Some of the bursts."""
        return replace(self, columns={name: values[bursts] for name, values in self.columns.items()})

    @property
    def digest(self) -> str:
        """SHA-256 of everything that a fit reads."""
        measured = ("counts", "background", "area") if self.has_counts else ("fluence", "error")
        sizes = [name for name in (*SIZE_UNITS, "pair", "further_gain_error") if name in self.columns]
        names = ("z", "t90", "projected_baseline", *measured, *sizes)
        numbers = np.nan_to_num(np.column_stack([self[name] for name in names]).astype("<f8"), nan=-1.0)
        systematics = self.mission.systematics
        settings = self.mission.band_kev, self.mission.gains.pair_allowance, systematics.off_time_s, *sizes
        distance = distances(self.cosmology).step_mpc
        return hashlib.sha256(numbers.tobytes() + f"{settings} {distance:.8g}".encode()).hexdigest()

    def with_choices(self, **choices: Any) -> "Observations":
        """The same data with another `snr`, `gain_allowance` or `background_allowance`.

        These are the analyst's to choose. The `snr` and `detected` columns are worked out again.
        """
        for name in choices:
            one_of("choice", name, CHOICES)
        return self.judged_by(Scenario(mission=self.mission).with_options(**choices).mission)

    def judged_by(self, mission: Mission) -> "Observations":
        """The same measurements, with the statistic of a mission that differs in its analyst's choices."""
        return replace(self, columns=with_statistic(self.columns, mission), mission=mission)

    def analyzed_as(self, scenario: Scenario) -> "Observations":
        """The data with the analyst's choices that a scenario sets.

        A gain error stands for its allowance.
        """
        mission, systematics = scenario.mission, scenario.mission.systematics
        choices = {
            name: getattr(owner, name)
            for owner in (mission, systematics)
            for name in owner.model_fields_set & set(CHOICES)
        }
        if systematics.model_fields_set & {"gain_allowance", *TRUE_ERRORS}:
            choices["gain_allowance"] = systematics.allowed_gain_error
        data = self.with_choices(**choices) if choices else self
        if not (self.is_fleet and len(mission.spacecraft) == len(self.mission.spacecraft)):
            return data
        if not any(each.model_fields_set & {"gain_allowance", *TRUE_ERRORS} for each in mission.spacecraft):
            return data
        allowances = zip(data.mission.spacecraft, mission.gains.allowance.tolist(), strict=True)
        fleet = [craft.replace(gain_allowance=each) for craft, each in allowances]
        return data.judged_by(data.mission.replace(spacecraft=fleet))

    def modeled_by(self, model: Scenario) -> Scenario:
        """A model whose population, if it has one, is seen by this mission and in its cosmology."""
        if not model.sources.population:
            return model
        return model.replace(mission=self.mission, cosmology=self.cosmology)

    def refuse_conflicts(self, scenario: Scenario) -> None:
        """Raise `InputError` if a scenario sets the mission or the cosmology otherwise than these data."""
        if names := conflicting_keys(self, scenario):
            raise InputError(
                f"cannot honor {', '.join(sorted(names))}: the data were taken with other values"
            )

    def check_burst(self, burst: int) -> int:
        """Return a valid row number, counted from 0."""
        return whole_number("burst", burst, 0, len(self) - 1)


def with_units(columns: Columns) -> Table:
    """Observed or true columns as a table."""
    # Astropy writes 8-bit integers to FITS as true or false.
    wide = {name: each.astype(np.int16) if each.dtype == np.int8 else each for name, each in columns.items()}
    return Table(wide, units={name: unit for name, unit in COLUMN_UNITS.items() if name in columns})


def _fluence(columns: Columns) -> NDArray[Any]:
    if "counts" in columns:
        return (columns["counts"] - columns["background"]) / columns["area"]
    return columns["fluence"]


def _variance(columns: Columns, off_time_s: float, least_counts: int) -> NDArray[Any]:
    if "counts" not in columns:
        return columns["error"] ** 2
    of_background = columns["background"] * (columns["t90"] / off_time_s)[:, None]
    return (np.maximum(columns["counts"], least_counts) + of_background) / columns["area"] ** 2


def _further_gain_variance(columns: Columns) -> Any:
    """What a pair adds to each detector that is less well known than the fleet's best."""
    if "further_gain_error" not in columns:
        return 0.0
    return 0.5 * (columns["further_gain_error"] * _fluence(columns).mean(axis=1))[:, None] ** 2


def with_statistic(columns: Columns, mission: Mission) -> Columns:
    """Measured columns, with the `snr` and `detected` that a mission's statistic gives them."""
    fluence, gains, seen = _fluence(columns), mission.gains, columns.get("seen", True)
    # Among three or more, a detector with no counts would have all the weight.
    least_counts = int(fluence.shape[1] > 2)
    variance = _variance(columns, mission.systematics.allowed_off_time_s, least_counts)
    gain_error = gains.allowance if "seen" in columns else gains.pair_allowance / math.sqrt(2)
    snr = fluence_snr(fluence, variance + _further_gain_variance(columns), gain_error, seen)
    return columns | {"snr": snr, "detected": np.abs(snr) >= mission.snr}
