"""Three or more spacecraft: the lenses in the volume against the theory, and the false alarms."""

import numpy as np
from study import PAPER, few, save, sized, three_spacecraft

import picosim


def fixed(*places):
    return PAPER.with_options(spacecraft=[picosim.Spacecraft(position=place) for place in places])


THREE = three_spacecraft()
FLEETS = {
    "three on orbits": THREE,
    "triangle": fixed([0, 0, 0], [1.5e6, 0, 0], [7.5e5, 1.3e6, 0]),
    "near pair, far third": fixed([0, 0, 0], [1.4e4, 0, 0], [0, 1.5e6, 0]),
    "eight": fixed(*(1e6 * np.array(list(np.ndindex(2, 2, 2)))).tolist()),
}

rows = []
for name, fleet in few(FLEETS, 0, 1).items():
    for mass in few((1e-14, 1e-12, 1e-9), 1):
        campaign = picosim.Campaign(sized(100, 2), seed=len(rows))
        result = picosim.check_rates(fleet.with_options(mass=mass), campaign)
        for level in ("lenses_in_volume", "bursts_with_lens_in_volume"):
            rows.append({"fleet": name, "mass_msun": mass, "level": level, **vars(result.levels[level])})
save("fleet_rates", None, rows)

rows = []
for snr, errors, missions in [
    (3, {}, 1000),
    (4, {}, 3000),
    (5, {}, 10_000),
    (4, {"gain_scatter": 0.03}, 3000),
    (5, {"gain_scatter": 0.03, "gain_allowance": 0}, 300),
    (5, {"gain_scatter": 0.1, "gain_tails": 2}, 300),
]:
    scenario, missions = THREE.with_options(f_pbh=0, snr=snr, **errors), sized(missions, 2)
    seen = picosim.Campaign(missions, seed=len(rows)).run(scenario).sums["observed"]
    stated = missions * picosim.expected_rates(scenario).false_alarms
    rows.append(
        {
            "snr": snr,
            "errors": str(errors),
            "bursts": missions * scenario.mission.n_grb,
            "seen": seen,
            "stated": stated,
        }
    )
save("fleet_false_alarms", None, rows)
