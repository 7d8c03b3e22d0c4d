"""Limits and intervals on f_PBH from a number of detections."""

import math
from collections.abc import Callable
from functools import cached_property
from typing import Any, Literal, get_args

from scipy import stats
from scipy.optimize import brentq

from picosim.core.errors import probability, warn, whole_number
from picosim.core.progress import Progress, foretelling, silent
from picosim.core.quadrature import Array
from picosim.core.values import one_of
from picosim.data.observations import Observations
from picosim.limits.chances import Chances, analytic_chances, simulated_chances
from picosim.limits.grid import scenario_grid
from picosim.limits.results import Limit, LimitSet
from picosim.mission.assumptions import limit_assumptions
from picosim.mission.optics import warn_below_geometric_optics
from picosim.mission.requirements import require
from picosim.mission.scenario import Scenario
from picosim.theory.depths import optical_depths
from picosim.theory.detection import has_detection_theory
from picosim.theory.false_alarms import false_alarm_chance
from picosim.theory.measured import measured_bursts
from picosim.theory.volumes import volumes

Kind = Literal["paper", "calibrated"]
KINDS: tuple[Kind, ...] = get_args(Kind)
TOO_STRONG = (
    "the paper's kind of limit does not cover where it is marked as too strong. It counts lenses one at a "
    "time, and with many events several share a burst. Quote the calibrated kind"
)
AT_THE_LIMIT = 1 + 1e-6  # An f_PBH equal to a limit, to the root finder's accuracy, is excluded by it.

_TOLERANCE = 1.05  # A 95% limit is too strong if it fails in over 5.25% of missions.


