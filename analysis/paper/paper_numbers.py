"""Our value for each number that the paper states in its text."""

import astropy.units as u
import numpy as np
from scipy.optimize import brentq
from study import few, save, sized

import picosim
from picosim import formulas

# The searches' brackets hold for the whole catalog, so the small mode keeps it and searches coarsely.
PAPER = picosim.Scenario()
catalog = PAPER.sources.catalog


def limit(mass, **options):
    return picosim.projected_limit(PAPER.with_options(mass=mass, **options)).f_limit


def crossing(low, high, level=lambda mass: 1.0, **options):
    """The mass at which a limit meets a level."""
    return 10 ** brentq(
        lambda x: np.log(limit(10**x, **options) / level(10**x)), low, high, xtol=sized(0.01, 3)
    )


def microlensing(mass):
    bound = picosim.published_bounds()[1]
    return np.exp(np.interp(np.log(mass), np.log(bound.mass_msun), np.log(bound.f_pbh)))


def best(**options):
    return min(limit(mass, **options) for mass in np.logspace(-15, -9, sized(13, 1)))


def ratios(masses, base, **options):
    return [limit(mass, **base | options) / limit(mass, **base) for mass in few(masses, 0)]


regimes, au = formulas.regime_masses("AU"), {"baseline": "AU"}
radii = picosim.einstein_radii(1e-12 * u.M_sun, 1, 0.5)
gawade = {"baseline": "EM", "profile": "disk", "k_s": 2}
values = {
    "Bursts in the catalog": len(catalog),
    "Mean redshift": catalog.z.mean(),
    "Mean diameter, solar radii": PAPER.sources.diameters.mean().to_value(u.R_sun),
    "Flux of GRB 051001": catalog["GRB051001"].flux[0],
    "Lens redshift halfway to z = 1": radii.lens_redshift,
    "Einstein angle there, 1e-12, arcsec": radii.angle.value,
    "Geometric-optics bound at 15 keV": picosim.geometric_optics_mass(15 * u.keV).value,
    "Single-detector sensitivity in 100 s": formulas.single_detector_sensitivity(100 * u.s).value,
    "Nearest lensing asteroid, pc": formulas.nearest_lensing_distance(1e-12 * u.M_sun).value,
    "Pointlike above, for diameters of 10 and 1 solar radii": [
        regimes.extended.value * size**2 for size in (10, 1)
    ],
    "Close observers above, AU": regimes.close.value,
    "Best limit, LEO": best(baseline="LEO"),
    "Best limit, EM with k_S = 10": best(baseline="EM", k_s=10),
    "Best limit, AU": best(**au),
    "Lowest mass at f = 1 with k_S = 10, L2 and AU": [
        crossing(-16, -13, baseline=each, k_s=10) for each in ("L2", "AU")
    ],
    "AU beats microlensing up to": crossing(-8.3, -6.5, microlensing, **au),
    "20-200 keV over 15-150 keV, at 1e-14, 1e-12, 1e-10": ratios(
        (1e-14, 1e-12, 1e-10), gawade, bandpass=(20, 200)
    ),
    "Ten times the background, at 1e-15 and 1e-7": ratios((1e-15, 1e-7), au, background=100),
    "Disk over Gaussian, L2, at 1e-15, 1e-12, 1e-9": ratios((1e-15, 1e-12, 1e-9), {}, profile="disk"),
    "Cut at 3e11 cm over none, L2, at 1e-14, 1e-13, 1e-12": ratios(
        (1e-14, 1e-13, 1e-12), {}, min_size="3e11 cm"
    ),
}
save(
    "paper_numbers",
    None,
    [
        {"quantity": name, "ours": ", ".join(f"{x:.3g}" for x in np.ravel(value))}
        for name, value in values.items()
    ],
)
