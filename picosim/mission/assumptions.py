"""What a result took for granted, as plain values."""

from collections.abc import Iterable, Mapping
from typing import Any

from picosim.mission.mission import Mission
from picosim.mission.orbits.dates import calendar
from picosim.mission.scenario import Scenario
from picosim.sources.sizes import PAPERS_LAW


def model_assumptions(scenario: Scenario, columns: Mapping[str, Any] | None = None) -> dict[str, Any]:
    """The lens model, the source model and the analyst's choices. `columns` are any observed ones."""
    function, sources = scenario.lenses.mass_function, scenario.sources
    return {
        "lenses": f"unclustered {scenario.lenses.describe_shape()}",
        "mass_function": function.model_dump(exclude={"masses", "density"}) if function else "one mass",
        "optics": scenario.optics,
        "profile": sources.profile,
        "size_law": PAPERS_LAW,
        **scenario.source_notes(columns),
        "size_scatter_dex": sources.scatter,
        **threshold_assumptions(scenario.mission),
        **_fleet(scenario.mission),
    }


def threshold_assumptions(mission: Mission) -> dict[str, Any]:
    """What makes a burst a detection."""
    return {"snr": mission.snr, "gain_allowance": mission.gains.pair_allowance}


def mission_size(mission: Mission, columns: Mapping[str, Any] | None = None) -> dict[str, Any]:
    """The number of bursts, and the areas and bands unless the observed `columns` are fluences."""
    counted = {
        "area_cm2": _each(f"{each.peak_cm2:.6g}" for each in mission.detectors),
        "band_kev": _each(f"{low:g}-{high:g}" for low, high in mission.bands_kev),
    }
    return {"n_grb": mission.n_grb, **(counted if columns is None or "counts" in columns else {})}


def mission_assumptions(
    scenario: Scenario, columns: Mapping[str, Any] | None = None, **more: Any
) -> dict[str, Any]:
    """The mission's size and the model."""
    return mission_size(scenario.mission, columns) | model_assumptions(scenario, columns) | more


def point_assumptions(scenario: Scenario) -> dict[str, Any]:
    """The same, for a result that holds at the scenario's own baseline, mass and k_S."""
    point = {"mass_msun": scenario.lenses.mass_msun, "k_s": scenario.sources.k_s}
    fixed = {"baseline_km": float(scenario.mission.baseline.value)} if scenario.mission.is_short_form else {}
    traced = {} if scenario.lenses.multi_lens == "product" else {"multi_lens": scenario.lenses.multi_lens}
    return mission_assumptions(scenario) | fixed | point | traced


def limit_assumptions(
    scenario: Scenario, confidence: float, columns: Mapping[str, Any] | None = None, **more: Any
) -> dict[str, Any]:
    """What a limit took for granted: the model, the mission's size and the confidence."""
    return {"confidence": confidence} | mission_assumptions(scenario, columns, **more)


def _each(values: Iterable[str]) -> str:
    """Each detector's value, or the one that they share."""
    listed = list(values)
    return ", ".join(listed) if len(set(listed)) > 1 else listed[0]


def _fleet(mission: Mission) -> dict[str, Any]:
    notes: dict[str, Any] = {} if mission.duration is None else {"duration_yr": float(mission.duration.value)}
    if not mission.is_short_form:
        notes["spacecraft"] = ", ".join(
            f"{name} ({craft.orbit.label})"
            for name, craft in zip(mission.names, mission.spacecraft, strict=True)
        )
        notes["start"] = calendar(mission.start_mjd)
    return notes
