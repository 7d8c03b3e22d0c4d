"""How often a limit with unknown errors holds the truth, if a near detector is worse than is stated."""

import warnings

import numpy as np
from study import PAPER, save

import picosim
from picosim.validate.projection import LimitAnalysis, quiet_simulator

MISSIONS, OTHERS = 60, 0.005

warnings.simplefilter("ignore", picosim.PicosimWarning)
rows = []
for seed, scatter in enumerate((OTHERS, 0.01, 0.02, 0.05, 0.1)):
    fleet = [
        picosim.Spacecraft(position=[0, km, 0], gain_scatter=each, gain_allowance=OTHERS)
        for km, each in ((0, OTHERS), (100, scatter), (1.5e8, OTHERS))
    ]
    scenario = PAPER.with_options(spacecraft=fleet, mass=1e-15, f_pbh=0.3, n_grb=1500)
    simulator, analysis = quiet_simulator(scenario), LimitAnalysis(scenario, scenario, "profile", 0.95)
    limits = np.array([analysis.limit_of(simulator.observations(seed, each))[0] for each in range(MISSIONS)])
    covered = np.mean(limits >= scenario.lenses.f_pbh)
    rows.append(
        {"near_scatter": scatter, "missions": MISSIONS, "coverage": covered, "median": np.median(limits)}
    )
    print(rows[-1], flush=True)
save("poor_control", None, rows)
