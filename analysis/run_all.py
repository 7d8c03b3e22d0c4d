"""Run the studies: python analysis/run_all.py [paper] [missions] [validation]. The default is the first."""

import runpy
import sys
import time

GROUPS = {
    "paper": "burst_sizes cross_sections regions gawade baselines source_sizes size_cuts backgrounds "
    "criterion milky_way bands limiting_volumes paper_numbers",
    "missions": "cross_calibration two_baselines wave_reach moving_lenses",
    "validation": "references mock_rates limit_coverage ray_shooting event_sbc population_sbc",
}

chosen = sys.argv[1:] or ["paper"]
for unknown in set(chosen) - set(GROUPS):
    sys.exit(f"Unknown group {unknown!r}. Choose from: {', '.join(GROUPS)}")
for name in " ".join(GROUPS[group] for group in chosen).split():
    start = time.monotonic()
    runpy.run_module(name, run_name="__main__")
    print(f"{name}: {time.monotonic() - start:.0f} s\n", flush=True)
