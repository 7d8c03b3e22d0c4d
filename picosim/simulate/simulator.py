"""Mock missions from a scenario."""

from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from picosim.core.errors import MAX_BURSTS_IN_MEMORY, MAX_CATALOG_BURSTS, InputError, whole_number
from picosim.core.quadrature import Array
from picosim.core.threads import ordered_map, slices
from picosim.data.mocks import Mock, Truth
from picosim.data.observations import Columns, Observations, with_statistic
from picosim.lensing.cosmology import KM_PER_MPC
from picosim.lensing.mass_functions import mass_bins
from picosim.mission.mission import Mission
from picosim.mission.optics import warn_below_geometric_optics
from picosim.mission.requirements import require
from picosim.mission.scenario import Scenario
from picosim.mission.statistic import as_deviate, chi_squared_thresholds
from picosim.simulate.bursts import BURST_RECORD, DETECTOR_RECORD, Outcomes, Settings, simulate_bursts
from picosim.simulate.lens_field import LENS_RECORD, Workspace, new_workspace
from picosim.simulate.remainder import moments_for
from picosim.simulate.slabs import Population
from picosim.simulate.streams import mission_key
from picosim.simulate.supply import Batch, Supply
from picosim.simulate.tracing import trace_overlaps
from picosim.sources.catalog import SIZE_UNITS, Catalog
from picosim.sources.sizes import DEFAULT_LAW

DEFAULT_SPLIT = 0.2
DEFAULT_CHUNK = 2048
MOVING_MOMENTS = 32

_MEASURED = ("counts", "background")
_TRUE = [name for name in DETECTOR_RECORD.names or () if name not in _MEASURED]
_TRACED_CHUNK = 256  # Traced bursts are slow, and small parts keep every thread busy.
_MASS_BIN_WIDTH = 0.5
_MAX_LENSES_IN_CHUNK = 50_000_000


class Chunk(NamedTuple):
    """Consecutive bursts of a mission, in the columns of a mock file."""

    observed: Columns
    bursts: Columns
    lenses: Columns


