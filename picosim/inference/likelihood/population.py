"""The likelihood of (M, f_PBH, k_S), from every burst of one or more missions."""

import warnings
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from picosim.core.errors import MAX_BURSTS_IN_MEMORY, InputError, PicosimWarning
from picosim.core.progress import Progress, silent
from picosim.core.quadrature import Array
from picosim.core.threads import ordered_map, slices
from picosim.data.observations import Observations
from picosim.data.pairing import paired
from picosim.data.pairs import Pair
from picosim.inference.evidence.goodness import Check, model_checks
from picosim.inference.evidence.shuffle import without_repeats
from picosim.inference.likelihood.burst_tables import burst_tables
from picosim.inference.likelihood.contrast import fourier_weights
from picosim.inference.likelihood.grid import add_bursts, grid_over, interpolate
from picosim.inference.likelihood.lens_model import LensModel
from picosim.inference.likelihood.pair_model import PairModel
from picosim.inference.likelihood.planes import Given
from picosim.inference.model import check_model
from picosim.inference.priors import Priors
from picosim.mission.scenario import Scenario

_PART = 128


def _warn_of_repeats(tables: list[Observations]) -> None:
    """Warn of a row that a table repeats, and of a real burst that two tables share."""
    repeated = sum(len(each) - len(without_repeats(each)) for each in tables)
    sources = [[(z, t90) for z, t90 in zip(each["z"], each["t90"], strict=True) if z > 0] for each in tables]
    # A table made from a mock repeats its catalog's bursts, and is passed over.
    real = [source for each in sources if len(set(each)) == len(each) for source in each]
    if count := repeated + len(real) - len(set(real)):
        warnings.warn(
            f"{count} bursts seem to be listed more than once. The likelihood counts each listing, which "
            "makes "
            "intervals and limits too tight",
            PicosimWarning,
            stacklevel=3,
        )


def as_datasets(data: Observations | Sequence[Observations]) -> list[Observations]:
    """One mission's observations, or several, as a checked list."""
    datasets: list[Any] = list(data) if isinstance(data, list | tuple) else [data]
    if not datasets or not all(isinstance(each, Observations) for each in datasets):
        raise InputError("a fit takes Observations, such as a mock's .observed, or a list of them")
    if sum(map(len, datasets)) > MAX_BURSTS_IN_MEMORY:
        raise InputError(f"a fit takes at most {MAX_BURSTS_IN_MEMORY:,} bursts")
    if len({each.digest for each in datasets}) < len(datasets):
        raise InputError("the same data were given twice, which would count each burst twice")
    _warn_of_repeats([each for each in datasets if each.is_table])
    directions = [
        float(each[name][0]) for each in datasets for name in each.columns.keys() & {"azimuth", "ra"}
    ]
    if len(set(directions)) < len(directions):
        warnings.warn(
            "two mocks share a seed, so they hold the same bursts and are not independent. Give each its "
            "own --seed",
            PicosimWarning,
            stacklevel=2,
        )
    return datasets


def refuse_unused_control(known_errors: bool, has_control: bool) -> None:
    """Raise `InputError` for a control sample beside errors that are taken as known."""
    if known_errors and has_control:
        raise InputError("known instrument errors cannot honor a control sample, which measures them")


def untabulated(model: Scenario, priors: Priors) -> list[str]:
    """The names of the options that the grid of `PopulationLikelihood` does not hold."""
    options = {
        "optics 'wave'": model.optics == "wave",
        "mass_function": model.lenses.mass_function,
        "shape": model.lenses.extended,
        "width": priors.width,
    }
    return [name for name, used in options.items() if used]


class PopulationLikelihood:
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
        if untabulated(self._model, priors):
            raise InputError(
                f"PopulationLikelihood cannot honor {', '.join(untabulated(self._model, priors))}. Use "
                "fit_population, and the likelihood of its result"
            )
        self.low, self.high = priors.log_bounds
        self._grid = grid_over(self.low, self.high)
        self.pairs: list[PairModel] = []
        self._values, done = np.zeros(self._grid.shape), 0
        for observations in datasets:
            if observations.n_detected == len(observations) > 3:
                warnings.warn(
                    "every burst is a detection. The fit needs the bursts with no detection too, or "
                    "f_PBH is too high",
                    PicosimWarning,
                    stacklevel=2,
                )
            built = burst_tables(observations, self._model, self._given, self._grid.span(), workers)
            self.pairs.append(PairModel(observations, built, 0.0))
            for count in self._add(self.pairs[-1], workers):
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

    def along_f(self, log_mass: float, log_f: Array, log_k: float, best: Array | None = None) -> Array:
        """ln L at one mass and size. There are no errors to fit, so it needs no `best` point."""
        return self(np.column_stack(np.broadcast_arrays(log_mass, log_f, log_k)))

    def checks(self, point: Array) -> list[Check]:
        """Whether the model at a point can make the data."""
        return [
            check
            for pair in self.pairs
            for check in model_checks(pair, pair.falls(self.lenses.points(point)), None)
        ]

    def _add(self, pair: PairModel, workers: int | None) -> Iterator[int]:
        pairs, built, order = Pair.of(pair.data), pair.tables, pair.in_table_order(pair.bursts)

        def part_sum(part: slice) -> tuple[Array, int]:
            bursts = order[part]
            weights = fourier_weights(pairs.part(bursts), built.slope[bursts])
            return add_bursts(self._grid, built.tables, built.cases, bursts, weights), bursts.size

        for values, count in ordered_map(part_sum, slices(order.size, _PART), workers):
            self._values += values
            yield count


class FainterFluxLikelihood(PopulationLikelihood):
    """The likelihood of releases 1.0 to 1.2, which only their chains go on with.

    It is conditioned on the fainter detector's flux. Noise lowers that flux as it widens the ratio, which
    puts f_PBH up to 0.05 dex too high.
    """

    _given = "fainter"
