"""How much stronger the likelihood's median limit is than the paper's, with known and unknown errors."""

import numpy as np
from study import PAPER, few, panels, save

import picosim

MASSES = few([1e-16, 1e-15, 1e-14, 1e-12, 1e-10, 1e-8], 3)
AU = PAPER.with_options(baseline="AU")
CASES = {
    "AU, known": (AU, "known"),
    "L2, known": (PAPER, "known"),
    "AU, known, wave": (AU.with_options(optics="wave"), "known"),
}
for scatter in (0.01, 0.03, 0.1):
    CASES[f"AU, unknown {scatter:.0%}"] = AU.with_options(gain_scatter=scatter, gain_tails=2), "profile"

(figure, (limits, gains)), rows = panels(2), []
for name, (scenario, treatment) in few(CASES, 0, 3).items():
    ideal = scenario.with_options(systematics=picosim.Systematics())
    paper = np.array([limit.f_limit for limit in picosim.projected_limits(ideal, MASSES)])
    expected = picosim.expected_limits(scenario, MASSES, instrument_errors=treatment)
    median = np.array([limit.f_limit for limit in expected])
    rows += [
        {
            "case": name,
            "mass_msun": each.mass_msun,
            "paper": f,
            "median": each.f_limit,
            "error": each.f_error,
            "gain": f / each.f_limit,
        }
        for f, each in zip(paper, expected, strict=True)
    ]
    limits.loglog(MASSES, median, "o-", label=name)
    gains.loglog(MASSES, paper / median, "o-")
gains.axhline(1, color="gray", linestyle="--")
limits.set(xlabel=r"$M\ [M_\odot]$", ylabel=r"Median 95% limit on $f_\mathrm{PBH}$")
gains.set(xlabel=r"$M\ [M_\odot]$", ylabel="The paper's limit with no errors, over that")
limits.legend(fontsize=8)
save("likelihood_gain", figure, rows)
