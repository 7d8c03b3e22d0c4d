"""A calibration of the limits, with its checkpoint, summary and figure in one folder."""

from pathlib import Path
from typing import Any

from picosim.core.files import PathLike, check_resumable
from picosim.core.progress import Progress, silent
from picosim.io.tables.output import write_json
from picosim.jobs.folders import check_distinct, claim
from picosim.mission.scenario import Scenario
from picosim.validate.calibration import Calibration, calibrate
from picosim.validate.campaign import Campaign

_SUMMARY, _FIGURE = "calibration.json", "calibration.png"


def report_calibration(
    scenario: Scenario,
    folder: PathLike | None = None,
    *,
    missions: int = 1000,
    seed: int = 0,
    workers: int | None = None,
    client: Any = None,
    checkpoint: PathLike | None = None,
    resume: bool = False,
    overwrite: bool = False,
    progress: Progress = silent,
    **options: Any,
) -> Calibration:
    """What `picosim calibrate` does: run a `Campaign`, and `calibrate` with these `options`.

    A `folder` gets the summary and a figure, and the checkpoint unless that is named.
    """
    if folder:
        checkpoint = checkpoint or Path(folder, "campaign.h5")
        check_resumable(checkpoint, resume, overwrite)
        overwrite = overwrite or (resume and Path(checkpoint).exists())
        folder = claim(folder, [_SUMMARY, _FIGURE], overwrite)
        check_distinct([checkpoint, folder / _SUMMARY, folder / _FIGURE])
    campaign = Campaign(missions, seed, workers, client, checkpoint, resume, overwrite, progress=progress)
    result = calibrate(scenario, campaign, **options)
    if folder:
        from picosim import plots

        write_json(result.summary(), Path(folder, _SUMMARY), overwrite=overwrite)
        plots.save(plots.calibration_figure(result), Path(folder, _FIGURE), overwrite=overwrite)
    return result
