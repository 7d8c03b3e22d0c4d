"""Projected exclusion limits on f_PBH, for a mission that sees no event."""

import itertools
import math
import warnings
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal, get_args

import numpy as np
from astropy.table import Table, vstack
from scipy.optimize import brentq

from picosim.core.errors import MAX_GRID_POINTS, InputError, PicosimWarning, probability
from picosim.core.progress import Progress, foretelling, silent
from picosim.core.quadrature import Array
from picosim.core.results import Result, Results, describe
from picosim.core.threads import ordered_map
from picosim.core.values import one_of
from picosim.mission.assumptions import lens_radius, limit_assumptions
from picosim.mission.exposure import expose
from picosim.mission.optics import warn_below_geometric_optics
from picosim.mission.requirements import require
from picosim.mission.scenario import Scenario
from picosim.theory.averaging import sample_bursts
from picosim.theory.depths import depths_by_direction, optical_depths, sampled_optical_depths
from picosim.theory.lens_density import LensDensity
from picosim.theory.monte_carlo import MonteCarlo
from picosim.theory.volumes import Volumes, gather

Criterion = Literal["no-lens", "no-single-lens"]

_CHECKED_AT_EACH_END = 100


@dataclass(frozen=True, repr=False)
class Limit(Result):
    """One projected limit. `f_limit` may exceed 1, and is NaN where no f_PBH meets the criterion."""

    baseline_km: float
    mass_msun: float
    k_s: float
    f_limit: float
    volumes: Volumes = field(repr=False)
    scenario: Scenario | None = field(default=None, repr=False, compare=False)
    assumed: dict[str, Any] = field(default_factory=dict, repr=False, compare=False)

    def _row(self) -> dict[str, Any]:
        return lens_radius(self.scenario) | self.summary()

    def summary(self) -> dict[str, Any]:
        """The limit, its sampling error, and how few bursts carry it."""
        share = self.volumes.share
        return {
            **{name: getattr(self, name) for name in ("baseline_km", "mass_msun", "k_s", "f_limit")},
            "f_error": self.f_limit * self.volumes.error,
            "effective_bursts": self.volumes.effective_bursts,
            "top_burst": str(self.volumes.name[share.argmax()]),
            "top_share": float(share.max()),
        }


def limits_table(limits: Sequence[Limit]) -> Table:
    """A row for each limit."""
    return Results(_as_list(limits)).to_table()


def shares_table(limits: Sequence[Limit]) -> Table:
    """A row for each burst in each limit, with its volume and its share."""
    tables = [limit.volumes.to_table() for limit in limits]
    for table, limit in zip(tables, limits, strict=True):
        table.add_columns(
            [limit.baseline_km, limit.mass_msun, limit.k_s], [0, 0, 0], ["baseline_km", "mass_msun", "k_s"]
        )
    shares = vstack(tables, metadata_conflicts="silent")
    shares.meta["assumed"] = describe(Results(limits).assumed)
    return shares


def _no_single_lens_limit(depth: Array, bursts: Array, confidence: float) -> float:
    """The smallest f with Π (1 − τ e^(−τ)) = 1 − confidence. The product is not monotonic in f."""

    def excess(log_f: float) -> float:
        tau = math.exp(log_f) * depth
        return float(bursts @ np.log1p(-tau * np.exp(-tau))) - math.log1p(-confidence)

    # Each factor is at least e^(−τ), so the root lies above the other criterion's.
    start = math.log(-math.log1p(-confidence) / (bursts @ depth)) - 0.01
    for low, high in itertools.pairwise(
        np.arange(start, max(start, -math.log(depth[depth > 0].min())) + 2, 0.02)
    ):
        if excess(high) <= 0:
            return math.exp(brentq(excess, low, high))
    return math.nan


def warn_of_limit(scenario: Scenario, mass_msun: float) -> None:
    """Give the caveats of a projected limit at this mass."""
    warn_below_geometric_optics(scenario, mass_msun)
    if not scenario.mission.fully_allowed:
        warnings.warn(
            "the statistic does not allow for all the systematics, and a projected limit leaves out the "
            "false alarms that follow. `picosim exclude` and `picosim calibrate` count them",
            PicosimWarning,
            stacklevel=3,
        )


