"""Three spacecraft on orbits: how often each limit is above the injected f_PBH."""

from study import few, save, sized, three_spacecraft

import picosim

POINTS = [
    (1e-14, "count", 2000),
    (1e-12, "count", 2000),
    (1e-9, "count", 2000),
    (1e-14, "likelihood", 300),
    (1e-11, "likelihood", 300),
]

fleet, rows = three_spacecraft().with_options(n_grb=sized(1000, 300)), []
for mass, statistic, missions in few(POINTS, 1, 4):
    campaign = picosim.Campaign(sized(missions, 2), seed=len(rows))
    result = picosim.calibrate(fleet.with_options(mass=mass), campaign, statistic=statistic).summary()
    names = ("missions", "f_injected", "p_no_detection", "coverage", "coverage_error")
    rows.append({"mass_msun": mass, "statistic": statistic, **{name: result[name] for name in names}})
    print(rows[-1], flush=True)
save("fleet_coverage", None, rows)
