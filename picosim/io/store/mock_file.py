"""Mock missions in HDF5, with the observed data and the truth apart."""

import bisect
from collections import Counter
from collections.abc import Iterable, Iterator
from typing import Any

import h5py
import numpy as np

from picosim.core.errors import MAX_BURSTS_IN_MEMORY, InputError
from picosim.core.files import PathLike, check_space
from picosim.core.hdf5 import create_stamped, open_stamped
from picosim.core.progress import Progress, foretelling, silent
from picosim.data.mocks import Mock, Truth, blind_mission, count_events, warn_of_guessable_seed
from picosim.data.observations import COLUMN_UNITS, Columns, Observations, with_statistic
from picosim.io.store.scenario_store import load, store
from picosim.mission.mission import Mission
from picosim.mission.scenario import Scenario
from picosim.simulate.overlap import warn_of_overlap
from picosim.simulate.simulator import DEFAULT_SPLIT, Chunk, Simulator
from picosim.sources.catalog import RANGES

_GROUPS = ("observed", "truth/bursts", "truth/lenses")
_NEEDED = ("z", "t90", "projected_baseline", "counts", "background", "area", "snr", "detected")
_MAX_LENSES_IN_MEMORY = 100_000_000
_BURSTS_TO_JUDGE_SIZE = 1000

_FINITE, _NOT_NEGATIVE = (-1e300, 1e300), (0.0, 1e300)
_VALID = {
    **RANGES,
    **dict.fromkeys(("projected_baseline", "counts", "background", "area"), _NOT_NEGATIVE),
    **dict.fromkeys(("theta", "azimuth", "time", "ra", "dec", "position"), _FINITE),
    "snr": (-np.inf, np.inf),
    "epeak": (0.0, np.inf),  # It is infinite for a power law.
}
_MAY_BE_UNKNOWN = ("z", "alpha", "epeak", "beta", "size", "variability", "lorentz_factor")
_TRUE_NUMBERS = ("k_s", "flux", "magnification", "source_counts", "mass", "distance", "x", "y", "gap")
_OF_EACH_DETECTOR = {"counts": (), "background": (), "area": (), "seen": (), "position": (3,)}


def _append(file: h5py.File, group: str, columns: Columns, datasets: dict[str, h5py.Dataset]) -> None:
    for name, values in columns.items():
        place, rest = f"{group}/{name}", values.shape[1:]
        if place not in datasets:
            chunks = (int(np.clip(len(values), 16, 32768)), *rest)
            datasets[place] = file.create_dataset(
                place, (0, *rest), values.dtype, maxshape=(None, *rest), chunks=chunks, fill_time="never"
            )
            datasets[place].attrs["unit"] = COLUMN_UNITS.get(name, "")
        start = datasets[place].shape[0]
        datasets[place].resize(start + len(values), axis=0)
        datasets[place][start:] = values


def _write(
    path: PathLike,
    overwrite: bool,
    known: Observations,
    truth: Truth | None,
    chunks: Iterable[Chunk],
    total: int,
) -> None:
    """Write the attributes of `known` and `truth`, and the columns of `chunks`, which hold `total` bursts."""
    with create_stamped(path, "mock", overwrite, 2 if known.mission.spacecraft else 1) as (file, check_disk):
        file.attrs["catalog_sha256"] = known.catalog_digest
        store(known.mission, file, "mission")
        store(known.cosmology, file, "cosmology")
        if truth is not None:
            group, lenses = file.create_group("truth"), truth.scenario.lenses
            store(truth.scenario, group, "scenario")
            group.attrs.update(seed=truth.seed, mission=truth.mission, split=truth.split)
            group.attrs.update(mass_msun=lenses.mass_msun, f_pbh=lenses.f_pbh, k_s=truth.scenario.sources.k_s)
        datasets: dict[str, h5py.Dataset] = {}
        bursts = size = 0
        for chunk in chunks:
            parts = chunk[: 1 if truth is None else 3]
            more = sum(values.nbytes for columns in parts for values in columns.values())
            bursts, size = bursts + len(chunk.observed["t90"]), size + more
            if bursts >= _BURSTS_TO_JUDGE_SIZE:
                check_space(path, more + size / bursts * (total - bursts))
            for name, columns in zip(_GROUPS, parts, strict=False):
                _append(file, name, columns, datasets)
            check_disk()


def write_mock(mock: Mock, path: PathLike, *, overwrite: bool = False) -> None:
    """Write a mock that is in memory."""
    truth = mock.truth
    if not mock.observed.has_counts:
        raise InputError("a mock file holds counts, and these data are fluences. Write them as a table")
    chunk = Chunk(mock.observed.columns, *((truth.bursts, truth.lenses) if truth else ({}, {})))
    _write(path, overwrite, mock.observed, truth, [chunk], len(mock.observed))


