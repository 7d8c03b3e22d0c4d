"""The likelihood of (M, f_PBH, k_S), from every burst of one or more missions."""

import warnings
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from picosim.core.errors import MAX_BURSTS_IN_MEMORY, InputError, PicosimWarning
from picosim.core.progress import Progress, silent
from picosim.core.quadrature import Array, gauss_for, gauss_legendre
from picosim.core.threads import ordered_map, slices
from picosim.inference import exponents
from picosim.inference.contrast import fainter_fluence, fourier_weights, measurements
from picosim.inference.grid import Cases, add_bursts, grid_over, interpolate
from picosim.inference.model import FluxPrior, check_model
from picosim.inference.priors import Priors
from picosim.lensing.cosmology import FOUR_GM_SUN_MPC, KM_PER_MPC, LIGHT_KM_PER_S, distances
from picosim.mission.datasets import Observations
from picosim.mission.scenario import Scenario

_REDSHIFT_NODES = 6
_ENOUGH_BURSTS = 300
_PART = 128


def as_datasets(data: Observations | Sequence[Observations]) -> list[Observations]:
    """One mission's observations, or several, as a checked list."""
    datasets: list[Any] = list(data) if isinstance(data, list | tuple) else [data]
    if not datasets or not all(isinstance(each, Observations) for each in datasets):
        raise InputError("a fit takes Observations, such as a mock's .observed, or a list of them")
    if sum(map(len, datasets)) > MAX_BURSTS_IN_MEMORY:
        raise InputError(f"a fit takes at most {MAX_BURSTS_IN_MEMORY:,} bursts")
    if len({each.digest for each in datasets}) < len(datasets):
        raise InputError("the same data were given twice, which would count each burst twice")
    directions = [float(each["azimuth"][0]) for each in datasets if "azimuth" in each.columns]
    if len(set(directions)) < len(directions):
        warnings.warn(
            "two mocks share a seed, so they hold the same bursts and are not independent. Give each its "
            "own --seed",
            PicosimWarning,
            stacklevel=2,
        )
    return datasets


