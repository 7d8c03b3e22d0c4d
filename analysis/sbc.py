"""What the two simulation-based calibrations share: the test of ranks, and its figure."""

import numpy as np
from scipy import stats
from study import panels


def ranks_of(fit, truth):
    """The share of the posterior below each true value."""
    return {name: float(np.mean(values < truth[name])) for name, values in fit.samples.items()}


def assess(subsets):
    """A figure and table rows for some named lists of ranks.

    Ranks are uniform if the posteriors are right.
    """
    (figure, row_of_axes), rows, grid = panels(len(subsets)), [], np.linspace(0, 1, 201)
    for axes, (subset, ranks) in zip(row_of_axes, subsets.items(), strict=True):
        count = len(ranks)
        for name in ranks[0]:
            values = np.sort([each[name] for each in ranks])
            row = {
                "subset": subset,
                "quantity": name,
                "fits": count,
                "ks_p": stats.kstest(values, "uniform").pvalue,
            }
            for level in (0.68, 0.95):
                row[f"cover_{level:.0%}"] = np.mean(np.abs(values - 0.5) <= level / 2)
                row[f"error_{level:.0%}"] = np.sqrt(level * (1 - level) / count)
            rows.append(row)
            axes.plot(grid, np.searchsorted(values, grid, "right") / count - grid, label=name)
        limit = stats.kstwo.ppf(0.95, count)
        axes.axhspan(-limit, limit, color="0.9", zorder=0, label="95% Kolmogorov-Smirnov band")
        axes.set(
            title=f"{subset} ({count})",
            xlabel="Rank",
            ylabel="Cumulative share less uniform",
            ylim=(-2.6 * limit, 1.6 * limit),
        )
        axes.legend(fontsize=7, ncols=3, loc="lower center")
    return figure, rows
