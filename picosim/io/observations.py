"""A mission's observed data, from a mock file, a table of counts or fluences, or a bundled table."""

from importlib.resources import as_file, files

import astropy.units as u
import h5py
import numpy as np

from picosim.core.errors import MAX_BURSTS_IN_MEMORY, InputError, warn
from picosim.core.files import PathLike, existing_file
from picosim.core.values import one_of
from picosim.data.conflicts import warn_of_contradictions
from picosim.data.mocks import Mock
from picosim.data.observations import Columns, Observations, with_statistic
from picosim.io.catalogs.plain_table import REDSHIFT, SIZES, T90, measured_sizes
from picosim.io.store.mock_file import read_mock
from picosim.io.tables.in_memory import Tabular, to_source
from picosim.io.tables.reader import Column, Rows, read_table
from picosim.mission.mission import BASELINE_RANGE_KM, Mission
from picosim.mission.scenario import Scenario
from picosim.mission.sky import MAX_SPACECRAFT
from picosim.sources.catalog import RANGES

REAL_TABLES = ("konus_gbm", "konus_bat")

_FLUENCES = ("fluence_1", "error_1", "fluence_2", "error_2")
_FLUENCE = Column(
    u.erg / u.cm**2, other_units=(u.cm**-2, u.erg / u.cm**2 / u.s, u.cm**-2 / u.s, u.one), unless="counts_1"
)
_COLUMNS = {
    "z": REDSHIFT._replace(required=False),
    "t90": T90,
    "projected_baseline": Column(u.km, ("projected_baseline_km",), required=True),
    "background": Column(u.one, ("bkg",)),
    "area": Column(u.cm**2),
    **SIZES,
    **dict.fromkeys(_FLUENCES, _FLUENCE),
    **{f"counts_{i}": Column(u.one, (f"n_{i}",)) for i in (1, 2)},
    **{f"background_{i}": Column(u.one, (f"b_{i}", f"bkg_{i}")) for i in (1, 2)},
    **{f"area_{i}": Column(u.cm**2) for i in (1, 2)},
    **{f"spacecraft_{i}": Column(u.one) for i in (1, 2)},
}
_SAME_UNIT_WITHIN = 5.0  # a factor. Real instruments agree within 1.5 on the median burst.


def _pair(rows: Rows, name: str, low: float, high: float) -> np.ndarray | None:
    """A quantity given for each detector, or once for both."""
    given = [each for each in (name, f"{name}_1", f"{name}_2") if each in rows.columns]
    if not given:
        return None
    if given not in ([name], [f"{name}_1", f"{name}_2"]):
        raise InputError(f"{rows.path} is ambiguous: give {name}_1 and {name}_2, or {name} alone")
    return np.column_stack([rows.within(each, low, high) for each in (given[0], given[-1])])


def _counts(rows: Rows, mission: Mission) -> Columns:
    counts, background, area = (
        _pair(rows, *each) for each in (("counts", 0, 1e15), ("background", 0, 1e15), ("area", 1e-2, 1e8))
    )
    if counts is None or background is None:
        raise InputError(f"{rows.path} has no columns named background_1 and background_2")
    rows.refuse(
        np.any(counts % 1 != 0, axis=1), "counts must be whole numbers, with the background still in them"
    )
    if area is None:
        if any(detector.response for detector in mission.detectors):
            raise InputError(
                f"{rows.path} needs area_1 and area_2, since a response gives each burst its own area"
            )
        area = np.tile([detector.area.value for detector in mission.detectors], (len(rows), 1))
    return {"counts": counts.astype(np.int64), "background": background, "area": area}


def _fluences(rows: Rows) -> Columns:
    for name in (name for name in _FLUENCES if name not in rows.columns):
        raise InputError(f"{rows.path} has no column named {name}")
    fluence = np.column_stack([rows.within(f"fluence_{i}", -1e30, 1e30) for i in (1, 2)])
    errors = np.column_stack([rows.within(f"error_{i}", 1e-30, 1e30) for i in (1, 2)])
    typical = np.median(fluence, axis=0)
    if not (typical.min() > 0 and typical.max() < _SAME_UNIT_WITHIN * typical.min()):
        raise InputError(
            f"{rows.path}: the median fluences are {typical[0]:.3g} and {typical[1]:.3g}. Both must be "
            "positive, and in one unit and one band"
        )
    if np.median(errors / typical, axis=0).max() > _SAME_UNIT_WITHIN:
        raise InputError(
            f"{rows.path}: the errors dwarf the fluences. They must be in the fluences' own unit"
        )
    return {"fluence": fluence, "error": errors}


def read_counts(path: Tabular, scenario: Scenario | None = None, *, control: bool = False) -> Observations:
    """Read a table of measurements, with a row for every burst: a file, a DataFrame or an astropy Table.

    It needs `t90` and `projected_baseline`, and `z` may be blank. The measurements are `counts_1`,
    `counts_2`, `background_1` and `background_2`, all in the T90 window, or else `fluence_1`, `error_1`,
    `fluence_2` and `error_2` in any one unit. `area_1` and `area_2` default to those of the scenario's
    detectors. The scenario also gives the threshold, the bandpass, the systematics and the cosmology.

    A burst may have a `size`, or a `variability` and a `lorentz_factor`, as in a catalog. Where the two
    detectors differ from row to row, `spacecraft_1` and `spacecraft_2` number them.

    A `control` sample is from two detectors in one place, so it needs no baseline.
    """
    path, wanted = to_source(path), dict(_COLUMNS)
    if control:
        wanted["projected_baseline"] = wanted["projected_baseline"]._replace(required=False)
    scenario, rows = scenario or Scenario(), read_table(path, wanted, MAX_BURSTS_IN_MEMORY)
    given = scenario.mission
    if not given.is_short_form:
        if "counts_1" in rows.columns and not rows.columns.keys() & {"area", "area_1"}:
            raise InputError(f"{path} needs area_1 and area_2, since a fleet has no one pair of detectors")
        warn(f"{path} holds its own pairs, so the mission's spacecraft do not apply to it")
        kept = {name: getattr(given, name) for name in ("snr", "bandpass", "systematics")}
        scenario = Scenario(mission=Mission(**kept), cosmology=scenario.cosmology)
    if rows.columns.keys() & {"counts_1", "counts_2"}:
        measured = _counts(rows, scenario.mission)
    elif "fluence_1" in rows.columns:
        measured = _fluences(rows)
    else:
        raise InputError(f"{path} has no column named counts_1, or fluence_1")
    baseline = np.zeros(len(rows)) if control else rows.within("projected_baseline", 0, BASELINE_RANGE_KM[1])
    columns = {"z": rows.within("z", *RANGES["z"], blank=True), "t90": rows.within("t90", *RANGES["t90"])}
    if (pair := _pair(rows, "spacecraft", 1, MAX_SPACECRAFT)) is not None:
        columns["pair"] = pair.astype(np.int8)
    mission = scenario.mission.known().replace(n_grb=len(rows), baseline=max(baseline.max(), 1.0) * u.km)
    table = Observations(
        with_statistic(columns | {"projected_baseline": baseline} | measured | measured_sizes(rows), mission),
        mission,
        scenario.cosmology,
    )
    if not control:
        warn_of_contradictions(path, table, given)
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
