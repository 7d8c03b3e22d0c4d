"""Simulation-based calibration of `fit_population` with drawn sizes, and with hidden redshifts."""

from sbc import Missions, calibrate
from study import PAPER, bat_population, sized

import picosim

PRIORS = picosim.Priors(mass=(1e-13, 1e-11), f_pbh=(0.1, 1), k_s=(0.3, 3))
CATALOG = PAPER.with_options(size_law="variability")
POPULATION = CATALOG.with_options(population=bat_population())


def options(number, random):
    return {"baseline": "AU", "n_grb": sized(280, 5)}


cases = {
    "Catalog, drawn sizes": Missions(sized(50, 1), PRIORS, options, CATALOG),
    "Population, drawn sizes": Missions(sized(30, 1), PRIORS, options, POPULATION, seed=1),
}
calibrate("size_law_sbc", cases)
