"""Projected limits as curves against mass, one for each baseline and k_S."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from picosim.analysis.limits import Limit, scenario_grid
from picosim.core.files import PathLike, check_target
from picosim.io.bounds import Bound, write_bound
from picosim.mission.scenario import Scenario
from picosim.mission.spacecraft import baseline_label


def _name(baseline_km: float, k_s: float) -> str:
    return f"{baseline_label(baseline_km)}, k_S = {k_s:.12g}"


def _path(folder: PathLike, name: str) -> Path:
    return Path(folder) / f"picolensing_{name.replace(', k_S = ', '_ks').replace(' ', '')}.txt"


def limit_curves(limits: Sequence[Limit]) -> list[Bound]:
    """Group limits into curves."""
    points: dict[str, list[tuple[float, float]]] = {}
    for limit in limits:
        points.setdefault(_name(limit.baseline_km, limit.k_s), []).append((limit.mass_msun, limit.f_limit))
    return [Bound(name, *np.transpose(each)) for name, each in points.items()]


def check_curve_files(
    scenario: Scenario, baselines: Any, k_s: Any, folder: PathLike, overwrite: bool
) -> None:
    """Refuse at once if `write_curves` could not write this grid's files."""
    for point in scenario_grid(scenario, baseline=baselines, k_s=k_s):
        check_target(_path(folder, _name(point.mission.baseline.value, point.sources.k_s)), overwrite)


def write_curves(limits: Sequence[Limit], folder: PathLike, overwrite: bool) -> None:
    """Write a PBHbounds file for each curve."""
    for curve in limit_curves(limits):
        write_bound(curve, _path(folder, curve.name), overwrite=overwrite)
