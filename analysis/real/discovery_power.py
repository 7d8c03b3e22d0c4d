"""Fits of missions with lenses, under the real errors of Konus-Wind against BAT."""

import numpy as np
from real_errors import draw_gains, with_gains
from sbc import assess, ranks_of
from study import PAPER, fit_population, save, sized

import picosim

MISSIONS = sized(20, 1)

scenario, random, results = (
    PAPER.with_options(baseline="AU", mass=1e-10, f_pbh=0.5, n_grb=sized(3000, 10)),
    np.random.default_rng(0),
    [],
)
for number in range(MISSIONS):
    mock = picosim.simulate_mission(scenario, seed=1, mission=number)
    data = with_gains(mock.observed, draw_gains("konus_bat", mock.observed, random), 1 - number % 3 / 2)
    fit = fit_population(data, seed=number)
    results.append((fit.verdict, fit.converged, ranks_of(fit.samples, picosim.true_population(mock))))
    print(number, fit.p_value, fit.quantiles["log10_f_pbh"]["q50"], *results[-1], flush=True)

verdicts, converged, ranks = zip(*results, strict=True)
print(f"{verdicts.count('lenses')} of {MISSIONS} give lenses, and {sum(converged)} converged")
save("discovery_power", *assess({"Real errors": ranks}))
