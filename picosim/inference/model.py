"""What a fit assumes about the sources."""

from collections.abc import Sequence

import numpy as np

from picosim.core.quadrature import Array
from picosim.data.observations import Observations
from picosim.mission.requirements import require
from picosim.mission.scenario import Scenario
from picosim.sources.sizes import Known


def check_model(model: Scenario | None, *, event: bool = False) -> Scenario:
    """The scenario whose source model, optics and mass function a fit assumes."""
    model = model or Scenario()
    require(model, "the fit of an event" if event else "a fit")
    return model


def size_columns(datasets: Sequence[Observations]) -> dict[str, Array]:
    """What some missions together know of their bursts' sizes."""
    known = zip(*(Known.of(data.columns) for data in datasets), strict=True)
    return dict(zip(Known._fields, map(np.concatenate, known), strict=True))
