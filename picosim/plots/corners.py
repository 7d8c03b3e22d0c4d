"""The corner plot of a posterior, and the axis labels of its quantities."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from picosim.core.errors import InputError
from picosim.core.quadrature import Array
from picosim.inference.likelihood.instrument import ERRORS
from picosim.inference.parameters import POPULATION
from picosim.inference.posterior import Posterior
from picosim.plots.figures import BLUE, RED, Canvas, Margins, Place, plain_text

_BINS = 36
_CLEAR_OF_EDGES = 0.1  # of a panel: a tick nearer than this could run into the next panel's
_LEAST_STEP = 0.25  # of a panel, between two ticks
_MARGINS = Margins(left=1.0, bottom=0.9, between=0.05)
_LABELS = {
    **{each.key: each.label for each in (*POPULATION, *ERRORS)},
    # What a posterior derives, and is given no prior
    "log10_mass_over_k_s2": r"$\log_{10} M/(k_S^2 M_\odot)$",
    "log10_distance": r"$\log_{10} \chi_L$/Mpc",
    "log10_offset": r"$\log_{10} y$",
    "log10_source_radius": r"$\log_{10} \theta_S/\theta_E$",
    "log10_flux": r"$\log_{10} F$ cm$^2$ s",
    "angle": "Angle [deg]",
}


def label_of(name: str) -> str:
    """A joint fit numbers each pair's errors."""
    stem, _, number = name.rpartition("_")
    if number.isdigit() and stem in _LABELS:
        return f"{_LABELS[stem]} {number}"
    return _LABELS.get(name, plain_text(name))


def _span(values: Array, true: float | None) -> tuple[float, float]:
    ends = [*np.quantile(values, [0.001, 0.999]), *([] if true is None else [true])]
    if not np.ptp(ends):
        ends += [values.min(), values.max()]
    return min(ends) - 0.04 * np.ptp(ends), max(ends) + 0.04 * np.ptp(ends)


def _mark(axis: Any, name: str, span: tuple[float, float], labelled: bool) -> None:
    clear = _CLEAR_OF_EDGES * (span[1] - span[0])
    low, high = span[0] + clear, span[1] - clear
    ticks = np.array(MaxNLocator(3, steps=[1, 2, 4, 5, 10]).tick_values(low, high))
    ticks = ticks[(ticks >= low) & (ticks <= high)]
    axis.set_ticks(ticks[::2] if np.any(np.diff(ticks) < _LEAST_STEP * (span[1] - span[0])) else ticks)
    axis.get_major_formatter().set_useOffset(False)
    axis.set_tick_params(label1On=labelled, labelsize="small")
    if labelled:
        axis.set_label_text(label_of(name))


def corner_figure(
    posterior: Posterior, truth: Mapping[str, float] | None = None, *, ax: Place = None
) -> Figure:
    """The 68% and 95% regions of each pair of free quantities, with the true values if given.

    For n quantities, `ax` is n by n axes, of which those above the diagonal are hidden.
    """
    import corner  # It imports ArviZ too, where that is installed, which takes a second.

    samples = {name: values for name, values in posterior.samples.items() if np.ptp(values) > 0}
    if not samples:
        raise InputError("every quantity is fixed, so there is nothing to draw")
    names, truth = list(samples), truth or {}
    spans = {name: _span(values, truth.get(name)) for name, values in samples.items()}
    side, assumed = 1.5 + 1.7 * max(len(names), 2), getattr(posterior, "assumed", None)
    canvas = Canvas(ax, (side, side), (len(names), len(names)), assumed=assumed, margins=_MARGINS)
    for (row, column), axes in np.ndenumerate(canvas.grid):
        across, up = names[column], names[row]
        if column > row:
            axes.set_visible(False)
            continue
        if column == row:
            axes.stairs(*np.histogram(samples[across], _BINS, spans[across]), color=BLUE)
            axes.set(xlim=spans[across], yticks=[])
        else:
            corner.hist2d(
                samples[across],
                samples[up],
                ax=axes,
                range=[spans[across], spans[up]],
                bins=_BINS,
                smooth=0.8,
                levels=(0.68, 0.95),
                plot_datapoints=False,
                plot_density=False,
                fill_contours=True,
                no_fill_contours=True,  # This is only the white ground under the points.
                color=BLUE,
                quiet=True,
            )
            _mark(axes.yaxis, up, spans[up], column == 0)
            if up in truth:
                axes.axhline(truth[up], color=RED)
        _mark(axes.xaxis, across, spans[across], row == len(names) - 1)
        axes.tick_params("x", labelrotation=45)
        if across in truth:
            axes.axvline(truth[across], color=RED)
    lines = ["Blue: the 68% and 95% regions"] * (len(names) > 1) + ["Red: the true values"] * bool(truth)
    if conclusion := getattr(posterior, "conclusion", None):
        lines.insert(0, f"Verdict: {conclusion.verdict} (p = {conclusion.p_value:.2g})")
    first, left = canvas.panels[0], 1.1 if len(names) > 1 else 0.03
    first.text(
        left, 0.97, "\n".join(lines), va="top", linespacing=1.5, transform=first.transAxes, in_layout=False
    )
    return canvas.figure
