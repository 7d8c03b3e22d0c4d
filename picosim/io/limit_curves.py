"""Limits as named curves against mass. Projections and limits from data share these."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from picosim.inference.posterior import QUANTILES
from picosim.io.bounds import Bound
from picosim.limits.counts import Exclusion
from picosim.mission.mission import baseline_label
from picosim.mission.scenario import Scenario

Row = Mapping[str, Any]


def curve_name(baseline_km: float | None, k_s: float, kind: str = "") -> str:
    """A projected count has no `kind`, and a limit from data has no baseline."""
    start = f"{kind} limit" if baseline_km is None else f"{baseline_label(baseline_km)} {kind}".strip()
    return f"{start}, k_S = {k_s:.12g}"


def exclusion_row(result: Exclusion, scenario: Scenario) -> dict[str, Any]:
    """A limit from data, with the columns of a projection too."""
    row: dict[str, Any] = result._row() | {
        "baseline_km": float(scenario.mission.baseline.value),
        "k_s": scenario.sources.k_s,
    }
    expected = {f"expected_{key}": value for key, value in row.pop("expected", {}).items()}
    return row | {"f_limit": result.f_upper} | expected


def curves_of(rows: Iterable[Row], column: str, kind: str = "") -> list[Bound]:
    """A column of some rows, as one curve for each baseline, k_S, kind and R90."""
    points: dict[str, list[tuple[float, float]]] = {}
    for row in rows:
        name = curve_name(None if "kind" in row else row["baseline_km"], row["k_s"], row.get("kind", kind))
        name += f", R90 = {row['r90_rsun']:g} solRad" if "r90_rsun" in row else ""
        points.setdefault(name, []).append((row["mass_msun"], row[column]))
    return [Bound(name, *np.transpose(each)) for name, each in points.items()]


def bands_of(rows: Sequence[Row], prefix: str, kind: str = "") -> dict[str, dict[str, Any]]:
    """The curves' bands, from the columns named `prefix` and a quantile."""
    bands: dict[str, dict[str, Any]] = {}
    for key in QUANTILES.keys() - {"q50"}:
        for curve in curves_of([row for row in rows if prefix + key in row], prefix + key, kind):
            bands.setdefault(curve.name, {})[key] = curve.f_pbh
    return bands
