"""Bands on the limit from 1,000 draws of the size scatter, and from 1,000 bootstrap catalogs.

Each burst's optical depth is tabulated against k_S, so a draw costs only an interpolation.
"""

import numpy as np
from scipy.interpolate import PchipInterpolator
from study import MASSES, PAPER, panels, save, sized

import picosim

DRAWS, LOG_K, LEVELS = sized(1000, 20), np.linspace(-1, 1, sized(11, 3)), (2.5, 16, 50, 84, 97.5)
random, bursts, masses = np.random.default_rng(0), len(PAPER.sources.catalog), MASSES[::2]
drawn_k, resampled = random.uniform(-1, 1, (DRAWS, bursts)), random.integers(bursts, size=(DRAWS, bursts))

(figure, row_of_axes), rows = panels(4), []
figure.set_figwidth(15)
for pair, baseline in zip((row_of_axes[:2], row_of_axes[2:]), ("L2", "AU"), strict=True):
    means = {"size scatter": [], "bootstrap": []}
    for mass in masses:
        scenario = PAPER.with_options(baseline=baseline, mass=mass)
        depth = np.array(
            [picosim.volumes(scenario.with_options(k_s=10**log_k)).optical_depth for log_k in LOG_K]
        )
        curves = (PchipInterpolator(LOG_K, np.log(each + 1e-300)) for each in depth.T)
        means["size scatter"].append(
            np.mean([np.exp(each(k)) for each, k in zip(curves, drawn_k.T, strict=True)], axis=0)
        )
        means["bootstrap"].append(depth[LOG_K.size // 2][resampled].mean(axis=1))
    for axes, (name, mean) in zip(pair, means.items(), strict=True):
        band = np.percentile(-np.log(0.05) / (PAPER.mission.n_grb * np.array(mean)), LEVELS, axis=1)
        for low, opacity, label in ((0, 0.2, "95%"), (1, 0.4, "68%")):
            axes.fill_between(
                masses,
                band[low],
                band[-1 - low],
                color="C0",
                alpha=opacity,
                linewidth=0,
                label=label,
                zorder=2,
            )
        picosim.plots.draw_limits(axes, [picosim.Bound("Median", masses, band[2])])
        axes.set_title(f"{baseline}: {name}")
        for mass, column in zip(masses, band.T, strict=True):
            rows.append(
                {
                    "baseline": baseline,
                    "band": name,
                    "mass_msun": mass,
                    **{f"p{level:g}": f for level, f in zip(LEVELS, column, strict=True)},
                }
            )
save("bands", figure, rows)
