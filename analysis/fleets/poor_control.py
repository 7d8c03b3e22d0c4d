"""How often a limit with unknown errors holds the truth, if a near detector is worse than is stated."""

import warnings

import numpy as np
from study import PAPER, few, save, sized

import picosim
from picosim.limits.expected import Analyst
from picosim.limits.likelihood import MassScans
from picosim.simulate.simulator import Simulator

MISSIONS, OTHERS = sized(400, 1), 0.005

warnings.simplefilter("ignore", picosim.PicosimWarning)
rows = []
for seed, scatter in enumerate(few((OTHERS, 0.01, 0.02, 0.05, 0.1), 0)):
    fleet = [
        picosim.Spacecraft(position=[0, km, 0], gain_scatter=each, gain_allowance=OTHERS)
        for km, each in ((0, OTHERS), (100, scatter), (1.5e8, OTHERS))
    ]
    scenario = PAPER.with_options(spacecraft=fleet, mass=1e-15, f_pbh=0.3, n_grb=sized(1500, 50))
    simulator = Simulator(scenario)
    analyst = Analyst(MassScans(scenario, None), "profile", simulator)
    lenses, covered, used = analyst.scans.points[0]._replace(f_pbh=np.array([scenario.lenses.f_pbh])), 0, 0
    for mission in range(MISSIONS):
        cells = analyst.cells(simulator.observations(seed, mission))
        outcome = cells.outcome(lenses)
        covered += outcome.cls(outcome.observed) > 0.05  # The limit is then above the truth.
        used += cells.pair.bursts.size > len(cells.pair.data)
    rows.append({"near_scatter": scatter, "control_used": used / MISSIONS, "coverage": covered / MISSIONS})
    print(rows[-1], flush=True)
save("poor_control", None, rows)
