"""What a figure of limits draws: curves from any results, smoothed, and named in plain words."""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
from scipy.interpolate import CubicHermiteSpline, CubicSpline

from picosim.core.errors import InputError
from picosim.core.quadrature import Array
from picosim.io.bounds import Bound
from picosim.limits.design import Design
from picosim.limits.results import Curve, Limit, LimitSet
from picosim.mission.mission import baseline_label
from picosim.plots.figures import plain_text

Curves = Bound | Curve | Limit | Design | Iterable[Any]
"""Named curves, or the results of any function that sets limits, alone or in lists."""

STEPS = 12  # between two computed masses
_BASELINES = {"LEO": "Low Earth orbit", "EM": "Earth to Moon", "L2": "Earth to L2", "AU": "1 AU apart"}
_KINDS = {
    "paper": "Count, one lens at a time",
    "calibrated": "Count, all lenses together",
    "likelihood": "Likelihood of every burst",
}


def _each(given: Any) -> Iterator[Bound | Curve | Limit]:
    if isinstance(given, Bound | Curve | Limit):
        yield given
    elif isinstance(given, Design | Iterable) and not isinstance(given, str):
        for part in given.limits if isinstance(given, Design) else given:
            yield from _each(part)
    else:
        raise InputError(f"a figure of limits takes limits or curves, not a {type(given).__name__}")


def gathered(given: Curves) -> tuple[LimitSet, list[Bound | Curve]]:
    """The limits among what a figure was given, and the ready curves."""
    items = list(_each(given))
    if not items:
        raise InputError("there are no limits to draw")
    if isinstance(given, LimitSet) and all(isinstance(each, Limit) for each in items):
        return given, []
    limits = LimitSet(each for each in items if isinstance(each, Limit))
    return limits, [each for each in items if not isinstance(each, Limit)]


def in_words(curve: Curve, by_statistic: bool = False) -> str:
    """A curve's mission or kind, and any k_S but 1. `by_statistic` tells a count from a likelihood."""
    baseline = baseline_label(curve.baseline_km)
    words = [_KINDS.get(curve.kind) or _BASELINES.get(baseline, f"{baseline} apart")]
    if curve.kind == "expected":
        words.append("by likelihood")
    elif curve.kind == "projected" and by_statistic:
        words.append("by count")
    if curve.k_s != 1:
        words.append(f"burst sizes × {curve.k_s:.12g}")
    return ", ".join(words)


def legend_entry(curve: Bound | Curve, by_statistic: bool) -> str:
    """A curve in words, or a `Bound`'s own name."""
    if isinstance(curve, Bound):
        return plain_text(curve.name).replace("k_S", "$k_S$")
    return in_words(curve, by_statistic) + (f", R90 = {curve.r90_rsun:g} solRad" if curve.r90_rsun else "")


def smoothed(masses: Array, values: Array) -> tuple[Array, Array]:
    """A curve through points of rising mass, of which every `STEPS`-th is one of them.

    It is a cubic spline in the logarithms, with Hyman's (1983) bound on its slopes so that it does not swing
    beside a kink. Where a point has no limit, the curve has a gap.
    """
    fine = np.interp(np.arange((masses.size - 1) * STEPS + 1) / STEPS, range(masses.size), np.log(masses))
    curve = np.full(fine.size, np.nan)
    curve[::STEPS] = values
    usable = np.flatnonzero(np.isfinite(values) & (values > 0))
    for run in np.split(usable, np.flatnonzero(np.diff(usable) > 1) + 1):
        if run.size < 2:
            continue
        x, y = np.log(masses[run]), np.log(values[run])
        chords = np.pad(np.diff(y) / np.diff(x), 1, mode="edge")
        before, after = chords[:-1], chords[1:]
        steepest = 3 * np.minimum(np.abs(before), np.abs(after))
        rising, falling = (before > 0) & (after > 0), (before < 0) & (after < 0)
        slopes = np.clip(CubicSpline(x, y)(x, 1), -steepest * ~rising, steepest * ~falling)
        part = slice(run[0] * STEPS, run[-1] * STEPS + 1)
        curve[part] = np.exp(CubicHermiteSpline(x, y, slopes)(fine[part]))
    return np.exp(fine), curve
