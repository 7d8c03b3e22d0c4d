"""Simulation-based calibration of the fit in wave optics, and with a log-normal of unknown width."""

import warnings

from sbc import Missions, calibrate
from study import PAPER, sized

import picosim

MISSIONS = sized(100, 1)
WAVE = picosim.Priors(mass=(1e-16, 1e-14), f_pbh=(0.2, 1), k_s=(0.003, 0.03))
LOG_NORMAL = picosim.Priors(mass=(1e-12, 1e-10), f_pbh=(0.2, 1), k_s=1, width=(0.3, 1.2))


def options(number, random):
    return {"baseline": "AU", "n_grb": sized(100, 4)}


warnings.simplefilter("ignore", picosim.PicosimWarning)
cases = {
    "Wave optics": Missions(MISSIONS, WAVE, options, PAPER.with_options(optics="wave")),
    "Log-normal": Missions(MISSIONS, LOG_NORMAL, options),
}
calibrate("extended_fits_sbc", cases)
