"""A mission's observed data, from a mock file or from a plain table of counts."""

import astropy.units as u
import h5py
import numpy as np

from picosim.core.errors import MAX_BURSTS_IN_MEMORY, InputError
from picosim.core.files import PathLike, existing_file
from picosim.io.catalogs import REDSHIFT, T90
from picosim.io.mock_file import read_mock
from picosim.io.tables import Column, Rows, read_table
from picosim.mission.datasets import Mock, Observations, known_part
from picosim.mission.scenario import Scenario
from picosim.mission.spacecraft import BASELINE_RANGE_KM
from picosim.mission.statistic import signed_snr
from picosim.sources.catalog import RANGES

_COLUMNS = {
    "z": REDSHIFT._replace(required=False),
    "t90": T90,
    "projected_baseline": Column(u.km, ("projected_baseline_km",), required=True),
    "background": Column(u.one, ("bkg",)),
    "area": Column(u.cm**2),
    **{f"counts_{i}": Column(u.one, (f"n_{i}",), required=True) for i in (1, 2)},
    **{f"background_{i}": Column(u.one, (f"b_{i}", f"bkg_{i}")) for i in (1, 2)},
    **{f"area_{i}": Column(u.cm**2) for i in (1, 2)},
}


def _pair(rows: Rows, name: str, low: float, high: float) -> np.ndarray | None:
    """A quantity given for each detector, or once for both."""
    given = [each for each in (name, f"{name}_1", f"{name}_2") if each in rows.columns]
    if given and given not in ([name], [f"{name}_1", f"{name}_2"]):
        raise InputError(f"{rows.path} is ambiguous: give {name}_1 and {name}_2, or {name} alone")
    return (
        np.column_stack([rows.within(each, low, high) for each in (given[0], given[-1])]) if given else None
    )


def read_counts(path: PathLike, scenario: Scenario | None = None) -> Observations:
    """Read a table with a row for every burst, detected or not.

    It needs `counts_1`, `counts_2`, `background_1`, `background_2` (all in the T90 window), `t90` and
    `projected_baseline`. `z` may be blank. `area_1` and `area_2` default to those of the scenario's
    detectors. The scenario also gives the threshold, the bandpass, the systematics and the cosmology.
    """
    known, rows = known_part(scenario or Scenario()), read_table(path, _COLUMNS, MAX_BURSTS_IN_MEMORY)
    mission = known.mission
    counts, background, area = (
        _pair(rows, *each) for each in (("counts", 0, 1e15), ("background", 0, 1e15), ("area", 1e-2, 1e8))
    )
    if counts is None or background is None:
        raise InputError(f"{path} has no columns named background_1 and background_2")
    rows.refuse(
        np.any(counts % 1 != 0, axis=1), "counts must be whole numbers, with the background still in them"
    )
    if area is None:
        if any(detector.response for detector in mission.detectors):
            raise InputError(
                f"{path} needs area_1 and area_2, since a response gives each burst its own area"
            )
        area = np.tile([detector.area.value for detector in mission.detectors], (len(rows), 1))
    t90, baseline = (
        rows.within("t90", *RANGES["t90"]),
        rows.within("projected_baseline", 0, BASELINE_RANGE_KM[1]),
    )
    snr = signed_snr(counts, background, area, t90, mission.systematics)
    columns = {"z": rows.within("z", *RANGES["z"], blank=True), "t90": t90, "projected_baseline": baseline}
    columns |= {"counts": counts.astype(np.int64), "background": background, "area": area}
    columns |= {"snr": snr, "detected": np.abs(snr) >= mission.snr}
    return Observations(
        columns, mission.replace(n_grb=len(rows), baseline=max(baseline.max(), 1.0) * u.km), known.cosmology
    )


def read_data(path: PathLike, scenario: Scenario | None = None, *, lenses: bool = False) -> Mock:
    """A mock file, or a table of counts as a blind mock. Only a table uses `scenario`."""
    with existing_file(path).open("rb") as stream:
        hdf5 = stream.read(4) == b"\x89HDF" or str(path).endswith((".h5", ".hdf5")) or h5py.is_hdf5(path)
    return read_mock(path, lenses=lenses) if hdf5 else Mock(read_counts(path, scenario))
