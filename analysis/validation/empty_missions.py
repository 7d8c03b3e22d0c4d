"""A closer look at the share of empty missions at the paper's limit, at 1 AU and 1e-15 solar masses."""

import numpy as np
from study import save, sized

import picosim

MISSIONS = sized(12_000, 4)

# A few bursts set the limit at this mass, so the small mode needs the whole catalog too.
scenario = picosim.Scenario().with_options(baseline="AU", mass=1e-15)
model = picosim.CountModel(scenario)
f_pbh, bursts = model.upper_limit(0, "paper"), scenario.mission.n_grb
tally = picosim.Campaign(MISSIONS, seed=100).run(scenario.with_options(f_pbh=f_pbh))
mean = model.mean(f_pbh, "calibrated")
empty = (1 - mean / bursts) ** bursts
rows = [
    {
        "quantity": "empty",
        "mock": tally.detections[0] / MISSIONS,
        "theory": empty,
        "error": np.sqrt(empty / MISSIONS),
    },
    {
        "quantity": "detections",
        "mock": tally.mean("observed"),
        "theory": mean,
        "error": tally.error("observed"),
    },
]
save("empty_missions", None, [row | {"pull": (row["mock"] - row["theory"]) / row["error"]} for row in rows])
