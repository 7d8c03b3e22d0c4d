"""Magnification of a point source."""

import math

from picosim.core.compiled import inner


@inner
def point_excess(offset_squared: float) -> float:
    """μ − 1 at a squared offset y² in Einstein radii, written so that nothing cancels at large y."""
    root = math.sqrt(offset_squared * (offset_squared + 4.0))
    return 4.0 / (root * (offset_squared + 2.0 + root))