class PopulationLikelihood:
    """ln L up to a constant, as a plain function of log10 of (M/M☉, f_PBH, k_S).

    Call it with an array whose last axis holds those three. It is −inf outside the priors' bounds, and the
    priors' shapes play no part. Building it takes seconds, and a call takes under a microsecond a point.

    Every burst counts, detected or not, so no selection on the threshold enters. Each gives the chance of its
    measured brightness ratio, given its redshift, T90, projected baseline and the fainter detector's flux,
    with all lenses counted. A burst without a redshift is marginalized over the catalog's redshifts.

    Parameters
    ----------
    data
        The observations of one mission, or a list for a joint fit.
    priors
        Their bounds set the box that is tabulated.
    model
        Gives the source profile, the size scatter, and the catalog behind the flux and redshift priors.
    """

    def __init__(
        self,
        data: Observations | Sequence[Observations],
        priors: Priors | None = None,
        model: Scenario | None = None,
        *,
        workers: int | None = None,
        progress: Progress = silent,
    ) -> None:
        datasets, self._model = as_datasets(data), check_model(model)
        self.low, self.high = (priors or Priors()).log_bounds
        self._grid = grid_over(self.low, self.high)
        self._values, done = np.zeros(self._grid.shape), 0
        for observations in datasets:
            if observations.n_detected == len(observations) > 3:
                warnings.warn(
                    "every burst is a detection. The fit needs the bursts with no detection too, or "
                    "f_PBH is too high",
                    PicosimWarning,
                    stacklevel=2,
                )
            for count in self._add(observations, workers):
                done += count
                progress(done, sum(map(len, datasets)))

    def __call__(self, log10_parameters: ArrayLike) -> Array:
        points = np.asarray(log10_parameters, dtype=float)
        if points.shape[-1:] != (3,):
            raise InputError("the last axis must hold log10 of mass, f_pbh and k_s")
        inside = np.all((points >= self.low) & (points <= self.high), axis=-1)
        result = np.full(inside.shape, -np.inf)
        result[inside] = interpolate(self._grid, self._values, np.log(10) * points[inside])
        return result[()]

    def _cases(self, observations: Observations, level: Any) -> tuple[Cases, Array]:
        """Each burst's cases, and the (redshift node, brightness level) of the tables that they use."""
        sources, table = self._model.sources, distances(observations.cosmology)
        unknown_z, z_weights = gauss_for(
            np.log(sources.catalog.z), np.ones(len(sources.catalog)), _REDSHIFT_NODES
        )
        nodes, k_weights = gauss_legendre(2 + int(np.ceil(6 * sources.scatter)) if sources.scatter else 1)
        unknown = np.isnan(observations["z"])
        counts = np.where(unknown, unknown_z.size, 1) * nodes.size
        first = np.append(0, np.cumsum(counts))
        burst = np.repeat(np.arange(len(observations)), counts)
        z_node, k_node = np.divmod(np.arange(burst.size) - first[burst], nodes.size)
        z = np.where(unknown[burst], np.exp(unknown_z[z_node]).clip(1e-4, 20), observations["z"][burst])
        weight = np.where(unknown[burst], z_weights[z_node] / z_weights.sum(), 1.0) * k_weights[k_node]

        distance = table.comoving_mpc(z)
        unit_km = np.sqrt(FOUR_GM_SUN_MPC * distance) * KM_PER_MPC
        radius_km = (
            LIGHT_KM_PER_S
            * observations["t90"][burst]
            / 2
            * 10 ** (sources.scatter * (2 * nodes[k_node] - 1))
        )
        baseline_km = np.maximum(observations["projected_baseline"][burst], 1e-6)
        below, above = np.divmod(np.log1p(z) / exponents.LOG_EXPANSION_STEP, 1)
        codes = (below.astype(int)[:, None] + [0, 1]) * (level.max() + 1) + level[burst, None]
        needed, tables = np.unique(codes, return_inverse=True)
        depths = table.depth_scale(distance)[:, None] * np.column_stack([1 - above, above])
        cases = Cases(
            first, np.log(weight), np.log(baseline_km / unit_km), np.log(radius_km / unit_km), tables, depths
        )
        return cases, np.transpose(np.divmod(needed, level.max() + 1))

    def _add(self, observations: Observations, workers: int | None) -> Iterator[int]:
        rows, t90 = measurements(observations), observations["t90"]
        bursts = fainter_fluence(rows)[0] / t90, t90, observations["z"]
        # Given the measured flux, a lens's weight is the ratio of the measured distribution with and without
        # its magnification (the Mecke formula). The catalog stands in for a mission too small to give that.
        if len(observations) >= _ENOUGH_BURSTS:
            prior = FluxPrior.of_bursts(*bursts)
        else:
            prior = FluxPrior.of_catalog(self._model.sources.catalog, observations.mission.band_kev)
        level, slopes = prior.level_of(*bursts), prior.slopes
        cases, needed = self._cases(observations, level)
        built = exponents.exponents_for(
            self._model.sources.profile, prior, distances(observations.cosmology), workers
        )
        tables = np.stack(list(ordered_map(built.sightlines, map(tuple, needed), workers)))

        def part_sum(part: slice) -> tuple[Array, int]:
            unlensed, weights = fourier_weights(rows[part], slopes[level[part]])
            weights = np.ascontiguousarray(weights[..., exponents.USED_FREQUENCIES])
            size = np.abs(weights)
            matters = (size[:, 0] > 1e-8 * size[:, 0].max(axis=1, keepdims=True)) | (size[:, 1] > 1e-7)
            used = matters.shape[1] - matters[:, ::-1].argmax(axis=1)
            own = cases._replace(first=cases.first[part.start : part.stop + 1])
            return add_bursts(self._grid, tables, own, unlensed, weights, -(-used // 16) * 16), unlensed.size

        for values, count in ordered_map(part_sum, slices(len(observations), _PART), workers):
            self._values += values
            yield count
