"""What a figure of limits draws: curves from any results, smoothed, and named in plain words."""

import re
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np
from scipy.interpolate import CubicHermiteSpline, CubicSpline

from picosim.core.errors import InputError
from picosim.core.quadrature import Array
from picosim.core.results import merged
from picosim.io.bounds import Bound
from picosim.io.limit_curves import bands_of, curves_of, exclusion_row
from picosim.limits.counts import Exclusion
from picosim.limits.design import Design
from picosim.limits.expected import ExpectedLimit
from picosim.limits.projected import Limit
from picosim.mission.assumptions import lens_radius
from picosim.mission.scenario import Scenario
from picosim.plots.figures import plain_text

Curves = Bound | Limit | ExpectedLimit | Exclusion | Design | Iterable[Any]
"""Named curves, or the results of any function that sets limits, alone or in lists."""

STEPS = 12  # between two computed masses
_WORDS = {
    "^LEO\\b": "Low Earth orbit",
    "^EM\\b": "Earth to Moon",
    "^L2\\b": "Earth to L2",
    "^AU\\b": "1 AU apart",
    "^(\\S+ km)": "\\1 apart",
    " (count|likelihood),": ", by \\1,",
    "^paper limit": "Count, one lens at a time",
    "^calibrated limit": "Count, all lenses together",
    "^likelihood limit": "Likelihood of every burst",
    ", k_S = 1(?![\\d.e])": "",
    "k_S = ([\\d.e+-]+)": "burst sizes × \\1",
}


class Drawing(NamedTuple):
    """Curves with their bands, and what their results hold beside them."""

    curves: list[Bound]
    bands: dict[str, dict[str, Any]]
    scenario: Scenario | None
    assumed: dict[str, Any]


def _each(given: Any) -> Iterator[Any]:
    if isinstance(given, Bound | Limit | ExpectedLimit | Exclusion):
        yield given
    elif isinstance(given, Design | Iterable) and not isinstance(given, str):
        for part in given.limits if isinstance(given, Design) else given:
            yield from _each(part)
    else:
        raise InputError(f"a figure of limits takes limits or curves, not a {type(given).__name__}")


def drawing_of(given: Curves) -> Drawing:
    """One curve for each baseline, k_S and kind of limit."""
    items = list(_each(given))
    if not items:
        raise InputError("there are no limits to draw")
    results = [each for each in items if not isinstance(each, Bound)]
    expected = [each._row() for each in results if isinstance(each, ExpectedLimit)]
    counted = [each._row() for each in results if isinstance(each, Limit)]
    found = [
        lens_radius(each.scenario) | exclusion_row(each, each.scenario or Scenario())
        for each in results
        if isinstance(each, Exclusion)
    ]
    curves = [
        *curves_of(expected, "f_limit", "likelihood"),
        *curves_of(counted, "f_limit", "count" if expected else ""),
        *curves_of(found, "f_upper"),
    ]
    for curve in curves:
        if (
            len(set(zip(*curve[1:], strict=True))) > len(set(curve.mass_msun))
            and np.isfinite(curve.f_pbh).all()
        ):
            raise InputError(
                f"the limits for {curve.name!r} have two values at one mass, so they are of different "
                "missions. Make each a named curve: Bound(name, masses, limits)"
            )
    # The bounds that hold for the largest lenses hold for the others too.
    scenarios = [each.scenario for each in results if each.scenario]
    return Drawing(
        curves + [each for each in items if isinstance(each, Bound)],
        bands_of(expected, "f_", "likelihood") | bands_of(found, "expected_"),
        max(scenarios, key=lambda each: each.lenses.r90_rsun if each.lenses.extended else 0, default=None),
        merged(each.assumed for each in results),
    )


def in_words(name: str) -> str:
    """A legend's entry. A name that `curve_name` made is spelled out."""
    text = plain_text(name)
    for pattern, words in _WORDS.items() if ", k_S = " in name else ():
        text = re.sub(pattern, words, text)
    return text.replace("k_S", "$k_S$")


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
