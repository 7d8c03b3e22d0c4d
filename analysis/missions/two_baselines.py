"""How far a second baseline breaks the degeneracy between M and k_S. Each case has 6,000 bursts in all."""

import numpy as np
from study import PAPER, few, fit_population, panels, save

import picosim

truth = PAPER.with_options(mass=1e-12, f_pbh=0.5)
data = {
    (baseline, mission): picosim.simulate_mission(
        truth.with_options(baseline=baseline), number, mission=mission
    ).observed
    for number, baseline in enumerate(("AU", "L2"))
    for mission in (0, 1)
}
cases = {
    "AU + AU": [("AU", 0), ("AU", 1)],
    "L2 + L2": [("L2", 0), ("L2", 1)],
    "AU + L2": [("AU", 0), ("L2", 0)],
}

(figure, (axes,)), rows = panels(), []
for name, keys in few(cases, 2).items():
    fit = fit_population([data[key] for key in keys])
    axes.plot(fit.samples["log10_mass"][::8], fit.samples["log10_k_s"][::8], ".", markersize=2, label=name)
    widths = {f"width_{key}": each["q84"] - each["q16"] for key, each in fit.quantiles.items()}
    rows.append({"missions": name, "detections": fit.n_detected, **widths})
axes.plot(np.log10(truth.lenses.mass.value), 0, "k+", markersize=12, label="Truth")
axes.set(xlabel=r"$\log_{10} M/M_\odot$", ylabel=r"$\log_{10} k_S$")
axes.legend(markerscale=1.5)
save("two_baselines", figure, rows)
