"""A second process that compiles the theory and the fit, while a first run compiles the simulator.

numba compiles one function at a time in a process, and the two share its cache on disk.
"""

import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from picosim.core.kernel_cache import awaits_compiling
from picosim.core.threads import worker_count
from picosim.data.observations import Observations, with_statistic
from picosim.inference.distributions import Prior
from picosim.inference.likelihood.tabulated import PopulationLikelihood
from picosim.inference.priors import Priors
from picosim.mission.scenario import Scenario
from picosim.theory.rates import expected_rates


@contextmanager
def compiling_ahead(scenario: Scenario, workers: int | None) -> Iterator[None]:
    """Run that process during the block, if there is a core for it and the scenario uses what it compiles."""
    usual = not (scenario.mission.spacecraft or scenario.lenses.extended or scenario.lenses.mass_function)
    if not (
        usual
        and scenario.optics == "geometric"
        and worker_count(workers) > 1
        and awaits_compiling("picosim.inference.likelihood.grid")
    ):
        yield
        return
    quiet = subprocess.DEVNULL
    with subprocess.Popen(
        [sys.executable, "-P", "-m", __name__], stdin=quiet, stdout=quiet, stderr=quiet
    ) as other:
        try:
            yield
        finally:
            other.kill()


def _use_the_kernels() -> None:
    scenario = Scenario().with_options(catalog=Scenario().sources.catalog[:1])
    expected_rates(scenario, workers=1)
    ones = np.ones((8, 2))
    columns = {"z": ones[:, 0], "t90": np.arange(1.0, 9), "projected_baseline": 1e6 * ones[:, 0]}
    columns = with_statistic(columns | {"fluence": ones, "error": 0.1 * ones}, scenario.mission)
    held = Priors(mass=Prior(low=1e-12, high=1e-12), k_s=Prior(low=1, high=1))
    likelihood = PopulationLikelihood(Observations.of_scenario(columns, Scenario()), held, workers=1)
    likelihood([-12, -1, 0])
    likelihood.checks(np.array([-12.0, -1, 0]))


if __name__ == "__main__":
    _use_the_kernels()
