"""The limit of BAT's synthetic bursts, beside the band of 2,000 bootstraps of the real catalog.

To find the cause of a difference, the synthetic bursts are also weighted to the real catalog's redshifts and
share of short bursts, and then to its brightnesses as well.
"""

import numpy as np
from study import PAPER, bat_population, few, panels, save, sized

import picosim

MASSES, BOOTSTRAPS = few(np.logspace(-16, -7, 10), 4), sized(2000, 20)
# The bins below need the whole catalog.
CATALOG = PAPER.with_options(catalog=picosim.swift_bat_catalog())
REAL, SYNTHETIC = (
    each.sources.catalog for each in (CATALOG, CATALOG.with_options(population=bat_population()))
)


def redshift_bins(bursts):
    """The real long bursts' quintiles of redshift, and the short bursts."""
    edges = np.quantile(REAL.z[REAL.t90 >= 2], [0.2, 0.4, 0.6, 0.8])
    return np.where(bursts.t90 < 2, 5, np.digitize(bursts.z, edges))


def brightness_bins(bursts):
    """Bins of flux × √T90, which the signal-to-noise ratio follows. The last is beyond every real burst."""
    edges = np.quantile(REAL.flux * np.sqrt(REAL.t90), [0.25, 0.5, 0.75, 0.9, 0.97, 1])
    return np.digitize(bursts.flux * np.sqrt(bursts.t90), edges, right=True)


def weighted_like_real(*binnings):
    """Weights that give the synthetic bursts the real share of each bin, by raking."""
    weight = SYNTHETIC.weight.copy()
    for bins in binnings * 20:
        own = np.bincount(bins(SYNTHETIC), weight)
        weight *= (np.bincount(bins(REAL), minlength=own.size) / len(REAL) / own.clip(1e-300))[
            bins(SYNTHETIC)
        ]
    return weight


WEIGHTS = {
    "real_redshifts": weighted_like_real(redshift_bins),
    "and_brightness": weighted_like_real(redshift_bins, brightness_bins),
}
random, count = np.random.default_rng(0), len(REAL)
copies = random.multinomial(count, np.full(count, 1 / count), BOOTSTRAPS)
(figure, row_of_axes), rows = panels(2), []
for axes, baseline in zip(row_of_axes, ("L2", "AU"), strict=True):
    scenario, own = CATALOG.with_options(baseline=baseline), []
    limits = (
        picosim.projected_limits(each, MASSES)
        for each in (scenario, scenario.with_options(population=bat_population()))
    )
    for real, synthetic in zip(*limits, strict=True):
        low, high = np.quantile(real.f_limit / (copies @ real.volumes.share), [0.025, 0.975])
        depth, mean = synthetic.volumes.optical_depth, synthetic.volumes.mean_optical_depth
        reweighted = {name: synthetic.f_limit * mean / (weight @ depth) for name, weight in WEIGHTS.items()}
        own.append(
            {
                "baseline": baseline,
                "mass_msun": real.mass_msun,
                "real": real.f_limit,
                "low": low,
                "high": high,
                "synthetic": synthetic.f_limit,
                "error": synthetic.summary()["f_error"],
                "inside": low <= synthetic.f_limit <= high,
                **reweighted,
                "then_inside": low <= reweighted["and_brightness"] <= high,
            }
        )
    real, low, high, synthetic, error = (
        np.array([row[name] for row in own]) for name in ("real", "low", "high", "synthetic", "error")
    )
    axes.fill_between(MASSES, low / real, high / real, color="0.85", label="Real catalog, 95% of bootstraps")
    axes.axhline(1, color="0.4")
    axes.errorbar(MASSES, synthetic / real, error / real, fmt="o-", capsize=3, label="Synthetic")
    for name, label in zip(WEIGHTS, ("With the real redshifts", "And the real brightnesses"), strict=True):
        axes.plot(MASSES, [row[name] for row in own] / real, "s--", markersize=4, label=label)
    axes.set(xscale="log", yscale="log", title=baseline, xlabel=r"Mass [$M_\odot$]")
    axes.set_ylabel("Limit over the real catalog's")
    axes.legend()
    rows += own
save("population_limit", figure, rows)
