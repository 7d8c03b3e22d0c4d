"""Rays through all of a mock's drawn lenses, to test the product and the choice of what to trace."""

import numpy as np

from picosim.core.errors import InputError
from picosim.core.quadrature import Array
from picosim.core.threads import for_slices
from picosim.data.mocks import Mock
from picosim.lensing.cosmology import distances
from picosim.lensing.rays import DEFAULT_TOLERANCE
from picosim.simulate.tracing import trace_lenses


def ray_shot_magnifications(
    mock: Mock, *, tolerance: float = DEFAULT_TOLERANCE, workers: int | None = None
) -> Array:
    """Each burst's magnifications, with all its drawn lenses traced together, to a relative `tolerance`.

    The undrawn lenses keep their factor. The result compares with the truth's `magnification`.
    """
    truth = mock.truth
    if truth is None:
        raise InputError("ray shooting needs a mock's truth")
    if not 1e-6 <= tolerance <= 1e-2:
        raise InputError(f"tolerance must be from 1e-6 to 0.01, not {tolerance!r}")
    scenario = truth.scenario.with_options(multi_lens="rays")  # which refuses what rays cannot honor
    drawn, geometry = truth.bursts["n_drawn"], mock.observed.geometry
    if drawn.sum() != len(truth.lenses["x"]):
        raise InputError("ray shooting needs a mock that was read with its lenses")
    source_mpc = distances(scenario.cosmology).comoving_mpc(truth.bursts.get("z", mock.observed["z"]))
    first, result = np.append(0, np.cumsum(drawn)), truth.bursts["magnification"].copy()

    def fill(part: slice) -> None:
        rows = np.flatnonzero(drawn[part] > 1) + part.start
        several = np.repeat(drawn[part] > 1, drawn[part])
        own = {
            name: each[first[part.start] : first[part.stop]][several] for name, each in truth.lenses.items()
        }
        burst, tolerances = np.repeat(np.arange(rows.size), drawn[rows]), np.full(rows.size, tolerance)
        result[rows] = truth.bursts["undrawn_magnification"][rows] * trace_lenses(
            own, burst, geometry.part(rows), source_mpc[rows], scenario.sources.profile, tolerances
        )

    for_slices(fill, drawn.size, 64, workers)
    return result
