"""Coverage of the fit with unknown instrument errors, on missions from the forward simulator."""

import numpy as np
from sbc import assess, ranks_of
from study import PAPER, save

import picosim

MISSIONS = 100
PRIORS = picosim.Priors(mass=(1e-13, 1e-9), f_pbh=(0.05, 1), k_s=(0.3, 3))

random, results = np.random.default_rng(0), []
for number, (mass, f_pbh, k_s) in enumerate(10 ** PRIORS.draw(random, MISSIONS)):
    errors = {
        "offset": random.uniform(-0.3, 0.3),
        "scatter": 10 ** random.uniform(-2, -0.5),
        "tails": 10 ** random.uniform(0, np.log10(70)),
        "brightness_slope": np.clip(random.normal(0, 0.3), -1, 1),
    }
    gains = dict(
        zip(("gain_offset", "gain_scatter", "gain_tails", "gain_slope"), errors.values(), strict=True)
    )
    scenario = PAPER.with_options(
        baseline="AU", n_grb=280, mass=mass, f_pbh=f_pbh, k_s=k_s, gain_allowance=0, **gains
    )
    mock = picosim.simulate_mission(scenario, mission=number)
    fit = picosim.fit_population(mock.blind().observed, PRIORS, instrument_errors="fit", seed=number)
    ranks = ranks_of(fit, picosim.true_population(mock))
    ranks |= {name: float(np.mean(fit.instruments[0][name] < value)) for name, value in errors.items()}
    results.append((fit.converged, fit.verdict, ranks))
    print(number, *results[-1], flush=True)

converged, verdicts, ranks = zip(*results, strict=True)
print(f"{sum(converged)} of {MISSIONS} fits converged, and {verdicts.count('misfit')} were called a misfit")
save("fitted_errors_sbc", *assess({"Fitted errors": ranks}))
