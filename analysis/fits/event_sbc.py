"""Simulation-based calibration of `fit_event`, on detections from the forward simulator.

Each draw from the prior gets the same number of bursts, so a draw yields events as often as nature would.
"""

import warnings

import numpy as np
from sbc import assess, ranks_of
from study import PAPER, save

import picosim

EVENTS = 1500
PRIORS = picosim.Priors(mass=(1e-14, 1e-8), f_pbh=(0.01, 1), k_s=(0.1, 10))

warnings.filterwarnings("ignore", "the verdict", picosim.PicosimWarning)
random, ranks, number = np.random.default_rng(1), [], 1_000_000
while len(ranks) < EVENTS:
    number += 1
    mass, f_pbh, k_s = 10 ** PRIORS.draw(random, 1)[0]
    scenario = PAPER.with_options(
        baseline="AU" if number % 2 else "L2", mass=mass, k_s=k_s, f_pbh=f_pbh, n_grb=3
    )
    mock = picosim.simulate_mission(scenario, mission=number)
    for burst in np.flatnonzero(mock.observed["detected"]):
        fit = picosim.fit_event(mock.blind().observed, burst, PRIORS, seed=number, effective_samples=100)
        ranks.append(ranks_of(fit, picosim.true_event(mock, burst)))
        print(number, ranks[-1], flush=True)

save("event_sbc", *assess({"Events": ranks}))
