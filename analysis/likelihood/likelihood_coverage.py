"""Coverage of the likelihood limit, by injection with the forward simulator at its own median limit.

There CLs should cover 97.5%: half of the lens-free missions do worse than the median, and CLs divides by
that.
"""

import math

import numpy as np
from study import PAPER, few, panels, save, sized

import picosim
from picosim.core.threads import ordered_map
from picosim.limits.expected import Analyst
from picosim.limits.likelihood import MassScans
from picosim.simulate.simulator import Simulator

MISSIONS = sized(500, 2)
LONG_TAILS = {
    "gain_offset": 0.02,
    "gain_scatter": 0.01,
    "gain_tails": 2,
    "gain_slope": -0.3,
    "gain_allowance": 0,
}
LIKE_KONUS = {
    "n_grb": 90,
    "gain_scatter": 0.1,
    "gain_tails": 2,
    "gain_allowance": 0,
    "baseline": "AU",
    "k_s": 0.1,
}
POINTS = [
    (treatment, {"baseline": baseline, "mass": mass, **errors})
    for treatment, errors in (("known", {}), ("profile", LONG_TAILS))
    for baseline in ("AU", "L2")
    for mass in (2e-16, 1e-15, 1e-13, 1e-10, 1e-8)
] + [(treatment, {"mass": 1e-12, **LIKE_KONUS}) for treatment in ("profile", "marginalize")]


def coverage(scenario, treatment, seed):
    """The share of missions whose CLs at the injected f is above 5%, which puts their limit above it."""
    simulator = Simulator(scenario)
    analyst = Analyst(MassScans(scenario, None), treatment, simulator)
    lenses = analyst.scans.points[0]._replace(f_pbh=np.array([scenario.lenses.f_pbh]))

    def covers(mission):
        outcome = analyst.cells(simulator.observations(seed, mission)).outcome(lenses)
        return outcome.cls(outcome.observed) > 0.05

    return np.mean(list(ordered_map(covers, range(MISSIONS))))


rows = []
for seed, (treatment, options) in enumerate(few(POINTS, 2, -1), 1):
    scenario = PAPER.with_options(**options)
    (limit,) = picosim.expected_limits(scenario, instrument_errors=treatment)
    f_pbh = min(limit.f_limit, 1.0)
    rows.append(
        {
            "errors": treatment,
            "bursts": scenario.mission.n_grb,
            "baseline": options["baseline"],
            "mass_msun": options["mass"],
        }
        | {"median_limit": limit.f_limit, "f_injected": f_pbh}
        | {"coverage": coverage(scenario.with_options(f_pbh=f_pbh), treatment, seed)}
    )
    print(rows[-1], flush=True)

figure, (axes,) = panels()
for label in dict.fromkeys((row["errors"], row["baseline"], row["bursts"]) for row in rows):
    own = [row for row in rows if (row["errors"], row["baseline"], row["bursts"]) == label]
    axes.plot(
        [row["mass_msun"] for row in own],
        [row["coverage"] for row in own],
        "o-",
        label="{}, {}, {} bursts".format(*label),
    )
error = math.sqrt(0.975 * 0.025 / MISSIONS)
axes.axhspan(0.975 - error, 0.975 + error, color="0.9", label="Expected, with its binomial error")
axes.axhline(0.95, color="gray", linestyle="--", label="Stated")
axes.set(xscale="log", xlabel=r"$M\ [M_\odot]$", ylabel="Coverage")
axes.legend(fontsize=8)
save("likelihood_coverage", figure, rows)
