"""Does a fit with a fixed shape and R90 recover the injected mass and f_PBH? k_S is held."""

import numpy as np
from study import PAPER, few, fit_population, save, sized

import picosim

TRUTH = {"mass": 1e-11, "f_pbh": 0.2}
PRIORS = picosim.Priors(mass=sized((1e-12, 1e-10), (9e-12, 1.1e-11)), k_s=1)

rows = []
for seed, (shape, r90) in enumerate(few((("nfw", 10), ("uniform", 1.5)), 0)):
    model = PAPER.with_options(shape=shape, r90=r90)
    scenario = model.with_options(baseline="AU", n_grb=sized(3000, 5), **TRUTH)
    data = picosim.simulate_mission(scenario, seed=seed).observed
    fit = fit_population(data, PRIORS, model, seed=seed)
    for name, value in TRUTH.items():
        samples = fit.samples[f"log10_{name}"]
        found = {"true": np.log10(value), "mean": samples.mean(), "deviation": samples.std()}
        rows.append({"shape": shape, "parameter": f"log10_{name}", **found})
        print(rows[-1], flush=True)
save("extended_recovery", None, rows)
