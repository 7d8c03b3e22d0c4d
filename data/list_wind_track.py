"""Rebuild the bundled data on Wind's position.

python data/list_wind_track.py KONUS_CATALOG WIND_DISTANCES SPECTRA_FOLDER > picosim/io/data/wind_track.csv
"""

import sys
from pathlib import Path

import numpy as np
from astropy.io import fits

from picosim.io.catalogs.reader import read_sightings
from picosim.measure.catalogs.wind import SETTLED_MJD, track_of
from picosim.mission.orbits.dates import DAY_S, utc_seconds

STEP_DAYS = 20  # The misfit of the orbit's model lasts about this long, so closer points would add nothing.
AXES = {"X": (0, 0), "Y": (90, 0), "Z": (0, 90)}

catalog, distances, spectra = sys.argv[1:]
print("# Wind's geocentric position along a direction (ra, dec), or its distance where there is none.")
print("# Distances: local fits to those that D. Svinkin plots (github.com/dsvinkin/PhD).")
print("# To 2016: from the light delays of Tsvetkova et al. 2017, ApJ 850, 161. A few of them are wrong.")
print("# After that: from the headers of Konus-Wind spectra (A. Ramsli, github.com/AndreasRamsli/GRB).")
print("mjd,ra,dec,km")

days, km = np.loadtxt(distances, delimiter=",", skiprows=1).T
for day in np.arange(SETTLED_MJD, days[-1] - STEP_DAYS / 2, STEP_DAYS):
    near = np.abs(days - day) < STEP_DAYS / 2
    print(f"{day:.0f},,,{np.polyfit(days[near] - day, km[near], 2)[-1]:.0f}")

for mjd, (x, y, z), along in zip(*track_of(read_sightings(catalog)[1]), strict=True):
    print(f"{mjd:.4f},{np.degrees(np.arctan2(y, x)) % 360:.2f},{np.degrees(np.arcsin(z)):.2f},{along:.0f}")

for path in sorted(Path(spectra).glob("*/KW*_1_sp*.pha")):
    with fits.open(path) as hdus:
        header = {key: value for hdu in hdus for key, value in hdu.header.items()}
    mjd = utc_seconds(f"{header['DATE_OBS']}T{header['TIME_OBS']}") / DAY_S
    for axis, (ra, dec) in AXES.items():
        print(f"{mjd:.4f},{ra},{dec},{header[f'SCPOS_{axis}']:.0f}")
