"""The paper's grid of limits, the paper's own method on a subset, and a curve in wave optics."""

import itertools

import numpy as np
from timing import CORES, PAPER, describe_machine, in_fresh_process, report, timed

import picosim

MASSES, BASELINES, SIZES = np.logspace(-17, -3, 15), ("LEO", "EM", "L2", "AU"), (0.1, 1, 10)


def wave_curve():
    picosim.projected_limits(PAPER.with_options(optics="wave"), MASSES, workers=CORES)


if __name__ == "__main__":
    describe_machine()
    catalog = PAPER.sources.catalog
    for method in (None, picosim.MonteCarlo(lenses=100)):
        picosim.volumes(PAPER.with_options(catalog=catalog[:2]), method=method)
    seconds, _ = timed(picosim.projected_limits, PAPER, MASSES, BASELINES, SIZES, workers=CORES)
    report("180 limits", seconds, "s", most=30)

    # Two bursts at each point of the grid, and different ones each time
    subset = [
        PAPER.with_options(baseline=baseline, k_s=k_s, mass=mass, catalog=catalog[2 * i : 2 * i + 2])
        for i, (baseline, k_s, mass) in enumerate(itertools.product(BASELINES, SIZES, MASSES))
    ]
    sampled, _ = timed(
        lambda: [picosim.volumes(each, method=picosim.MonteCarlo(), workers=CORES) for each in subset]
    )
    report("The paper's method, scaled to all 397 bursts", sampled * len(catalog) / 2, "s")
    report("Speed-up", sampled * len(catalog) / 2 / seconds, "times", least=300)

    picosim.volumes(PAPER.with_options(optics="wave", catalog=catalog[:2]))
    report("15 limits in wave optics, with its tables", in_fresh_process(wave_curve)[0], "s", most=60)
