"""How much of the reach a near pair restores, when the instrument errors are unknown.

Every case has the same bursts and one far spacecraft, at 1 AU. Only normal errors can be taken as known.
"""

import numpy as np
from study import PAPER, few, panels, save

import picosim

MASSES = few([1e-15, 1e-14, 1e-12, 1e-10], 2)
HOME, BESIDE, FAR = (picosim.Spacecraft(position=[0, km, 0]) for km in (0, 100, 1.5e8))
ERRORS = {
    "Normal, 5%": {"gain_scatter": 0.05},
    "Student's t, 3%": {"gain_scatter": 0.03, "gain_tails": 2},
    "Student's t, 15%": {"gain_scatter": 0.15, "gain_tails": 2},
}
ERRORS = few(ERRORS, 0)


def limits(fleet, treatment, **errors):
    scenario = PAPER.with_options(spacecraft=fleet, **errors)
    expected = picosim.expected_limits(scenario, MASSES, instrument_errors=treatment)
    return np.transpose([(limit.f_limit, limit.f_error) for limit in expected])


perfect, (figure, row_of_axes), rows = limits([HOME, FAR], "known"), panels(len(ERRORS), 3), []
for axes, (title, errors) in zip(row_of_axes, ERRORS.items(), strict=True):
    cases = {
        "no errors": perfect,
        "unknown": limits([HOME, FAR], "profile", **errors),
        "unknown, with a near pair": limits([HOME, BESIDE, FAR], "profile", **errors),
    }
    if "gain_tails" not in errors:
        cases["known"] = limits([HOME, FAR], "known", **errors)
    for name, (median, error) in cases.items():
        axes.errorbar(MASSES, median, error, fmt="o-", label=name)
        rows += [
            {"errors": title, "case": name, "mass_msun": mass, "f_limit": f, "f_error": sigma}
            for mass, f, sigma in zip(MASSES, median, error, strict=True)
        ]
    axes.set(xscale="log", yscale="log", title=title, xlabel=r"$M\ [M_\odot]$")
    axes.legend()
row_of_axes[0].set_ylabel(r"Median 95% limit on $f_\mathrm{PBH}$")
save("near_pair", figure, rows)
