"""Rebuild the bundled envelopes from a folder of PBHbounds files: python data/resample_bounds.py FOLDER"""

import sys
from pathlib import Path

import numpy as np

import picosim

ENVELOPES = {"Evaporation": ["Evaporation"], "Microlensing": ["Microlensing", "OGLE-highcadence"]}
CREDIT = "Envelope resampled from PBHbounds (B. J. Kavanagh, MIT license, github.com/bradkav/PBHbounds)"

log_mass = np.arange(-18, 2.01, 0.05)
for name, parts in ENVELOPES.items():
    bounds = [picosim.read_bound(Path(sys.argv[1]) / f"{part}.txt") for part in parts]
    curves = [np.interp(log_mass, np.log10(each.mass_msun), np.log10(each.f_pbh), 9, 9) for each in bounds]
    log_f = np.min(curves, axis=0).clip(max=3)
    near = np.convolve(log_f < 3, np.ones(3), "same") > 0
    envelope = picosim.Bound(f"{name}. {CREDIT}", 10 ** log_mass[near], 10 ** log_f[near])
    picosim.write_bound(envelope, Path(picosim.__file__).parent / "io/data" / f"{name}.txt", overwrite=True)
