"""A mission's observed data, from a mock file, a table of counts or fluences, or a bundled table."""

from importlib.resources import as_file, files
from textwrap import shorten

import h5py
import numpy as np

from picosim.core.errors import warn
from picosim.core.files import PathLike, existing_file
from picosim.core.values import one_of
from picosim.data.conflicts import CHOICES, warn_of_contradictions
from picosim.data.mocks import Mock
from picosim.data.observations import Observations, with_statistic
from picosim.data.repeats import warn_of_repeats
from picosim.io.measured.columns import measured_columns, read_rows
from picosim.io.measured.missions import fleet_mission, pair_mission, table_cosmology, with_areas
from picosim.io.store.mock_file import read_mock
from picosim.io.tables.in_memory import Tabular, to_source
from picosim.io.tables.numerals import is_blank, truth
from picosim.io.tables.reader import Rows
from picosim.mission.mission import Mission
from picosim.mission.scenario import Scenario

REAL_TABLES = ("konus_gbm", "konus_bat")

_DOUBTS_SHOWN = 2
_MANY_DETECTIONS = 10  # Even at f_PBH = 1, some of this many bursts are usually too faint to be detected.


def _warn_of_selection(rows: Rows, table: Observations) -> None:
    """Warn of a table that seems to have been cut down to its detections."""
    marked = len(table) > 1 and np.all(rows.numbers("detected") == 1)
    if marked or table.n_detected == len(table) >= _MANY_DETECTIONS:
        warn(
            f"{rows.path}: all {len(table):,} bursts are detections. A fit or a limit needs every "
            "burst, detected or not. From the detections alone, lenses seem far more common than they are"
        )


def _warn_of_doubts(rows: Rows, table: Observations) -> None:
    """Pass on what `measure` or `match` doubted. Detections come first, since they can pass for lenses."""
    doubts = rows.texts("doubt")
    doubted = [row for row, text in enumerate(doubts) if not is_blank(text) and truth(text) != 0]
    if doubted:
        detected = table["detected"]
        first = sorted(doubted, key=lambda row: not detected[row])[:_DOUBTS_SHOWN]
        reasons = "; ".join(f"{rows.places[row]}: {shorten(doubts[row], 100)}" for row in first)
        warn(
            f"{rows.path}: its doubt column marks {len(doubted):,} of {len(rows):,} bursts, and "
            f"{detected[doubted].sum():,} of {table.n_detected:,} detections. All are kept. See {reasons}"
        )


def _warn_of_lost_settings(rows: Rows, table: Observations, given: Mission) -> None:
    """Warn if the table's own statistic allowed for more than is known here, unless the analyst chose so."""
    if (given.model_fields_set | given.systematics.model_fields_set) & set(CHOICES):
        return
    theirs, ours = np.abs(rows.numbers("snr")), np.abs(table["snr"])
    # Edited measurements move the statistic both ways, and an allowance only lowers it.
    if not np.all(theirs <= ours * (1 + 1e-3) + 0.01):
        return
    marks = rows.numbers("detected")
    clear = np.abs(ours - table.mission.snr) > 1e-6
    if np.any(theirs < ours * (1 - 1e-2) - 0.01) or np.any(clear & (marks == 1 - table["detected"])):
        warn(
            f"{rows.path}: its snr and detected come from a threshold, an allowance or an off_time that "
            "it does not state. They are worked out again, and differ. Give its mission file"
        )


def read_counts(path: Tabular, scenario: Scenario | None = None, *, control: bool = False) -> Observations:
    """Read a table of measurements, with a row for every burst: a file, a DataFrame or an astropy Table.

    It needs `t90` and `projected_baseline`, and `z` may be blank. The measurements are `counts_1`,
    `counts_2`, `background_1` and `background_2`, all in the T90 window, or else `fluence_1`, `error_1`,
    `fluence_2` and `error_2` in any one unit. An error may be in percent. `area_1` and `area_2` default to
    those of the scenario's detectors.

    Up to eight detectors go in the columns that `Observations.to_pandas` writes, with `ra`, `dec` and each
    one's `position` in place of the baseline. Where the two detectors differ from row to row, `spacecraft_1`
    and `spacecraft_2` number them. A burst may have a spectrum, a `hardness`, and sizes as in a catalog.

    The threshold, the allowances and the cosmology are those that the scenario sets, or else those that the
    table states. A row that lacks a needed number is dropped, and listed in a warning. Rows that have a
    `doubt` are kept, and counted in another.

    A `control` sample is from two detectors in one place, so it needs no baseline.
    """
    scenario = scenario or Scenario()
    given = scenario.mission
    rows, columns = measured_columns(read_rows(to_source(path), control=control), control=control)
    columns = with_areas(rows, columns, given)
    mission = (fleet_mission if "seen" in columns else pair_mission)(rows, columns, given)
    table = Observations(with_statistic(columns, mission), mission, table_cosmology(rows, scenario))
    if table.is_fleet:  # Each of the scenario's spacecraft may have its own allowance.
        table = table.analyzed_as(scenario)
    if not control:
        warn_of_contradictions(rows.path, table, given)
        _warn_of_selection(rows, table)
    _warn_of_doubts(rows, table)
    _warn_of_lost_settings(rows, table, given)
    warn_of_repeats([table])
    return table


def read_data(
    path: PathLike, scenario: Scenario | None = None, *, lenses: bool = False, control: bool = False
) -> Mock:
    """A mock file with the analyst's choices in `scenario`, or a table of measurements as a blind mock."""
    with existing_file(path).open("rb") as stream:
        hdf5 = stream.read(4) == b"\x89HDF" or str(path).endswith((".h5", ".hdf5")) or h5py.is_hdf5(path)
    if not hdf5:
        return Mock(read_counts(path, scenario, control=control))
    mock = read_mock(path, lenses=lenses)
    return Mock(mock.observed.analyzed_as(scenario or Scenario()), mock.truth)


def real_bursts(name: str = "konus_gbm") -> Observations:
    """Real bursts seen by Konus-Wind and by Fermi/GBM ("konus_gbm") or Swift/BAT ("konus_bat").

    They are from Tsvetkova et al. (2017), von Kienlin et al. (2020) and Lien et al. (2016), as matched by
    `match_catalogs`. The two tables share bursts and a detector, so they are not independent.
    """
    with as_file(files("picosim.io") / "data" / f"{one_of('table', name, REAL_TABLES)}.csv") as path:
        return read_counts(path)
