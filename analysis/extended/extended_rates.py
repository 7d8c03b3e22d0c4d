"""Extended lenses: mock rates against the theory, and how many missions are empty with f at the limit."""

import numpy as np
from study import PAPER, few, save, sized, three_spacecraft

import picosim

AU, MISSIONS = PAPER.with_options(baseline="AU", f_pbh=0.3), sized(2000, 2)
CASES = {
    "uniform, near critical": AU.with_options(shape="uniform", r90=4, mass=1e-10),
    "uniform, diffuse": AU.with_options(shape="uniform", r90=10, mass=1e-11),
    "nfw": AU.with_options(shape="nfw", r90=30, mass=1e-11),
    "dressed, light": AU.with_options(shape="dressed", r90=1, mass=1e-14),
    "soliton, log-normal": AU.with_options(
        shape="soliton", r90=1, mass=1e-11, mass_function=picosim.LogNormal(width=0.5)
    ),
    "nfw, three spacecraft": three_spacecraft().with_options(shape="nfw", r90=3, mass=1e-11, f_pbh=0.3),
}

rows = []
for seed, (name, scenario) in enumerate(few(CASES, 2, 5).items()):
    levels = picosim.check_rates(scenario, picosim.Campaign(sized(40, 2), seed)).levels
    rows += [{"case": name, "level": key, **vars(rate)} for key, rate in levels.items() if rate.analytic]
save("extended_rates", None, rows)

scenario = CASES["nfw"].with_options(n_grb=3000)
f = picosim.CountModel(scenario).upper_limit(0, "calibrated")
empty = picosim.Campaign(MISSIONS, len(CASES)).run(scenario.with_options(f_pbh=f)).detections[0] / MISSIONS
save("extended_coverage", None, [{"f": f, "empty": empty, "error": np.sqrt(0.05 * 0.95 / MISSIONS)}])
