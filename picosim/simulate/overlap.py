"""The warning for where the product of magnifications is too rough."""

import warnings

from picosim.core.errors import PicosimWarning

# Ray shooting (analysis/ray_shooting.py) puts the rate's error at 5% a little above this share.
_OVERLAPPING_SHARE = 0.12


def warn_of_overlap(overlapping: int, detected: int) -> None:
    """Warn if so many detections have overlapping strong lenses that the rate may be off by over 5%."""
    if overlapping >= 3 and overlapping > _OVERLAPPING_SHARE * detected:
        warnings.warn(
            f"{overlapping / detected:.0%} of detections have overlapping strong lenses. Multiplying their "
            "magnifications then puts the detection rate off by 5% or more, measured against ray shooting",
            PicosimWarning,
            stacklevel=3,
        )
