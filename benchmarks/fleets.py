"""Three spacecraft on real orbits: bursts per second, a limit curve and a design. Then the cost of more."""

import tempfile
from pathlib import Path

import numpy as np
from timing import CORES, PAPER, describe_machine, in_fresh_process, report, timed

import picosim

LOW = {"altitude": "600 km", "inclination": "20 deg"}
ORBITS = [LOW, "Moon", "L2", "L1", "Mars", "L4", "L5", "Earth-trailing"]
MASSES = np.logspace(-17, -3, 15)


def fleet(count):
    return PAPER.with_options(
        spacecraft=[picosim.Spacecraft(orbit=each) for each in ORBITS[:count]], duration=5
    )


def rate(count, mass, bursts=200_000):
    with tempfile.TemporaryDirectory() as folder:
        scenario = fleet(count).with_options(n_grb=bursts, mass=mass)
        return bursts / timed(picosim.simulate_to_file, scenario, Path(folder) / "mock.h5", workers=CORES)[0]


def curve(count):
    picosim.projected_limits(fleet(count), MASSES, workers=CORES)


def design(vary):
    picosim.design_mission(fleet(3), 0.1, (1e-14, 1e-9), vary, workers=CORES)


if __name__ == "__main__":
    describe_machine()
    picosim.projected_limit(fleet(3))  # Compile first.
    rates = {}
    for mass in MASSES:
        rate(3, mass, 20_000)
        rates[mass] = np.median([rate(3, mass) for _ in range(3)])
    print(*(f"{mass:.0e}: {each:,.0f}," for mass, each in rates.items()))
    report("Three spacecraft, slowest mass", min(rates.values()), "bursts/s", least=100_000)
    report("A curve of 15 masses, with its tables", in_fresh_process(curve, 3)[0], "s", most=10)
    for vary in ("n_grb", "duration", "area"):
        report(f"A design in {vary}", in_fresh_process(design, vary)[0], "s", most=30)
    rate(8, 1e-12, 20_000)
    ratio = np.median([rate(3, 1e-12) / rate(8, 1e-12) for _ in range(3)])
    report("Mocks, eight over three", ratio, "times", most=round((8 / 3) ** 2, 1))
    report(
        "Limits, eight over three",
        timed(curve, 8)[0] / timed(curve, 3)[0],
        "times",
        most=round((8 / 3) ** 2, 1),
    )
