"""Photons per second on one core, and the memory against the number of bursts."""

from timing import PAPER, describe_machine, in_fresh_process, report

import picosim


def draw(bursts):
    mock = picosim.simulate_mission(PAPER.with_options(n_grb=bursts))
    lists = (each for burst in range(bursts) for each in picosim.photon_lists(mock, burst))
    return sum(block.time.size for each in lists for block in each.blocks())


if __name__ == "__main__":
    describe_machine()
    draw(1)
    for bursts in (10, 50):
        seconds, megabytes, photons = in_fresh_process(draw, bursts)
        report(f"{bursts} bursts, {photons:.2g} photons", photons / seconds / 1e6, "million/s", least=10)
        report("  Peak memory", megabytes, "MB")
