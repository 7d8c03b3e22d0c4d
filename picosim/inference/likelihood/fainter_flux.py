"""The likelihood of releases 1.0 to 1.2, which only their chains go on with.

It is conditioned on the fainter detector's flux, so a burst's L = ∫ ℓ(r) dP̃(r) is divided by ∫ n(r) dP̃(r).
Noise lowers that flux as it widens the ratio, which puts f_PBH up to 0.05 dex too high.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.special import erf

from picosim.core.quadrature import Array
from picosim.data.observations import Observations
from picosim.data.pairs import Pair
from picosim.inference.likelihood.burst_tables import flux_prior, given_flux
from picosim.inference.likelihood.contrast import Weights, fourier_weights, on_transform
from picosim.inference.likelihood.planes import log_unshared, whole_vectors
from picosim.inference.likelihood.tabulated import PopulationLikelihood
from picosim.theory.log_transforms import LOG_X, X_STEP

_NEGLIGIBLE = 1e-7  # A smaller weight changes n's integral by less than this.


def _normalization_weights(pairs: Pair, slope: Array) -> Array:
    """Weights for n(r) = (u(0)/u(r))^β, with `log_unshared` at the mean measured |r|. β is the `slope`."""
    error, size = pairs.fainter_fluence()[1][:, None], np.append(0.0, np.exp(LOG_X))
    pull = size / error
    measured_size = size * erf(pull / np.sqrt(2)) + error * np.sqrt(2 / np.pi) * np.exp(-0.5 * pull**2)
    log_weight = slope[:, None] * log_unshared(measured_size)
    change = np.expm1(log_weight[:, :1] - log_weight[:, 1:])
    density, tail = X_STEP * change, np.zeros_like(change)
    density[:, -1], tail[:, -1] = density[:, -1] / 2, change[:, -1]
    return on_transform(density, tail)


class FainterFluxLikelihood(PopulationLikelihood):
    """`PopulationLikelihood`, given the fainter flux."""

    _given = "fainter"

    def _weigher(self, data: Observations) -> Callable[[Any], Weights]:
        pairs, prior = Pair.of(data), flux_prior(data, self._model, self._given)
        slope = prior.slopes[prior.level_of(given_flux(data, self._given), data["t90"], data["z"])]

        def weigh(bursts: Any) -> Weights:
            weights = fourier_weights(pairs.part(bursts))
            normalization = _normalization_weights(pairs.part(bursts), slope[bursts])
            matters = np.abs(normalization) > _NEGLIGIBLE
            used = np.maximum(weights.used, whole_vectors(matters) * matters.any(axis=1))
            return weights._replace(used=used, normalization=normalization)

        return weigh
