"""Simulation-based calibration of `fit_population` with drawn sizes, and with hidden redshifts."""

import numpy as np
from sbc import assess, ranks_of
from study import PAPER, save

import picosim

PRIORS = picosim.Priors(mass=(1e-13, 1e-11), f_pbh=(0.1, 1), k_s=(0.3, 3))
MODELS = {
    "Catalog, drawn sizes": (50, {"size_law": "variability"}),
    "Population, drawn sizes": (30, {"size_law": "variability", "population": "bat"}),
}

subsets = {}
for seed, (name, (missions, options)) in enumerate(MODELS.items()):
    model, subsets[name] = PAPER.with_options(**options), []
    for number, (mass, f_pbh, k_s) in enumerate(10 ** PRIORS.draw(np.random.default_rng(seed), missions)):
        scenario = model.with_options(baseline="AU", n_grb=280, mass=mass, f_pbh=f_pbh, k_s=k_s)
        mock = picosim.simulate_mission(scenario, seed, mission=number)
        fit = picosim.fit_population(mock.blind().observed, PRIORS, model, seed=number)
        subsets[name].append(ranks_of(fit, picosim.true_population(mock)))
        print(name, number, fit.n_detected, fit.converged, flush=True)
save("size_law_sbc", *assess(subsets))
