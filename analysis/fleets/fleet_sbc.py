"""Simulation-based calibration of `fit_population`, for three spacecraft on orbits."""

from sbc import Missions, calibrate
from study import sized, three_spacecraft

import picosim

PRIORS = picosim.Priors(mass=(1e-13, 1e-10), f_pbh=(0.03, 1), k_s=(0.3, 3))
FLEET = three_spacecraft().mission.spacecraft


def options(number, random):
    return {"spacecraft": FLEET, "n_grb": sized(1000, 30)}


calibrate("fleet_sbc", {"Three spacecraft": Missions(sized(100, 1), PRIORS, options)})
