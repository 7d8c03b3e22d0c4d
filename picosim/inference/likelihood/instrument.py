"""The fits' model of a pair of instruments: what it measured of each burst, and its errors.

A burst's gain error is g = offset + s T, with T from Student's t. Its scale is
s = scatter × (F/F₀)^brightness_slope × (T90/T₀)^duration_slope, where F is the geometric mean of the two
fluences, and F₀ and T₀ are geometric means over the data.

To fit another error, add its record to `ERRORS` and use it in `offset_and_log_scale`. It must have no effect
where its coordinate is 0, since that is its value where the errors are known.
"""

import math
from collections import namedtuple
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import stats

from picosim.core.errors import InputError
from picosim.core.quadrature import Array
from picosim.data.observations import Observations
from picosim.data.pairs import CENSORED, Pair
from picosim.inference.likelihood.planes import FREQUENCIES, SECOND_SHARE, Given, whole_vectors
from picosim.inference.parameters import Distribution, LinearPrior, Parameter, Parameters, Prior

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


TAILS_RANGE = (0.7, 70.0)  # degrees of freedom
# Real pairs have slopes of about −0.3 and 0.1.
_SLOPE = LinearPrior(low=-1, high=1, median=0, width=0.3)


def _error(name: str, prior: Distribution, label: str) -> Parameter:
    """No option changes an error's prior, so its bounds are the prior's."""
    return Parameter(name, (prior.low, prior.high), prior, label)


ERRORS = Parameters(
    [
        _error("offset", LinearPrior(low=-2, high=2), "Offset"),
        _error("scatter", Prior(low=1e-3, high=2), r"$\log_{10}$ scatter"),
        _error("tails", Prior(low=TAILS_RANGE[0], high=TAILS_RANGE[1]), r"$\log_{10}$ tails"),
        _error("brightness_slope", _SLOPE, "Brightness slope"),
        _error("duration_slope", _SLOPE, "T90 slope"),
    ]
)


def offset_and_log_scale(errors: Any, measured: Measured, bursts: Any) -> tuple[Any, Any]:
    """The center of g and ln s, for one burst or a slice. Kernels call it too, with one of `records`."""
    log_scale = math.log(10) * errors.log10_scatter
    log_scale += errors.brightness_slope * measured.log_brightness[bursts]
    log_scale += errors.duration_slope * measured.log_duration[bursts]
    return errors.offset, log_scale


def _named_tuple(parameters: Parameters) -> Any:
    """Typed as `Any`, since a type checker cannot see the fields."""
    return namedtuple("Coordinates", parameters.keys, defaults=[0.0] * len(parameters))


_Fields: Any = _named_tuple(ERRORS)
_RECORD = np.dtype([(key, float) for key in ERRORS.keys], align=True)


class Errors(_Fields):
    """One pair's coordinates, under the keys of `ERRORS`. Any that is not given is 0.

    An infinite `log10_tails` is the normal.
    """

    @classmethod
    def normal(cls, scatter: float) -> "Errors":
        """A normal error of known size, the same for every burst."""
        return cls(log10_scatter=math.log10(max(scatter, 1e-6)), log10_tails=math.inf)

    @classmethod
    def sample_of(cls, samples: dict[str, Array], row: int) -> "Errors":
        """One row of what `named` gives."""
        return cls(*(each.prior.coordinate_of(samples[each.name][row]) for each in ERRORS))


def records(errors: ArrayLike) -> Any:
    """`Errors`, or rows of them, as records whose fields a kernel can read by name."""
    return np.array(errors, float, order="C").view(_RECORD)[..., 0][()]


def named(errors: Array) -> dict[str, Array]:
    """Rows of `Errors` under the names that results use, with no logarithms."""
    coordinates = ERRORS.named(errors)
    return {each.name: each.prior.value_at(coordinates[each.key]) for each in ERRORS}


_PRIORS = [each.prior for each in ERRORS]
LOW, HIGH = ERRORS.ends
IS_OFFSET = np.array(ERRORS.keys) == "offset"

# The normal priors' centers and widths. A flat prior has stand-ins, which nothing depends on.
_NORMAL = np.array([prior.median is not None for prior in _PRIORS])
_CENTER = np.array([0.0 if prior.median is None else prior.coordinate_of(prior.median) for prior in _PRIORS])
_WIDTH = np.array([prior.width or 1.0 for prior in _PRIORS])
PRIOR_VARIANCE = np.where(_NORMAL, _WIDTH**2, (HIGH - LOW) ** 2 / 12)


def log_prior_gradient(errors: Array) -> Array:
    """The derivatives of `ERRORS.log_prior`."""
    return -(_NORMAL / _WIDTH**2) * (errors - _CENTER)


def draw(random: np.random.Generator, size: int) -> Array:
    """Rows of `Errors` from the prior."""
    shape, limits = (size, len(ERRORS)), ((LOW - _CENTER) / _WIDTH, (HIGH - _CENTER) / _WIDTH)
    normal = stats.truncnorm.rvs(*limits, _CENTER, _WIDTH, size=shape, random_state=random)
    return np.where(_NORMAL, normal, random.uniform(LOW, HIGH, shape))
