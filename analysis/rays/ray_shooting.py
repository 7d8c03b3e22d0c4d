"""What the product of magnifications does to rates, and the mean magnification of ray-traced mocks.

Each point is simulated both ways with one seed. It then has the same lenses, and most noise cancels.
"""

import numpy as np
from study import PAPER, few, panels, save, sized

import picosim

# Baseline, mass, f_PBH and bursts. More bursts make up for a lower rate.
POINTS = [
    ("AU", 1e-10, 0.03, 60_000),
    ("AU", 1e-10, 0.1, 40_000),
    ("AU", 1e-10, 0.3, 20_000),
    ("AU", 1e-10, 1.0, 15_000),
    ("AU", 1e-8, 1.0, 20_000),
    ("AU", 1e-12, 1.0, 15_000),
    ("AU", 1e-14, 1.0, 20_000),
    ("L2", 1e-12, 0.3, 40_000),
    ("L2", 1e-12, 1.0, 30_000),
    ("L2", 1e-10, 1.0, 30_000),
]


def rate_error(mocks):
    product, traced = (np.abs(mock.truth.bursts["expected_snr"]) >= PAPER.mission.snr for mock in mocks)
    return {
        "overlapping": mocks[0].truth.bursts["strong_overlap"][product].mean(),
        "rate_error": product.sum() / traced.sum() - 1,
        "rate_error_sd": np.sqrt(np.sum(product != traced)) / traced.sum(),
    }


def mean_error(mocks):
    """⟨μ⟩ over its stated mean, less 1. That is exactly 0 for the product, which serves as a control."""
    product, traced = (
        mock.truth.bursts["magnification"].mean(axis=1) / mock.truth.bursts["mean_magnification"]
        for mock in mocks
    )
    change = traced - product
    return {"mean_error": change.mean(), "mean_error_sd": change.std() / np.sqrt(change.size)}


def both_ways(seed, baseline, mass, f_pbh, bursts):
    scenario = PAPER.with_options(baseline=baseline, mass=mass, f_pbh=f_pbh, n_grb=bursts)
    return [
        picosim.simulate_mission(scenario.with_options(multi_lens=way), seed) for way in ("product", "rays")
    ]


rows = []
for seed, (baseline, mass, f_pbh, bursts) in enumerate(few(POINTS, 3, 5)):
    mocks = both_ways(seed, baseline, mass, f_pbh, sized(bursts, 60))
    row = {
        "baseline": baseline,
        "mass_msun": mass,
        "f_pbh": f_pbh,
        "traced": mocks[1].truth.bursts["traced"].mean(),
    }
    rows.append(row | rate_error(mocks) | mean_error(mocks))
    print(rows[-1], flush=True)

figure, (axes,) = panels()
for row in rows:
    label = f"{row['baseline']}, {row['mass_msun']:g}, f = {row['f_pbh']:g}"
    axes.errorbar(
        row["overlapping"], row["rate_error"], row["rate_error_sd"], fmt="o", capsize=3, label=label
    )
axes.set(
    xlabel="Share of detections with overlapping strong lenses",
    ylabel="Product's rate over that of rays, less 1",
)
axes.legend(fontsize=7, loc="lower left", bbox_to_anchor=(1, 0))
save("ray_shooting", figure, rows)