class CountModel:
    """The distribution of a mission's number of detections against f_PBH, at one lens mass.

    The "paper" kind is Poisson, with a mean of the lenses in the volume plus the false alarms. Many events
    make it too strong. The "calibrated" kind is binomial, with the chance of an observed detection, and is
    defined up to f_PBH = 1. With `data`, the bursts are those measured, each with its own noise and projected
    baseline.

    Attributes
    ----------
    simulated
        Whether that chance has no theory, as for three spacecraft, and so comes from simulated bursts. They
        take a few seconds, and have a fixed seed. Their sampling error widens the limit and the interval.
    """

    def __init__(
        self, scenario: Scenario, *, data: Observations | None = None, workers: int | None = None
    ) -> None:
        self.scenario = scenario if data is None else scenario.with_options(n_grb=len(data))
        self._columns, self._workers = None if data is None else data.columns, workers
        self._bursts = bursts = None if data is None else measured_bursts(data, scenario)
        require(scenario, "an analytic rate")
        self.kinds, self.simulated = KINDS, not has_detection_theory(scenario.mission)
        self._false_alarm = false_alarm_chance(scenario) if self.simulated else self._chances.best(0.0)
        warn_below_geometric_optics(scenario, scenario.lenses.mass_msun)
        if bursts is None:
            self._depth = volumes(scenario, workers=workers).mean_optical_depth
        else:
            self._depth = float(bursts[1].weight @ optical_depths(scenario, *bursts, workers=workers))

    @cached_property
    def _chances(self) -> Chances:
        if self.simulated:
            return simulated_chances(self.scenario, self._false_alarm, self._depth, self._workers)
        return analytic_chances(self.scenario, self._bursts, self._workers)

    @property
    def false_alarms(self) -> float:
        """The mean number of detections with no lenses."""
        return self.scenario.mission.n_grb * self._false_alarm

    def _per_burst(self, kind: Kind) -> Chances:
        """The mean number of detections for each burst."""
        if one_of("kind", kind, KINDS) == "calibrated":
            return self._chances
        return Chances._make([lambda f_pbh: self._false_alarm + f_pbh * self._depth] * 3)

    def mean(self, f_pbh: float, kind: Kind) -> float:
        """The mean number of detections."""
        return self.scenario.mission.n_grb * self._per_burst(kind).best(f_pbh)

    def _distribution(self, per_burst: float, kind: Kind) -> tuple[Any, tuple[float, ...]]:
        bursts = self.scenario.mission.n_grb
        if kind == "paper":
            return stats.poisson, (bursts * per_burst,)
        return stats.binom, (bursts, min(per_burst, 1.0))

    def chances(self, counts: Array, f_pbh: float, kind: Kind) -> Array:
        """The chance of each of these numbers of detections."""
        family, shape = self._distribution(self._per_burst(kind).best(f_pbh), kind)
        return family.pmf(counts, *shape)

    def _log_at_most(self, count: int, per_burst: float, kind: Kind) -> float:
        family, shape = self._distribution(per_burst, kind)
        chance = family.cdf(count, *shape)
        # Far in the lower tail, the last term is the sum.
        return math.log(chance) if chance > 1e-280 else max(float(family.logpmf(count, *shape)), -1e300)

    def _solve(self, count: int, kind: Kind, per_burst: Callable[[float], float], log_chance: float) -> float:
        """The f_PBH at which ln P(at most `count` detections) falls to `log_chance`."""

        def excess(log_f: float) -> float:
            return self._log_at_most(count, per_burst(math.exp(log_f)), kind) - log_chance

        low, high = -60.0, 60.0 if kind == "paper" else 0.0
        if excess(low) <= 0:
            return 0.0
        return math.exp(brentq(excess, low, high, xtol=1e-12)) if excess(high) < 0 else math.inf

    def _upper(self, n_detected: int, kind: Kind, confidence: float) -> float:
        count = whole_number("n_detected", n_detected, 0, self.scenario.mission.n_grb)
        allowed, least = math.log1p(-probability("confidence", confidence)), self._per_burst(kind).least
        return self._solve(count, kind, least, allowed + self._log_at_most(count, self._false_alarm, kind))

    def _interval(self, n_detected: int, kind: Kind, confidence: float) -> tuple[float, float]:
        tail, most = (1 - probability("confidence", confidence)) / 2, self._per_burst(kind).most
        high = self._upper(n_detected, kind, 1 - tail)
        return self._solve(n_detected - 1, kind, most, math.log1p(-tail)) if n_detected else 0.0, high

    def too_strong(self, n_detected: int, confidence: float = 0.95) -> bool:
        """Whether the paper's limit for this count fails more often than it says, with all lenses counted."""
        f_pbh = self._upper(n_detected, "paper", confidence)
        return f_pbh < 1 and n_detected >= self._fewest_likely(f_pbh, confidence)

    def too_strong_at(self, f_pbh: float, confidence: float = 0.95) -> bool:
        """Whether the paper's limit excludes this true f_PBH more often than it says."""
        return (
            self._upper(self._fewest_likely(f_pbh, confidence), "paper", confidence) <= f_pbh * AT_THE_LIMIT
        )

    def _fewest_likely(self, f_pbh: float, confidence: float) -> int:
        """The least count that must not exclude this f_PBH, for a limit to cover."""
        family, shape = self._distribution(self._chances.best(f_pbh), "calibrated")
        return int(family.ppf(min(_TOLERANCE * (1 - probability("confidence", confidence)), 1.0), *shape))

    def _warn_if_too_strong(self, n_detected: int, kind: Kind, confidence: float) -> None:
        if kind == "paper" and self.too_strong(n_detected, confidence):
            warn(
                f"the paper's kind of limit is too strong for {n_detected:,} events. Use the calibrated kind"
            )

    def upper_limit(self, n_detected: int, kind: Kind, confidence: float = 0.95) -> float:
        """The CLs upper limit (Read 2002), which a downward swing of the false alarms cannot push to zero."""
        self._warn_if_too_strong(n_detected, kind, confidence)
        return self._upper(n_detected, kind, confidence)

    def p_value(self, n_detected: int) -> float:
        """The chance of `n_detected` or more false alarms."""
        return float(stats.binom.sf(n_detected - 1, self.scenario.mission.n_grb, self._false_alarm))

    def interval(self, n_detected: int, kind: Kind, confidence: float = 0.95) -> tuple[float, float]:
        """The central two-sided interval."""
        self._warn_if_too_strong(n_detected, kind, confidence)
        return self._interval(n_detected, kind, confidence)

    def exclusion(self, n_detected: int, kind: Kind, confidence: float = 0.95) -> Limit:
        """The upper limit, the two-sided interval and the significance, marked if the limit is too strong."""
        low, high = self._interval(n_detected, kind, confidence)
        return Limit(
            kind,
            self.scenario,
            self.scenario.lenses.mass_msun,
            self._upper(n_detected, kind, confidence),
            limit_assumptions(self.scenario, confidence, self._columns, k_s=self.scenario.sources.k_s),
            n_detected=n_detected,
            f_low=low,
            f_high=high,
            p_value=self.p_value(n_detected),
            too_strong=kind == "paper" and self.too_strong(n_detected, confidence),
        )


def kinds_in_order(scenario: Scenario, too_strong: bool) -> tuple[Kind, ...]:
    """The kinds, with the one to quote first. That is the paper's only where a theory shows it to cover."""
    return KINDS if has_detection_theory(scenario.mission) and not too_strong else KINDS[::-1]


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
    """Both kinds of limit at each mass, for a mission that saw `n_detected` events. See `CountModel`.

    The first at each mass covers. It is the calibrated one if that is simulated, or if the paper's is
    `too_strong` at any mass.
    """
    require(scenario, "a limit")
    whole_number("n_detected", n_detected, 0, scenario.mission.n_grb if data is None else len(data))
    grid, confidence = scenario_grid(scenario, mass=masses), probability("confidence", confidence)
    found, progress = [], foretelling(progress, "masses")
    for point in grid:
        model = CountModel(point, data=data, workers=workers)
        found.append({kind: model.exclusion(n_detected, kind, confidence) for kind in KINDS})
        progress(len(found), len(grid))
    if too_strong := any(each["paper"].too_strong for each in found):
        warn(TOO_STRONG)
    return LimitSet(each[kind] for each in found for kind in kinds_in_order(scenario, too_strong))
