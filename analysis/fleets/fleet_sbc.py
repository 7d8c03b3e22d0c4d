"""Simulation-based calibration of `fit_population`, for three spacecraft on orbits."""

import numpy as np
from sbc import assess, ranks_of
from study import THREE, save

import picosim

MISSIONS = 100
PRIORS = picosim.Priors(mass=(1e-13, 1e-10), f_pbh=(0.03, 1), k_s=(0.3, 3))

ranks = []
for number, (mass, f_pbh, k_s) in enumerate(10 ** PRIORS.draw(np.random.default_rng(0), MISSIONS)):
    mock = picosim.simulate_mission(
        THREE.with_options(mass=mass, f_pbh=f_pbh, k_s=k_s, n_grb=1000), mission=number
    )
    fit = picosim.fit_population(mock.blind().observed, PRIORS, seed=number)
    ranks.append(ranks_of(fit, picosim.true_population(mock)))
    print(number, fit.n_detected, fit.converged, fit.verdict, flush=True)
save("fleet_sbc", *assess({"Three spacecraft": ranks}))
