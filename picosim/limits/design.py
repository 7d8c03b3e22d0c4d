"""What a mission needs, to reach a given f_PBH over a range of masses."""

import math
import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cache
from typing import Any, Literal, get_args

import astropy.units as u
import numpy as np
from astropy.table import Table
from scipy.optimize import brentq

from picosim.core.errors import InputError, PicosimWarning, naming, probability
from picosim.core.results import Result
from picosim.core.values import one_of, to_quantity
from picosim.lensing.lenses import MASS_RANGE_MSUN
from picosim.limits.dials import DIALS
from picosim.limits.grid import spaced_masses
from picosim.limits.projected import projected_limit, warn_of_limit
from picosim.limits.results import Limit, LimitSet
from picosim.mission.assumptions import limit_assumptions
from picosim.mission.requirements import require
from picosim.mission.scenario import Scenario

Vary = Literal["n_grb", "duration", "area", "baseline"]

_TOLERANCE = 1e-3  # in ln of the value, which is about the limits' own accuracy
_NEARLY_BEST = 1.02
_MOST_MASSES = 9
_NO_LIMIT = 1e300


@dataclass(frozen=True, repr=False)
class Design(Result):
    """The least of one thing that a mission needs.

    Attributes
    ----------
    value, unit
        The answer. It is None if no value reaches the goal.
    best_value
        The same, or else the value that gives the best limit to be had. For an area or a baseline, which gain
        ever less, it is the least that comes within 2% of that.
    f_limit, worst_mass_msun
        The weakest limit in the mass range at `best_value`, and where it lies.
    scenario, limits
        The mission at `best_value`, and its limits across the range.
    why_no_more
        What ends the flight at `best_value`, if an orbit does.
    """

    vary: Vary
    reach: float
    value: float | None
    unit: str
    best_value: float
    f_limit: float
    worst_mass_msun: float
    scenario: Scenario = field(repr=False)
    limits: LimitSet = field(repr=False)
    assumed: dict[str, Any] = field(repr=False)
    why_no_more: str = field(default="", repr=False)

    @property
    def reachable(self) -> bool:
        """Whether some value reaches the goal."""
        return self.value is not None

    @property
    def answer(self) -> str:
        """The result in a sentence or two."""
        low, high = self.limits[0].mass_msun, self.limits[-1].mass_msun
        masses = f"from {low:g} to {high:g}" if high > low else f"at {low:g}"
        goal = f"f_PBH = {self.reach:g} {masses} solMass"
        amount = f"{self.best_value:,.10g} {self.unit}"
        weakest = f"{self.f_limit:.3g}, at {self.worst_mass_msun:.3g} solMass"
        if self.reachable:
            return f"To reach {goal}, {self.vary} must be {amount} or more. The weakest limit is {weakest}."
        why = f" It can fly no longer: {self.why_no_more}." if self.why_no_more else ""
        return f"No {self.vary} reaches {goal}. The best to be had is {weakest}, with {amount}.{why}"

    def _table(self) -> Table:
        """A row for each mass."""
        return self.limits.to_table()

    def summary(self) -> dict[str, Any]:
        """The result as plain values."""
        return self._shown() | {
            "reachable": self.reachable,
            "answer": self.answer,
            "assumed": self.assumed,
            "n_grb": self.scenario.mission.n_grb,
            "limits": [limit.summary() for limit in self.limits],
        }


def _without_caveats() -> warnings.catch_warnings:
    """For trial missions, each of which would warn. Only the one that is found does."""
    return warnings.catch_warnings(action="ignore", category=PicosimWarning)


def _rounded(value: float, up: bool) -> float:
    """To four digits."""
    step = 10.0 ** (math.floor(math.log10(value)) - 3)
    return float(f"{(math.ceil if up else math.floor)(value / step) * step:.4g}")


def _least(
    log_limit: Callable[[float], float], log_goal: float, start: float, low: float, high: float
) -> float | None:
    """The least ln value at which ln(limit) is down to the goal, or None.

    The steps out from `start` double.
    """
    here, enough = start, log_limit(start) <= log_goal
    step = min(max(abs(log_limit(start) - log_goal), 0.1), 2.0) * (-1 if enough else 1)
    while (there := min(max(here + step, low), high)) != here:
        if (log_limit(there) <= log_goal) != enough:
            return brentq(lambda at: log_limit(at) - log_goal, here, there, xtol=_TOLERANCE / 2)
        here, step = there, 2 * step
    return here if enough else None


