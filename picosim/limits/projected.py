"""Projected exclusion limits on f_PBH, for a mission that sees no event."""

import itertools
import math
from dataclasses import replace
from typing import Any, Literal, get_args

import numpy as np
from scipy.optimize import brentq

from picosim.core.errors import probability, warn
from picosim.core.progress import Progress, foretelling, silent
from picosim.core.quadrature import Array
from picosim.core.threads import ordered_map
from picosim.core.values import one_of
from picosim.limits.grid import scenario_grid
from picosim.limits.results import Limit, LimitSet
from picosim.mission.assumptions import limit_assumptions
from picosim.mission.exposure import expose
from picosim.mission.optics import warn_below_geometric_optics
from picosim.mission.requirements import require
from picosim.mission.scenario import Scenario
from picosim.theory.averaging import sample_bursts
from picosim.theory.depths import depths_by_direction, optical_depths, sampled_optical_depths
from picosim.theory.lens_density import LensDensity
from picosim.theory.monte_carlo import MonteCarlo
from picosim.theory.volumes import gather

Criterion = Literal["no-lens", "no-single-lens"]


def _no_single_lens_limit(depth: Array, bursts: Array, confidence: float) -> float:
    """The smallest f with Π (1 − τ e^(−τ)) = 1 − confidence. The product is not monotonic in f."""

    def excess(log_f: float) -> float:
        tau = math.exp(log_f) * depth
        return float(bursts @ np.log1p(-tau * np.exp(-tau))) - math.log1p(-confidence)

    # Each factor is at least e^(−τ), so the root lies above the other criterion's.
    start = math.log(-math.log1p(-confidence) / (bursts @ depth)) - 0.01
    end = max(start, -math.log(depth[depth > 0].min())) + 2
    for low, high in itertools.pairwise(np.arange(start, end, 0.02)):
        if excess(high) <= 0:
            return math.exp(brentq(excess, low, high))
    return math.nan


def warn_of_limit(scenario: Scenario, mass_msun: float) -> None:
    """Give the caveats of a projected limit at this mass."""
    warn_below_geometric_optics(scenario, mass_msun)
    if not scenario.mission.fully_allowed:
        warn(
            "the statistic does not allow for all the systematics, and a projected limit leaves out the "
            "false alarms that follow. `picosim exclude` and `picosim calibrate` count them"
        )


def count_assumptions(criterion: Criterion, density: LensDensity | None) -> dict[str, str]:
    """Where a projected count departs from the paper's."""
    assumed: dict[str, str] = {} if criterion == "no-lens" else {"criterion": criterion}
    return assumed | ({"lens_density": "varies along the sightline"} if density else {})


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
    confidence = probability("confidence", confidence)
    one_of("criterion", criterion, get_args(Criterion))
    warn_of_limit(scenario, scenario.lenses.mass_msun)
    single = criterion == "no-single-lens"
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
    assumed = limit_assumptions(scenario, confidence) | count_assumptions(criterion, density)
    found = gather(scenario, exposure, sample, depth, variance)
    mass = scenario.lenses.mass_msun
    return Limit("projected", scenario, mass, f_limit, assumed, f_error=f_limit * found.error, volumes=found)


def with_lenses_in_volume(limit: Limit) -> Limit:
    """A limit with the mean number of lenses in its volumes, if its scenario sets an f_PBH."""
    lenses, bursts = limit.scenario.lenses, limit.scenario.mission.n_grb
    if not (limit.volumes and "f_pbh" in lenses.model_fields_set):
        return limit
    return replace(limit, lenses_in_volume=lenses.f_pbh * bursts * limit.volumes.mean_optical_depth)


def projected_limits(
    scenario: Scenario,
    masses: Any = None,
    baselines: Any = None,
    k_s: Any = None,
    *,
    workers: int | None = None,
    progress: Progress = silent,
    **options: Any,
) -> LimitSet:
    """`projected_limit` at each combination of baseline, k_S and mass, with the mass varying fastest.

    Each may be one value or several.
    """
    grid = scenario_grid(scenario, baseline=baselines, k_s=k_s, mass=masses)
    across, within = (workers, 1) if len(grid) >= 8 else (1, workers)
    expose(grid[0])  # Build the shared tables once, before the threads start.
    limits = LimitSet()
    progress = foretelling(progress, "limits")
    for limit in ordered_map(lambda point: projected_limit(point, workers=within, **options), grid, across):
        limits.append(limit)
        progress(len(limits), len(grid))
    return limits
