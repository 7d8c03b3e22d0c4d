"""The paper's figure of burst sizes: physical diameters and angular radii."""

import astropy.units as u
import numpy as np
from study import PAPER, panels, save

catalog = PAPER.sources.catalog
distance = PAPER.cosmology.angular_diameter_distance(catalog.z)
factors = {
    "k_S = 0.1": 0.1,
    "k_S = 1": 1,
    "k_S = 10": 10,
    "Scatter": 10 ** np.random.default_rng(0).uniform(-1, 1, len(catalog)),
}

(figure, (left, right)), rows = panels(2), []
for name, k_s in factors.items():
    diameter = k_s * PAPER.sources.diameters
    solar, angle = diameter.to_value(u.R_sun), 1e12 * (diameter / 2 / distance * u.rad).to_value(u.arcsec)
    for axes, values in ((left, solar), (right, angle)):
        (outline,) = axes.hist(values, np.logspace(-4, 4.5, 43), histtype="step", label=name)[2]
        axes.axvline(values.mean(), color=outline.get_edgecolor(), linestyle=":")
    rows.append({"sizes": name, "mean_diameter_rsun": solar.mean(), "mean_radius_picoarcsec": angle.mean()})
left.set(xscale="log", xlabel=r"Physical diameter [$R_\odot$]", ylabel="Bursts")
right.set(xscale="log", xlabel="Angular radius [picoarcsec]")
left.legend()
save("burst_sizes", figure, rows)
