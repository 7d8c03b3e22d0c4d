"""The figure of one measured burst."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import LogFormatter

from picosim.measure.measurement import Measurement
from picosim.plots.figures import BLUE, RED, Canvas, Place, plain_text
from picosim.plots.photons import draw_light_curves
from picosim.sources.spectra import band_integral, spectral_shape

_MOST_POINTS = 16  # of a spectrum


def _labels(burst: Measurement) -> list[str]:
    return [plain_text(f"{i}: {each.label}") for i, each in zip(burst.pair, burst.readings, strict=True)]


def _draw_spectra(top: Any, bottom: Any, burst: Measurement) -> None:
    shape, fluxes, band = burst.fit.shape, burst.fluxes, burst.fluxes.whole.band_kev

    def model(energy: Any) -> Any:
        """E N(E) for unit flux"""
        flux = band_integral(shape.alpha, shape.epeak, band, beta=shape.beta)
        return energy * spectral_shape(energy, *shape) / flux

    for reading, flux, label, color in zip(
        burst.readings, fluxes.flux, _labels(burst), (BLUE, RED), strict=True
    ):
        view, counts = reading.view, reading.view.counts
        first = np.arange(0, view.low_kev.size, -(-view.low_kev.size // _MOST_POINTS))
        net, variance, folded = (
            np.add.reduceat(each, first)
            for each in (counts.net, counts.net_variance, view.folded(shape, band))
        )
        energy = np.sqrt(view.low_kev[first] * np.maximum.reduceat(view.high_kev, first))
        scale = model(energy) / np.where(folded > 0, folded, np.nan)
        top.errorbar(energy, net * scale, np.sqrt(variance) * scale, fmt=".", color=color, label=label)
        top.plot(smooth := np.geomspace(*band, 60), flux * model(smooth), color=color, linewidth=1)
    top.set(xscale="log", ylabel="E N(E) [photons/cm²/s]")
    top.set_title(
        f"One spectrum: χ² = {burst.fit.chi2:.0f} for {burst.fit.dof} degrees of freedom", size="medium"
    )
    top.legend()
    for (low, high), ratio, error in fluxes.bands:
        middle = np.sqrt(low * high)
        bottom.errorbar(middle, ratio, error, [[middle - low], [high - middle]], fmt="o", color="black")
    _, ratio, error = fluxes.whole
    bottom.axhspan(ratio - error, ratio + error, color="0.85")
    bottom.axhline(1, color="0.5", linestyle="--")
    bottom.set(xlabel="Energy [keV]", ylabel="Ratio {} / {}".format(*burst.pair))
    if fluxes.bands:
        bottom.set_title(f"Test of a flat ratio: p = {fluxes.flat_p_value:.2g}", size="medium")
    for set_formatter in (bottom.xaxis.set_major_formatter, bottom.xaxis.set_minor_formatter):
        set_formatter(LogFormatter(minor_thresholds=(2, 0.4)))


def _draw_light(top: Any, bottom: Any, burst: Measurement) -> None:
    length, band = burst.duration_s, burst.fluxes.whole.band_kev
    traces = [(each, each.trace) for each in burst.readings if each.trace]
    rows = min(
        np.sum(np.abs(trace.start - each.window[0] - length / 2) <= length / 2) for each, trace in traces
    )
    steps = int(np.clip(rows // 2, 1, 10))  # in half the window, and no finer than the data
    edges, rates, errors = np.linspace(-length / 2, 2 * length, 5 * steps + 1), [], []
    for each, trace in traces:
        area = each.view.folded(burst.fit.shape, band).sum() / each.view.counts.live
        rate, error = trace.rates(edges + each.window[0])
        rates.append(rate / area)
        errors.append(error / area)
    draw_light_curves(top, bottom, edges, rates, errors, _labels(burst), length)
    top.set(ylabel="Photons/cm²/s above background")
    bottom.set(ylabel="Ratio {} / {}".format(*burst.pair))
    top.set_title("Light curves, aligned", size="medium")


def measurement_figure(burst: Measurement, *, ax: Place = None) -> Figure:
    """Both spectra and their ratio, and the aligned light curves if both backgrounds were fitted in time."""
    columns = 1 + all(each.trace for each in burst.readings)
    systematic = any(np.any(each.view.counts.systematic_variance) for each in burst.readings)
    note = "Statistical errors and SYS_ERR" if systematic else "Statistical errors only"
    note += ". This ratio is doubted: see the table's doubt column" if burst.doubts else ""
    canvas = Canvas(ax, (6 * columns, 6), (2, columns), note=note, sharex="col", height_ratios=(2, 1))
    axes = canvas.grid
    _draw_spectra(axes[0, -1], axes[1, -1], burst)
    if columns == 2:
        _draw_light(axes[0, 0], axes[1, 0], burst)
    (low, high), ratio, error = burst.fluxes.whole
    canvas.title(f"{plain_text(burst.name)}: ratio {ratio:.4f} ± {error:.4f} in {low:g}–{high:g} keV")
    return canvas.figure
