"""Exclusion curves against the existing bounds."""

import itertools
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from picosim.io.bounds import Bound
from picosim.io.edo_bounds import bounds_on
from picosim.limits.results import Curve, LimitSet
from picosim.mission.mission import baseline_label, to_baseline
from picosim.mission.optics import geometric_optics_mass
from picosim.mission.scenario import Scenario
from picosim.plots.curves import STEPS, Curves, gathered, legend_entry, smoothed
from picosim.plots.figures import COLORS, F_LABEL, MASS_LABEL, Place, one_panel, plain_text
from picosim.theory.formulas import regime_masses

Bands = Mapping[str, Mapping[str, Any]]
"""For some curves' names, the `QUANTILES` of the limit at each of the curve's masses."""

_BOUND_COLORS = ("#b2182b", "#1b7837", "#762a83", "#8c510a", "#2166ac")
_DASHES = ("-", "--", ":", "-.")
_ORDER = {"expected": 0, "projected": 1}  # of the curves. Limits from data follow, and then any `Bound`.
_TOP = 30.0
_NO_LIMIT = 1e30  # the end of a band that has none
_MOST_MARKED = 30  # masses


def _styles(curves: Sequence[Bound | Curve]) -> Iterable[tuple[str, str]]:
    """A color for each family and dashes for each size, if both vary. A `Bound` is named as "L2, disk"."""
    parts = [
        (each.family, (each.k_s, each.r90_rsun))
        if isinstance(each, Curve)
        else each.name.partition(", ")[::2]
        for each in curves
    ]
    firsts, seconds = (list(dict.fromkeys(column)) for column in zip(*parts, strict=True))
    if 1 < len(firsts) <= len(COLORS) and 1 < len(seconds) <= len(_DASHES):
        return [(_DASHES[seconds.index(second)], COLORS[firsts.index(first)]) for first, second in parts]
    return itertools.cycle(itertools.product(_DASHES, COLORS))


def _draw_curves(axes: Axes, curves: Sequence[Bound | Curve], bands: Bands) -> None:
    by_statistic = any(isinstance(each, Curve) and each.kind == "expected" for each in curves)
    for curve, (dashes, color) in zip(curves, _styles(curves), strict=False):
        masses, order = np.unique(curve.mass_msun, return_index=True)
        for low, high in (("q025", "q975"), ("q16", "q84")) if curve.name in bands else ():
            fine, below = smoothed(masses, np.minimum(bands[curve.name][low], _NO_LIMIT)[order])
            _, above = smoothed(masses, np.minimum(bands[curve.name][high], _NO_LIMIT)[order])
            axes.fill_between(fine, below, above, color=color, alpha=0.2, linewidth=0)
        if isinstance(curve, Curve) and curve.too_strong and np.isnan(curve.f_pbh).all():
            continue
        axes.plot(
            *smoothed(masses, curve.f_pbh[order]),
            dashes,
            color=color,
            marker="o" if masses.size <= _MOST_MARKED else None,
            markersize=6 if masses.size < 4 else 2.5,
            markevery=STEPS,
            label=legend_entry(curve, by_statistic),
        )
    if marked := [point for each in curves if isinstance(each, Curve) for point in each.too_strong.items()]:
        label = "One lens at a time: too strong, not a limit"
        axes.plot(*np.transpose(marked), "x", color="0.5", markersize=4, label=label)
    if any(curve.name in bands for curve in curves):
        axes.fill_between(
            [], [], color="0.4", alpha=0.3, linewidth=0, label="68% and 95% of lens-free missions"
        )


def _draw_regimes(axes: Axes, baselines: Sequence[object], scenario: Scenario) -> None:
    along = axes.get_xaxis_transform()
    for number, baseline in enumerate(baselines):
        regimes = regime_masses(baseline, scenario.cosmology)
        for mass, text, side in (
            (regimes.extended.value, "← burst size\nblurs the lensing", "right"),
            (regimes.pointlike.value, "bursts look →\nlike points", "left"),
        ):
            if number == 0 and _mark(axes, mass, text, side, 0.98, color="0.3", va="top"):
                axes.axvline(mass, color="0.3", linestyle="-.", linewidth=0.7)
        close, label = (regimes.close.value, 0.015), "_" * number + "A heavier lens covers both spacecraft"
        axes.plot(*close, "^", color="0.3", transform=along, label=label)
        if len(baselines) > 1:
            name = baseline_label(to_baseline(baseline).value)
            axes.annotate(name, close, (5, -2), along, "offset points", color="0.3", fontsize=7)


def _mark(axes: Axes, mass_msun: float, text: str, side: str, height: float, **style: Any) -> bool:
    """Write beside a mass, at a share of the axes' height. Say whether the mass is in view."""
    if in_view := axes.get_xlim()[0] < mass_msun < axes.get_xlim()[1]:
        place = (mass_msun, height), (3 if side == "left" else -3, 0), axes.get_xaxis_transform()
        axes.annotate(text, *place, "offset points", fontsize=7.5, ha=side, **style)
    return in_view


