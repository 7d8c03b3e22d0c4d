"""Where a scenario says one thing, and the data that it is used with say another."""

from itertools import cycle
from typing import TYPE_CHECKING

import numpy as np

from picosim.core.errors import warn
from picosim.core.values import Value
from picosim.mission.mission import Mission
from picosim.mission.scenario import Scenario
from picosim.mission.systematics import TRUE_ERRORS

if TYPE_CHECKING:
    from picosim.data.observations import Observations

CHOICES = ("snr", "gain_allowance", "background_allowance")
"""What an analyst chooses. These are no property of the data, so they conflict with none."""

AGREES_WITHIN = 0.1  # of a table's median area or background, against a mission's


def conflicting_keys(data: "Observations", scenario: Scenario) -> set[str]:
    """The keys that a scenario was given, and that a mock's mission or cosmology has otherwise."""
    given, own = scenario.mission, data.mission
    detectors = list(zip(cycle(given.detectors), own.detectors, strict=False))
    pairs: list[tuple[Value, Value]] = [(given, own), (given.systematics, own.systematics), *detectors]
    pairs += zip(given.spacecraft, own.spacecraft, strict=False)
    passed_over = {"detectors", "detector", "spacecraft", "systematics", *CHOICES, *TRUE_ERRORS}
    names = {
        name
        for a, b in pairs
        for name in a.model_fields_set - passed_over
        if getattr(a, name) != getattr(b, name)
    }
    if any("area" in a.model_fields_set and not a.response and b.response for a, b in detectors):
        names.add("response")
    if given.start == own.start_mjd:  # The data's may be a default.
        names.discard("start")
    if len(given.spacecraft) not in (0, len(own.spacecraft)):
        names.add("spacecraft")
    if scenario.cosmology not in (Scenario().cosmology, data.cosmology):
        names.add("cosmology")
    return names


def warn_of_contradictions(path: object, table: "Observations", mission: Mission) -> None:
    """Warn of what a mission was given, and a table of measurements has otherwise."""
    found, longest = [], table["projected_baseline"].max()
    if "n_grb" in mission.model_fields_set and mission.n_grb != len(table):
        found.append(f"{len(table):,} bursts, and not {mission.n_grb:,}")
    # Half of all directions see more than 0.87 of a baseline.
    if "baseline" in mission.model_fields_set and not 0.5 < longest / mission.baseline.value < 1.01:
        found.append(f"projected baselines up to {longest:.3g} km, and not {mission.baseline.value:.3g}")
    # A pair's keys stand for all of a fleet's detectors, and a fleet's spacecraft for no table of pairs.
    compared = table.has_counts and (mission.is_short_form or len(mission.detectors) == table.seen.shape[1])
    for number, (seen, detector) in enumerate(zip(table.seen.T, cycle(mission.detectors))):
        if not (compared and seen.any()):
            continue
        area = np.median(table["area"][seen, number])
        rate = np.median(table["background"][seen, number] / table["t90"][seen])
        if detector.response:
            if not table.is_fleet or not table.mission.detectors[number].response:
                found.append("its own areas, and not the response's")
        elif "area" in detector.model_fields_set and abs(detector.peak_cm2 - area) > AGREES_WITHIN * area:
            found.append(f"an area of {area:.4g} cm2, and not {detector.peak_cm2:.4g}")
        stated = detector.model_fields_set & {"background", "background_area"}
        if stated and abs(detector.background_rate - rate) > AGREES_WITHIN * rate:
            found.append(f"a background of {rate:.4g} counts/s, and not {detector.background_rate:.4g}")
    if found:
        warn(
            f"{path} contradicts the mission, and the table's values are used. It has "
            + "; ".join(dict.fromkeys(found))
        )
