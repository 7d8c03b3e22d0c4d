"""Bursts that are listed more than once."""

import numpy as np

from picosim.core.errors import warn
from picosim.data.observations import Observations


def without_repeats(data: Observations) -> Observations:
    """The data with one row for each measurement."""
    rows = np.column_stack([data["t90"], data["projected_baseline"], data.fluence])
    kept = np.sort(np.unique(rows, return_index=True, axis=0)[1])
    return data.rows(kept)


def warn_of_repeats(tables: list[Observations]) -> None:
    """Warn of a row that a table repeats, and of a real burst that two tables share."""
    repeated = sum(len(each) - len(without_repeats(each)) for each in tables)
    sources = [[(z, t90) for z, t90 in zip(each["z"], each["t90"], strict=True) if z > 0] for each in tables]
    # A table made from a mock repeats its catalog's bursts, and is passed over.
    real = [source for each in sources if len(set(each)) == len(each) for source in each]
    if count := repeated + len(real) - len(set(real)):
        warn(
            f"{count} bursts seem to be listed more than once. Each listing counts as a burst, which "
            "repeats detections and makes intervals and limits too tight"
        )
