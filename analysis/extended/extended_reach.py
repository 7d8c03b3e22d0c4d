"""The reach in the plane of mass and R90 for each shape, at an AU baseline, over the published bounds."""

import numpy as np
from study import OUTPUT, curve, curve_rows, few, panels, save

import picosim
from picosim.lensing.shapes import SHAPES

MASSES, RADII = few(np.logspace(-16, -3, 14), 2, 4, 6), few(np.logspace(-2, 4, 7), 2, 4)
CHOSEN = few(list(SHAPES), 1, 2)

(figure, axes), rows = panels(len(CHOSEN)), []
figure.set_figwidth(figure.get_figwidth() * 1.3)
for ax, shape in zip(axes, CHOSEN, strict=True):
    curves = {r90: curve("AU, k_S = 1", masses=MASSES, baseline="AU", shape=shape, r90=r90) for r90 in RADII}
    picosim.plots.reach_figure(curves, shape, note="AU baseline; k_S = 1; geometric optics", ax=ax)
    picosim.write_edo_bounds(curves, OUTPUT / "Picolensing", shape, overwrite=True)
    for r90, each in curves.items():
        rows += curve_rows([each], shape=shape, r90_rsun=r90)
save("extended_reach", figure, rows, show=False)
