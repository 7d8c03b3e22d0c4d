"""The CPU time of `match` against the number of bursts, from files to the table."""

import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd
from timing import describe_machine, report

import picosim


def write(folder, bursts):
    """A Konus-Wind and a GBM catalog of the same made-up bursts, at most 26 a day."""
    random = np.random.default_rng(0)
    slots = np.sort(random.choice(26 * 4000, bursts, replace=False))
    days = pd.Timestamp("2009-01-01") + pd.to_timedelta(slots // 26, "D")
    ms = (slots % 26 * 3_200_000 + random.integers(10_000, 600_000, bursts)).astype(int)
    ra, dec = random.uniform(0, 360, bursts), random.uniform(-80, 80, bursts)
    names = days.strftime("%y%m%d") + [chr(ord("A") + slot % 26) for slot in slots]
    konus = {"GRB": names, "Trig": ms, "Geo": ms, "z": 1.5, "t0": -1, "T100": 22, "T90": 20, "S": 50}
    konus |= {"e_S": 2, "E_S": 2, "RA": ra, "DE": dec, "SMod": "Band", "alpha": -0.7, "beta": -2.2, "Ep": 180}
    gbm = {"name": names, "ra": ra, "dec": dec, "trigger_time": days + pd.to_timedelta(ms, "ms"), "t90": 20}
    gbm |= {"t90_start": -0.5, "fluence": 2.8e-5, "fluence_error": 1e-7, "flux_1024": 9, "flux_1024_time": 1}
    gbm |= {"flnc_band_alpha": -0.7, "flnc_band_beta": -2.2, "flnc_band_epeak": 180}
    for name, columns in (("konus", konus), ("gbm", gbm)):
        pd.DataFrame(columns).to_csv(folder / f"{name}.csv", index=False)
    return folder / "konus.csv", folder / "gbm.csv"


def cpu_seconds(bursts):
    with tempfile.TemporaryDirectory() as folder:
        paths, start = write(Path(folder), bursts), time.process_time()
        assert len(picosim.match_catalogs(*paths).table) == bursts
        return time.process_time() - start


if __name__ == "__main__":
    describe_machine()
    cpu_seconds(10)  # The imports are not timed.
    small, large = cpu_seconds(3_700), cpu_seconds(37_000)
    report("3,700 bursts a side", small, "s of CPU")
    report("37,000 bursts a side", large, "s of CPU")
    report("Ten times the bursts take", large / small, "times as long", most=12)
