"""The importer for the Swift/BAT catalog's tables, as published (Lien et al. 2016, ApJ 829, 7)."""

import math
import re
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy.optimize import least_squares

from picosim.core.errors import InputError
from picosim.core.files import PathLike
from picosim.io.catalogs.redshifts import Unusable, parse_redshift
from picosim.io.tables.text import read_text
from picosim.sources.catalog import Catalog, out_of_range
from picosim.sources.spectra import BAT_BAND_KEV, ERG_PER_KEV, PIVOT_KEV, band_integral

Record = dict[str, str]
Listing = dict[str, list[Record]]

_BANDS = ((15.0, 25.0), (25.0, 50.0), (50.0, 100.0), (100.0, 150.0))
_PINNED_EPEAK_KEV = 9000.0
STEMS = {"PL": "summary_pow", "CPL": "summary_cutpow"}
FAILED_FLUENCE = 1.0  # A failed fit reports a logarithm of 0.
_PEAKS = {"1-s": 1.0, "20-ms": 0.02}
_DEPTH = 4  # NASA's is batgrbcat/summary_cflux/summary_T100/.


def _read(path: Path, header: list[str] | None = None) -> Listing:
    """A table's rows by burst, with lower-case column names."""
    listing: Listing = {}
    for number, line in enumerate(read_text(path).split("\n"), 1):
        cells = [cell.strip() for cell in line.lstrip("# ").split("|")]
        if cells[0].lower() == "grbname" and len(cells) > 1:
            header = header or [cell.lower() for cell in cells]
        elif line.strip(" \t|-") and not line.lstrip().startswith("#"):
            if header is None or len(cells) < 2:
                raise InputError(
                    f"{path}, line {number}: expected columns split by |, under a GRBname header"
                )
            listing.setdefault(cells[0], []).append(dict(zip(header, cells, strict=False)))
    if not listing:
        raise InputError(f"{path} has no rows")
    return listing


def _find(folder: Path, name: str) -> dict[Path, str]:
    """The files of this name, with or without a prefix, and for each the folder and prefix that it has."""
    paths = sorted(path for depth in range(_DEPTH) for path in folder.glob("*/" * depth + "*"))
    return {
        path: str(path).lower().removesuffix(name.lower())
        for path in paths
        if re.fullmatch(rf"([^.].*[_-])?{re.escape(name)}", path.name, re.IGNORECASE) and path.is_file()
    }


def _only(folder: Path, paths: list[Path], name: str) -> Path:
    if len(paths) != 1:
        found = f"{len(paths)} copies of" if paths else "no"
        raise InputError(f"{folder} has {found} {name}, and the Swift/BAT importer needs one")
    return paths[0]


