"""A calibration of 1,000 missions of 3,000 bursts, and its memory against the number of missions."""

from timing import CORES, PAPER, describe_machine, in_fresh_process, report

import picosim


def calibrate(missions):
    picosim.calibrate(PAPER, picosim.Campaign(missions, workers=CORES))


if __name__ == "__main__":
    describe_machine()
    calibrate(1)
    for missions in (100, 1000, 4000):
        seconds, megabytes, _ = in_fresh_process(calibrate, missions)
        report(f"{missions:,} missions, with the theory", seconds, "s", most=30 if missions == 1000 else None)
        report("  Peak memory", megabytes, "MB")
