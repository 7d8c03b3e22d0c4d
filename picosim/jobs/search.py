"""The whole analysis of a table of real bursts: the verdict, the fit and the limits."""

from typing import Any

from picosim.core.files import PathLike
from picosim.data.mocks import Mock
from picosim.data.observations import Observations
from picosim.io.tables.output import write_json
from picosim.jobs.fits import FIT_FILES, report_fit
from picosim.jobs.folders import claim
from picosim.jobs.limit_files import LimitFiles
from picosim.limits.likelihood import likelihood_limits
from picosim.limits.results import LimitSet
from picosim.mission.assumptions import limit_assumptions
from picosim.mission.scenario import Scenario

_SIZES = (0.1, 1.0, 10.0)
_MASSES = [float(f"1e{power}") for power in range(-14, -6)]  # Geometric optics holds for all of these.
_FILES = ("search.json", "limits.ecsv", "limits.png")


def search_bursts(
    data: Observations,
    folder: PathLike,
    *,
    control: Observations | None = None,
    seed: int = 0,
    overwrite: bool = False,
    workers: int | None = None,
) -> dict[str, Any]:
    """Write the fit with unknown instrument errors, and likelihood limits for k_S = 0.1, 1 and 10.

    Returns the summary that is written there too. `report_fit` and `likelihood_limits` have more options.
    """
    out = claim(folder, FIT_FILES + _FILES, overwrite)
    options: dict[str, Any] = {"instrument_errors": "fit", "control": control, "workers": workers}
    fit = report_fit([Mock(data)], out, seed=seed, overwrite=overwrite, **options)
    scenario = Scenario(mission=data.mission, cosmology=data.cosmology)
    assumed = limit_assumptions(
        scenario, 0.95, data.columns, statistic="likelihood", instrument_errors="profile", verdict=fit.verdict
    )
    limits = LimitSet(assumed=assumed)
    for point in (scenario.with_options(k_s=k_s) for k_s in _SIZES):
        limits += likelihood_limits(data, point, _MASSES, verdict=fit.conclusion, **options)
    files = LimitFiles(out / "limits.ecsv", plots=[out / "limits.png"], overwrite=overwrite)
    files.write(limits, regimes=False)
    summary = fit.conclusion.summary() | {
        "n_bursts": len(data),
        "fit": fit.summary(),
        "assumed": assumed,
        "limits": limits.summary()["limits"],
    }
    write_json(summary, out / "search.json", overwrite=overwrite)
    return summary
