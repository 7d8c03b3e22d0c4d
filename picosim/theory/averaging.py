"""Quadrature rules over what varies in a mission: source sizes, the sky and lens masses."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from picosim.core.quadrature import Array, gauss_for, gauss_legendre
from picosim.lensing.lenses import Lenses
from picosim.lensing.mass_functions import mass_bins
from picosim.lensing.plane_rule import GOLDEN
from picosim.mission.coverage import observed_ranges
from picosim.mission.mission import Mission
from picosim.mission.scenario import Scenario
from picosim.mission.sky import EVERYONE, Geometry
from picosim.sources.size_scatter import size_nodes

SKY_NODES = 8

_COSINES = 4096
_MASS_BIN_WIDTH = 1.2
_SIZE_NODES_PER_DEX = 8


class Views(NamedTuple):
    """For each sightline, some equally likely rows of a table of geometries."""

    geometry: Geometry
    first: NDArray[np.intp]
    number: NDArray[np.intp]


class Sample(NamedTuple):
    """Sightlines that stand for a mission's bursts. The weights sum to 1.

    Two detectors have a `baseline_km`, which is still to be projected if the sample is `isotropic`. More have
    `views` in its place.
    """

    burst: NDArray[np.intp]
    k_s: Array
    baseline_km: Array
    weight: Array
    isotropic: bool = False
    views: Views | None = None

    def part(self, rows: slice | NDArray[np.bool_]) -> "Sample":
        """Some of two detectors' sightlines."""
        return Sample(
            self.burst[rows], self.k_s[rows], self.baseline_km[rows], self.weight[rows], self.isotropic
        )

    @property
    def seen_from(self) -> Views:
        """The `views`, also for two detectors."""
        if self.views is not None:
            return self.views
        ones = np.ones(self.burst.size, np.intp)
        if not self.isotropic:
            return Views(Geometry.of_pair(self.baseline_km), np.arange(ones.size), ones)
        cosine = (np.arange(_COSINES) + 0.5) / _COSINES
        return Views(
            Geometry.of_pair(self.baseline_km[0] * np.sqrt(1 - cosine**2)), 0 * ones, _COSINES * ones
        )


def _projected_baselines(mission: Mission, nodes: int) -> tuple[Array, Array]:
    """A quadrature rule over the projected baseline of two spacecraft."""
    if not mission.is_fixed_pair:
        baselines = mission.sky.views(EVERYONE).baseline_km
        unit = baselines.max()
        roots, weights = gauss_for(
            np.sqrt(baselines / unit), np.full(baselines.size, 1 / baselines.size), nodes
        )
        return unit * roots**2, weights
    angle, weights = gauss_legendre(nodes)
    sine = np.sin(np.pi / 2 * angle)
    return mission.baseline.value * sine, weights * sine / (weights @ sine)


def _fleet_views(mission: Mission, triggers: Any, nodes: int) -> Views:
    """Every view of each sightline, or with `nodes` that many copies of it, evenly spread over its views."""
    sets, which = np.unique(triggers, return_inverse=True)
    pools = [mission.sky.views(int(each)) for each in sets]
    sizes = np.array([len(pool.seen) for pool in pools])
    geometry = Geometry(*map(np.concatenate, zip(*pools, strict=True)))
    first, count = (np.cumsum(sizes) - sizes)[which], sizes[which]
    if not nodes:
        return Views(geometry, first, count)
    shares = (np.arange(nodes) + (np.arange(first.size)[:, None] * GOLDEN + 0.5) % 1) / nodes
    rows = (first[:, None] + (count[:, None] * shares).astype(np.intp)).ravel()
    return Views(geometry, rows, np.ones_like(rows))


def sample_bursts(scenario: Scenario, sky_nodes: int = 0) -> Sample:
    """Each catalog burst at each node of its size scatter, over the whole sky or at `sky_nodes` places."""
    mission, sizes = scenario.mission, observed_ranges(scenario.mission, scenario.sources)[0]
    burst, place, shift, chance = size_nodes(scenario.sources.scatter, sizes.spread, _SIZE_NODES_PER_DEX)
    log_k = sizes.log_k_low[burst] + (sizes.log_k_high - sizes.log_k_low)[burst] * place + shift
    used, views = np.flatnonzero(sizes.share[burst]), None
    isotropic = mission.is_fixed_pair and not sky_nodes
    baseline_km, sky_weight = np.full(1, mission.baseline.value), np.ones(1)
    if len(mission.detectors) > 2:
        views, copies = _fleet_views(mission, scenario.triggers[burst[used]], sky_nodes), sky_nodes or 1
        baseline_km, sky_weight = baseline_km.repeat(copies), np.full(copies, 1 / copies)
    elif not isotropic:
        baseline_km, sky_weight = _projected_baselines(mission, sky_nodes or SKY_NODES)
    node, sky = (grid.ravel() for grid in np.meshgrid(used, np.arange(sky_weight.size), indexing="ij"))
    weight = sizes.share[burst[node]] * chance[node] * sky_weight[sky]
    return Sample(burst[node], np.exp(log_k[node]), baseline_km[sky], weight, isotropic, views)


def sample_masses(lenses: Lenses) -> tuple[Array, Array]:
    """Lens masses in M☉, and the share of the lenses' total mass that each stands for."""
    rules = [gauss_for(*each, 2) for each in mass_bins(lenses.mass_function, _MASS_BIN_WIDTH)]
    log_ratio, share = (np.concatenate(parts) for parts in zip(*rules, strict=True))
    return lenses.mass_msun * np.exp(log_ratio), share
