"""The reach for extended lenses, in the plane of mass and R90."""

import itertools
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from picosim.core.errors import InputError
from picosim.core.quadrature import Array
from picosim.io.edo_bounds import Curves, published_edo_bounds
from picosim.lensing.shapes import Shape, shape_name
from picosim.plots.curves import gathered, in_words
from picosim.plots.figures import GREEN, MASS_LABEL, PINK, RED, Place, one_panel, plain_text

_NO_LIMIT = 3.0  # The log10 f that stands for a place with no limit
_LEVELS = -4.0, -3.0, -2.0, -1.0, 0.0
_SHADES = "#08306b", "#2171b5", "#6baed6", "#c6dbef"


def _log_limits(curves: Curves, masses: Array) -> Array:
    """log10 f with axes (rising R90, mass)."""
    rows = []
    for _, curve in sorted(curves.items()):
        order = np.argsort(curve.mass_msun)
        log_f = np.fmin(np.log10(curve.f_pbh[order]), _NO_LIMIT)
        rows.append(np.interp(np.log(masses), np.log(curve.mass_msun[order]), log_f, _NO_LIMIT, _NO_LIMIT))
    return np.array(rows)


def _masses(curves: Curves) -> Array:
    return np.unique(np.concatenate([curve.mass_msun for curve in curves.values()]))


def _shade_bound(ax: Axes, curves: Curves, lowest_r90: float, color: str) -> Patch:
    """Shade from the lightest to the heaviest mass with f < 1. The smallest R90 stands for any below it."""
    masses = np.geomspace(_masses(curves).min(), _masses(curves).max(), 2000)
    excluded = _log_limits(curves, masses) < 0
    spans = [(r, *masses[row][[0, -1]]) for r, row in zip(sorted(curves), excluded, strict=True) if row.any()]
    style: dict[str, Any] = {"facecolor": "none", "edgecolor": color, "hatch": "///", "linewidth": 0.8}
    if spans:
        r90, lightest, heaviest = np.transpose([(min(lowest_r90, spans[0][0]), *spans[0][1:]), *spans])
        ax.fill_betweenx(r90, lightest, heaviest, **style)
    return Patch(label=plain_text(next(iter(curves.values())).name) + ", $f<1$", **style)


def reach_figure(
    curves: Curves | Sequence[Any],
    shape: Shape | None = None,
    bounds: Sequence[Curves] | None = None,
    *,
    note: str = "",
    assumed: Mapping[str, Any] | None = None,
    ax: Place = None,
) -> Figure:
    """Contours of the limit on f against mass and R90, with the existing bounds hatched.

    Parameters
    ----------
    curves
        A list of limits at several masses and R90. Or a curve for each R90 in R☉, with the `shape`.
        Dots mark these points.
    bounds
        The bounds to hatch. By default they are `published_edo_bounds(shape)`.
    assumed, note
        Assumptions and words to write below, beyond those that the limits hold.
    """
    assumed = dict(assumed or {})
    if not isinstance(curves, Mapping):
        limits, ready = gathered(curves)
        own = limits.curves()
        if ready or not all(each.r90_rsun for each in own):
            raise InputError("a figure of the reach needs limits on extended lenses")
        if len({(each.title, shape_name(each.scenario.lenses.shape)) for each in own}) > 1:
            raise InputError("a figure of the reach holds one shape, baseline, k_S and kind of limit")
        curves, shape = {each.scenario.lenses.r90_rsun: each for each in own}, own[0].scenario.lenses.shape
        assumed = limits.assumed | {"lenses": "unclustered lenses"} | assumed
        note = note or in_words(own[0])
    if shape is None:
        raise InputError("a figure of the reach needs the curves' shape")
    if len(curves) < 2 or (masses := _masses(curves)).size < 2:
        raise InputError("a figure of the reach needs at least two values of r90 and two masses")
    figure, axes = one_panel(ax, (8, 4.8), assumed=assumed, note=note)
    radii, log_f = np.array(sorted(curves)), _log_limits(curves, masses).clip(min=_LEVELS[0] + 1e-6)
    axes.set(xscale="log", yscale="log", xlabel=MASS_LABEL, ylabel=r"$R_{90}\ [R_\odot]$")
    axes.set(xlim=(masses[0], max(masses[-1], 1e-6)), ylim=radii[[0, -1]], title=shape_name(shape))
    # Contours are drawn straight between the logarithms, as the axes show them.
    from_logs = axes.transLimits + axes.transAxes
    axes.contourf(np.log10(masses), np.log10(radii), log_f, _LEVELS, colors=_SHADES, transform=from_logs)
    axes.plot(*np.meshgrid(masses, radii), ".", color="0.4", markersize=1.5)
    handles = [
        Patch(color=shade, label=f"picolensing, $f<{10**level:g}$")
        for level, shade in zip(_LEVELS[:0:-1], _SHADES[::-1], strict=True)
        if log_f.min() < level
    ]
    shown = [each for each in ([published_edo_bounds(shape)] if bounds is None else bounds) if each]
    for each, color in zip(shown, itertools.cycle((RED, GREEN, PINK))):
        handles.append(_shade_bound(axes, each, radii[0], color))
    axes.tick_params(which="both", direction="in", top=True, right=True)
    beside: dict[str, Any] = {"loc": "upper left", "bbox_to_anchor": (1.01, 1), "frameon": False}
    axes.legend(handles=handles, fontsize=8, **(beside if ax is None else {}))
    return figure
