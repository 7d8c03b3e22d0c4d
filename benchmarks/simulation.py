"""Bursts per second to a file at f = 1, and the memory for ten million (which take 12 GB of disk)."""

import tempfile
from pathlib import Path

from timing import CORES, PAPER, describe_machine, in_fresh_process, report, timed

import picosim


def stream(bursts, **options):
    with tempfile.TemporaryDirectory() as folder:
        scenario = PAPER.with_options(n_grb=bursts, **options)
        return timed(picosim.simulate_to_file, scenario, Path(folder) / "mock.h5", workers=CORES)[0]


if __name__ == "__main__":
    describe_machine()
    for baseline in ("L2", "AU"):
        rates = {}
        for power in range(-17, -2):
            stream(20_000, baseline=baseline, mass=10.0**power)
            rates[power] = 200_000 / stream(200_000, baseline=baseline, mass=10.0**power)
        print(baseline, *(f"1e{power}: {rate:,.0f}," for power, rate in rates.items()))
        report(f"{baseline}, slowest mass", min(rates.values()), "bursts/s", least=100_000)
    seconds, megabytes, _ = in_fresh_process(stream, 10_000_000)
    report("Ten million bursts to disk", seconds, "s")
    report("Peak memory", megabytes, "MB", most=1000)
