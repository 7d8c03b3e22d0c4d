"""The likelihood of (M, f_PBH, k_S) with known errors, which is tabulated once and then interpolated."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from picosim.core.errors import InputError, warn
from picosim.core.progress import Progress, silent
from picosim.core.quadrature import Array
from picosim.core.threads import ordered_map, slices
from picosim.data.observations import Observations
from picosim.data.pairing import paired
from picosim.data.pairs import Pair
from picosim.inference.datasets import as_datasets, check_model
from picosim.inference.likelihood.base import Likelihood, Space
from picosim.inference.likelihood.burst_tables import burst_tables
from picosim.inference.likelihood.contrast import Weights, fourier_weights
from picosim.inference.likelihood.grid import add_bursts, grid_over, interpolate
from picosim.inference.likelihood.lens_model import LensModel
from picosim.inference.likelihood.pair_model import PairModel
from picosim.inference.likelihood.planes import Given
from picosim.inference.parameters import BASIC, F_PBH, K_S, MASS
from picosim.inference.priors import Priors
from picosim.mission.scenario import Scenario

_PART = 128


def untabulated(model: Scenario, priors: Priors) -> list[str]:
    """The names of the options that the grid of `PopulationLikelihood` does not hold."""
    options = {
        "optics 'wave'": model.optics == "wave",
        "mass_function": model.lenses.mass_function,
        "shape": model.lenses.extended,
    }
    return [name for name, used in options.items() if used] + priors.beyond(BASIC)


class PopulationLikelihood(Likelihood):
    """ln L up to a constant, with known instrument errors, as a function of log10 (M/M☉, f_PBH, k_S).

    Call it with an array whose last axis holds those three. It is −inf outside the priors' bounds, and the
    priors' shapes play no part. Building it takes seconds, and a call takes under a microsecond a point.

    Every burst counts, detected or not, so no selection on the threshold enters. Each gives the chance of its
    measured brightness ratio, given its redshift, T90, projected baseline and the two detectors' mean flux,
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

    _given: Given = "mean"

    def __init__(
        self,
        data: Observations | Sequence[Observations],
        priors: Priors | None = None,
        model: Scenario | None = None,
        *,
        workers: int | None = None,
        progress: Progress = silent,
    ) -> None:
        datasets, self._model = list(map(paired, as_datasets(data))), check_model(model)
        priors, self.lenses = priors or Priors(), LensModel.of(None)
        if options := untabulated(self._model, priors):
            raise InputError(
                f"PopulationLikelihood cannot honor {', '.join(options)}. Use "
                "fit_population, and the likelihood of its result"
            )
        super().__init__(Space(priors))
        self._grid = grid_over(self.low, self.high)
        self.pairs = []
        self._values, done = np.zeros(self._grid.shape), 0
        for observations in datasets:
            if observations.n_detected == len(observations) > 3:
                warn(
                    "every burst is a detection. The fit needs the bursts with no detection too, or "
                    "f_PBH is too high"
                )
            built = burst_tables(observations, self._model, self._given, self._grid.span(), workers)
            self.pairs.append(pair := PairModel(observations, built, 0.0))
            for values, count in self._sums(pair, workers):
                self._values += values
                done += count
                progress(done, sum(map(len, datasets)))

    def __call__(self, log10_parameters: ArrayLike) -> Array:
        points = np.asarray(log10_parameters, dtype=float)
        inside = self._inside(points)
        logs = {key: np.log(10) * values for key, values in BASIC.named(points[inside]).items()}
        result = np.full(inside.shape, -np.inf)
        result[inside] = interpolate(self._grid, self._values, logs[MASS.key], logs[F_PBH.key], logs[K_S.key])
        return result[()]

    def along_f(self, log_mass: float, log_f: Array, log_k: float, best: Array | None = None) -> Array:
        """ln L at one mass and size. There are no errors to fit, so it needs no `best` point."""
        return self(BASIC.points({MASS.key: log_mass, F_PBH.key: log_f, K_S.key: log_k}))

    def _weigher(self, data: Observations) -> Callable[[Any], Weights]:
        """What gives the weights of some of a mission's bursts."""
        pairs = Pair.of(data)
        return lambda bursts: fourier_weights(pairs.part(bursts))

    def _sums(self, pair: PairModel, workers: int | None) -> Iterator[tuple[Array, int]]:
        """Some bursts at a time, their ln L on the grid and their number."""
        weigh, built, order = self._weigher(pair.data), pair.tables, pair.in_table_order(pair.bursts)

        def part_sum(bursts: Any) -> tuple[Array, int]:
            return add_bursts(self._grid, built.tables, built.cases, bursts, weigh(bursts)), bursts.size

        return ordered_map(part_sum, [order[part] for part in slices(order.size, _PART)], workers)
