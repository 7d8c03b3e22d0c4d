"""How far the product of magnifications can put a result off, and the warning for where that matters.

The sizes go by the share of detections that have two strong lenses on one line of sight. They describe what
analysis/rays/ray_shooting.py and analysis/rays/ray_traced_bias.py measure on ray-traced mocks.
"""

import math
from collections.abc import Mapping
from typing import Any

from picosim.core.errors import warn

# Each is the size of an error over the square root of that share.
_RATE_ERROR = 0.15
_FIT_ERRORS_DEX = {"log10_mass": 0.19, "log10_f_pbh": 0.05, "log10_mass_over_k_s2": 0.19}


def rate_error(overlapping: int, detected: int) -> float:
    """The size of the relative error in a rate of detections, and so in a limit from their number."""
    return _RATE_ERROR * math.sqrt(overlapping / max(detected, 1))


def warn_of_overlap(overlapping: int, detected: int, missions: int = 1) -> None:
    """Warn if the product's error in a rate passes the Poisson error of one of these `missions`."""
    error = rate_error(overlapping, detected)
    if error**2 * detected > missions:
        _warn(
            f"the detection rate off by about {error:.1%}, which passes its statistical error of "
            f"{math.sqrt(missions / detected):.1%}. --multi-lens rays traces them in the mock"
        )


def fit_errors(overlapping: int, detected: int, samples: Mapping[str, Any]) -> dict[str, float]:
    """The size of the error in each fitted quantity, in dex. Those above their width warn."""
    root = math.sqrt(overlapping / max(detected, 1))
    widths = {
        name: float(samples[name].std())
        for name in _FIT_ERRORS_DEX
        if samples[name].max() > samples[name].min()
    }
    errors = {name: root * _FIT_ERRORS_DEX[name] for name in widths}
    if large := [name for name in errors if errors[name] > widths[name]]:
        sizes = " and ".join(f"{name} off by about {errors[name]:.2g}" for name in large)
        _warn(f"{sizes}, which passes the posterior's standard deviation. Add that as a systematic error")
    return errors


def _warn(effect: str) -> None:
    warn(f"strong lenses overlap, and multiplying their magnifications puts {effect}")
