"""Simulation-based calibration of `fit_event`, on detections from the forward simulator.

Each draw from the prior gets the same number of bursts, so a draw yields events as often as nature would.
"""

import warnings

from sbc import Events, calibrate
from study import sized

import picosim

PRIORS = picosim.Priors(mass=(1e-14, 1e-8), f_pbh=(0.01, 1), k_s=(0.1, 10))


def options(number, random):
    return {"baseline": "AU" if number % 2 else "L2", "n_grb": 3}


# Every fit would warn that three bursts are no evidence for lenses. The driver counts the unconverged fits.
warnings.simplefilter("ignore", picosim.PicosimWarning)
calibrate("event_sbc", {"Events": Events(sized(1500, 2), PRIORS, options)})
