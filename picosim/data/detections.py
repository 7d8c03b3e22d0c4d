"""The detections in a mission's data, as a table."""

import numpy as np
from astropy.table import Table

from picosim.core.results import describe
from picosim.data.observations import COLUMN_UNITS, Observations
from picosim.mission.assumptions import threshold_assumptions

_SHOWN = ("snr", "z", "t90", "projected_baseline", "time", "ra", "dec")


def list_detections(data: Observations) -> Table:
    """A row for each burst that passes the threshold, with the strongest first.

    `burst` is its row in the data, counted from 0. `fluence_1` and so on are each detector's photons per cm²,
    or a table's own fluences, and are NaN for a spacecraft that did not see it. For a pair, `ratio` is the
    first over the second.
    """
    rows = np.flatnonzero(data["detected"])
    rows = rows[np.argsort(-np.abs(data["snr"][rows]), kind="stable")]
    found = data.rows(rows)
    names = [name for name in _SHOWN if name in data.columns]
    columns = {"burst": rows, **{name: found[name] for name in names}}
    units = {name: COLUMN_UNITS[name] for name in names if name in COLUMN_UNITS}
    fluence = np.where(found.seen, found.fluence, np.nan)
    for number, values in enumerate(fluence.T, 1):
        columns[f"fluence_{number}"] = values
        units |= {f"fluence_{number}": "1 / cm2"} if data.has_counts else {}
    if fluence.shape[1] == 2:
        with np.errstate(divide="ignore", invalid="ignore"):
            columns["ratio"] = fluence[:, 0] / fluence[:, 1]
    if "pair" in data.columns:
        columns |= {f"spacecraft_{number}": each for number, each in enumerate(found["pair"].T, 1)}
    return Table(columns, units=units, meta={"assumed": describe(threshold_assumptions(data.mission))})
