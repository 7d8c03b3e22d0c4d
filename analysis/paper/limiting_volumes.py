"""How close the paper's closed forms come to the numerical results."""

import numpy as np
from study import PAPER, save

import picosim
from picosim import formulas

CASES = [
    ("point-wide", {"baseline": "AU", "mass": 1e-12, "k_s": 0.001}),
    ("point-wide", {"baseline": "AU", "mass": 1e-12, "k_s": 0.001, "area": 1e8}),
    ("point-close", {"baseline": "L2", "mass": 1e-7, "k_s": 0.001}),
    ("point-close", {"baseline": "L2", "mass": 1e-3, "k_s": 0.001}),
    ("point-close", {"baseline": "L2", "mass": 1e-7, "k_s": 1e-6, "background": 1e6}),
    ("extended-wide", {"baseline": "AU", "mass": 1e-17, "k_s": 10}),
]
rows = []
for regime, options in CASES:
    scenario = PAPER.with_options(**options)
    ratio = (formulas.limiting_volume(scenario, regime) / picosim.volumes(scenario).volume).value
    rows.append(
        {
            "regime": regime,
            "case": str(options),
            **{f"p{level}": np.percentile(ratio, level) for level in (16, 50, 84)},
        }
    )
for formula, sigma in ((formulas.small_gaussian_excess, 0.01), (formulas.large_gaussian_excess, 100)):
    offset = sigma * np.geomspace(1e-3, 1e6, 2000)
    ratio = formula(offset, sigma) / picosim.excess_magnification(offset, sigma * np.sqrt(2 * np.log(10)))
    print(f"{formula.__name__} over the exact value: {ratio.min():.3f} to {ratio.max():.3f}")
save("limiting_volumes", None, rows)
