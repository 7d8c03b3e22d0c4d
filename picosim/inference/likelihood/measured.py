"""What the density of a burst's log ratio needs to know of the burst."""

import math
from typing import Any, NamedTuple

import numpy as np

from picosim.core.errors import InputError
from picosim.core.quadrature import Array
from picosim.data.observations import Observations
from picosim.data.pairs import CENSORED, Pair
from picosim.inference.likelihood.planes import FREQUENCIES, SECOND_SHARE, Given, whole_vectors

_SAME_UNIT_WITHIN = math.log(100)
_NEGLIGIBLE = 1e-7


class Measured(NamedTuple):
    """A row for each of a mission's bursts, and then for each of its control sample's."""

    log_ratio: Array
    noise: Array
    censored: Any
    log_brightness: Array  # ln(F/F₀)
    log_duration: Array  # ln(T90/T₀)
    noise_transform: Array
    used: Any  # how many frequencies matter

    @classmethod
    def of(cls, data: Observations, control: Observations | None, offset: float, given: Given) -> "Measured":
        """With the ratios taken about `offset`, and the brightness from the `given` flux."""
        samples = [data] if control is None else [data, control]
        pairs = Pair(*np.hstack([Pair.of(each) for each in samples]))
        logs = (
            pairs.log_fluence(SECOND_SHARE.get(given, 0.5)),
            np.log(np.concatenate([each["t90"] for each in samples])),
        )
        brightness, duration = (each - each[: len(data)].mean() for each in logs)
        if control is not None and abs(brightness[len(data) :].mean()) > _SAME_UNIT_WITHIN:
            raise InputError("the control sample's fluences must be in the same unit as the data's")
        log_ratio, noise = pairs.ratios(offset)
        transform = np.exp(-0.5 * (noise[:, None] * FREQUENCIES) ** 2)
        matters = transform > _NEGLIGIBLE
        return cls(
            log_ratio,
            noise,
            np.abs(log_ratio - offset) > CENSORED,
            brightness,
            duration,
            (transform * matters).astype(np.float32),
            whole_vectors(matters),
        )
