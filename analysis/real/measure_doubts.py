"""How often `measure` doubts a sound burst, however strongly lensed, and how often it notices a wrong clock.

The background is a hundredth of the paper's, which keeps the files small and the light curves sharp.
"""

import tempfile
import warnings
from pathlib import Path

import numpy as np
from astropy.io import fits
from study import PAPER, few, save, sized

import picosim

BURSTS, DRAWN = sized(120, 2), sized(10_000, 100)
BASE = PAPER.with_options(baseline="L2", mass=1e-13, k_s=0.01, f_pbh=1, n_grb=DRAWN, background=0.1)
MOVING = {"velocity": 300, "mass": 1e-15, "k_s": 0.001, "n_grb": 4 * BURSTS}
SEED = 1  # The doubts' thresholds were chosen on the bursts of seed 0, which would flatter them.
warnings.simplefilter("ignore", picosim.PicosimWarning)


def factors(mock):
    return np.exp(np.abs(np.log(np.divide(*mock.truth.bursts["magnification"].T))))


def measure(mock, row, late):
    """A burst whose second clock is `late`, in T90s."""
    with tempfile.TemporaryDirectory() as folder:
        picosim.write_photons(mock, folder, [int(row)])
        if late:
            for path in Path(folder).glob("*_2.fits"):
                fits.setval(path, "TIMEZERO", value=late * float(mock.observed["t90"][row]), extname="EVENTS")
        return picosim.measure_bursts(folder).bursts[0]


def count(name, mock, rows, late=0.0):
    bursts = [measure(mock, row, late) for row in rows]
    true = np.divide(*mock.truth.bursts["magnification"][rows].T)
    fluence, error = (
        np.array([[each[key] for each in burst["detectors"]] for burst in bursts]).reshape(-1, 2).T
        for key in ("fluence", "fluence_error")
    )
    wrong = np.abs(fluence[0] - true * fluence[1]) > 5 * np.hypot(error[0], true * error[1])
    doubted = np.array([bool(burst["doubt"]) for burst in bursts], bool)
    return {
        "case": name,
        "bursts": len(bursts),
        "not_lined_up": sum("line up" in burst["doubt"] for burst in bursts),
        "beyond_any_lens": sum("beyond any lens" in burst["doubt"] for burst in bursts),
        "wrong_by_5_sigma": wrong.sum(),
        "wrong_and_not_doubted": (wrong & ~doubted).sum(),
    }


lensed, moving = (picosim.simulate_mission(each, SEED) for each in (BASE, BASE.with_options(**MOVING)))
first, strongest = np.arange(BURSTS), np.argsort(-factors(lensed))[:BURSTS]
print(f"The strongest of {DRAWN:,} have factors of {factors(lensed)[strongest[[-1, 0]]].round(1)}.")
print(f"{np.sum(factors(lensed) > 20)} are above 20.")
rows = [
    count("any burst", lensed, first),
    count("the most strongly lensed", lensed, strongest),
    count("the most strongly lensed, by moving lenses", moving, np.argsort(-factors(moving))[:BURSTS]),
    *(count(f"a clock {late:g} T90 late", lensed, first[::3], late) for late in few((0.03, 0.1, 0.5), 2)),
]
save("measure_doubts", None, rows)
