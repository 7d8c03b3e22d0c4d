"""How near the fitted orbit puts Wind for the bundled bursts, with no true ephemeris at hand."""

from importlib.resources import files

import numpy as np
import pandas as pd
from l1_orbit import baselines, lissajous, simulated_errors
from study import few, save, sized

from picosim.io.catalogs.instrument_format import day_of
from picosim.io.catalogs.konus_wind import known_track
from picosim.lensing.cosmology import LIGHT_KM_PER_S
from picosim.measure.catalogs.places import WRONG_DELAY_S
from picosim.measure.catalogs.wind import fitted_positions
from picosim.mission.orbits.dates import DAY_S

LAST_DELAY_MJD = 58000


def row(check, errors):
    errors = 100 * np.abs(errors)
    shares = {"median_%": np.median(errors), "95th_%": np.percentile(errors, 95), "worst_%": errors.max()}
    return {"check": check, "n": len(errors), "within_15_%": np.mean(errors < 15), **shares}


known = known_track()
track, headers = known.where(known.mjd < LAST_DELAY_MJD), known.where(known.mjd > LAST_DELAY_MJD)
delays = np.flatnonzero(np.isfinite(track.directions[:, 0]))
tables = (files("picosim.io") / "data" / f"konus_{name}.csv" for name in ("gbm", "bat"))
days = [day_of(name) / DAY_S for table in tables for name in pd.read_csv(table, comment="#")["name"]]
bundled = np.array([delays[np.abs(track.mjd[delays] - day - 0.5).argmin()] for day in days])
everything = fitted_positions(track, track.mjd)[0]
full = baselines(everything, track.directions)

# Each delay is left out in turn. What the rest then miss it by is the error along one axis. The axes
# across the line of sight are like it, so the miss over the baseline is its relative error.
alone = {
    i: fitted_positions(track.where(np.arange(len(track.mjd)) != i), track.mjd[[i]])[0][0]
    for i in few(delays, 0, 60)
}
miss = {i: place @ track.directions[i] - track.km[i] for i, place in alone.items()}
wrong = [i for i in miss if abs(miss[i]) > WRONG_DELAY_S * LIGHT_KM_PER_S]
sound = [miss[i] for i in miss if i not in wrong]
print(f"{len(wrong)} of {len(miss)} delays are wrong. The rest are missed by {np.std(sound):,.0f} km rms")
tried = [i for i in bundled if i in alone]
rows = [
    row("a left-out delay's miss, over the baseline", [miss[i] / full[i] for i in tried]),
    row("the same, without the wrong delays", [miss[i] / full[i] for i in tried if i not in wrong]),
    row(
        "the baseline without its own delay",
        [baselines(alone[i], track.directions[i]) / full[i] - 1 for i in tried],
    ),
]

# The headers' positions are 2.5 to 5 years after the last delay. Each is seen from every bundled direction.
true, toward = headers.km.reshape(-1, 1, 3), track.directions[bundled]
ahead = fitted_positions(track, headers.mjd[::3])[0][:, None]
print("The headers' positions are missed by", np.linalg.norm(ahead - true, axis=2).ravel().round(-3), "km")
rows.append(
    row(
        "positions in the spectra's headers", (baselines(ahead, toward) / baselines(true, toward) - 1).ravel()
    )
)

random = np.random.default_rng(0)
orbits = [lissajous(random) for _ in range(sized(20, 1))]
for share in few((0.06, 0.2), 0):
    errors = [simulated_errors(track, orbit, share, random)[bundled] for orbit in orbits]
    rows.append(row(f"simulated orbits, {share:.0%} of delays wrong", np.concatenate(errors)))
save("wind_orbit", None, rows)
