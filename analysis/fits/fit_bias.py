"""The known-errors fit's bias in missions of 60,000 bursts: with many lenses, noise, or heavy lenses."""

import numpy as np
from scipy.special import softmax
from study import PAPER, few, save, sized, three_spacecraft

import picosim
from picosim.inference.likelihood.flux_prior import FluxPrior
from picosim.simulate.simulator import Simulator

BURSTS = sized(60_000, 40)
L2, AU = (PAPER.with_options(baseline=each) for each in ("L2", "AU"))


def evenly_spread(catalog, random):
    """Many bursts like a catalog's, but whose fluxes spread alike at every redshift and T90."""
    flux, rows = catalog.photon_flux(PAPER.mission.band_kev), random.integers(len(catalog), size=2 * BURSTS)
    trend = FluxPrior.of_bursts(flux, catalog.t90, catalog.z).center(catalog.t90, catalog.z)
    residuals = random.choice(np.log(flux) - trend, rows.size)
    return picosim.Catalog(z=catalog.z[rows], t90=catalog.t90[rows], flux=np.exp(trend[rows] + residuals))


EVEN = L2.with_options(catalog=evenly_spread(PAPER.sources.catalog, np.random.default_rng(0)))
# The mission, how many are fitted, the true mass and f_PBH, and the priors. The true k_S is 1.
CASES = {
    "L2": (L2, 10, 1e-12, 0.8, {"mass": (3e-13, 3e-12), "f_pbh": (0.55, 1), "k_s": (0.6, 1.6)}),
    "AU": (AU, 10, 1e-12, 0.8, {"mass": (7e-13, 1.4e-12), "f_pbh": (0.65, 1)}),
    "Three spacecraft": (three_spacecraft(), 4, 1e-12, 0.2, {"f_pbh": (0.1, 0.4)}),
    "L2, heavy lenses": (L2, 4, 1e-9, 0.5, {"f_pbh": (0.25, 1)}),
    "The same, evenly spread fluxes": (EVEN, 4, 1e-9, 0.5, {"f_pbh": (0.25, 1)}),
}

rows = []
for case, (scenario, missions, mass, f_pbh, free) in few(CASES, 0, 4).items():
    missions = sized(missions, 2)
    truth = {"mass": mass, "f_pbh": f_pbh, "k_s": 1.0}
    simulator, priors = (
        Simulator(scenario.with_options(n_grb=BURSTS, **truth)),
        picosim.Priors(**truth | free),
    )
    points, offsets, widths = priors.draw(np.random.default_rng(0), sized(400_000, 1000)), [], []
    errors = points - np.log10(list(truth.values()))
    errors = np.column_stack([errors, errors[:, 0] - 2 * errors[:, 2]])
    for mission in range(missions):
        data = simulator.observations(1, mission)
        weight = softmax(picosim.PopulationLikelihood(data, priors, PAPER)(points))
        offsets.append(weight @ errors)
        widths.append(np.sqrt(weight @ (errors - offsets[-1]) ** 2))
    for name, offset, width in zip(
        [*truth, "mass_over_k_s2"], np.transpose(offsets), np.mean(widths, axis=0), strict=True
    ):
        if name in free or (name == "mass_over_k_s2" and "k_s" in free):
            error = max(offset.std(ddof=1), width) / np.sqrt(missions)
            rows.append(
                {"case": case, "log10_of": name, "bias": offset.mean(), "error": error, "width": width}
            )
save("fit_bias", None, rows)
