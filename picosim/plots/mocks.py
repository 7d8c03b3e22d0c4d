"""Figures of one mock mission."""

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import NullLocator
from scipy.special import ndtr

from picosim.core.errors import InputError
from picosim.data.mocks import Mock
from picosim.data.observations import Observations
from picosim.data.pairing import paired
from picosim.plots.figures import BLUE, RED, Margins, Place, mark_decades, one_panel


def counts_figure(data: Observations | Mock, *, ax: Place = None) -> Figure:
    """One detector's source counts against the other's, with the detections marked.

    A fleet shows its best pairs.
    """
    data = data.observed if isinstance(data, Mock) else data
    if not data.has_counts:
        raise InputError("these data are fluences, so they have no counts to draw")
    figure, axes = one_panel(ax, (5.6, 5.2), assumed=data.assumed, margins=Margins(left=0.75))
    detected, data = data["detected"], paired(data)
    net = np.maximum(data["counts"] - data["background"], 1)
    for rows, size, color, name in ((~detected, 5, "0.6", "No detection"), (detected, 12, RED, "Detected")):
        label = f"{name} ({rows.sum()})"
        axes.scatter(*net[rows].T, s=size, color=color, linewidths=0, rasterized=True, label=label)
    axes.set(xscale="log", xlabel="Detector 1: counts above background")
    axes.set(yscale="log", ylabel="Detector 2: counts above background")
    if np.ptp(np.log10(net), axis=0).min() > 2:
        mark_decades(axes.xaxis, axes.yaxis)
    axes.legend(loc="upper left")
    return figure


def snr_figure(data: Observations | Mock, *, ax: Place = None) -> Figure:
    """The distribution of the signed SNR, against the standard normal that no lenses would give."""
    data = data.observed if isinstance(data, Mock) else data
    figure, axes = one_panel(ax, assumed=data.assumed, margins=Margins(left=0.75))
    threshold = data.mission.snr
    largest = 1.05 * max(np.abs(data["snr"]).max(), 2 * threshold)
    edges = 3 * np.sinh(np.linspace(-1, 1, 81) * np.arcsinh(largest / 3))
    axes.stairs(np.histogram(data["snr"], edges)[0], edges, fill=True, color=BLUE, alpha=0.6, label="Bursts")
    axes.stairs(len(data) * np.diff(ndtr(edges)), edges, color="black", label="No lenses")
    axes.axvline(threshold, color=RED, linestyle="--", label="Threshold")
    axes.axvline(-threshold, color=RED, linestyle="--")
    axes.set_xscale("asinh", linear_width=3)
    ticks = [
        sign * tick for tick in (0, 2, 5, 10, 30, 100, 1000, 10000) for sign in (-1, 1) if tick <= largest
    ]
    axes.set_xticks(ticks, map(str, ticks))
    axes.set(yscale="log", ylim=(0.5, len(data)), xlabel="Signed SNR", ylabel="Bursts per bin")
    mark_decades(axes.yaxis)
    axes.xaxis.set_minor_locator(NullLocator())
    axes.legend(loc="upper right")
    return figure