def _number(text: str) -> float:
    return float(text) if re.fullmatch(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?", text) else math.nan


def _label(path: Path) -> str:
    return f"{path.parent.name}/{path.name}".lower()


def _peak_length(path: Path, listing: Listing) -> str | None:
    """The length of a peak table's spectra, going by their exposures. None for a T100 table."""
    exposures = np.array([_number(rows[0].get("exposure_time", "")) for rows in listing.values()])
    if np.isnan(exposures).all():
        raise InputError(f"{path} has no Exposure_time, which tells the T100 tables from the peak ones")
    return next(
        (name for name, length in _PEAKS.items() if np.nanmedian(np.abs(exposures / length - 1)) < 0.01), None
    )


def _spectral_tables(folder: Path) -> tuple[dict[str, Listing], Listing]:
    """The T100 tables by file name, and their best models. The peak tables have the same names."""
    names = [f"{stem}_{kind}" for stem in STEMS.values() for kind in ("parameters", "energy_fluence")]
    found = [(name, path, home) for name in names for path, home in _find(folder, f"{name}.txt").items()]
    tables: dict[str, Listing] = {}
    homes, peaks = set(), []
    for name, path, home in [each for each in found if "t100" in _label(each[1])] or found:
        if length := _peak_length(path, listing := _read(path)):
            peaks.append((path, home, length))
        elif tables.setdefault(name, listing) is not listing:
            raise InputError(f"{folder} has two T100 tables named {name}.txt")
        else:
            homes.add(home)
    for path, _, length in (peak for peak in peaks if peak[1] in homes or not homes):
        raise InputError(
            f"{path} is a {length} peak table, as its exposures show. Peak spectra overstate a burst's mean "
            "flux several times. Use the tables of the same name from summary_T100"
        )
    if not tables:
        raise InputError(f"{folder} has no Swift/BAT T100 tables, such as summary_pow_energy_fluence.txt")
    best = [path for path, home in _find(folder, "best_model.txt").items() if home in homes]
    return tables, _read(_only(folder, best, "T100 best_model.txt"), ["grbname", "trig_id", "model"])


class BatTables(NamedTuple):
    """The published tables, by burst. `spectra` holds the T100 ones by file name."""

    spectra: dict[str, Listing]
    best: Listing
    redshifts: Listing
    general: Listing


def read_bat_tables(folder: PathLike) -> BatTables:
    """Find and read the tables in NASA's download, or in a folder that holds them all."""
    root = Path(folder)
    if not root.is_dir():
        raise InputError(f"{root} is not a folder")
    spectra, best = _spectral_tables(root)
    redshifts, general = (
        _read(_only(root, list(_find(root, name)), name))
        for name in ("GRBlist_redshift_BAT.txt", "summary_general.txt")
    )
    return BatTables(spectra, best, redshifts, general)


def read_peak_table(folder: PathLike) -> Listing:
    """The 1-s peak power-law fits, which say when each burst was brightest. Empty if they are absent."""
    paths = (path for path in _find(Path(folder), "summary_pow_parameters.txt") if "1s" in _label(path))
    return next((listing for path in paths if _peak_length(path, listing := _read(path)) == "1-s"), {})


def entry(listing: Listing, burst: str, column: str) -> str:
    """A burst's entry, or "N/A". Repeated rows may fill each other's gaps, and may not disagree."""
    values = list(
        dict.fromkeys(
            row[column] for row in listing.get(burst, []) if row.get(column, "N/A") not in ("N/A", "")
        )
    )
    if len({_number(value) if not math.isnan(_number(value)) else value for value in values}) > 1:
        raise Unusable(f"repeated rows disagree on {column}: {' and '.join(values)}")
    return values[0] if values else "N/A"


def entry_number(listing: Listing, burst: str, column: str) -> float:
    """A burst's `entry` as a number, or NaN."""
    return _number(entry(listing, burst, column))


def _from_fluences(fluences: np.ndarray, exposure: float, cutoff: bool) -> tuple[float, float, float]:
    """alpha, epeak and k50 of the model that has these band fluences."""

    def epeak(shape: np.ndarray) -> float:
        return PIVOT_KEV * (2 + shape[0]) / shape[1] if cutoff else math.nan

    def log_norms(shape: np.ndarray) -> np.ndarray:
        return np.log(fluences / [band_integral(shape[0], epeak(shape), band, power=1) for band in _BANDS])

    start = [-1.0, 0.5] if cutoff else [-1.5]
    shape = least_squares(
        lambda shape: log_norms(shape) - log_norms(shape).mean(), start, xtol=1e-12, gtol=1e-14
    ).x
    return shape[0], epeak(shape), math.exp(log_norms(shape).mean()) / (exposure * ERG_PER_KEV)


def _spectrum(tables: dict[str, Listing], burst: str, model: str) -> dict[str, float]:
    def numbers(kind: str, *columns: str) -> np.ndarray:
        return np.array(
            [entry_number(tables.get(f"{STEMS[model]}_{kind}", {}), burst, each) for each in columns]
        )

    alpha, norm, pivot, epeak = numbers("parameters", "alpha", "norm", "enorm", "epeak")
    if np.isfinite([alpha, norm]).all() and (model == "PL" or epeak > 0):
        k50 = norm * (PIVOT_KEV / pivot) ** alpha if pivot > 0 else norm
    else:
        *fluences, exposure = numbers(
            "energy_fluence", *(f"{low:g}_{high:g}kev" for low, high in _BANDS), "exposure_time"
        )
        if FAILED_FLUENCE in fluences:
            raise Unusable(f"the {model} fit failed: it has a fluence of 1.0")
        if not (np.all(np.array(fluences) > 0) and exposure > 0):
            raise Unusable(f"no {model} spectrum")
        alpha, epeak, k50 = _from_fluences(np.array(fluences), exposure, model == "CPL")
    with np.errstate(over="ignore"):
        flux = float(k50 * band_integral(alpha, epeak, BAT_BAND_KEV))
    # An Epeak at the fit's limit says only that no cutoff was seen.
    return {"flux": flux, "alpha": alpha, "epeak": math.nan if abs(epeak) > _PINNED_EPEAK_KEV else epeak}


def read_swift_bat(folder: PathLike, *, keep_doubtful: bool = False, keep_unranked: bool = False) -> Catalog:
    """Build a catalog from the published tables, in their own subfolders or all in one.

    Spectra come from the T100 parameter tables where those are present, and otherwise from the four band
    fluences between 15 and 150 keV. The catalog's `dropped` lists each burst left out, with the reason.

    Parameters
    ----------
    keep_doubtful
        Keep a single redshift that is marked with a question mark.
    keep_unranked
        Keep a burst that has no best model, with its power-law fit.
    """
    tables, best, redshifts, general = read_bat_tables(folder)
    kept, dropped = {}, []
    for burst in sorted({*redshifts, *general, *best}):
        try:
            row = {
                "z": parse_redshift(entry(redshifts, burst, "z"), keep_doubtful),
                "t90": entry_number(general, burst, "t90"),
            }
            if math.isnan(row["t90"]):
                raise Unusable("no T90")
            model = entry(best, burst, "model").upper()
            if model not in STEMS and not (keep_unranked and burst in best):
                raise Unusable("no best-fit model" if burst in best else "not in the spectral tables")
            row |= _spectrum(tables, burst, model if model in STEMS else "PL")
            for _, problem in out_of_range({name: np.array([value]) for name, value in row.items()}):
                raise Unusable(problem)
            kept[burst] = row
        except Unusable as reason:
            dropped.append((burst, str(reason)))
    if not kept:
        raise InputError(f"{folder}: no burst has a redshift, a T90 and a spectrum")
    columns = {
        name: np.array([row[name] for row in kept.values()])
        for name in ("z", "t90", "flux", "alpha", "epeak")
    }
    return Catalog(**columns, name=list(kept), dropped=tuple(dropped))
