"""Simulation-based calibration of the fit in wave optics, and with a log-normal of unknown width."""

import warnings

import numpy as np
from sbc import assess, ranks_of
from study import PAPER, save

import picosim

MISSIONS = 100
CASES = {
    "Wave optics": (
        {"optics": "wave"},
        picosim.Priors(mass=(1e-16, 1e-14), f_pbh=(0.2, 1), k_s=(0.003, 0.03)),
    ),
    "Log-normal": ({}, picosim.Priors(mass=(1e-12, 1e-10), f_pbh=(0.2, 1), k_s=1, width=(0.3, 1.2))),
}

warnings.simplefilter("ignore", picosim.PicosimWarning)
subsets = {}
for name, (options, priors) in CASES.items():
    model, subsets[name], converged = PAPER.with_options(**options), [], 0
    for number, (mass, f_pbh, k_s, *width) in enumerate(
        10 ** priors.draw(np.random.default_rng(0), MISSIONS)
    ):
        function = picosim.LogNormal(width=width[0]) if width else None
        scenario = model.with_options(
            baseline="AU", n_grb=100, mass=mass, f_pbh=f_pbh, k_s=k_s, mass_function=function
        )
        mock = picosim.simulate_mission(scenario, mission=number)
        fit = picosim.fit_population(mock.blind().observed, priors, model, seed=number)
        ranks = ranks_of(fit, picosim.true_population(mock))
        subsets[name].append({key: rank for key, rank in ranks.items() if np.ptp(fit.samples[key])})
        converged += fit.converged
        print(name, number, fit.n_detected, subsets[name][-1], flush=True)
    print(f"{name}: {converged} of {MISSIONS} fits converged")
save("extended_fits_sbc", *assess(subsets))
