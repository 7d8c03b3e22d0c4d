"""The coverage of `fit_population`, which multiplies magnifications, on ray-traced missions."""

from sbc import Missions, calibrate
from study import sized

import picosim

PRIORS = picosim.Priors(mass=(1e-12, 1e-9), f_pbh=(0.3, 1), k_s=(0.5, 2))


def options(number, random):
    return {"baseline": "AU" if number % 3 else "L2", "n_grb": sized(1500, 30), "multi_lens": "rays"}


subsets = {
    "AU": lambda trial: trial.options["baseline"] == "AU",
    "L2": lambda trial: trial.options["baseline"] == "L2",
}
calibrate("ray_traced_sbc", {"All": Missions(sized(100, 2), PRIORS, options)}, subsets)
