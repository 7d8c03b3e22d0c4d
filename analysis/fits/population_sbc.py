"""Simulation-based calibration of `fit_population`, on missions from the forward simulator."""

import numpy as np
from sbc import assess, ranks_of
from study import PAPER, save

import picosim

MISSIONS = 150
PRIORS = picosim.Priors(mass=(1e-14, 1e-8), f_pbh=(0.01, 1), k_s=(0.1, 10))

results = []
for number, (mass, f_pbh, k_s) in enumerate(10 ** PRIORS.draw(np.random.default_rng(0), MISSIONS)):
    scenario = PAPER.with_options(baseline="AU" if number % 3 else "L2", mass=mass, f_pbh=f_pbh, k_s=k_s)
    mock = picosim.simulate_mission(scenario, mission=number)
    fit = picosim.fit_population(mock.blind().observed, PRIORS, seed=number)
    results.append((fit.n_detected, fit.converged, ranks_of(fit, picosim.true_population(mock))))
    print(number, *results[-1], flush=True)

print(f"{sum(converged for _, converged, _ in results)} of {MISSIONS} fits converged")
subsets = {
    name: [ranks for detected, _, ranks in results if detected > least]
    for name, least in (("All", -1), ("Over 100 detections", 100))
}
save("population_sbc", *assess(subsets))
