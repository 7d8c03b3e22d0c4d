"""The columns of a table of measurements, as the arrays of `Observations`."""

import re
from collections.abc import Iterable
from typing import Any

import astropy.units as u
import numpy as np

from picosim.core.errors import MAX_BURSTS_IN_MEMORY, InputError, warn
from picosim.data.observations import Columns
from picosim.io.catalogs.plain_table import REDSHIFT, SIZES, SPECTRUM, T90, measured_sizes, sound_spectra
from picosim.io.tables.headings import key, readings
from picosim.io.tables.in_memory import Source
from picosim.io.tables.numerals import truth
from picosim.io.tables.reader import Column, Rows, read_table
from picosim.mission.mission import BASELINE_RANGE_KM
from picosim.mission.orbits.dates import FIRST_MJD, LAST_MJD
from picosim.mission.orbits.fixed import MAX_DISTANCE_KM
from picosim.mission.sky import MAX_SPACECRAFT, Geometry
from picosim.sources.catalog import RANGES

_FLUENCE = Column(
    u.erg / u.cm**2, other_units=(u.cm**-2, u.erg / u.cm**2 / u.s, u.cm**-2 / u.s, u.one), unless="counts_1"
)
_TRUTH = Column(u.one, tidy=truth)


def _of_detector(i: int) -> dict[str, Column]:
    return {
        f"counts_{i}": Column(u.one, (f"n_{i}",), detector=i),
        f"background_{i}": Column(u.one, (f"b_{i}", f"bkg_{i}")),
        f"area_{i}": Column(u.cm**2),
        f"fluence_{i}": _FLUENCE._replace(detector=i),
        f"error_{i}": _FLUENCE._replace(relative_to=f"fluence_{i}"),
        f"seen_{i}": _TRUTH,
        **{f"position_{i}_{axis}": Column(u.km, signed=True) for axis in (1, 2, 3)},
        f"gain_allowance_{i}": Column(u.one),
        f"background_rate_{i}": Column(u.s**-1),
    }


_OF_DETECTORS = {i: _of_detector(i) for i in range(1, MAX_SPACECRAFT + 1)}
_COLUMNS = {
    "z": REDSHIFT._replace(required=False),
    "t90": T90,
    "projected_baseline": Column(u.km, ("projected_baseline_km",), or_else="position_1_1"),
    "background": Column(u.one, ("bkg",)),
    "area": Column(u.cm**2),
    **SIZES,
    **{name: column._replace(spare=True) for name, column in SPECTRUM.items()},
    "hardness": Column(u.one, spare=True),
    **{name: column for each in _OF_DETECTORS.values() for name, column in each.items()},
    **{f"spacecraft_{i}": Column(u.one, (f"pair_{i}",)) for i in (1, 2)},
    "further_gain_error": Column(u.one),
    "time": Column(u.day, only_with="position_1_1", spare=True),
    **dict.fromkeys(("ra", "dec"), Column(u.deg, only_with="position_1_1")),
    "snr": Column(u.one, only_with="detected", spare=True),
    "detected": _TRUTH,
    "doubt": Column(None, remark=True),
    # The settings of `picosim.data.settings`
    **dict.fromkeys(("snr_threshold", "gain_allowance"), Column(u.one)),
    **dict.fromkeys(("bandpass_1", "bandpass_2"), Column(u.keV)),
    "off_time": Column(u.s, only_with="counts_1"),
    "background_allowance": _TRUTH,
    "cosmology": Column(None),
}
# Ten detectors have a ninth, and a longer number is something else, as in `fluence_15_150`.
_NUMBERED = re.compile(r"(?:counts|fluence|error|background|area|seen|spacecraft|pair)(\d)")
_UNHONORED = re.compile(
    r"weights?|(exposure|livetime|livefraction|deadtime|gain|scale|backscal)\d"
    r"|(?!z|ra(?!t)|dec|.*(t90|redshift|pos|loc|alpha|beta|epeak))(?=.*err)(?=.*(sys|background|bkg)).*"
)
_SAME_UNIT_WITHIN = 5.0  # a factor. Real instruments agree within 1.5 on the median burst.
_SAME_BASELINE_WITHIN = 0.01


