"""Coverage of the fit with unknown instrument errors, on missions from the forward simulator."""

import numpy as np
from sbc import Missions, calibrate
from study import sized

import picosim

PRIORS = picosim.Priors(mass=(1e-13, 1e-9), f_pbh=(0.05, 1), k_s=(0.3, 3))


def options(number, random):
    return {
        "baseline": "AU",
        "n_grb": sized(280, 10),
        "gain_allowance": 0,
        "gain_offset": random.uniform(-0.3, 0.3),
        "gain_scatter": 10 ** random.uniform(-2, -0.5),
        "gain_tails": 10 ** random.uniform(0, np.log10(70)),
        "gain_slope": np.clip(random.normal(0, 0.3), -1, 1),
    }


case = Missions(sized(100, 1), PRIORS, options, instrument_errors="fit")
calibrate("fitted_errors_sbc", {"Fitted errors": case})
