"""A `LimitSet` in tables, curve files and figures."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import astropy.units as u

from picosim.core.errors import InputError
from picosim.core.files import PathLike, check_target
from picosim.core.results import describe
from picosim.io.bounds import Bound, write_bound
from picosim.io.edo_bounds import bounds_on, edo_path
from picosim.io.tables.output import write_table
from picosim.jobs.folders import check_distinct, check_tables
from picosim.limits.results import Curve, LimitSet
from picosim.mission.scenario import Scenario


def _is_edo(curve: Curve) -> bool:
    """Whether a curve's file is in EDObounds's layout, and not PBHbounds's."""
    return bool(curve.r90_rsun) and not curve.from_data


def _of_mission(curve: Curve) -> Curve:
    """A curve named for its mission alone. The outputs against R90 give the statistic as an assumption."""
    return replace(curve, kind="projected")


@dataclass(frozen=True)
class LimitFiles:
    """Where limits go. See `report_limits`. A file that could not be written is refused at once."""

    output: PathLike | None = None
    shares: PathLike | None = None
    curves: PathLike | None = None
    plots: Sequence[PathLike] = ()
    bounds: Sequence[Bound] = ()
    overwrite: bool = False

    def __post_init__(self) -> None:
        if isinstance(self.plots, str | Path) or isinstance(self.bounds, str | Path | Bound):
            raise InputError("plots and bounds must be lists")
        if self.bounds and not self.plots:
            raise InputError("--bound needs --plot (bounds and plots in Python)")
        check_distinct([self.output, self.shares, self.curves, *self.plots])
        check_tables([self.output, self.shares], self.overwrite)
        for path in self.plots:
            from picosim.plots.figures import figure_format

            figure_format(check_target(path, self.overwrite))

    def _path(self, curve: Curve) -> Path:
        folder, lenses = self.curves or "", curve.scenario.lenses
        if _is_edo(curve):
            return edo_path(folder, lenses.shape, lenses.r90_rsun)
        family = curve.family.replace(" km", "km").replace(" ", "_")
        return Path(folder, f"picolensing_{family}_ks{curve.k_s:.12g}.txt")

    def check_curves(self, planned: Iterable[Curve]) -> None:
        """Refuse if these curves' files could not be written."""
        for curve in planned if self.curves else ():
            check_target(self._path(curve), self.overwrite)

    def check_reach(self, sizes: Sequence[Scenario], curves: int, masses: int) -> None:
        """Refuse what the outputs against R90 cannot hold, for so many curves and masses at each size."""
        if not sizes[0].lenses.extended:
            return
        figure = self.plots and len(sizes) > 1
        if (self.curves or figure) and curves > 1:
            raise InputError("curves and figures against r90 hold one baseline and one k_S")
        if figure and (self.bounds or masses < 2):
            raise InputError("a figure for several r90 needs two masses or more, and cannot honor --bound")
        if len({self._path(Curve("projected", each)) for each in sizes}) < len(sizes):
            raise InputError("the same r90 was given twice")

    def write(self, limits: LimitSet, regimes: bool = True) -> None:
        """Write every file. With `regimes`, a figure marks the masses that divide each baseline's."""
        if self.output:
            write_table(limits.to_table(), self.output, overwrite=self.overwrite)
        if self.shares:
            write_table(limits.shares(), self.shares, overwrite=self.overwrite)
        for curve in limits.curves() if self.curves else ():
            name, lenses = (_of_mission(curve).name, "EDO") if _is_edo(curve) else (curve.title, "PBH")
            title = f"{name}. Assumed: {describe(limits.assumed)}"
            write_bound(curve, self._path(curve), overwrite=self.overwrite, lenses=lenses, title=title)
        if self.plots:
            self._draw(limits, regimes)

    def _draw(self, limits: LimitSet, regimes: bool) -> None:
        from picosim import plots

        if len({each.r90_rsun for each in limits}) > 1:
            figure = plots.reach_figure(
                limits, note=_of_mission(limits.curves()[0]).title, assumed=limits.assumed
            )
        else:
            baselines: list[Any] = [km * u.km for km in dict.fromkeys(each.baseline_km for each in limits)]
            bounds = [*bounds_on(limits[0].scenario.lenses), *self.bounds]
            figure = plots.limits_figure(limits, None, bounds, baselines if regimes else [])
        for path in self.plots:
            plots.save(figure, path, overwrite=self.overwrite)
