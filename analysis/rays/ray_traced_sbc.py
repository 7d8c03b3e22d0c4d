"""The coverage of `fit_population`, which multiplies magnifications, on ray-traced missions."""

import numpy as np
from sbc import assess, ranks_of
from study import PAPER, save

import picosim

MISSIONS, BURSTS = 100, 1500
PRIORS = picosim.Priors(mass=(1e-12, 1e-9), f_pbh=(0.3, 1), k_s=(0.5, 2))

subsets = {"All": [], "AU": [], "L2": []}
for number, (mass, f_pbh, k_s) in enumerate(10 ** PRIORS.draw(np.random.default_rng(0), MISSIONS)):
    baseline = "AU" if number % 3 else "L2"
    scenario = PAPER.with_options(baseline=baseline, mass=mass, f_pbh=f_pbh, k_s=k_s, n_grb=BURSTS)
    mock = picosim.simulate_mission(scenario.with_options(multi_lens="rays"), mission=number)
    fit = picosim.fit_population(mock.blind().observed, PRIORS, seed=number)
    ranks = ranks_of(fit, picosim.true_population(mock))
    for name in ("All", baseline):
        subsets[name].append(ranks)
    print(number, baseline, fit.n_detected, fit.converged, ranks, flush=True)

save("ray_traced_sbc", *assess(subsets))
