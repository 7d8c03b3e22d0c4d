"""Magnification of a point source."""

import math
from typing import Any

import numpy as np

from picosim.core.compiled import inner

STRONG_EXCESS = 3 / math.sqrt(5) - 1  # μ − 1 at one Einstein radius


@inner
def point_excess(offset_squared: Any) -> Any:
    """μ − 1 at a squared offset y² in Einstein radii, written so that nothing cancels at large y."""
    root = np.sqrt(offset_squared * (offset_squared + 4.0))
    return 4.0 / (root * (offset_squared + 2.0 + root))


@inner
def tail_offset(excess: float) -> float:
    """Where the tail μ − 1 = 2/y⁴ has this value. The true μ − 1 is lower there."""
    return math.sqrt(math.sqrt(2.0 / excess))