def read_rows(path: Source, *, control: bool) -> Rows:
    """The cells of a table of measurements, with their flaws. A `control` sample needs no baseline."""
    baseline = {"projected_baseline": _COLUMNS["projected_baseline"]._replace(required=not control)}
    return read_table(path, _COLUMNS | baseline, MAX_BURSTS_IN_MEMORY, lenient=True)


def _require(rows: Rows, names: Iterable[str], why: str = "") -> None:
    for name in (name for name in names if name not in rows.columns):
        raise InputError(f"{rows.path} has no column named {name}{why}")


def _detectors(rows: Rows) -> tuple[str, int]:
    """Whether counts or fluences were measured, and by how many. No detector's column is left unread."""
    kind = "counts" if any(f"counts_{i}" in rows.columns for i in _OF_DETECTORS) else "fluence"
    if not rows.columns.keys() & {"counts_1", "counts_2", "fluence_1"}:
        raise InputError(f"{rows.path} has no column named counts_1, or fluence_1")
    count = max(2, *(i for i, names in _OF_DETECTORS.items() if rows.columns.keys() & names))
    _require(rows, (f"{kind}_{i}" for i in range(1, count + 1)), f", and it has {count} detectors")
    for heading in rows.unread:
        name = key(next(readings(heading)).name.partition("/")[0])
        numbered = _NUMBERED.fullmatch(name)
        most = 2 if name.startswith(("spacecraft", "pair")) else count
        if numbered and not 1 <= int(numbered[1]) <= most:
            raise InputError(
                f"{rows.path}: cannot honor column {heading!r}. Detectors are numbered from 1 to at most "
                f"{MAX_SPACECRAFT}, and each has the same columns as the first"
            )
        if _UNHONORED.fullmatch(name):
            raise InputError(
                f"{rows.path}: cannot honor column {heading!r}, which would change what was measured. "
                "Work it into the areas, fluences or errors, and take it out"
            )
    return kind, count


def _names(rows: Rows, name: str, count: int) -> list[str]:
    """The columns of a quantity that is given for each detector or once for all. There may be none."""
    each = [f"{name}_{i}" for i in range(1, count + 1)]
    given = [column for column in (name, *each) if column in rows.columns]
    if given not in ([], [name], each):
        raise InputError(f"{rows.path} is ambiguous: give {' and '.join(each)}, or {name} alone")
    return given * count if given == [name] else given


def _stacked(rows: Rows, names: Iterable[str], low: float, high: float) -> Any:
    return np.column_stack([rows.bounded(name, low, high) for name in names])


def _measurements(rows: Rows, kind: str, count: int) -> tuple[Columns, dict[str, list[str]]]:
    """The arrays with a detector axis, and the names of the columns behind each."""
    if kind == "counts":
        ranges = {"counts": (0, 1e15), "background": (0, 1e15), "area": (1e-2, 1e8)}
    else:
        ranges = {"fluence": (-1e30, 1e30), "error": (1e-30, 1e30)}
        _require(rows, (f"error_{i}" for i in range(1, count + 1)))
    names = {name: given for name in ranges if (given := _names(rows, name, count))}
    if kind == "counts":
        if "background" not in names:
            raise InputError(f"{rows.path} has no columns named background_1 and background_2")
        for name in names["counts"]:
            cause = "counts must be whole numbers, with the background still in them"
            rows.spoil(name, rows.numbers(name) % 1 > 0, cause)
    return {name: _stacked(rows, given, *ranges[name]) for name, given in names.items()}, names


