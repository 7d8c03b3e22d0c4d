"""What a detector's file offers to a measurement, whether it holds spectra or events."""

from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from picosim.core.errors import InputError
from picosim.core.quadrature import Array
from picosim.io.ogip.headers import Keywords
from picosim.measure.counts import Interval, Spectra
from picosim.mission.response import Response


class Recording(NamedTuple):
    """An open file. Its times are in s from its trigger, or on its own clock if it has none."""

    path: Path
    keywords: Keywords
    span: Interval  # NaN if the file does not say
    good: Any  # for each channel, whether it may be used
    channel_edges_kev: Array | None
    spectra: Spectra | None = None  # those of a PHA file
    histogram: Callable[[Array], Spectra] | None = None  # an event file's spectra between any times
    response: Response | None = None  # one that the file holds

    @property
    def resolved(self) -> bool:
        """Whether a window can be chosen in it."""
        return self.spectra is None or len(self.spectra.live) > 1

    def keyword(self, key: str, default: Any = None) -> Any:
        """A keyword, or a column that is the same for all spectra."""
        if key in self.keywords and self.keywords[key] is None:
            raise InputError(
                f"{self.path}: its {key} differs among its spectra. Choose one, as in x.pha{{1}}"
            )
        return self.keywords.get(key, default)

    def scale(self, key: str) -> Array:
        """A factor such as BACKSCAL, for each channel."""
        return np.broadcast_to(np.asarray(self.keyword(key, 1.0), float), self.good.shape)