def projected_limit(
    scenario: Scenario,
    *,
    confidence: float = 0.95,
    criterion: Criterion = "no-lens",
    density: LensDensity | None = None,
    method: MonteCarlo | None = None,
    workers: int | None = None,
) -> Limit:
    """The paper's limit for one scenario. The scenario's own f_PBH plays no part.

    Parameters
    ----------
    criterion
        "no-lens" excludes an f_PBH at which a mission would almost surely have a lens in some burst's volume.
        "no-single-lens" asks for exactly one lens in some burst's volume, as Gawade et al. (2024) do.
    density, method
        See `volumes`.
    """
    require(scenario, "a projected limit")
    confidence, single = (
        probability("confidence", confidence),
        one_of("criterion", criterion, get_args(Criterion)) != "no-lens",
    )
    warn_of_limit(scenario, scenario.lenses.mass_msun)
    exposure, variance = expose(scenario), 0.0
    if method is not None:
        sample, depth, variance = sampled_optical_depths(scenario, exposure, method, True, density, workers)
    elif single:
        sample, depth = depths_by_direction(scenario, exposure, density, workers)
    else:
        sample = sample_bursts(scenario)
        depth = optical_depths(scenario, exposure, sample, density, workers)
    bursts = scenario.mission.n_grb * sample.weight
    if not depth.any():
        f_limit = math.nan
    elif single:
        f_limit = _no_single_lens_limit(depth, bursts, confidence)
    else:
        f_limit = -math.log1p(-confidence) / float(bursts @ depth)
    point = float(scenario.mission.baseline.value), scenario.lenses.mass_msun, scenario.sources.k_s
    assumed = limit_assumptions(scenario, confidence) | ({"criterion": criterion} if single else {})
    assumed |= {"lens_density": "varies along the sightline"} if density else {}
    return Limit(*point, f_limit, gather(scenario, exposure, sample, depth, variance), scenario, assumed)


class _Grid(Sequence[Scenario]):
    """Scenarios that are built as they are asked for, so that a large job starts at once."""

    def __init__(self, scenario: Scenario, axes: dict[str, list[Any]]) -> None:
        self._scenario, self._names, self._points = (
            scenario,
            list(axes),
            list(itertools.product(*axes.values())),
        )

    def __len__(self) -> int:
        return len(self._points)

    def __getitem__(self, index: Any) -> Any:
        if isinstance(index, slice):
            return [self[each] for each in range(len(self))[index]]
        return self._scenario.with_options(**dict(zip(self._names, self._points[index], strict=True)))


def _as_list(values: Any) -> list[Any]:
    """Some values, or one alone."""
    several = (
        isinstance(values, Iterable) and not isinstance(values, str) and getattr(values, "ndim", None) != 0
    )
    return list(values) if several else [values]


def scenario_grid(scenario: Scenario, **axes: Any) -> Sequence[Scenario]:
    """A scenario at each combination of some options, each of which is one value or several.

    An axis that is None keeps the scenario's value. Of a large grid, only the ends are checked at once.
    """
    given = {name: _as_list(values) for name, values in axes.items() if values is not None}
    size = math.prod(map(len, given.values()))
    if not 1 <= size <= MAX_GRID_POINTS:
        raise InputError(f"the grid has {size:,} points, and must have from 1 to {MAX_GRID_POINTS:,}")
    grid = _Grid(scenario, given)
    if size <= 2 * _CHECKED_AT_EACH_END:
        return list(grid)
    for name, values in given.items():
        for value in values[:_CHECKED_AT_EACH_END] + values[-_CHECKED_AT_EACH_END:]:
            scenario.with_options(**{name: value})
    return grid


def projected_limits(
    scenario: Scenario,
    masses: Any = None,
    baselines: Any = None,
    k_s: Any = None,
    *,
    workers: int | None = None,
    progress: Progress = silent,
    **options: Any,
) -> Results[Limit]:
    """`projected_limit` at each combination of baseline, k_S and mass, with the mass varying fastest.

    Each may be one value or several.
    """
    grid = scenario_grid(scenario, baseline=baselines, k_s=k_s, mass=masses)
    across, within = (workers, 1) if len(grid) >= 8 else (1, workers)
    expose(grid[0])  # Build the shared tables once, before the threads start.
    limits: Results[Limit] = Results()
    progress = foretelling(progress, "limits")
    for limit in ordered_map(lambda point: projected_limit(point, workers=within, **options), grid, across):
        limits.append(limit)
        progress(len(limits), len(grid))
    return limits
