"""`multi_lens = "rays"`: the lenses that overlap are traced together, in place of their product.

A burst is first drawn with the product. Its lenses to trace are then chosen once, for all its lines of sight,
so that no line differs from another by its method. Two or more are traced, and the photons are counted again
from the same random numbers. So the two methods give the same bursts and lenses for one seed.
"""

from typing import Any

import numpy as np

from picosim.core.compiled import kernel
from picosim.core.quadrature import Array
from picosim.data.mocks import offsets_from_lines
from picosim.data.observations import Columns
from picosim.lensing.focusing import LARGEST_SOURCE, sheets_of
from picosim.lensing.magnification import Profile
from picosim.lensing.rays import traced_magnifications
from picosim.mission.sky import Geometry
from picosim.mission.statistic import aim
from picosim.simulate.bursts import Arrivals, Bursts, Outcomes, Settings, count_photons, view_of
from picosim.simulate.lens_field import Workspace
from picosim.simulate.slabs import Population, weakest_drawn
from picosim.simulate.supply import Batch

# μ − 1, of a point source at 5.4 Einstein radii. It bounds the cost of a bright burst.
_WEAKEST_TRACED = 0.002
_NOISE_SHARE = 0.02  # the tracer's tolerance, over the burst's noise in the ratio of two fluences
_TOLERANCES = (1e-6, 2e-3)


def trace_lenses(
    lenses: Columns, burst: Any, geometry: Geometry, source_mpc: Array, profile: Profile, tolerance: Array
) -> Array:
    """μ from some recorded lenses together, as (burst, spacecraft). It is 1 where a burst was not seen.

    `burst` is each lens's row in the `geometry`, in `source_mpc` and in `tolerance`.
    """
    lenses = {name: values.astype(float) for name, values in lenses.items()}
    offsets, spacecraft = offsets_from_lines(lenses, geometry, burst), geometry.seen.shape[1]
    lens, line = np.nonzero(geometry.seen[burst])
    einstein = 1 / lenses["source_radius"][lens]
    fraction = np.minimum(lenses["distance"] / source_mpc[burst], 1 - 1e-7)  # Records have seven digits.
    return traced_magnifications(
        burst[lens] * spacecraft + line,
        fraction[lens],
        (offsets[lens, line, 0] + 1j * offsets[lens, line, 1]) * einstein,
        einstein,
        profile,
        np.repeat(tolerance, spacecraft),
    ).reshape(-1, spacecraft)


@kernel
def _fill_drawn_levels(
    population: Population, bursts: Bursts, settings: Settings, arrivals: Arrivals, k_s: Array, levels: Array
) -> None:
    for row in range(levels.size):
        levels[row] = weakest_drawn(population, view_of(bursts, settings, arrivals, row, k_s[row], 2))


@kernel
def _count_again(
    bursts: Bursts, settings: Settings, arrivals: Arrivals, stream: Any, lines: Any, out: Outcomes
) -> None:
    for row in range(arrivals.source.size):
        record, source = out.bursts[row], arrivals.source[row]
        stream[0], count = record.stream, aim(lines, arrivals.geometry, row, bursts.noise, source)
        record.expected_chi_squared = count_photons(
            stream, bursts, settings, source, record.mean_magnification, lines[:count], out.detectors[row]
        )


def trace_overlaps(
    batch: Batch,
    population: Population,
    settings: Settings,
    profile: Profile,
    lenses: Columns,
    work: Workspace,
    out: Outcomes,
) -> Any:
    """Change `out` from the product to rays, and return which of the `lenses` were traced."""
    bursts, arrivals, magnification = batch.stock.bursts, batch.arrivals, out.detectors["magnification"]
    (size, spacecraft), k_s = magnification.shape, out.bursts["k_s"].copy()
    source_mpc, mean = bursts.distance_mpc[arrivals.source], out.bursts["mean_magnification"]

    # Every lens above a burst's level was drawn, so those that are traced have a known mean.
    levels = np.empty(size)
    _fill_drawn_levels(population, bursts, settings, arrivals, k_s, levels)
    levels = np.maximum(levels, _WEAKEST_TRACED)
    burst = np.repeat(np.arange(size), out.bursts["n_drawn"])
    excess = np.column_stack([lenses[f"excess_{i + 1}"] for i in range(spacecraft)]).astype(float)
    excess = np.nan_to_num(excess)  # Each lens's own μ − 1 is 0 for a spacecraft that did not see the burst.
    traced = (excess.max(axis=1) > levels[burst]) & (lenses["source_radius"] < LARGEST_SOURCE)
    traced &= np.bincount(burst[traced], minlength=size)[burst] > 1

    brightening = np.maximum(np.nanmax(magnification, axis=1) / mean, 1)
    tolerance = np.clip(_NOISE_SHARE * bursts.least_noise[arrivals.source] / brightening, *_TOLERANCES)
    chosen = {name: values[traced] for name, values in lenses.items()}
    np.divide.at(magnification, burst[traced], 1 + excess[traced])
    magnification *= trace_lenses(chosen, burst[traced], arrivals.geometry, source_mpc, profile, tolerance)

    radius_mpc, distances = k_s * bursts.radius_mpc[arrivals.source], batch.stock.exposure.distances
    sheets = sheets_of(distances, source_mpc, radius_mpc, population.density, population.mean_mass, profile)
    mean *= sheets.traced_over_product(levels)
    _count_again(bursts, settings, arrivals, work.stream, work.lines, out)
    return traced
