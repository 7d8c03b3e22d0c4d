"""Simulation-based calibration of `fit_population`, on missions from the forward simulator."""

from sbc import Missions, calibrate
from study import sized

import picosim

PRIORS = picosim.Priors(mass=(1e-14, 1e-8), f_pbh=(0.01, 1), k_s=(0.1, 10))


def options(number, random):
    return {"baseline": "AU" if number % 3 else "L2"}


calibrate(
    "population_sbc",
    {"All": Missions(sized(150, 2), PRIORS, options)},
    {"Over 100 detections": lambda trial: trial.detected > 100},
)
