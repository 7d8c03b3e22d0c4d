"""Rebuild the bundled list of redshifts: python data/list_redshifts.py SWIFT_BAT_FOLDER > FILE"""

import math
import sys
from contextlib import suppress

from astropy.time import Time

from picosim.io.catalogs.redshifts import Unusable, parse_redshift
from picosim.io.catalogs.sightings import DAY_S
from picosim.io.catalogs.swift_bat import FORMAT

print(f"# Bursts with a firm redshift. Derived from the Swift/BAT catalog: {FORMAT.credit}.")
print("name,time,ra,dec,z")
for burst in FORMAT.read(sys.argv[1], {}):
    if math.isfinite(burst.trigger + burst.ra + burst.dec):
        time = Time(burst.trigger / DAY_S, format="mjd", scale="tai", precision=0).isot  # TAI has no leaps.
        with suppress(Unusable):
            print(f"{burst.name},{time},{burst.ra:.1f},{burst.dec:.1f},{parse_redshift(burst.redshift)}")