def _seen(rows: Rows, measured: list[str]) -> Any:
    """Who saw each burst.

    With no columns to say so, one of three or more did not if it has a blank, or lacks even its background.
    """
    names = _names(rows, "seen", len(measured))
    if not names:
        given = [~np.isnan(rows.numbers(name)) | (rows.causes(name) != "") for name in measured]
        backgrounds = _names(rows, "background", len(measured)) if "counts_1" in measured else []
        for saw, counts, name in zip(given, measured, backgrounds, strict=False):
            if np.any((background := rows.numbers(name)) > 0):
                saw &= (rows.numbers(counts) != 0) | (background != 0)
        return np.column_stack(given) | (len(measured) == 2)
    for name in names:
        rows.spoil(name, rows.numbers(name) % 1 > 0, f"{name} must be true or false")
    return _stacked(rows, names, 0, 1) == 1


def _check_fluences(rows: Rows, fluence: Any, errors: Any, seen: Any) -> None:
    """Refuse detectors that are not in one unit. Each two are compared on the bursts that they share."""
    for i, j in zip(*np.triu_indices(seen.shape[1], 1), strict=True):
        both = seen[:, i] & seen[:, j]
        if not both.any() or both.sum() < min(10, len(both) / 2):  # A few bursts can differ by any factor.
            continue
        typical = np.median(fluence[both][:, [i, j]], axis=0)
        if not (typical.min() > 0 and typical.max() < _SAME_UNIT_WITHIN * typical.min()):
            raise InputError(
                f"{rows.path}: the median fluences are {typical[0]:.3g} and {typical[1]:.3g}. Both must be "
                "positive, and in one unit and one band"
            )
        if np.median(errors[both][:, [i, j]] / typical, axis=0).max() > _SAME_UNIT_WITHIN:
            raise InputError(
                f"{rows.path}: the errors dwarf the fluences. They must be in the fluences' own unit, or be "
                "headed as in 'error_1 (%)'"
            )


def _fill_unseen(columns: Columns, seen: Any) -> None:
    """Give a detector that missed a burst what a mock has there. No result depends on these numbers."""
    for name, value in {"counts": 0, "background": 0, "fluence": 0, "error": 1}.items():
        if name in columns:
            columns[name] = np.where(seen, columns[name], value)
    if "area" in columns:
        usual = np.ma.median(np.ma.masked_invalid(columns["area"]), axis=0).filled(1.0)
        columns["area"] = np.where(np.isnan(columns["area"]), usual, columns["area"])


def _longest_baselines(rows: Rows, columns: Columns) -> Any:
    """Those that a fleet's positions give. The table's own stand where they agree, to the last digit."""
    place = np.nan_to_num(columns["position"]), columns["ra"], columns["dec"], columns["seen"]
    longest, given = Geometry.of_positions(*place).baseline_km, rows.numbers("projected_baseline")
    if differ := np.count_nonzero(np.abs(given - longest) > _SAME_BASELINE_WITHIN * longest + 1):
        warn(
            f"{rows.path}: in {differ:,} rows, projected_baseline is not the longest that position, ra "
            "and dec give. The positions are used, and must be in km on ICRS axes"
        )
    return np.where(np.isclose(given, longest, rtol=1e-9, atol=0), given, longest)


def _without_flawed(rows: Rows, causes: Any) -> Any:
    """Which rows are kept. The others are listed, since leaving bursts out can bias a result."""
    kept = causes == ""
    if 2 * kept.sum() <= len(rows):  # Then it is the column that is at fault, and not some of its cells.
        rows.fail(int(kept.argmin()), causes[kept.argmin()])
    if not kept.all():
        warn(
            f"{rows.path}: {len(rows) - kept.sum():,} of {len(rows):,} bursts are dropped, and all results "
            "are for the rest. If a row is flawed because its detectors disagree, as when one has only a "
            f"limit, dropping it hides a lens and makes a limit too strong. {rows.listed(causes)}"
        )
    return kept