class Simulator:
    """Draws missions from one scenario.

    Parameters
    ----------
    split
        A lens is drawn singly if its μ − 1 on any line of sight can exceed `split` times the burst's
        noise in μ₁ − μ₂, for its two best detectors. The rest are drawn as one Gaussian. A smaller value is
        slower, not different. Where a bright burst has dozens of lenses above that level, the level rises by
        up to six times.
    """

    def __init__(self, scenario: Scenario, split: float = DEFAULT_SPLIT) -> None:
        mission, sources = scenario.mission, scenario.sources
        if not 1e-3 <= split <= mission.snr / 2:
            raise InputError(f"split must be from 0.001 to half the SNR threshold, not {split!r}")
        warn_below_geometric_optics(scenario, scenario.lenses.mass_msun)
        require(scenario, "a mock")
        self.scenario, self.split = scenario, float(split)
        self._supply, speed = Supply(scenario), scenario.lenses.velocity.value
        self._exposure = self._supply.whole.exposure
        self._settings = Settings(
            mission.snr,
            chi_squared_thresholds(mission.snr),
            self.split,
            mission.gains,
            mission.systematics.gain_slope,
            mirrored=mission.is_short_form,
        )
        self._population = self._bin_lenses()
        phases = sources.light_curve.window_phases(MOVING_MOMENTS if speed else 1)
        self._phases = phases - phases.mean()
        self._traces = scenario.lenses.multi_lens == "rays"
        # A chunk whose lenses do not fit is drawn again, so the first guess is generous.
        self._lenses_per_burst = 16.0 * self._exposure.signal.shape[1]

    def _bin_lenses(self) -> Population:
        lenses = self.scenario.lenses
        bins = mass_bins(lenses.mass_function, _MASS_BIN_WIDTH) if lenses.f_pbh else []
        density = lenses.f_pbh * self._exposure.distances.dark_matter_msun_per_mpc3
        quantiles = [
            np.quantile(each.log_ratio, np.linspace(0, 1, 33), weights=each.share, method="inverted_cdf")
            for each in bins
        ]
        return Population(
            np.array([density * each.share.sum() for each in bins]),
            np.array(
                [lenses.mass_msun * np.average(np.exp(each.log_ratio), weights=each.share) for each in bins]
            ),
            lenses.mass_msun * np.exp(np.reshape(quantiles, (-1, 33))),
            moments_for(self._exposure.lensing.magnifier),
        )

    def _run(self, batch: Batch, capacity: int) -> tuple[Outcomes, Workspace]:
        sources, stock, moments = self.scenario.sources, batch.stock, self._phases.size
        size, spacecraft = batch.arrivals.geometry.seen.shape
        # Only the copies of one burst, at one size, can share their slabs.
        all_differ = sources.population or sources.scatter or stock.bursts.spread.any()
        alike = 1 if all_differ else len(stock.catalog)
        work = new_workspace(self._phases, capacity, spacecraft, self._population.density.size, alike)
        out = Outcomes(
            np.empty(size, BURST_RECORD),
            np.zeros((size, spacecraft), DETECTOR_RECORD),
            np.full((size if moments > 1 and capacity else 0, moments, spacecraft), np.nan),
        )
        for name in ("magnification", "undrawn_magnification", "gain"):
            out.detectors[name] = np.nan
        lensing = self._exposure.lensing
        simulate_bursts(lensing, self._population, stock.bursts, self._settings, batch.arrivals, work, out)
        return out, work

    def observations(self, seed: int, mission: int) -> Observations:
        """What a mission observes, with no lens recorded."""
        return self.observe([chunk.observed for chunk in self.outcomes(seed, mission)])

    def observe(self, parts: Sequence[Columns]) -> Observations:
        """The observed parts of a mission's chunks, as one data set."""
        return Observations(
            joined(parts), self._known_mission, self.scenario.cosmology, self.scenario.sources.digest
        )

    @cached_property
    def _known_mission(self) -> Mission:
        return self.scenario.mission.known()

    def outcomes(self, seed: int, mission: int) -> Iterator[Chunk]:
        """A mission in order, a part at a time, with no lens recorded."""
        if self._traces:
            yield from (chunk._replace(lenses={}) for chunk in self.chunks(seed, mission, workers=1))
            return
        key = mission_key(seed, mission)
        for part in slices(self.scenario.mission.n_grb, 8 * DEFAULT_CHUNK):
            batch = self._supply.batch(key, part)
            out = self._run(batch, 0)[0]
            yield Chunk(self._observed(batch, out), self._truth(batch, out), {})

    def chunks(
        self, seed: int, mission: int = 0, *, workers: int | None = None, chunk_size: int = DEFAULT_CHUNK
    ) -> Iterator[Chunk]:
        """A mission in order, a part at a time. Neither `workers` nor `chunk_size` changes the data."""
        key = mission_key(seed, mission)
        size = whole_number("chunk_size", chunk_size, 1, MAX_BURSTS_IN_MEMORY)
        parts = slices(self.scenario.mission.n_grb, min(size, _TRACED_CHUNK) if self._traces else size)
        return ordered_map(lambda part: self._chunk(key, part), parts, workers)

    def _chunk(self, key: np.uint64, part: slice) -> Chunk:
        size, batch = part.stop - part.start, self._supply.batch(key, part)
        out, work = self._run(batch, min(int(size * self._lenses_per_burst), _MAX_LENSES_IN_CHUNK) + 256)
        drawn = int(work.drawn[0])
        if drawn > work.records.size:
            if drawn > _MAX_LENSES_IN_CHUNK:
                raise InputError(
                    f"{size} bursts have {drawn:,} lenses to record. Lower chunk_size, or raise split"
                )
            self._lenses_per_burst = 1.3 * drawn / size
            out, work = self._run(batch, drawn)
        lenses = {name: np.empty(drawn, LENS_RECORD[name]) for name in LENS_RECORD.names or ()}
        for rows in slices(drawn, 4096):  # Records that stay in the cache while each column is taken
            block = work.records[rows]
            for name, column in lenses.items():
                column[rows] = block[name]
        lenses |= {f"excess_{number}": row[:drawn] for number, row in enumerate(work.excess, 1)}
        lenses["einstein_radius"] *= np.float32(KM_PER_MPC)
        for name in ("velocity_x", "velocity_y"):
            velocity = lenses.pop(name)
            if out.history.size:
                lenses[name] = velocity * np.float32(self.scenario.lenses.velocity.value)
        method = self._trace(batch, lenses, work, out) if self._traces else {}
        return Chunk(self._observed(batch, out), self._truth(batch, out) | method, lenses)

    def _trace(self, batch: Batch, lenses: Columns, work: Workspace, out: Outcomes) -> Columns:
        """Change a chunk from the product to rays, and return the true columns that this adds."""
        product_snr, profile = _expected_snr(batch, out), self.scenario.sources.profile
        lenses["traced"] = trace_overlaps(batch, self._population, self._settings, profile, lenses, work, out)
        rows = lenses["burst"][lenses["traced"]] - batch.arrivals.first
        return {"traced": np.bincount(rows, minlength=product_snr.size) > 0, "product_snr": product_snr}

    def _observed(self, batch: Batch, out: Outcomes) -> Columns:
        catalog, source = batch.stock.catalog, batch.arrivals.source
        band = [] if np.isnan(catalog.beta).all() else ["beta"]
        sizes = [name for name in SIZE_UNITS if name in catalog.columns]
        columns = {
            "z": batch.stock.observed_z[source],
            **{name: getattr(catalog, name)[source] for name in ("t90", "alpha", "epeak", *band, *sizes)},
            **batch.sky,
            **{name: out.detectors[name].copy() for name in _MEASURED},
            "area": batch.stock.exposure.area_cm2[source],
        }
        return with_statistic(columns, self.scenario.mission)

    def _truth(self, batch: Batch, out: Outcomes) -> Columns:
        (catalog, exposure, *_), arrivals, sources = batch.stock, batch.arrivals, self.scenario.sources
        source = arrivals.source
        truth = {
            "source": source + (arrivals.first if sources.population else 0),
            **{name: out.bursts[name].copy() for name in ("k_s", "mean_magnification", "n_drawn")},
            **{name: out.detectors[name].copy() for name in _TRUE},
            "expected_snr": _expected_snr(batch, out),
            "flux": exposure.flux[source],
        }
        truth["n_in_volume"] = truth["n_in_volume_near"].sum(axis=1, dtype=np.int32)
        truth["strong_overlap"] = truth["n_strong"].max(axis=1) > 1
        if self._settings.mirrored:
            truth["gain"] = truth["gain"][:, 0] - truth["gain"][:, 1]
        if sources.population:
            truth["z"] = catalog.z[source]
        if sources.size_law != DEFAULT_LAW or SIZE_UNITS.keys() & catalog.columns:
            truth["size"] = 2 * truth["k_s"] * (exposure.radius_mpc * KM_PER_MPC / (1 + catalog.z))[source]
        return truth | ({"magnification_history": out.history} if out.history.size else {})


