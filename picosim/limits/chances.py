"""A burst's chance of a detection against f_PBH, with all lenses together: by theory or by simulation."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from scipy import stats
from scipy.interpolate import CubicSpline

from picosim.core.quadrature import Array
from picosim.core.threads import ordered_map
from picosim.mission.exposure import Exposure
from picosim.mission.scenario import Scenario
from picosim.simulate.simulator import Simulator
from picosim.theory.averaging import Sample
from picosim.theory.detection import detection_chances

_F_GRID = np.concatenate([np.geomspace(1e-7, 1e-2, 6)[:-1], np.geomspace(1e-2, 1, 7)])
_NO_SLOPE = 1e-30

_SEED = 2**62 + 1  # Fixed, so that a limit depends on its data alone. No mock is likely to share it.
_PART = 4096  # bursts in one task
_EVENTS = 1000  # at each f_PBH, which gives the chance to 3%
_FEWEST_MISSIONS, _MOST_MISSIONS = 10, 40  # at each f_PBH, in missions' worth of bursts
_BUDGET = 2**17, 2**21  # the range of the most bursts at each f_PBH
_TAIL = 0.025  # the chance that the truth is beyond one bound of a simulated chance
_FALSE_ALARM_ERROR = 0.05  # `false_alarm_chance` is good to a few percent.


class Chances(NamedTuple):
    """The chance as functions of f_PBH: the best estimate, and the bounds of its sampling error.

    An upper limit takes the `least` and a lower one the `most`, so that this error can only widen them.
    """

    least: Callable[[float], float]
    best: Callable[[float], float]
    most: Callable[[float], float]


def _chance(start: float, log_slope: Any, f_pbh: float) -> float:
    """`start` + f_PBH × a slope, whose logarithm is a function of ln f_PBH."""
    return start + f_pbh * math.exp(log_slope(math.log(max(f_pbh, _F_GRID[0]))))


def analytic_chances(
    scenario: Scenario, bursts: tuple[Exposure, Sample] | None, workers: int | None
) -> Chances:
    """From `detection_chances`, which has no sampling error."""
    chance = detection_chances(scenario, np.append(0.0, _F_GRID), workers, bursts)[1]
    slopes = np.maximum(chance[1:] - chance[0], _NO_SLOPE) / _F_GRID
    curve = partial(_chance, float(chance[0]), CubicSpline(np.log(_F_GRID), np.log(slopes)))
    return Chances(curve, curve, curve)


def _simulate(scenario: Scenario, f_pbh: float, parts: range, workers: int | None) -> Array:
    """The share of some bursts that are detected, between its Clopper-Pearson bounds."""
    simulator = Simulator(scenario.with_options(f_pbh=f_pbh, n_grb=_PART))

    def count(part: int) -> int:
        return sum(int(chunk.observed["detected"].sum()) for chunk in simulator.outcomes(_SEED, part))

    found = stats.binomtest(sum(ordered_map(count, parts, workers)), len(parts) * _PART)
    least, most = found.proportion_ci(1 - 2 * _TAIL)
    return np.array([least, found.statistic, most])


def simulated_chances(scenario: Scenario, false_alarm: float, depth: float, workers: int | None) -> Chances:
    """From simulated bursts, for any fleet and any errors. The result does not depend on `workers`.

    Bursts are independent, so one chance gives the whole distribution of a mission's count. It is measured at
    f_PBH = 1, ½, ¼ and so on, until a mission would see under two events or they are too rare to simulate.
    As f_PBH falls, lenses act one at a time, and the slope (chance − `false_alarm`)/f_PBH tends to `depth`,
    the lenses in a burst's volume at f_PBH = 1, or to a little more. So from there on it is taken to lie
    between that and the last one measured.
    """
    n_grb = scenario.mission.n_grb
    budget = int(np.clip(_MOST_MISSIONS * n_grb, *_BUDGET))
    starts = false_alarm * (1 + _FALSE_ALARM_ERROR * np.array([-1, 0, 1]))
    signal = max(_simulate(scenario, 1.0, range(1), workers)[1] - false_alarm, _NO_SLOPE)
    f_pbh, parts, slopes = 1.0, range(1), list[Array]()
    while True:
        wanted = max(_EVENTS * (false_alarm + signal) / signal**2, _FEWEST_MISSIONS * n_grb)
        parts = range(parts.stop, parts.stop + math.ceil(min(wanted, budget) / _PART))
        slope = np.maximum(_simulate(scenario, f_pbh, parts, workers) - starts, _NO_SLOPE) / f_pbh
        too_rare = wanted > budget and bool(slopes) and slope[0] < min(slopes[-1][0], depth)
        if too_rare:
            break
        slopes.append(slope)
        signal, f_pbh = f_pbh * slope[1] / 2, f_pbh / 2
        if n_grb * signal < 1:
            break
    least, best, most = slopes[-1]
    slopes.append(np.array([min(least, depth), min(best, depth), max(most, depth)]).clip(_NO_SLOPE))
    log_f, log_slopes = -math.log(2) * np.arange(len(slopes))[::-1], np.log(slopes[::-1]).T
    curves = (partial(np.interp, xp=log_f, fp=each) for each in log_slopes)
    return Chances(*(partial(_chance, *each) for each in zip(starts.tolist(), curves, strict=True)))
