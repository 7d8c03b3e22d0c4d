"""Rebuild the bundled list of redshifts: python data/list_redshifts.py SWIFT_BAT_FOLDER > FILE"""

import math
import sys

from astropy.time import Time

from picosim.io.catalogs.reader import read_sightings
from picosim.mission.orbits.dates import DAY_S

form, bursts = read_sightings(sys.argv[1])
print(f"# Bursts with a firm redshift. Derived from the Swift/BAT catalog: {form.instrument.credit}.")
print("name,time,ra,dec,z")
for burst in bursts:
    if math.isfinite(burst.trigger + burst.ra + burst.dec + burst.z):
        time = Time(burst.trigger / DAY_S, format="mjd", scale="tai", precision=0).isot  # TAI has no leaps.
        print(f"{burst.name},{time},{burst.ra:.1f},{burst.dec:.1f},{burst.z}")
