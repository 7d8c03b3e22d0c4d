"""The one result of every kind of limit: a `LimitSet` of `Limit`s, which gives tables, JSON and `Curve`s."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np
from astropy.table import Table, vstack

from picosim.core.errors import InputError
from picosim.core.quadrature import Array
from picosim.core.results import Result, describe, merged, table_of
from picosim.inference.evidence.verdict import Verdict
from picosim.limits.grid import as_list
from picosim.mission.mission import baseline_label
from picosim.mission.scenario import Scenario
from picosim.theory.volumes import Volumes

_PLACE_NAMES = ("r90_rsun", "baseline_km", "mass_msun", "k_s")
_PROJECTED_NAMES = ("baseline_km", "mass_msun", "k_s", "f_limit")
_MEASURED_NAMES = ("kind", "mass_msun", "n_detected", "f_upper", "f_low", "f_high", "p_value")


def _baseline_km(case: "_Case") -> float:
    return float(case.scenario.mission.baseline.value)


def _derived(value: Callable[[Any], Any]) -> Any:
    """The default of a field that follows from others. `asdict` and pandas would miss a plain property."""
    return property(value)


@dataclass(frozen=True, repr=False)
class _Case:
    """What the limits on one curve share: their kind, their mission and the sizes of bursts and lenses."""

    kind: Literal["projected", "expected", "paper", "calibrated", "likelihood"]
    scenario: Scenario = field(compare=False, repr=False)
    baseline_km: float = field(init=False, default=_derived(_baseline_km))
    k_s: float = field(init=False, default=_derived(lambda self: self.scenario.sources.k_s))

    @property
    def from_data(self) -> bool:
        """Whether it comes from data or a count, and is no forecast."""
        return self.kind not in ("projected", "expected")

    @property
    def r90_rsun(self) -> float | None:
        """The R90 of extended lenses, or None for points."""
        return self.scenario.lenses.r90_rsun if self.scenario.lenses.extended else None


@dataclass(frozen=True, repr=False)
class Limit(_Case, Result):
    """An upper limit on f_PBH at one mass. What does not apply to its kind is None or empty.

    Attributes
    ----------
    kind
        Of a planned mission: "projected" if it counts no event, or "expected" for its median likelihood limit
        with no lenses. From data: "paper" or "calibrated" for a count (see `CountModel`), or "likelihood".
    baseline_km, k_s
        The mission's baseline, and the factor on every burst's size.
    f_limit
        It may exceed 1. It is NaN or infinite where no f_PBH is excluded.
    f_error
        A forecast's sampling error.
    bands
        Quantiles of a likelihood limit over missions with no lenses, for the 68% and 95% bands.
    volumes, lenses_in_volume
        A projected count's volumes, and the mean number of lenses in them at the scenario's f_PBH.
    counted
        The projected count that `report_limits` sets beside an expected limit.
    f_low, f_high
        The central two-sided interval. The likelihood's `f_low` is 0 unless the verdict is "lenses".
    p_value
        The chance of `n_detected` or more false alarms. For the likelihood it is the `Verdict`'s.
    too_strong
        Whether it is of the paper's kind, from so many events that it does not cover. Do not quote it.
    f_upper, expected
        `f_limit` and `bands`, as they are called for a limit from data.
    """

    mass_msun: float
    f_limit: float
    assumed: dict[str, Any] = field(compare=False)
    f_error: float | None = None
    bands: dict[str, float] = field(default_factory=dict, hash=False)
    volumes: Volumes | None = None
    lenses_in_volume: float | None = None
    counted: "Limit | None" = None
    n_detected: int | None = None
    f_low: float | None = None
    f_high: float | None = None
    p_value: float | None = None
    too_strong: bool = False
    f_upper: float = field(init=False, default=_derived(lambda self: self.f_limit))
    expected: dict[str, float] = field(init=False, default=_derived(lambda self: self.bands), hash=False)

    def _shown(self) -> dict[str, Any]:
        names = _MEASURED_NAMES if self.from_data else _PROJECTED_NAMES
        return {name: getattr(self, name) for name in names + ("too_strong",) * self.too_strong}

    def _row(self) -> dict[str, Any]:
        return ({"r90_rsun": self.r90_rsun} if self.r90_rsun and not self.from_data else {}) | self.summary()

    def summary(self) -> dict[str, Any]:
        """The limit as plain values."""
        row = self._shown() | {name: getattr(self, name) for name in _PROJECTED_NAMES}
        if self.from_data:
            row |= {} if self.kind == "likelihood" else {"too_strong": self.too_strong}
            return row | {f"expected_{key}": value for key, value in self.bands.items()}
        row["f_error"] = self.f_error
        if self.volumes:
            share = self.volumes.share
            row["effective_bursts"] = self.volumes.effective_bursts
            row |= {"top_burst": str(self.volumes.name[share.argmax()]), "top_share": float(share.max())}
        row |= {f"f_{key}": value for key, value in self.bands.items() if key != "q50"}
        if self.counted:
            row["f_count"] = self.counted.f_limit
        if self.lenses_in_volume is not None:
            row["lenses_in_volume"] = self.lenses_in_volume
        return row


@dataclass(frozen=True)
class Curve(_Case):
    """Limits of one kind against mass, with any `bands`. It serves wherever a `Bound` is written or drawn.

    A limit that is too strong is NaN in `f_pbh`. `too_strong` holds each of those, by its mass.
    """

    mass_msun: Array = field(default_factory=lambda: np.empty(0))
    f_pbh: Array = field(default_factory=lambda: np.empty(0))
    bands: dict[str, Array] = field(default_factory=dict, repr=False)
    too_strong: dict[float, float] = field(default_factory=dict, repr=False)

    @property
    def family(self) -> str:
        """A forecast's baseline, or the kind of a limit from data."""
        if self.from_data:
            return f"{self.kind} limit"
        return baseline_label(self.baseline_km) + (" likelihood" if self.kind == "expected" else "")

    @property
    def title(self) -> str:
        """The family and k_S, such as "AU, k_S = 1"."""
        return f"{self.family}, k_S = {self.k_s:.12g}"

    @property
    def name(self) -> str:
        """The title, with any R90."""
        return self.title + (f", R90 = {self.r90_rsun:g} solRad" if self.r90_rsun else "")


