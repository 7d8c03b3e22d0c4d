"""How near the fitted orbit puts Wind for the bundled bursts, with no true ephemeris at hand."""

from importlib.resources import files

import numpy as np
import pandas as pd
from l1_orbit import baselines, lissajous, measured_baselines, simulated_errors
from study import few, save, sized

from picosim.io.catalogs.instrument_format import day_of
from picosim.io.catalogs.konus_wind import known_track
from picosim.lensing.cosmology import LIGHT_KM_PER_S
from picosim.measure.catalogs.places import WRONG_DELAY_S
from picosim.measure.catalogs.wind import fitted_positions
from picosim.mission.orbits.bodies import unit_vector
from picosim.mission.orbits.dates import DAY_S

LAST_DELAY_MJD = 58000
# RA_OBJ and DEC_OBJ of the three spectra, for GRB 181222B, 190606A and 210619B.
HEADER_BURSTS = unit_vector([311.7605, 76.561, 319.7161], [24.5163, -0.638, 33.8495])


def row(check, errors):
    errors = 100 * np.abs(errors)
    shares = {"median_%": np.median(errors), "95th_%": np.percentile(errors, 95), "worst_%": errors.max()}
    return {"check": check, "n": len(errors), "within_15_%": np.sum(errors < 15), **shares}


def datum_of(burst):
    """Which delay is a bundled burst's. Of two on its day, it is the one that has its baseline."""
    that_day = delays[np.abs(track.mjd[delays] - day_of(burst.name) / DAY_S - 0.5) < 0.501]
    return that_day[np.abs(full[that_day] - burst.projected_baseline).argmin()]


known = known_track()
track, headers = known.where(known.mjd < LAST_DELAY_MJD), known.where(known.mjd > LAST_DELAY_MJD)
is_delay = np.isfinite(track.directions[:, 0])
delays = np.flatnonzero(is_delay)
full = baselines(fitted_positions(track, track.mjd)[0], track.directions)
tables = (files("picosim.io") / "data" / f"konus_{name}.csv" for name in ("gbm", "bat"))
table = pd.concat(pd.read_csv(each, comment="#") for each in tables)
bundled = np.array([datum_of(burst) for burst in table.itertuples()])
change = np.abs(full[bundled] / table["projected_baseline"] - 1).max()
print(f"No fit here has the headers. Without them the bundled baselines change by up to {change:.1%}")


def left_out(index, kept=True):
    """Wind's position at a datum, from the others that are `kept`."""
    others = track.where(kept & (np.arange(len(track.mjd)) != index))
    return fitted_positions(others, track.mjd[[index]])[0][0]


# A delay tests the position along its line of sight, and so the baseline only if the other axes are as good.
alone = {i: left_out(i) for i in few(delays, 0, 60)}
miss = {i: place @ track.directions[i] - track.km[i] for i, place in alone.items()}
wrong = [i for i in miss if abs(miss[i]) > WRONG_DELAY_S * LIGHT_KM_PER_S]
rest = np.array([miss[i] for i in miss if i not in wrong])
print(
    f"{len(rest)} delays are missed by {np.std(rest):,.0f} km rms, and at most {np.abs(rest).max():,.0f} km"
)
for i in wrong:
    print(f"  MJD {track.mjd[i]:.2f}: {miss[i] / LIGHT_KM_PER_S:+.2f} s, in {sum(bundled == i)} rows")
tried = [i for i in bundled if i in alone]
rows = [row("a left-out delay's miss, over the baseline", [miss[i] / full[i] for i in tried])]

# Where Wind's distance is known too, the two give the baseline itself. The fit has neither.
measured = measured_baselines(track)
errors = [
    baselines(left_out(i, is_delay), track.directions[i]) / measured[i] - 1
    for i in few(bundled[np.isfinite(measured[bundled])], 0)
]
rows.append(row("the baseline from a left-out delay and distance", errors))

# The headers' positions are 2.5 to 5 years after the last delay.
true, ahead = headers.km.reshape(-1, 3), fitted_positions(track, headers.mjd[::3])[0]
print("The headers' positions are missed by", np.linalg.norm(ahead - true, axis=1).round(-3), "km")
errors = baselines(ahead, HEADER_BURSTS) / baselines(true, HEADER_BURSTS) - 1
print("Their own bursts' baselines are off by", (100 * errors).round(1), "%")
rows.append(row("the baselines of the headers' bursts", errors))

random = np.random.default_rng(0)
orbits = [lissajous(random) for _ in range(sized(20, 1))]
for share in few((0.06, 0.2), 0):
    errors = [simulated_errors(track, orbit, share, random)[bundled] for orbit in orbits]
    rows.append(row(f"simulated orbits, {share:.0%} of delays wrong", np.concatenate(errors)))
save("wind_orbit", None, rows)
