"""Many missions of one scenario, on threads or on a Dask cluster, saved as they go."""

import json
import math
import time
from collections import Counter
from collections.abc import Iterable, Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

from picosim.core.errors import MAX_MISSIONS, MAX_SEED, InputError, warn, whole_number
from picosim.core.files import PathLike, check_resumable
from picosim.core.hdf5 import create_stamped, open_stamped
from picosim.core.progress import Progress, foretelling, silent
from picosim.core.threads import ordered_map, running_ahead, slices, worker_count
from picosim.core.version import VERSION
from picosim.io.store.scenario_store import fingerprint, fingerprints
from picosim.limits.expected import LimitAnalysis
from picosim.mission.scenario import Scenario
from picosim.simulate.simulator import DEFAULT_SPLIT, Simulator
from picosim.validate.tally import Tally, tally_missions

_BURSTS_IN_TASK = 30_000
_SECONDS_BETWEEN_SAVES = 2.0
_SECONDS_BETWEEN_LOOKS = 2.0  # at a cluster that has sent nothing back


@dataclass(frozen=True)
class Campaign:
    """How many missions to run, and where. Only `missions`, `seed` and `split` affect the result.

    Attributes
    ----------
    workers
        Threads. By default, one for each core.
    client
        A `dask.distributed.Client` to run on, in place of threads.
    checkpoint
        A file that is saved every few seconds. With `resume`, the campaign goes on from it.
    split
        See `Simulator`.
    """

    missions: int = 1000
    seed: int = 0
    workers: int | None = None
    client: Any = None
    checkpoint: PathLike | None = None
    resume: bool = False
    overwrite: bool = False
    split: float = DEFAULT_SPLIT
    progress: Progress = silent

    def __post_init__(self) -> None:
        whole_number("missions", self.missions, 1, MAX_MISSIONS)
        whole_number("seed", self.seed, 0, MAX_SEED)
        worker_count(self.workers)
        if self.client is not None and self.workers is not None:
            raise InputError("a Dask cluster cannot honor workers: the cluster sets its own")
        if self.resume and self.checkpoint is None:
            raise InputError("resume needs a checkpoint file")
        if self.checkpoint is not None:
            check_resumable(self.checkpoint, self.resume, self.overwrite)

    def run(self, scenario: Scenario, analysis: LimitAnalysis | None = None) -> Tally:
        """Simulate the missions, in memory that does not grow with their number."""
        simulator = Simulator(scenario, self.split)
        tally, settings = Tally(), {}
        if self.checkpoint is not None:
            settings = {"scenario": fingerprint(scenario), "seed": self.seed, "split": self.split}
            settings |= {"likelihood analysis": analysis.settings} if analysis else {}
            if any(each.gain_offset for each in scenario.mission.spacecraft):  # 1.2 had another default.
                settings["gain allowance"] = scenario.mission.gains.allowance.round(12).tolist()
            if self.resume and Path(self.checkpoint).exists():
                tally = self._load(self.checkpoint, settings, fingerprints(scenario))
            elif self.resume:
                warn(f"there is no {self.checkpoint} to resume, so the campaign starts anew")
        first, size = tally.missions, math.ceil(_BURSTS_IN_TASK / scenario.mission.n_grb)
        tasks = (range(first + part.start, first + part.stop) for part in slices(self.missions - first, size))
        if self.client is None:
            simulate = partial(tally_missions, simulator, self.seed, analysis)
            results = ordered_map(simulate, tasks, self.workers)
        else:
            results = self._on_cluster((VERSION, scenario, self.split, self.seed, analysis), tasks)
        saved, progress = -math.inf, foretelling(self.progress, "missions")
        for result in results:
            tally.add(result)
            due = time.monotonic() > saved + _SECONDS_BETWEEN_SAVES or tally.missions == self.missions
            if self.checkpoint is not None and due:
                _save(self.checkpoint, tally, settings)
                saved = time.monotonic()
            progress(tally.missions, self.missions)
        return tally

    def _on_cluster(self, settings: tuple[Any, ...], tasks: Iterable[range]) -> Iterator[Tally]:
        """Each task's result in order. A cluster that fails is an `InputError`."""
        from distributed import KilledWorker

        client = self.client
        try:
            ahead = 4 * max(sum(client.nthreads().values()), 16)
            futures = (client.submit(_on_worker, *settings, task, pure=False) for task in tasks)
            yield from map(partial(_result, client), running_ahead(futures, ahead))
        except Exception as error:  # A client that has lost its scheduler raises many types.
            if isinstance(error, KilledWorker):
                cause = (
                    "the Dask workers keep dying. See their logs, and check their memory and their picosim"
                )
            elif isinstance(error, CancelledError | OSError) or client.status != "running":
                cause = "the connection to the Dask scheduler was lost"
            else:
                raise
            advice = (
                f"Pass --resume to go on from {self.checkpoint}"
                if self.checkpoint
                else "With --checkpoint, a campaign can be resumed"
            )
            raise InputError(f"{cause}. {advice}") from None

    def _load(self, path: PathLike, settings: dict[str, Any], same_scenario: list[str]) -> Tally:
        with open_stamped(path, "campaign") as file:
            stored, state = json.loads(file.attrs["settings"]), json.loads(file["tally"][()])
            if stored.get("scenario") in same_scenario:
                stored["scenario"] = settings["scenario"]
            changed = [name for name in settings | stored if stored.get(name) != settings.get(name)]
            if changed:
                raise InputError(
                    f"cannot resume {path}: it was made with a different {' and '.join(changed)}"
                )
            if state["missions"] > self.missions:
                raise InputError(
                    f"{path} already holds {state['missions']} missions, more than the {self.missions} "
                    "asked for"
                )
            detections, limits = (
                Counter({int(key): missions for key, missions in state.get(name, {}).items()})
                for name in ("detections", "limits")
            )
            return Tally(
                state["missions"], Counter(state["sums"]), Counter(state["squares"]), detections, limits
            )


def _save(path: PathLike, tally: Tally, settings: dict[str, Any]) -> None:
    with create_stamped(path, "campaign", overwrite=True) as (file, _):
        file.attrs["settings"], file["tally"] = json.dumps(settings), json.dumps(vars(tally))


def _result(client: Any, future: Any) -> Tally:
    """Wait for a task. Workers may yet come from a batch queue, so having none is only a warning."""
    warned = False
    while True:
        try:
            return future.result(timeout=_SECONDS_BETWEEN_LOOKS)
        except TimeoutError:
            if future.status == "error":  # The task's own
                raise
        if not (warned or client.nthreads()):
            warned = True
            warn("the Dask cluster has no workers. Waiting for one")


def _on_worker(
    version: str, scenario: Scenario, split: float, seed: int, analysis: LimitAnalysis | None, missions: range
) -> Tally:
    if version != VERSION:
        raise InputError(f"a Dask worker has picosim {VERSION}, and the campaign needs {version}")
    return tally_missions(Simulator(scenario, split), seed, analysis, missions)


@contextmanager
def dask_client(address: str | None) -> Iterator[Any]:
    """A client of the Dask scheduler at `address`, or None for no address."""
    if address is None:
        yield None
        return
    try:
        from distributed import Client
    except ImportError:
        raise InputError('a scheduler needs Dask. Install it with: pip install ".[cluster]"') from None
    try:
        client = Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"cannot reach a Dask scheduler at {address}: {error}") from None
    with client:
        yield client
