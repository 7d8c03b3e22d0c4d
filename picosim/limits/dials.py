"""What a design can vary, and how far."""

import math
from collections.abc import Callable
from typing import NamedTuple

import astropy.units as u
import numpy as np

from picosim.core.errors import MAX_BURSTS, InputError
from picosim.mission.detectors import AREA_RANGE_CM2
from picosim.mission.mission import BASELINE_RANGE_KM, DURATION_RANGE_YEARS, Mission
from picosim.mission.orbits.kinds import FixedPosition
from picosim.mission.scenario import Scenario

_YEAR_DAYS = u.yr.to(u.day)
_LAST_DAYS = (100.0, 10.0, 1.0, 0.1)  # down to about one turn of a low orbit


class Dial(NamedTuple):
    """A thing to vary: its present value, its range, and the mission that each value gives."""

    unit: str
    now: float
    low: float
    high: float
    at: Callable[[float], Scenario]
    why_no_more: str = ""


def _bursts(scenario: Scenario) -> Dial:
    return Dial("bursts", scenario.mission.n_grb, 1, MAX_BURSTS, lambda n: scenario.with_options(n_grb=n))


def _orbit_fault(mission: Mission, years: float) -> str:
    """Why the orbits cannot be flown for so long, or nothing if they can."""
    start = mission.start_mjd
    end = start + years * _YEAR_DAYS
    try:
        # A decaying orbit fails at first only near its perigee, so the last days get a closer look.
        for days in (math.inf, *_LAST_DAYS):
            for craft in mission.spacecraft:
                craft.orbit.check_dates(max(end - days, start), end)
    except InputError as error:
        return str(error)
    return ""


def _longest_flight(mission: Mission, most: float) -> tuple[float, str]:
    """The years for which every orbit holds, up to `most`, and what fails just after them."""
    if not (fault := _orbit_fault(mission, most)):
        return most, ""
    good, bad = DURATION_RANGE_YEARS[0], most
    while bad > good * (1 + 1e-6):
        middle = math.sqrt(good * bad)
        if found := _orbit_fault(mission, middle):
            bad, fault = middle, found
        else:
            good = middle
    return good, fault


def _duration(scenario: Scenario) -> Dial:
    most = min(DURATION_RANGE_YEARS[1], MAX_BURSTS / scenario.bursts_per_year)
    longest, fault = _longest_flight(scenario.mission, most)
    shortest = min(max(1 / scenario.bursts_per_year, DURATION_RANGE_YEARS[0]), longest)
    now = scenario.mission.days / _YEAR_DAYS
    return Dial("yr", now, shortest, longest, lambda years: scenario.with_options(duration=years), fault)


def _area(scenario: Scenario) -> Dial:
    """The first detector's. Every detector grows with it, and so does the area that collects background."""
    mission = scenario.mission
    now = mission.detectors[0].peak_cm2
    areas = [area for each in mission.detectors for area in (each.peak_cm2, each.background_area.value)]
    low, high = now * AREA_RANGE_CM2[0] / min(areas), now * AREA_RANGE_CM2[1] / max(areas)
    return Dial("cm2", now, low, high, lambda area: scenario.with_options(mission=mission.scaled(area / now)))


def _baseline(scenario: Scenario) -> Dial:
    """The widest separation. A fleet at fixed positions keeps its shape."""
    fleet, now = scenario.mission.spacecraft, float(scenario.mission.baseline.value)
    places = np.array([each.orbit.km for each in fleet if isinstance(each.orbit, FixedPosition)])
    if len(places) < len(fleet):
        raise InputError("orbits set this fleet's baselines, so they cannot be varied. Give fixed positions")
    if fleet:  # The mission's own baseline is never below 1 km.
        now = float(scenario.mission.sky.separations_km.max())
    if not now:
        raise InputError("the spacecraft coincide at one position, so there is no shape to scale. Move one")

    def at(km: float) -> Scenario:
        if not fleet:
            return scenario.with_options(baseline=km * u.km)
        moved = (places[0] + (places - places[0]) * km / now).tolist()
        return scenario.with_options(
            spacecraft=[each.replace(orbit=place) for each, place in zip(fleet, moved, strict=True)]
        )

    return Dial("km", now, BASELINE_RANGE_KM[0], BASELINE_RANGE_KM[1] / 10, at)


DIALS = {"n_grb": _bursts, "duration": _duration, "area": _area, "baseline": _baseline}
