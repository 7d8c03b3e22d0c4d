"""Three spacecraft on orbits: how often each limit is above the injected f_PBH."""

from study import THREE, save

import picosim

rows = []
for mass, statistic, missions in [
    (1e-14, "count", 2000),
    (1e-12, "count", 2000),
    (1e-9, "count", 2000),
    (1e-14, "likelihood", 300),
    (1e-11, "likelihood", 300),
]:
    scenario = THREE.with_options(mass=mass, n_grb=1000)
    result = picosim.calibrate(
        scenario, picosim.Campaign(missions, seed=len(rows)), statistic=statistic
    ).summary()
    names = ("missions", "f_injected", "p_no_detection", "coverage", "coverage_error")
    rows.append({"mass_msun": mass, "statistic": statistic, **{name: result[name] for name in names}})
    print(rows[-1], flush=True)
save("fleet_coverage", None, rows)
