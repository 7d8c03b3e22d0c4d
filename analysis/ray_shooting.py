"""The error in the detection rate from multiplying magnifications, against multi-plane ray shooting."""

import numpy as np
from study import PAPER, panels, save

import picosim

# Baseline, mass, f_PBH and bursts. More bursts make up for a lower rate.
POINTS = [
    ("AU", 1e-10, 0.03, 60_000),
    ("AU", 1e-10, 0.1, 40_000),
    ("AU", 1e-10, 0.3, 20_000),
    ("AU", 1e-10, 1.0, 12_000),
    ("AU", 1e-12, 1.0, 6_000),
    ("L2", 1e-12, 0.1, 30_000),
    ("L2", 1e-12, 1.0, 8_000),
    ("L2", 1e-10, 1.0, 20_000),
]


def detected(mock, magnification):
    """Whether each burst's expected SNR passes, with these magnifications."""
    data, truth = mock.observed, mock.truth.bursts
    signal = (
        (truth["flux"] * data["t90"] / truth["mean_magnification"])[:, None] * data["area"] * magnification
    )
    return np.abs(signal[:, 0] - signal[:, 1]) >= data.mission.snr * np.sqrt(
        np.sum(signal + data["background"], axis=1)
    )


rows = []
for seed, (baseline, mass, f_pbh, bursts) in enumerate(POINTS):
    mock = picosim.simulate_mission(
        PAPER.with_options(baseline=baseline, mass=mass, f_pbh=f_pbh, n_grb=bursts), seed
    )
    product = detected(mock, mock.truth.bursts["magnification"])
    traced = detected(mock, picosim.ray_shot_magnifications(mock))
    row = {
        "baseline": baseline,
        "mass_msun": mass,
        "f_pbh": f_pbh,
        "product": product.sum(),
        "traced": traced.sum(),
    }
    row["overlapping"] = mock.truth.bursts["strong_overlap"][product].mean()
    row["rate_error"] = product.sum() / traced.sum() - 1
    rows.append(row | {"error": np.sqrt(np.sum(product != traced)) / traced.sum()})
    print(rows[-1], flush=True)

figure, (axes,) = panels()
for row in rows:
    label = f"{row['baseline']}, {row['mass_msun']:g}, f = {row['f_pbh']:g}"
    axes.errorbar(row["overlapping"], row["rate_error"], row["error"], fmt="o", capsize=3, label=label)
axes.axhspan(-0.05, 0.05, color="0.9", zorder=0)
axes.set(
    xlabel="Share of detections with overlapping strong lenses",
    ylabel="Product's rate over ray shooting's, less 1",
)
axes.legend(fontsize=7, loc="lower left", bbox_to_anchor=(1, 0))
save("ray_shooting", figure, rows)