def simulate_to_file(
    scenario: Scenario,
    path: PathLike,
    seed: int = 0,
    *,
    mission: int = 0,
    blind: bool = False,
    overwrite: bool = False,
    workers: int | None = None,
    chunk_size: int = 16_384,
    split: float = DEFAULT_SPLIT,
    progress: Progress = silent,
) -> dict[str, int]:
    """Stream a mock of any size to a file. It holds the same data as `simulate_mission` gives.

    Returns `n_bursts`, `n_detected`, `n_multi_lens` (bursts with two or more lenses in the volume),
    `n_strong_overlap`, `n_detected_overlap` (the detections among those) and `n_lenses` (those drawn singly).
    With rays it adds `n_traced`, the bursts that were traced.
    """
    # The allowance decides which lenses are drawn singly, so a blind file changes it only after the draw.
    stated = blind_mission(scenario) if blind else None
    known = Observations.of_scenario({}, scenario.replace(mission=stated) if stated else scenario)
    simulator, totals = Simulator(scenario, split), Counter[str]()
    chunks = simulator.chunks(seed, mission, workers=workers, chunk_size=chunk_size)
    progress = foretelling(progress, "bursts")
    if blind:
        warn_of_guessable_seed(seed)

    def counted() -> Iterator[Chunk]:
        for chunk in chunks:
            if stated:
                chunk = chunk._replace(observed=with_statistic(chunk.observed, known.mission))
            totals.update(count_events(chunk.observed, chunk.bursts))
            progress(totals["n_bursts"], scenario.mission.n_grb)
            yield chunk

    truth = None if blind else Truth(scenario, seed, mission, split, {}, {})
    _write(path, overwrite, known, truth, counted(), scenario.mission.n_grb)
    if scenario.lenses.multi_lens == "product":
        warn_of_overlap(totals["n_detected_overlap"], totals["n_detected"])
    return dict(totals)


def _columns(group: h5py.Group, rows: slice, length: int) -> Columns:
    if any(
        len(dataset) != length or dataset.dtype.kind not in "fib" or np.prod(dataset.shape[1:]) > 1024
        for dataset in group.values()
    ):
        raise ValueError(f"the columns of {group.name} differ in length, or are not numbers")
    return {name: dataset[rows] for name, dataset in group.items()}


def _check_observed(columns: Columns, detectors: int, first_row: int) -> None:
    """Raise `ValueError` at the first value that no mission could have recorded."""
    for name in (name for name in columns if name in _VALID or name in ("seen", "detected")):
        values, (low, high) = columns[name], _VALID.get(name, (0, 1))
        each_row = (detectors, *_OF_EACH_DETECTOR[name]) if name in _OF_EACH_DETECTOR else ()
        if values.shape[1:] != each_row:
            raise ValueError(f"observed/{name} has the shape {values.shape}")
        good = (values >= low) & (values <= high) | (np.isnan(values) & (name in _MAY_BE_UNKNOWN))
        if name == "area":
            good &= (values > 0) | (columns.get("seen", True) == 0)
        for place in np.argwhere(~good)[:1]:
            raise ValueError(f"observed/{name} is {values[*place]} for burst {first_row + place[0]}")


def _check_truth(bursts: Columns, lenses: Columns, seen: Any) -> None:
    """Raise `ValueError` at a NaN in what photon lists and figures read. Only a `seen` burst has a value."""
    for group, columns in (("bursts", bursts), ("lenses", lenses)):
        for name in (name for name in _TRUE_NUMBERS if name in columns):
            if np.any(np.isnan(columns[name]) & (seen if columns[name].ndim > 1 else True)):
                raise ValueError(f"truth/{group}/{name} holds nan")


def read_mock(path: PathLike, *, rows: slice | None = None, lenses: bool = True) -> Mock:
    """Read a mock file. `Mock.to_table` and `Mock.to_pandas` give its parts as tables.

    Parameters
    ----------
    rows
        Consecutive bursts to read, for a file too large for memory. Lenses keep the file's burst numbers.
    lenses
        False leaves the truth's lens table empty, which saves most of the memory.
    """
    with open_stamped(path, "mock") as file:
        (total,) = {len(file["observed"][name]) for name in _NEEDED}
        start, stop, step = (rows or slice(None)).indices(total)
        if step != 1 or start >= stop or (rows and (rows.start or 0) < 0):
            raise InputError(f"{path} has bursts 0 to {total - 1} only, and rows are read consecutively")
        if stop - start > MAX_BURSTS_IN_MEMORY:
            raise InputError(
                f"{path} has {total:,} bursts, and at most {MAX_BURSTS_IN_MEMORY:,} are read at once"
            )
        columns = _columns(file["observed"], slice(start, stop), total)
        observed = Observations(
            columns, Mission(**load(file, "mission")), load(file, "cosmology"), file.attrs["catalog_sha256"]
        )
        if observed.mission.spacecraft and not observed.is_fleet:
            raise ValueError("it does not say which spacecraft saw each burst")
        if observed.is_fleet and (absent := {"time", "ra", "dec", "position"} - columns.keys()):
            raise ValueError(f"it has no observed/{min(absent)}")
        _check_observed(columns, len(observed.mission.detectors), start)
        if "truth" not in file:
            return Mock(observed)
        group: Any = file["truth"]
        owner = group["lenses/burst"]
        first, last = (bisect.bisect_left(owner, row) if lenses else 0 for row in (start, stop))
        if last - first > _MAX_LENSES_IN_MEMORY:
            raise InputError(f"{path} has too many lenses to read at once. Pass rows, or lenses=False")
        bursts = _columns(group["bursts"], slice(start, stop), total)
        drawn = _columns(group["lenses"], slice(first, last), len(owner))
        _check_truth(bursts, drawn, columns.get("seen", 1) != 0)
        draw = int(group.attrs["seed"]), int(group.attrs["mission"]), float(group.attrs["split"])
        return Mock(observed, Truth(Scenario(**load(group, "scenario")), *draw, bursts, drawn))
