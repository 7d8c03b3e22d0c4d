"""Limits and intervals on f_PBH from a number of detections."""

import math
from typing import Any, Literal, get_args

import numpy as np
from scipy import stats
from scipy.interpolate import CubicSpline
from scipy.optimize import brentq

from picosim.core.errors import InputError, probability, warn, whole_number
from picosim.core.progress import Progress, foretelling, silent
from picosim.core.quadrature import Array
from picosim.core.values import one_of
from picosim.data.observations import Observations
from picosim.limits.grid import scenario_grid
from picosim.limits.results import Limit, LimitSet
from picosim.mission.assumptions import limit_assumptions
from picosim.mission.optics import warn_below_geometric_optics
from picosim.mission.requirements import require
from picosim.mission.scenario import Scenario
from picosim.theory.depths import optical_depths
from picosim.theory.detection import detection_chances, has_detection_theory
from picosim.theory.false_alarms import false_alarm_chance
from picosim.theory.measured import measured_bursts
from picosim.theory.volumes import volumes

Kind = Literal["paper", "calibrated"]
KINDS: tuple[Kind, ...] = get_args(Kind)
NO_THEORY = "The chance of a detection with all lenses together has a theory only for one ratio"

_F_GRID = np.concatenate([np.geomspace(1e-7, 1e-2, 6)[:-1], np.geomspace(1e-2, 1, 7)])


class CountModel:
    """The distribution of a mission's number of detections against f_PBH, at one lens mass.

    The "paper" kind is Poisson, with a mean of the lenses in the volume plus the false alarms. The
    "calibrated" kind is binomial, with the chance of an observed detection, and is defined up to f_PBH = 1.
    With `data`, the bursts are those measured, each with its own noise and projected baseline. `kinds` lists
    those that it has: three or more spacecraft have only the first.
    """

    def __init__(
        self, scenario: Scenario, *, data: Observations | None = None, workers: int | None = None
    ) -> None:
        self.scenario = scenario if data is None else scenario.with_options(n_grb=len(data))
        self._columns = None if data is None else data.columns
        bursts = None if data is None else measured_bursts(data, scenario)
        require(scenario, "an analytic rate")
        self.kinds = KINDS if has_detection_theory(scenario.mission) else KINDS[:1]
        if "calibrated" in self.kinds:
            chance = detection_chances(scenario, np.append(0.0, _F_GRID), workers, bursts)[1]
            self._false_alarm = float(chance[0])
            slopes = np.maximum(chance[1:] - chance[0], 1e-30) / _F_GRID
            self._slope = CubicSpline(np.log(_F_GRID), np.log(slopes))
        else:
            self._false_alarm = false_alarm_chance(scenario)
        warn_below_geometric_optics(scenario, scenario.lenses.mass_msun)
        if bursts is None:
            self._depth = volumes(scenario, workers=workers).mean_optical_depth
        else:
            self._depth = float(bursts[1].weight @ optical_depths(scenario, *bursts, workers=workers))

    @property
    def false_alarms(self) -> float:
        """The mean number of detections with no lenses."""
        return self.scenario.mission.n_grb * self._false_alarm

    def mean(self, f_pbh: float, kind: Kind) -> float:
        """The mean number of detections."""
        if kind not in self.kinds:
            raise InputError(f"this fleet has no limit of kind {kind!r}. {NO_THEORY}")
        slope = self._depth if kind == "paper" else math.exp(self._slope(math.log(max(f_pbh, _F_GRID[0]))))
        return self.false_alarms + self.scenario.mission.n_grb * f_pbh * slope

    def _distribution(self, f_pbh: float, kind: Kind) -> tuple[Any, tuple[float, ...]]:
        mean, bursts = self.mean(f_pbh, kind), self.scenario.mission.n_grb
        if kind == "paper":
            return stats.poisson, (mean,)
        return stats.binom, (bursts, min(mean / bursts, 1.0))

    def chances(self, counts: Array, f_pbh: float, kind: Kind) -> Array:
        """The chance of each of these numbers of detections."""
        family, shape = self._distribution(f_pbh, kind)
        return family.pmf(counts, *shape)

    def _log_at_most(self, count: int, f_pbh: float, kind: Kind) -> float:
        family, shape = self._distribution(f_pbh, kind)
        chance = family.cdf(count, *shape)
        # Far in the lower tail, the last term is the sum.
        return math.log(chance) if chance > 1e-280 else max(float(family.logpmf(count, *shape)), -1e300)

    def _solve(self, count: int, kind: Kind, log_chance: float) -> float:
        """The f_PBH at which ln P(at most `count` detections) falls to `log_chance`."""

        def excess(log_f: float) -> float:
            return self._log_at_most(count, math.exp(log_f), kind) - log_chance

        low, high = -60.0, 60.0 if kind == "paper" else 0.0
        if excess(low) <= 0:
            return 0.0
        return math.exp(brentq(excess, low, high, xtol=1e-12)) if excess(high) < 0 else math.inf

    def upper_limit(self, n_detected: int, kind: Kind, confidence: float = 0.95) -> float:
        """The CLs upper limit (Read 2002), which a downward swing of the false alarms cannot push to zero."""
        count = whole_number("n_detected", n_detected, 0, self.scenario.mission.n_grb)
        allowed = math.log1p(-probability("confidence", confidence))
        return self._solve(count, one_of("kind", kind, KINDS), allowed + self._log_at_most(count, 0.0, kind))

    def p_value(self, n_detected: int) -> float:
        """The chance of `n_detected` or more false alarms."""
        return float(stats.binom.sf(n_detected - 1, self.scenario.mission.n_grb, self._false_alarm))

    def interval(self, n_detected: int, kind: Kind, confidence: float = 0.95) -> tuple[float, float]:
        """The central two-sided interval."""
        tail = (1 - probability("confidence", confidence)) / 2
        high = self.upper_limit(n_detected, kind, 1 - tail)
        return self._solve(n_detected - 1, kind, math.log1p(-tail)) if n_detected else 0.0, high

    def exclusion(self, n_detected: int, kind: Kind, confidence: float = 0.95) -> Limit:
        """The upper limit, the two-sided interval and the significance."""
        low, high = self.interval(n_detected, kind, confidence)
        return Limit(
            kind,
            self.scenario,
            self.scenario.lenses.mass_msun,
            self.upper_limit(n_detected, kind, confidence),
            limit_assumptions(self.scenario, confidence, self._columns, k_s=self.scenario.sources.k_s),
            n_detected=n_detected,
            f_low=low,
            f_high=high,
            p_value=self.p_value(n_detected),
        )


def limits_from_count(
    scenario: Scenario,
    n_detected: int,
    masses: Any = None,
    *,
    data: Observations | None = None,
    confidence: float = 0.95,
    workers: int | None = None,
    progress: Progress = silent,
) -> LimitSet:
    """Both kinds of limit at each mass, for a mission that saw `n_detected` events. See `CountModel`."""
    require(scenario, "a limit")
    whole_number("n_detected", n_detected, 0, scenario.mission.n_grb if data is None else len(data))
    grid, confidence = scenario_grid(scenario, mass=masses), probability("confidence", confidence)
    if not has_detection_theory(scenario.mission):
        warn(f"this fleet has the paper's kind of limit alone. {NO_THEORY}")
    limits, progress = LimitSet(), foretelling(progress, "masses")
    for done, point in enumerate(grid, 1):
        model = CountModel(point, data=data, workers=workers)
        limits += [model.exclusion(n_detected, kind, confidence) for kind in model.kinds]
        progress(done, len(grid))
    return limits