def measured_columns(rows: Rows, *, control: bool) -> tuple[Rows, Columns]:
    """The rows that can be used, and their columns. Counts may still lack an `area`."""
    if {"burst", "snr"} <= set(rows.unread) and "fluence_1" in rows.columns and "error_1" not in rows.columns:
        raise InputError(
            f"{rows.path} is a list of detections, and a fit or a limit needs every burst, detected or not. "
            "Give the data that it was made from"
        )
    kind, count = _detectors(rows)
    columns, names = _measurements(rows, kind, count)
    seen = _seen(rows, names[kind])
    of_each = [[each[i] for each in names.values()] for i in range(count)]
    needed: dict[str, tuple[float, float]] = {"t90": RANGES["t90"]}
    positions = [[f"position_{i + 1}_{axis}" for axis in (1, 2, 3)] for i in range(count)]
    sky = [*(name for each in positions for name in each), "ra", "dec"]
    if fleet := count > 2 or rows.columns.keys() >= set(sky):
        _require(rows, sky, f". With {count} detectors, each pair's baseline comes from position, ra and dec")
        needed |= {"ra": (-360, 360), "dec": (-90, 90)}
        of_each = [own + place for own, place in zip(of_each, positions, strict=True)]
        place = [_stacked(rows, each, -MAX_DISTANCE_KM, MAX_DISTANCE_KM) for each in positions]
        columns |= {"time": rows.bounded("time", FIRST_MJD, LAST_MJD), "position": np.stack(place, axis=1)}
        columns["seen"] = seen
    elif control:
        columns["projected_baseline"] = np.zeros(len(rows))
    else:
        _require(rows, ["projected_baseline"], ", and it lacks some of position, ra and dec")
        needed["projected_baseline"] = 0, BASELINE_RANGE_KM[1]
    pair = _names(rows, "spacecraft", 2)
    if fleet and (of_pairs := rows.columns.keys() & {*pair, "further_gain_error"}):
        raise InputError(f"{rows.path}: cannot honor {min(of_pairs)} beside each spacecraft's position")
    if pair:
        columns["pair"] = _stacked(rows, pair, 1, MAX_SPACECRAFT)
    if "further_gain_error" in rows.columns:
        needed["further_gain_error"] = 0, 2
    columns |= {name: rows.bounded(name, *needed[name]) for name in needed}

    causes = rows.lacking(*needed, *pair, *_names(rows, "seen", count))
    for own, saw in zip(of_each, seen.T, strict=True):
        causes = np.where((causes == "") & saw, rows.lacking(*own), causes)
    causes[(causes == "") & (seen.sum(axis=1) < 2)] = "fewer than two detectors saw it"
    kept = _without_flawed(rows, causes)
    rows, seen, columns = rows.where(kept), seen[kept], {name: each[kept] for name, each in columns.items()}

    _fill_unseen(columns, seen)
    if kind == "fluence":
        _check_fluences(rows, columns["fluence"], columns["error"], seen)
    if fleet:
        columns["projected_baseline"] = _longest_baselines(rows, columns)
    whole = {"counts": np.int64, "pair": np.int8}
    columns |= {name: columns[name].astype(whole[name]) for name in whole if name in columns}
    return rows, _of_bursts(rows) | columns


def _of_bursts(rows: Rows) -> Columns:
    """What may be unknown of a burst. A flawed cell there is read as blank, so its burst still counts."""
    columns = {"z": rows.bounded("z", *RANGES["z"]), **measured_sizes(rows)}
    spectra = sound_spectra(rows) | {"hardness": rows.bounded("hardness", -1e30, 1e30)}
    if not np.any(spectra["alpha"] <= 0):
        rows.spoil("alpha", spectra["alpha"] > 0, "every photon index is positive, as in XSPEC's convention")
    columns |= {name: values for name, values in spectra.items() if name in rows.columns}
    rows.warn_of_blanked("z", *SIZES, *spectra)
    return columns
