"""The verdict's p-value on missions with no lenses, whose errors the fits' own model does not contain."""

import warnings

import numpy as np
from real_errors import KINDS, draw_gains, with_gains
from scipy import stats
from study import PAPER, panels, save, sized

import picosim

MISSIONS = sized({300: 300, 3000: 60}, {30: 2})  # of each kind, by their bursts
LEVELS = (0.001, 0.01, 0.05, 0.5)

warnings.simplefilter("ignore", picosim.PicosimWarning)
(figure, row_of_axes), rows, random = panels(len(MISSIONS)), [], np.random.default_rng(0)
for axes, (bursts, missions) in zip(row_of_axes, MISSIONS.items(), strict=True):
    scenario = PAPER.with_options(f_pbh=0, n_grb=bursts)
    for seed, kind in enumerate(["none", *KINDS]):
        p_values = []
        for number in range(missions):
            data = picosim.simulate_mission(scenario, seed, mission=number, workers=1).observed
            if kind != "none":  # The error is the first detector's, the second's, or shared.
                data = with_gains(data, draw_gains(kind, data, random), number % 3 / 2, number % 2)
            p_values.append(picosim.check_data(data).p_value)
        rows.append(
            {"bursts": bursts, "errors": kind, "missions": missions, "least": min(p_values)}
            | {f"below_{level}": np.mean(np.less(p_values, level)) for level in LEVELS}
            | {"too_many_small_p": stats.kstest(p_values, "uniform", alternative="greater").pvalue}
        )
        axes.ecdf(p_values, label=kind)
    axes.plot([0, 1], [0, 1], "k--", label="Uniform")
    axes.set(title=f"{bursts} bursts", xlabel="p-value", ylabel="Share of missions at or below it")
    axes.legend(fontsize=8)
save("false_alarms", figure, rows)
