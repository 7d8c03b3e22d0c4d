"""Limits in files and in figures."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from astropy.table import Table

from picosim.core.files import PathLike, check_target
from picosim.io.bounds import Bound, write_bound
from picosim.io.edo_bounds import bounds_on
from picosim.io.limit_curves import Row
from picosim.io.tables.output import write_table
from picosim.mission.assumptions import describe
from picosim.mission.scenario import Scenario


@dataclass(frozen=True)
class LimitFiles:
    """Where limits go: a table, a folder of PBHbounds files, and figures with some more bounds shaded."""

    table: PathLike | None
    folder: PathLike | None
    figures: Sequence[PathLike]
    bounds: list[Bound]
    overwrite: bool

    def _curve_path(self, name: str) -> Path:
        stem = name.replace(", k_S = ", "_ks").replace(" km", "km").replace(" ", "_")
        return Path(self.folder or "") / f"picolensing_{stem}.txt"

    def check_curves(self, names: Iterable[str]) -> None:
        """Refuse at once if these curves' files could not be written."""
        for name in names if self.folder else ():
            check_target(self._curve_path(name), self.overwrite)

    def write(self, rows: Sequence[Row], curves: list[Bound], assumed: dict[str, Any]) -> None:
        """Write the table and the curves."""
        if self.table:
            table = Table(rows, units={"baseline_km": "km", "mass_msun": "solMass"})
            table.meta["assumed"] = describe(assumed)
            write_table(table, self.table, overwrite=self.overwrite)
        for curve in curves if self.folder else ():
            titled = curve._replace(name=f"{curve.name}. Assumed: {describe(assumed)}")
            write_bound(titled, self._curve_path(curve.name), overwrite=self.overwrite)

    def draw(self, curves: list[Bound], scenario: Scenario, baselines: Sequence[Any], **more: Any) -> None:
        """Write the figures. `more` goes to `limits_figure`."""
        if self.figures:
            from picosim import plots

            figure = plots.limits_figure(
                curves, scenario, bounds_on(scenario.lenses) + self.bounds, baselines, **more
            )
            for path in self.figures:
                plots.save(figure, path, overwrite=self.overwrite)
