"""A planned mission's limits, by either statistic, with their files."""

from dataclasses import replace
from typing import Any

from picosim.core.errors import InputError
from picosim.core.progress import Progress, silent
from picosim.jobs.limit_files import LimitFiles
from picosim.lensing.shapes import shape_name
from picosim.limits.expected import expected_limits
from picosim.limits.grid import masses_to_scan, scenario_grid
from picosim.limits.likelihood import uses_likelihood
from picosim.limits.projected import Criterion, count_assumptions, projected_limits, with_lenses_in_volume
from picosim.limits.results import Curve, LimitSet
from picosim.mission.assumptions import limit_assumptions
from picosim.mission.scenario import Scenario
from picosim.theory.lens_density import LensDensity
from picosim.theory.monte_carlo import MonteCarlo


def report_limits(
    scenario: Scenario,
    masses: Any = None,
    baselines: Any = None,
    k_s: Any = None,
    r90: Any = None,
    *,
    statistic: str = "count",
    instrument_errors: str | None = None,
    seed: int = 0,
    criterion: Criterion = "no-lens",
    density: LensDensity | None = None,
    method: MonteCarlo | None = None,
    confidence: float = 0.95,
    workers: int | None = None,
    progress: Progress = silent,
    **files: Any,
) -> LimitSet:
    """What `picosim limits` does: a limit at each R90, baseline, k_S and mass, each one value or several.

    With no masses, and none set in the scenario, it scans 1e-17 to 1e-3 M☉. If the scenario sets an f_PBH,
    each limit has its `lenses_in_volume`.

    Parameters
    ----------
    statistic
        "count" gives `projected_limits`, and takes its `criterion`, `density` and `method`. "likelihood"
        gives `expected_limits` with the count beside each, and takes its `instrument_errors` and `seed`.
    files
        `output` and `shares` for tables, `curves` for a folder of curve files, a list of `plots`, more
        `bounds` to shade in them, and `overwrite`. They are checked before the work.
    """
    likelihood = uses_likelihood(statistic, instrument_errors=instrument_errors, seed=seed)
    if likelihood and (method or density or files.get("shares") or criterion != "no-lens"):
        raise InputError("--statistic likelihood cannot honor --method, --density, --shares or --criterion")
    sizes, outputs = scenario_grid(scenario, r90=r90), LimitFiles(**files)
    scenario, masses = sizes[0], masses_to_scan(scenario, masses)
    points = scenario_grid(scenario, baseline=baselines, k_s=k_s)
    outputs.check_reach(sizes, len(points), len(masses))
    planned = sizes if scenario.lenses.extended else points
    outputs.check_curves(Curve("expected" if likelihood else "projected", each) for each in planned)
    assumed = limit_assumptions(scenario, confidence, statistic=statistic)
    assumed |= count_assumptions(criterion, density)
    if len(sizes) > 1:
        assumed["lenses"] = f"unclustered {shape_name(scenario.lenses.shape)} lenses"
    if likelihood:
        assumed["instrument_errors"] = errors = instrument_errors or "known"
    notes = {"criterion": criterion, "method": "monte-carlo" if method else "deterministic"}
    limits, grid = LimitSet(assumed=assumed, notes=notes), (masses, baselines, k_s)
    shared: dict[str, Any] = {"confidence": confidence, "workers": workers, "progress": progress}
    for sized in sizes:
        if likelihood:
            expected = expected_limits(sized, *grid, instrument_errors=errors, seed=seed, **shared)
        found = projected_limits(sized, *grid, criterion=criterion, density=density, method=method, **shared)
        if likelihood:
            pairs = zip(expected, found, strict=True)
            found = LimitSet(replace(each, counted=count, volumes=count.volumes) for each, count in pairs)
        limits += map(with_lenses_in_volume, found)
    outputs.write(limits)
    return limits