class LimitSet(Result, list[Limit]):
    """A list of `Limit`s of any kinds, whose table has a row for each. A slice or a sum is one too.

    Attributes
    ----------
    verdict
        The `Verdict` on the data, if the limits come from every burst or from `report_exclusion`.
    notes
        What else the job that set them says in its `summary`.
    """

    def __init__(
        self,
        limits: Iterable[Limit] = (),
        *,
        assumed: Mapping[str, Any] | None = None,
        verdict: Verdict | None = None,
        notes: Mapping[str, Any] | None = None,
    ) -> None:
        super().__init__(limits)
        self._assumed, self.verdict, self.notes = dict(assumed or {}), verdict, dict(notes or {})

    @property
    def assumed(self) -> dict[str, Any]:
        """What the limits took for granted. Where they differ, a key has the list of their values."""
        return self._assumed or merged(each.assumed for each in self)

    def summary(self) -> dict[str, Any]:
        """The result as plain values, as a command prints it under --json. `limits` has the table's rows."""
        found = self.verdict.summary() if self.verdict else {}
        assumed = {"confidence": self.assumed.get("confidence"), "assumed": self.assumed}
        return found | self.notes | assumed | {"limits": [each._row() for each in self]}

    def curves(self) -> list[Curve]:
        """A curve for each kind, baseline, k_S and R90."""
        groups: dict[str, list[Limit]] = {}
        for limit in self:
            groups.setdefault(Curve(limit.kind, limit.scenario).name, []).append(limit)
        return [_curve_through(name, limits) for name, limits in groups.items()]

    def shares(self) -> Table:
        """A row for each burst in each projected limit, with its volume and its share."""
        tables = []
        for limit in self:
            if not limit.volumes:
                raise InputError(f"a limit of kind {limit.kind!r} has no volumes to share among bursts")
            place = {name: value for name, value in limit._row().items() if name in _PLACE_NAMES}
            tables.append(limit.volumes.to_table())
            tables[-1].add_columns(list(place.values()), [0] * len(place), list(place))
        shares = vstack(tables, metadata_conflicts="silent")
        shares.meta["assumed"] = describe(merged(each.assumed for each in self))
        return shares

    def _table(self) -> Table:
        return table_of([each._row() for each in self])

    def __getitem__(self, index: Any) -> Any:
        picked = super().__getitem__(index)
        return LimitSet(picked, verdict=self.verdict) if isinstance(index, slice) else picked

    def __add__(self, other: Any) -> Any:
        return LimitSet(super().__add__(other))

    def __repr__(self) -> str:
        shown = [self[0], f"... {len(self) - 2:,} more ...", self[-1]] if len(self) > 3 else self
        return "[" + ",\n ".join(map(str, shown)) + "]"


def _curve_through(name: str, limits: list[Limit]) -> Curve:
    points, first = [(each.mass_msun, each.f_limit) for each in limits], limits[0]
    masses, values = np.transpose(points)
    if len(set(points)) > len(set(masses)) and np.isfinite(values).all():
        raise InputError(
            f"the limits for {name!r} have two values at one mass, so they are of different "
            "missions. Make each a named curve: Bound(name, masses, limits)"
        )
    bands = {key: np.array([each.bands[key] for each in limits]) for key in first.bands}
    too_strong = {each.mass_msun: each.f_limit for each in limits if each.too_strong}
    values = np.where([each.too_strong for each in limits], np.nan, values)
    return Curve(first.kind, first.scenario, masses, values, bands, too_strong)


def limits_table(limits: Iterable[Limit] | Limit) -> Table:
    """A row for each limit."""
    return LimitSet(as_list(limits)).to_table()
