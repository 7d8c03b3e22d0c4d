"""The outputs of limits on extended lenses: curves in EDObounds's layout, and the figure in mass and R90."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from picosim.core.errors import InputError
from picosim.core.files import PathLike, check_target
from picosim.io.bounds import Bound
from picosim.io.edo_bounds import edo_path, write_edo_bounds
from picosim.io.limit_curves import Row, curve_name
from picosim.jobs.curves import LimitFiles
from picosim.lensing.shapes import Shape
from picosim.mission.assumptions import describe
from picosim.mission.scenario import Scenario


@dataclass(frozen=True)
class ReachFiles:
    """The outputs that take another form for extended lenses, and the `rest`."""

    shape: Shape
    folder: PathLike | None
    figures: Sequence[PathLike]
    rest: LimitFiles

    @classmethod
    def taken_from(
        cls, files: LimitFiles, sizes: Sequence[Scenario], curves: int, masses: int
    ) -> "ReachFiles":
        """Check the outputs before the work, for a scenario at each R90 with this many curves and masses."""
        lenses = sizes[0].lenses
        folder, figures = files.folder if lenses.extended else None, files.figures if len(sizes) > 1 else []
        if (folder or figures) and curves > 1:
            raise InputError("curves and figures against r90 hold one baseline and one k_S")
        if figures and (files.bounds or masses < 2):
            raise InputError("a figure for several r90 needs two masses or more, and cannot honor --bound")
        if lenses.extended:
            paths = {edo_path(folder or "", lenses.shape, each.lenses.r90_rsun) for each in sizes}
            if len(paths) < len(sizes):
                raise InputError("the same r90 was given twice")
            for path in paths if folder else ():
                check_target(path, files.overwrite)
        rest = replace(
            files, folder=None if folder else files.folder, figures=[] if figures else files.figures
        )
        return cls(lenses.shape, folder, figures, rest)

    def write(self, rows: Sequence[Row], assumed: dict[str, Any]) -> None:
        """Write the curves and the figures, from rows of limits."""
        if not (self.folder or self.figures):
            return
        name, curves = curve_name(rows[0]["baseline_km"], rows[0]["k_s"]), {}
        for r90 in dict.fromkeys(row["r90_rsun"] for row in rows):
            points = [(row["mass_msun"], row["f_limit"]) for row in rows if row["r90_rsun"] == r90]
            curves[r90] = Bound(
                f"{name}, R90 = {r90:g} solRad. Assumed: {describe(assumed)}", *np.transpose(points)
            )
        if self.folder:
            write_edo_bounds(curves, self.folder, self.shape, overwrite=self.rest.overwrite)
        if self.figures:
            from picosim import plots

            figure = plots.reach_figure(curves, self.shape, note=name, assumed=assumed)
            for path in self.figures:
                plots.save(figure, path, overwrite=self.rest.overwrite)
