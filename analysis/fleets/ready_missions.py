"""The fleets in mocks/: their orbits, their projected baselines, and their limits against years."""

import numpy as np
from study import ROOT, few, panels, save, sized

import picosim
from picosim.mission.sky import EVERYONE

NAMES = few(("daksha_leo", "daksha_moon", "konus_gbm", "near_pair_far_third"), 1)
MASSES = few((1e-14, 1e-12, 1e-10), 1)

(figure, row_of_axes), rows = panels(3 * len(NAMES), columns=3), []
for name, (left, middle, right) in zip(NAMES, np.reshape(row_of_axes, (-1, 3)), strict=True):
    scenario = picosim.read_mission(ROOT / "mocks" / f"{name}.toml")
    picosim.plots.orbits_figure(scenario, ax=left)
    picosim.plots.baselines_figure(scenario, ax=middle)
    picosim.plots.years_figure(scenario, MASSES, sized(None, [1]), ax=right)
    middle.set_title(name)
    rows.append(
        {
            "mission": name,
            "years": scenario.mission.duration.value,
            "bursts_per_year": scenario.bursts_per_year,
            "median_baseline_km": np.median(scenario.mission.sky.views(EVERYONE).baseline_km),
            **{
                f"f_limit_{mass:g}": line.get_ydata()[-1]
                for mass, line in zip(MASSES, right.lines, strict=True)
            },
        }
    )
save("ready_missions", figure, rows)
