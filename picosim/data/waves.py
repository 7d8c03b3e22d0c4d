"""The photon energies of measured bursts, for wave optics."""

import numpy as np

from picosim.core.quadrature import Array
from picosim.data.observations import Observations
from picosim.lensing.magnification import Magnifier
from picosim.mission.optics import W_PER_MSUN_KEV, detected_shares, detected_waves
from picosim.mission.scenario import Scenario
from picosim.sources.catalog import Catalog


def measured_waves(data: Observations, model: Scenario) -> tuple[Magnifier, Array]:
    """The wave-optics tables for a model's catalog, and each measured burst's w per solar mass.

    Bursts that come with no spectrum take the catalog's median.
    """
    model = model.replace(mission=data.mission)
    magnifier, of_catalog, _ = detected_waves(model, model.sources.catalog.typical)
    if "alpha" not in data.columns or np.isnan(data["alpha"]).any():
        return magnifier, np.full(len(data), np.median(of_catalog))
    shapes = np.column_stack(
        [data.columns.get(name, np.full(len(data), np.nan)) for name in ("alpha", "epeak", "beta")]
    )
    _, first, which = np.unique(np.nan_to_num(shapes), True, True, axis=0)
    (alpha, epeak, beta), ones = shapes[first].T, np.ones(first.size)
    spectra = Catalog(ones, ones, ones, alpha, epeak, beta=beta)
    energy, shares = detected_shares(spectra, data.mission.detectors[0], data.mission.bands_kev[0])
    return magnifier, W_PER_MSUN_KEV * (shares @ energy)[which.ravel()]
