"""A curve of 15 likelihood limits with its tables, from data and as a projection with bands."""

from pathlib import Path

import numpy as np
from timing import CORES, PAPER, describe_machine, in_fresh_process, report

import picosim

MASSES = np.logspace(-17, -3, 15)
AU = PAPER.with_options(baseline="AU", f_pbh=0)


def from_data(data, errors):
    picosim.likelihood_limits(data, AU, MASSES, instrument_errors=errors, workers=CORES)


def projection():
    picosim.expected_limits(AU, MASSES, workers=CORES)


def heavy_projection():
    """Of the ready missions' limits, this kind has the largest tables."""
    scenario = picosim.read_mission(Path(__file__).parents[1] / "mocks/daksha_moon.toml")
    scenario = scenario.with_options(optics="wave", mass_function=picosim.LogNormal(width=1))
    picosim.report_limits(scenario, 1e-14, statistic="likelihood", workers=CORES)


if __name__ == "__main__":
    describe_machine()
    from_data(picosim.simulate_mission(AU.with_options(n_grb=10)).observed, "profile")
    for errors, gains in (("known", {}), ("profile", {"gain_scatter": 0.03, "gain_tails": 2})):
        data = picosim.simulate_mission(AU.with_options(**gains)).observed
        report(
            f"From 3,000 bursts, errors {errors}", in_fresh_process(from_data, data, errors)[0], "s", most=20
        )
    report("As a projection", in_fresh_process(projection)[0], "s", most=60)
    peak = in_fresh_process(heavy_projection)[1]
    report("One projection in wave optics, with a mass function and a population", peak, "MB", most=2000)