def _frame(axes: Axes, curves: Sequence[Bound | Curve], scenario: Scenario) -> None:
    masses, values = np.hstack([(curve.mass_msun, curve.f_pbh) for curve in curves])
    left, right = min(masses.min(), 1e-17), max(masses.max(), 1e-6)
    bottom = min(1e-3, np.min(values[values > 0], initial=1.0) / 4)
    top = max(_TOP, 10 * min(values[np.isfinite(values)], default=0))
    axes.set(xscale="log", yscale="log", xlim=(left, right), ylim=(bottom, top))
    f_label = "$f$" if scenario.lenses.extended else F_LABEL
    axes.set(xlabel=f"Lens mass, {MASS_LABEL}", ylabel=f"Upper limit on the share of dark matter, {f_label}")
    axes.tick_params(which="both", direction="in", top=True, right=True)


def _shade(axes: Axes, scenario: Scenario, bounds: Sequence[Bound]) -> None:
    left, top = axes.get_xlim()[0], axes.get_ylim()[1]
    axes.axhspan(1, top, color="0.88", linewidth=0, zorder=0, label="More than all the dark matter")
    for energy in scenario.mission.bandpass if scenario.optics == "geometric" else ():
        edge, text = geometric_optics_mass(energy).value, f"wave effects at {energy.value:g} keV"
        axes.axvspan(left, max(edge, left), color="tan", alpha=0.25, linewidth=0, zorder=0)
        _mark(axes, edge, text, "right", 0.06, color="saddlebrown", rotation=90, va="bottom")
    for bound, color in zip(bounds, itertools.cycle(_BOUND_COLORS)):
        label = f"Excluded: {plain_text(bound.name)}"
        shade: dict[str, Any] = {"facecolor": color, "alpha": 0.22, "zorder": 0.5}
        axes.fill_between(bound.mass_msun, np.minimum(bound.f_pbh, 1), 1, label=label, **shade)


def _legend_beside(axes: Axes) -> None:
    columns = 1 + len(axes.get_legend_handles_labels()[0]) // 28
    axes.legend(fontsize=8, loc="upper left", bbox_to_anchor=(1.01, 1), frameon=False, ncols=columns)


def limits_figure(
    curves: Curves,
    scenario: Scenario | None = None,
    bounds: Sequence[Bound] | None = None,
    baselines: Sequence[object] = (),
    *,
    bands: Bands | None = None,
    note: str = "",
    assumed: Mapping[str, Any] | None = None,
    ax: Place = None,
) -> Figure:
    """Limit curves, with the existing bounds, f_PBH > 1 and the failure of geometric optics shaded.

    Dots mark the computed masses. The curve between them is interpolated in the logarithms.

    Parameters
    ----------
    curves
        A `LimitSet`, a `Design`, a curve or a `Bound`, or a list of any of these.
    scenario
        Gives the bandpass and the optics. By default it is the limits' own.
    bounds
        The regions to shade. By default they are the published ones that hold for these lenses.
    baselines
        Mark the masses that divide the regimes for these. A triangle shows where the observers become close.
    bands, assumed, note
        68% and 95% bands, assumptions and words to write below, beyond those that the limits hold.
    """
    limits, ready = gathered(curves)
    drawn = [*LimitSet([*limits, *(each.counted for each in limits if each.counted)]).curves(), *ready]
    drawn.sort(key=lambda each: _ORDER.get(each.kind, 2) if isinstance(each, Curve) else 3)
    own = [each for each in drawn if isinstance(each, Curve)]
    # The bounds that hold for the largest lenses hold for the others too.
    scenario = scenario or (max(own, key=lambda each: each.r90_rsun or 0).scenario if own else Scenario())
    bands = {**{each.name: each.bands for each in own if each.bands}, **(bands or {})}
    figure, axes = one_panel(ax, (9, 4.8), assumed=limits.assumed | dict(assumed or {}), note=note)
    _frame(axes, drawn, scenario)
    _draw_curves(axes, drawn, bands)
    _shade(axes, scenario, bounds_on(scenario.lenses) if bounds is None else bounds)
    _draw_regimes(axes, baselines, scenario)
    if ax is None:
        _legend_beside(axes)
    else:
        axes.legend(fontsize=7, loc="best")
    return figure


def draw_limits(
    axes: Axes,
    curves: Curves,
    scenario: Scenario | None = None,
    bounds: Sequence[Bound] | None = None,
    baselines: Sequence[object] = (),
    *,
    bands: Bands | None = None,
    note: str = "",
) -> None:
    """Draw `limits_figure` on axes of your own, with the legend beside them."""
    limits_figure(curves, scenario, bounds, baselines, bands=bands, note=note, ax=axes)
    _legend_beside(axes)
