"""Figures of a fit."""

import itertools
from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure

from picosim.core.errors import InputError
from picosim.core.results import merged
from picosim.inference.likelihood.instrument import ERRORS
from picosim.inference.population.result import PopulationFit
from picosim.inference.sampling.ensemble import BURN_IN
from picosim.plots.corners import label_of
from picosim.plots.figures import BLUE, COLORS, Canvas, Margins, Place, mark_decades
from picosim.validate.predictive import Predictive

_SNR_TICKS = (1, 2, 5, 10, 20, 50, 100, 200, 500, 1000, 10_000)


def instrument_figure(fit: PopulationFit, *, ax: Place = None) -> Figure:
    """The posterior of each pair's errors, for a fit that has them. It has a panel for each error."""
    if not fit.instruments:
        raise InputError("this fit took the instrument errors as known")
    shape, margins = (1, len(ERRORS)), Margins(left=0.15, between=0.12)
    canvas = Canvas(ax, (14, 3), shape, assumed=fit.assumed, margins=margins)
    for number, (samples, color) in enumerate(zip(fit.instruments, itertools.cycle(COLORS)), 1):
        for axes, error in zip(canvas.panels, ERRORS, strict=True):
            shown = error.prior.coordinate_of(samples[error.name])
            axes.hist(shown, 40, density=True, histtype="step", color=color, label=f"Pair {number}")
            axes.set(xlabel=error.label, yticks=[])
            axes.locator_params("x", nbins=4)
    canvas.panels[0].legend()
    return canvas.figure


def trace_figure(fit: PopulationFit, *, ax: Place = None) -> Figure:
    """Each walker's path, with the burn-in shaded. It has a panel for each free parameter."""
    names, positions = fit.chain.settings["parameters"], fit.chain.positions
    size, margins = (7, 1 + 1.7 * len(names)), Margins(left=1.0, right=0.3, top=0.3 + 0.04 * len(names))
    canvas = Canvas(ax, size, (len(names), 1), assumed=fit.assumed, margins=margins, sharex=True)
    for index, axes in enumerate(canvas.panels):
        axes.plot(positions[:, :, index], color=BLUE, alpha=0.15, linewidth=0.5, rasterized=True)
        axes.axvspan(0, BURN_IN * len(positions), color="0.5", alpha=0.25)
        axes.set(ylabel=label_of(names[index]), xlim=(0, len(positions)))
        axes.locator_params("y", nbins=4)
    axes.set_xlabel("Step")
    canvas.title(
        f"{'Converged' if fit.converged else 'Not converged'}: autocorrelation time "
        f"{fit.autocorrelation_time:.1f} steps"
    )
    return canvas.figure


def predictive_figure(predictions: Predictive | Sequence[Predictive], *, ax: Place = None) -> Figure:
    """Each mission's bursts above an SNR, against missions simulated from the posterior, a panel for each."""
    listed = [predictions] if isinstance(predictions, Predictive) else predictions
    size, assumed = (1.4 + 5 * len(listed), 4.8), merged(each.assumed for each in listed)
    canvas = Canvas(ax, size, (1, len(listed)), assumed=assumed, margins=Margins(left=0.75, between=0.2))
    for axes, each in zip(canvas.panels, listed, strict=True):
        axes.set(xscale="log", yscale="log", xlabel="|SNR|", ylabel="Bursts at or above it")
        for level, opacity in ((95, 0.2), (68, 0.4)):
            band = np.percentile(each.predicted, [50 - level / 2, 50 + level / 2], axis=0)
            axes.fill_between(
                each.snr,
                *np.maximum(band, 0.1),
                color=BLUE,
                alpha=opacity,
                linewidth=0,
                label=f"Predicted, {level}%",
            )
        axes.plot(each.snr, np.maximum(each.observed, 0.1), color="black", label="Observed")
        axes.set_ylim(0.5, max(axes.get_ylim()[1], 12))
        mark_decades(axes.xaxis, axes.yaxis)
        axes.set_xticks([tick for tick in _SNR_TICKS if tick <= each.snr[-1]])
        axes.legend(loc="upper right")
    return canvas.figure
