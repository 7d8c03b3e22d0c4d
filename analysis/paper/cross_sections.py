"""The paper's figure of the cross section against lens distance."""

import numpy as np
from study import example_burst, panels, save, sized

import picosim

fractions = np.linspace(0, 1, sized(201, 11))
(figure, pair), rows = panels(2), []
for axes, baseline in zip(pair, ("L2", "AU"), strict=True):
    for k_s in (0.1, 1, 10):
        area = picosim.cross_section(example_burst(baseline=baseline, k_s=k_s), fractions)[0].value
        axes.plot(fractions, area, label=f"$k_S$ = {k_s}")
        rows += [
            {"baseline": baseline, "k_s": k_s, "fraction": x, "sigma_mpc2": y}
            for x, y in zip(fractions, area, strict=True)
        ]
    axes.set(title=baseline, xlabel=r"$\chi_L/\chi_S$", ylabel=r"$\sigma$ [Mpc$^2$]")
    axes.legend()
save("cross_sections", figure, rows, show=False)
