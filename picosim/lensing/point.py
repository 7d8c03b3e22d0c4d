"""Magnification of a point source."""

from typing import Any

import numpy as np

from picosim.core.compiled import inner


def point_excess_of_array(offset_squared: Any) -> Any:
    """μ − 1 at a squared offset y² in Einstein radii, written so that nothing cancels at large y."""
    root = np.sqrt(offset_squared * (offset_squared + 4.0))
    return 4.0 / (root * (offset_squared + 2.0 + root))


point_excess = inner(point_excess_of_array)
