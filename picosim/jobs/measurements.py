"""Measuring a list of bursts, one at a time, with a figure for each."""

import gc
import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from astropy.table import Table

from picosim.core.errors import InputError, naming
from picosim.core.files import PathLike
from picosim.core.progress import Progress, silent
from picosim.core.results import Result
from picosim.io.burst_list import read_burst_list
from picosim.io.ogip.detector_files import read_detector, read_recording
from picosim.io.tables.output import write_table
from picosim.jobs.folders import claim
from picosim.measure.alignment import Alignment, align
from picosim.measure.burst import measure_burst
from picosim.measure.choices import BurstChoices
from picosim.measure.detector_data import DetectorData
from picosim.plots.figures import save
from picosim.plots.measurements import measurement_figure

ASSUMPTIONS = (
    "Fluences are photons/cm2 in each burst's bandpass and window, for one spectrum folded through both "
    "responses. Errors are statistical, with any SYS_ERR of the files, and leave out other calibration."
)


@dataclass(frozen=True, repr=False)
class Measurements(Result):
    """What `measure_bursts` found.

    Attributes
    ----------
    bursts
        For each burst, the keys that `picosim measure --json` prints.
    control
        If it was asked for, the same bursts as two spacecraft in one place saw them. None if no two did,
        beside the burst's best pair.
    """

    bursts: list[dict[str, Any]] = field(repr=False)
    control: "Measurements | None" = field(default=None, repr=False)

    @property
    def of_fleet(self) -> bool:
        """Whether there were other spacecraft than a first and a second."""
        return any(burst["seen_by"] != [1, 2] for burst in self.bursts)

    def write(
        self, path: PathLike | None, *, control: PathLike | None = None, overwrite: bool = False
    ) -> None:
        """Write the table to `path`, and that of the control sample to `control`. Either may be None."""
        if path:
            write_table(self.to_table(), path, overwrite=overwrite)
        if control and not self.control:
            kept = f"{path} was written, but" if path else f"cannot write {control}:"
            raise InputError(
                f"{kept} no burst has two spacecraft in one place beside its best pair, for a control"
            )
        if control and self.control:
            self.control.write(control, overwrite=overwrite)

    def summary(self) -> dict[str, Any]:
        """What `picosim measure --json` prints."""
        control = {"control": self.control.bursts} if self.control else {}
        return {"bursts": self.bursts, **control, "assumed": ASSUMPTIONS}

    def _shown(self) -> dict[str, Any]:
        return {"bursts": len(self.bursts)}

    def _table(self) -> Table:
        """The table that `fit` and `exclude` take. A fleet's says which two spacecraft each row is from."""
        keys = {"fluence": "fluence", "error": "fluence_error"}
        if self.of_fleet:
            keys["spacecraft"] = "spacecraft"
        rows = [
            {
                **{key: burst[key] for key in ("name", "z", "t90")},
                "projected_baseline": burst["projected_baseline_km"],
                **{
                    f"{name}_{i}": detector[key]
                    for i, detector in enumerate(burst["detectors"], 1)
                    for name, key in keys.items()
                },
                **{key: burst[key] for key in ("ratio", "ratio_error", "flat_p_value", "doubt")},
            }
            for burst in self.bursts
        ]
        units = {f"{name}_{i}": "1 / cm2" for name in ("fluence", "error") for i in (1, 2)}
        units |= {"t90": "s", "projected_baseline": "km"}
        return Table(rows, units=units, meta={"assumed": ASSUMPTIONS})


def _open_burst(burst: BurstChoices, folder: Path) -> tuple[Alignment, list[DetectorData]]:
    """Open a burst's files, and align them."""
    recordings = [read_recording(entry, folder) for entry in burst.detector]
    aligned, detectors = align(burst, recordings), []
    for index, entry in enumerate(burst.detector):
        with naming(f"detector {burst.numbers[index]}"):
            detectors.append(read_detector(entry, folder, recordings[index], aligned.windows[index]))
    return aligned, detectors


def measure_bursts(
    path: PathLike,
    *,
    figures: PathLike | None = None,
    control: bool = False,
    overwrite: bool = False,
    progress: Progress = silent,
) -> Measurements:
    """Measure the bursts that a TOML file lists, or those in a folder that `report_photons` wrote to.

    Parameters
    ----------
    figures
        A folder in which to draw each burst.
    control
        Also measure a control sample: the bursts that two spacecraft in one place saw, beside a distant one.
    """
    (entries, folder), bursts, near = read_burst_list(path), [], []
    if control and all(len(entry.detector) == 2 for entry in entries):
        raise InputError(f"a control sample needs bursts with three or more detectors, and {path} has none")
    names = [re.sub(r"[^\w+-]", "_", entry.name)[:100] + ".png" for entry in entries]
    if figures is not None:
        if len({name.lower() for name in names}) < len(names):
            raise InputError(f"{path}: two bursts' names are so alike that their figures would be one file")
        claim(figures, names, overwrite)
    for entry, name in zip(entries, names, strict=True):
        with naming(entry.name):
            burst, *others = measure_burst(entry, *_open_burst(entry, folder), control)
        bursts.append(burst.summary())
        near += [each.summary() for each in others]
        if figures is not None:
            save(measurement_figure(burst), Path(figures) / name, overwrite=overwrite)
            bursts[-1]["figure"] = str(Path(figures) / name)
            gc.collect()  # A figure refers to itself, and its pixels would pile up.
        progress(len(bursts), len(entries))
    return Measurements(bursts, Measurements(near) if near else None)
