"""The figure of an injection campaign."""

import numpy as np
from matplotlib.figure import Figure

from picosim.plots.figures import BLUE, F_LABEL, ORANGE, RED, Canvas, Place
from picosim.validate.calibration import Calibration


def calibration_figure(result: Calibration, *, ax: Place = None) -> Figure:
    """The detections per mission, each limit's coverage, and the bands of the limits: three panels."""
    canvas = Canvas(ax, (13, 4.2), (1, 3), assumed=result.assumed)
    counts, coverage, bands = canvas.panels
    seen, missions = np.transpose(sorted(result.tally.detections.items()))
    counts.bar(seen, missions / missions.sum(), 1.0, color="0.8", label="Missions")
    numbers = np.arange(max(seen.min() - 2, 0), seen.max() + 3)
    for kind, color in zip(result.model.kinds, (ORANGE, BLUE), strict=False):
        shares = result.model.chances(numbers, result.f_injected, kind)
        counts.plot(numbers, shares, ".-", color=color, label=f"{kind.capitalize()} model")
    counts.set(xlabel="Detections", ylabel="Share of missions")
    counts.set_title(
        f"None: {result.p_no_detection:.1%}. Discovery: {result.discovery_power:.1%}. False alarm: "
        f"{result.model.p_value(1):.2%}",
        fontsize=10,
    )

    for x, limit in enumerate(result.limits.values()):
        hide = "_" * x
        for shift, share, error, marker, color, name in (
            (-0.1, limit.coverage, limit.coverage_error, "o", BLUE, "Upper limit"),
            (0.1, limit.interval_coverage, limit.interval_coverage_error, "s", ORANGE, "Two-sided"),
        ):
            coverage.errorbar(x + shift, share, error, fmt=marker, color=color, capsize=3, label=hide + name)
        for shift, band, color, name in (
            (-0.17, limit.expected_limit, BLUE, "No lenses"),
            (0.17, limit.injected_limit, ORANGE, "Injected"),
        ):
            ends = {key: 1.0 if np.isinf(value) else value for key, value in band.items()}
            across = x + shift - 0.14, x + shift + 0.14
            for low, high, opacity in (("q025", "q975", 0.25), ("q16", "q84", 0.5)):
                bands.fill_between(across, ends[low], ends[high], color=color, alpha=opacity, linewidth=0)
            bands.hlines(ends["q50"], *across, color, linewidth=2, label=hide + name)
    coverage.axhline(result.confidence, color=RED, linestyle="--", label="Stated")
    coverage.set(ylabel="Coverage")
    if result.f_injected:
        bands.axhline(result.f_injected, color=RED, linestyle="--", label="Injected value")
    bands.set(yscale="log", ylabel=f"Upper limit on {F_LABEL}")
    bands.set_title("Median, 68% and 95% bands", fontsize=10)
    names = [kind.capitalize() + "\n(too strong)" * each.too_strong for kind, each in result.limits.items()]
    for axes in (coverage, bands):
        axes.set_xticks(range(len(names)), names)
        axes.set_xlim(-0.5, len(result.limits) - 0.5)
    for axes in (counts, coverage):
        axes.legend(fontsize=8)
    bands.legend(fontsize=8, loc="upper left", bbox_to_anchor=(1, 1))
    return canvas.figure
