"""Run the studies: python analysis/run_all.py [GROUP ...]. The default is the first of `GROUPS`."""

import runpy
import sys
import time

GROUPS = {
    "paper": "burst_sizes cross_sections regions gawade baselines source_sizes size_cuts backgrounds "
    "criterion milky_way bands limiting_volumes paper_numbers",
    "missions": "cross_calibration two_baselines wave_reach moving_lenses likelihood_gain real_search",
    "validation": "references mock_rates limit_coverage event_sbc population_sbc",
    "rays": "ray_shooting ray_traced_bias ray_traced_sbc",
    "real": "false_alarms discovery_power fitted_errors_sbc measure_loop",
    "likelihood": "likelihood_coverage empty_missions fit_bias extended_fits_sbc",
    "fleets": "fleet_rates fleet_coverage fleet_sbc near_pair poor_control orbit_positions "
    "ready_missions common_bursts",
    "extended": "extended_reach extended_rates extended_recovery",
    "populations": "population_check population_limit size_laws size_law_rates size_law_sbc",
}

chosen = sys.argv[1:] or ["paper"]
for unknown in set(chosen) - set(GROUPS):
    sys.exit(f"Unknown group {unknown!r}. Choose from: {', '.join(GROUPS)}")
for name in " ".join(GROUPS[group] for group in chosen).split():
    start = time.monotonic()
    runpy.run_module(name, run_name="__main__")
    print(f"{name}: {time.monotonic() - start:.0f} s\n", flush=True)