def _expected_snr(batch: Batch, out: Outcomes) -> Array:
    squared, lines = out.bursts["expected_chi_squared"], batch.arrivals.geometry.seen.sum(axis=1)
    return as_deviate(np.copysign(np.sqrt(np.abs(squared)), squared), lines)


def joined(parts: Sequence[Columns]) -> Columns:
    """Consecutive rows of the same columns, as one table."""
    return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}


def with_population(scenario: Scenario | None) -> Scenario:
    """The scenario that `synthetic_catalog` draws from."""
    if scenario is None:
        return Scenario().with_options(population="bat")
    return scenario if scenario.sources.population else scenario.with_options(population="mission")


def synthetic_catalog(
    count: int, scenario: Scenario | None = None, seed: int = 0, *, workers: int | None = None
) -> Catalog:
    """Bursts that a scenario's population triggers on, each with its redshift. By default they are BAT's.

    They are the first bursts of the mock that has this seed. A scenario with no population gets the one that
    its mission triggers on.
    """
    part = slice(0, whole_number("the number of bursts", count, 1, MAX_CATALOG_BURSTS))
    return with_population(scenario).survey.draw(int(mission_key(seed, 0)), part, workers)[0].catalog


def simulate_mission(
    scenario: Scenario,
    seed: int = 0,
    *,
    mission: int = 0,
    workers: int | None = None,
    chunk_size: int = DEFAULT_CHUNK,
    split: float = DEFAULT_SPLIT,
) -> Mock:
    """One mock mission, in memory. For over a million bursts use `simulate_to_file`.

    Every burst has a random stream of its own, keyed by (`seed`, `mission`, burst), so `workers` and
    `chunk_size` do not change the data. See `Simulator` for `split`.
    """
    if scenario.mission.n_grb > MAX_BURSTS_IN_MEMORY:
        raise InputError(
            f"a mock in memory holds at most {MAX_BURSTS_IN_MEMORY:,} bursts. Use simulate_to_file"
        )
    chunks = list(Simulator(scenario, split).chunks(seed, mission, workers=workers, chunk_size=chunk_size))
    observed, bursts, lenses = map(joined, zip(*chunks, strict=True))
    return Mock(
        Observations.of_scenario(observed, scenario), Truth(scenario, seed, mission, split, bursts, lenses)
    )
