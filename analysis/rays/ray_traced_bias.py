"""How far the product of magnifications moves a fit: the same bursts and lenses, traced and multiplied."""

import numpy as np
from scipy.special import softmax
from study import PAPER, few, save, sized

import picosim

# Baseline, mass, f_PBH and bursts. The prior ends at f_PBH = 1, so a bias could not show there.
POINTS = [
    ("AU", 1e-10, 0.6, 12_000),
    ("L2", 1e-12, 0.6, 24_000),
    ("AU", 1e-12, 0.6, 12_000),
]
PARTS = sized(6, 2)  # for the jackknife errors


def posterior_means(data, priors):
    """The mean of log10 (M, f_PBH), with each part of the data left out in turn."""
    points = priors.draw(np.random.default_rng(0), sized(100_000, 1000))
    parts = np.array_split(np.arange(len(data)), PARTS)
    levels = np.array(
        [picosim.PopulationLikelihood(data.rows(rows), priors, PAPER)(points) for rows in parts]
    )
    return softmax(levels.sum(axis=0) - levels, axis=1) @ points[:, :2]


rows = []
for seed, (baseline, mass, f_pbh, bursts) in enumerate(few(POINTS, 0)):
    scenario = PAPER.with_options(baseline=baseline, mass=mass, f_pbh=f_pbh, n_grb=sized(bursts, 40))
    mocks = [
        picosim.simulate_mission(scenario.with_options(multi_lens=way), seed) for way in ("product", "rays")
    ]
    priors = picosim.Priors(mass=(mass / 3, 3 * mass), f_pbh=(f_pbh / 1.6, 1.6 * f_pbh), k_s=1)
    product, traced = (posterior_means(mock.observed, priors) for mock in mocks)
    overlapping = mocks[0].truth.bursts["strong_overlap"][mocks[0].observed["detected"]].mean()
    row = {"baseline": baseline, "mass_msun": mass, "f_pbh": f_pbh, "overlapping": overlapping}
    for name, shift in zip(("mass", "f_pbh"), (traced - product).T, strict=True):
        row |= {f"log10_{name}_shift": shift.mean(), f"log10_{name}_sd": shift.std() * np.sqrt(PARTS - 1)}
    rows.append(row)
    print(row, flush=True)
save("ray_traced_bias", None, rows)
