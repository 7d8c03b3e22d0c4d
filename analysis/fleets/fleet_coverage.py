"""Fleets: how often each limit is above the injected f_PBH.

First the count's default limit, at small and large f_PBH, on missions that are as the analysis assumes and on
some that are not. Then each statistic, with f_PBH at its own limit.
"""

import numpy as np
from study import PAPER, ROOT, bat_population, few, save, sized, three_spacecraft

import picosim
from picosim.limits.counts import kinds_in_order

F_VALUES, MISSIONS = few([0.01, 0.3, 1.0], 2), sized(200, 2)
LOW = {"altitude": "600 km", "inclination": "20 deg"}
NEAR_PAIR = [picosim.Spacecraft(orbit=each) for each in (LOW, LOW | {"phase": "1 deg"}, "L4")]

three = three_spacecraft().with_options(n_grb=sized(1000, 300), mass=1e-12)
near = PAPER.with_options(spacecraft=NEAR_PAIR, n_grb=300, mass=1e-12)
tailed = near.with_options(spacecraft=NEAR_PAIR[1:], n_grb=1000, gain_scatter=0.03, gain_tails=2)
ready = picosim.read_mission(ROOT / "mocks/near_pair_far_third.toml")

# What the analysis assumes, and the ways in which the missions differ from that
AS_ASSUMED = {"as assumed": {}}
CASES = {
    "Near pair and L4, 300 bursts": (
        near,
        AS_ASSUMED
        | {
            "3% gain errors, unknown": {"gain_scatter": 0.03, "gain_allowance": 0},
            "log-normal masses": {"mass_function": picosim.LogNormal(width=1)},
            "BAT's population": {"population": bat_population()},
        },
    ),
    "Three unlike, 1e-14": (three.with_options(mass=1e-14), AS_ASSUMED),
    "Three unlike, 1e-12": (three, AS_ASSUMED),
    "Three unlike, 1e-9": (three.with_options(mass=1e-9), AS_ASSUMED),
    "Three unlike, 5% gain errors": (
        three.with_options(gain_scatter=0.05),
        AS_ASSUMED | {"no gain errors": {"gain_scatter": 0, "gain_allowance": 0.05}},
    ),
    "Two with heavy tails": (tailed, AS_ASSUMED),
    "near_pair_far_third.toml": (ready.with_options(n_grb=500), AS_ASSUMED),
    "A fixed pair at 1 AU": (PAPER.with_options(baseline="AU", mass=1e-12), AS_ASSUMED),
}

rows = []
for name, (assumed, truths) in few(CASES, 0).items():
    model = picosim.CountModel(assumed)
    for truth, changes in few(truths, 0).items():
        for f_pbh in F_VALUES:
            tally = picosim.Campaign(MISSIONS, seed=len(rows)).run(
                assumed.with_options(f_pbh=f_pbh, **changes)
            )
            covered = np.zeros(3)
            for count, missions in tally.detections.items():
                limits = {kind: model.exclusion(count, kind) for kind in model.kinds}
                default = limits[kinds_in_order(assumed, limits["paper"].too_strong)[0]]
                paper = limits["paper"].f_limit > f_pbh
                covered += missions * np.array(
                    [default.f_limit > f_pbh, paper, paper or limits["paper"].too_strong]
                )
            rows.append(
                {"analysis": name, "missions_are": truth, "f_injected": f_pbh}
                | {"mean_detections": tally.mean("observed"), "modeled": model.mean(f_pbh, "calibrated")}
                | dict(zip(("default", "paper", "paper_or_marked"), covered / MISSIONS, strict=True))
            )
            print(rows[-1], flush=True)
save("fleet_default_coverage", None, rows)

POINTS = [
    (1e-14, "count", 2000),
    (1e-12, "count", 2000),
    (1e-9, "count", 2000),
    (1e-14, "likelihood", 300),
    (1e-11, "likelihood", 300),
]

rows = []
for mass, statistic, missions in few(POINTS, 1, 4):
    campaign = picosim.Campaign(sized(missions, 2), seed=len(rows))
    kind = {"kind": "calibrated"} if statistic == "count" else {}
    result = picosim.calibrate(three.with_options(mass=mass), campaign, statistic=statistic, **kind).summary()
    names = ("missions", "f_injected", "p_no_detection", "coverage", "coverage_error")
    rows.append({"mass_msun": mass, "statistic": statistic, **{name: result[name] for name in names}})
    print(rows[-1], flush=True)
save("fleet_coverage", None, rows)