def design_mission(
    scenario: Scenario,
    reach: float,
    mass_range: Sequence[Any] | None = None,
    vary: Vary = "n_grb",
    *,
    confidence: float = 0.95,
    workers: int | None = None,
) -> Design:
    """Solve for the bursts, years, area or baseline at which `projected_limit` is at most `reach`.

    Parameters
    ----------
    mass_range
        The lowest and highest mass, over all of which the goal must hold. By default, the scenario's one
        mass.
    vary
        "area" scales every detector with its background, and gives the first's area. "baseline" needs the
        short form or fixed positions.
    """
    with _without_caveats():
        dial = DIALS[one_of("vary", vary, get_args(Vary))](scenario)
    require(scenario, "a design")
    confidence = probability("confidence", confidence)
    with naming("reach"):
        log_goal = math.log(to_quantity(reach, u.one, 1e-12, 1e6).value)
    masses = _masses_in([scenario.lenses.mass] * 2 if mass_range is None else mass_range)
    least = _rounded(dial.low * (1 + 1e-9 * (vary != "n_grb")), up=True)
    most = _rounded(dial.high * (1 - 1e-9), up=False)
    low, high = math.log(least), math.log(most)
    tried: dict[float, float] = {}

    @cache
    def limit_at(value: float, mass: float) -> Limit:
        if vary == "n_grb" and value != dial.now:  # The limit goes as 1/N.
            own = limit_at(dial.now, mass)
            f_error = (own.f_error or 0.0) * dial.now / value
            return replace(own, f_limit=own.f_limit * dial.now / value, f_error=f_error)
        return projected_limit(dial.at(value).with_options(mass=mass), confidence=confidence, workers=workers)

    def limits_at(value: float, points: Sequence[float]) -> list[Limit]:
        return [limit_at(value, mass) for mass in points]

    def solve(points: Sequence[float]) -> tuple[float, bool]:
        @cache
        def log_limit(log_value: float) -> float:
            try:
                tried[log_value] = math.log(_weakest(limits_at(math.exp(log_value), points))[1])
            except InputError:
                if log_value > max(tried, default=-math.inf):
                    raise
                tried[log_value] = math.log(_NO_LIMIT)  # So small a mission sees no burst.
            return tried[log_value]

        tried.clear()
        found = _least(log_limit, log_goal, min(max(math.log(dial.now), low), high), low, high)
        if found is not None:
            return math.exp(found), True
        best = min(tried, key=tried.__getitem__)
        if vary in ("area", "baseline"):  # These level off, and the others gain to the end.
            best = _least(log_limit, tried[best] + math.log(_NEARLY_BEST), best, low, high) or best
        return math.exp(best), False

    with _without_caveats():
        # The limit is weakest at an end of the range, unless the whole range says otherwise.
        points = sorted({masses[0], masses[-1]})
        while True:
            value, reachable = solve(points)
            value = min(_rounded(value, up=True), most)
            value = math.ceil(value) if vary == "n_grb" else value
            if (worst := _weakest(limits_at(value, masses))[0]) in points:
                break
            points.append(worst)
        while reachable and value < most and _weakest(limits_at(value, points))[1] > reach:
            value = min(_rounded(value * (1 + _TOLERANCE), up=True), most)
        limits = limits_at(value, masses)
        assumed = limit_assumptions(dial.at(value), confidence)
    found = dial.at(value)  # This gives the caveats of its orbits and its rate of bursts.
    warn_of_limit(found, masses[0])
    worst, f_limit = _weakest(limits)
    limits = LimitSet(replace(each, scenario=found, assumed=assumed) for each in limits)
    answer, why = value if reachable else None, dial.why_no_more if value == most else ""
    return Design(vary, reach, answer, dial.unit, value, f_limit, worst, found, limits, assumed, why)


def _masses_in(mass_range: Sequence[Any]) -> list[float]:
    """The ends of a range in M☉, and about a mass for each decade between."""
    with naming("mass_range"):
        if np.ndim(np.array(mass_range, object)) != 1 or len(mass_range) != 2:
            raise InputError("give the lowest and the highest mass")
        low, high = (float(to_quantity(each, u.M_sun, *MASS_RANGE_MSUN).value) for each in mass_range)
        if low > high:
            raise InputError("it must run from a lower mass to a higher one")
    count = min(math.ceil(math.log10(high / low) - 1e-9) + 1, _MOST_MASSES)
    return spaced_masses(low, high, count)


def _weakest(limits: Sequence[Limit]) -> tuple[float, float]:
    """The mass and value of the highest limit. Where no lens can be seen, it is `_NO_LIMIT`."""
    values = np.nan_to_num([limit.f_limit for limit in limits], nan=_NO_LIMIT)
    return limits[int(values.argmax())].mass_msun, float(values.max())
