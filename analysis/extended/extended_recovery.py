"""Does a fit with a fixed shape and R90 recover the injected mass and f_PBH? k_S is held."""

import numpy as np
from study import PAPER, save

import picosim

TRUTH = {"mass": 1e-11, "f_pbh": 0.2}
PRIORS = picosim.Priors(mass=picosim.Prior(low=1e-12, high=1e-10), k_s=picosim.Prior(low=1, high=1))

rows = []
for seed, (shape, r90) in enumerate((("nfw", 10), ("uniform", 1.5))):
    model = PAPER.with_options(shape=shape, r90=r90)
    data = picosim.simulate_mission(model.with_options(baseline="AU", **TRUTH), seed=seed).observed
    fit = picosim.fit_population(data, PRIORS, model, seed=seed)
    for name, value in TRUTH.items():
        samples = fit.samples[f"log10_{name}"]
        found = {"true": np.log10(value), "mean": samples.mean(), "deviation": samples.std()}
        rows.append({"shape": shape, "parameter": f"log10_{name}", **found})
        print(rows[-1], flush=True)
save("extended_recovery", None, rows)
