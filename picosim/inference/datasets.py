"""The data and the model that a fit or a limit is given, checked."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from picosim.core.errors import MAX_BURSTS_IN_MEMORY, InputError, warn
from picosim.core.quadrature import Array
from picosim.data.observations import Observations
from picosim.data.repeats import warn_of_repeats
from picosim.mission.requirements import require
from picosim.mission.scenario import Scenario
from picosim.sources.sizes import Known


def as_datasets(data: Observations | Sequence[Observations]) -> list[Observations]:
    """One mission's observations, or several, as a checked list."""
    datasets: list[Any] = list(data) if isinstance(data, list | tuple) else [data]
    if not datasets or not all(isinstance(each, Observations) for each in datasets):
        raise InputError("a fit takes Observations, such as a mock's .observed, or a list of them")
    if sum(map(len, datasets)) > MAX_BURSTS_IN_MEMORY:
        raise InputError(f"a fit takes at most {MAX_BURSTS_IN_MEMORY:,} bursts")
    if len({each.digest for each in datasets}) < len(datasets):
        raise InputError("the same data were given twice, which would count each burst twice")
    warn_of_repeats([each for each in datasets if each.is_table])
    directions = [
        float(each[name][0]) for each in datasets for name in each.columns.keys() & {"azimuth", "ra"}
    ]
    if len(set(directions)) < len(directions):
        warn(
            "two mocks share a seed, so they hold the same bursts and are not independent. Give each its "
            "own --seed"
        )
    return datasets


def refuse_unused_control(known_errors: bool, has_control: bool) -> None:
    """Raise `InputError` for a control sample beside errors that are taken as known."""
    if known_errors and has_control:
        raise InputError("known instrument errors cannot honor a control sample, which measures them")


def check_model(model: Scenario | None, *, event: bool = False) -> Scenario:
    """The scenario whose source model, optics and mass function a fit assumes."""
    model = model or Scenario()
    require(model, "the fit of an event" if event else "a fit")
    return model


def size_columns(datasets: Sequence[Observations]) -> dict[str, Array]:
    """What some missions together know of their bursts' sizes."""
    known = zip(*(Known.of(data.columns) for data in datasets), strict=True)
    return dict(zip(Known._fields, map(np.concatenate, known), strict=True))
