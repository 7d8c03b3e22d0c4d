"""The Swift/BAT catalog's folder of tables, as published (Lien et al. 2016, ApJ 829, 7)."""

import math
import re
from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

import numpy as np

from picosim.core.errors import InputError, naming
from picosim.io.catalogs.conversion import BAT_REACH_DEG, usable_bursts
from picosim.io.catalogs.instrument_format import SIGMAS_IN_90_PERCENT, InstrumentFormat
from picosim.io.catalogs.redshifts import parse_redshift
from picosim.io.formats import Input
from picosim.io.tables.text import read_text
from picosim.measure.catalogs.sightings import (
    Instrument,
    Sighting,
    Spectrum,
    Unusable,
    self_checked,
    spectrum_from_fluences,
)
from picosim.mission.orbits.dates import utc_seconds
from picosim.sources.catalog import Catalog
from picosim.sources.spectra import BAT_BAND_KEV, PIVOT_KEV, band_integral

Record = dict[str, str]
Listing = dict[str, list[Record]]

_BANDS = ((15.0, 25.0), (25.0, 50.0), (50.0, 100.0), (100.0, 150.0))
_PINNED_EPEAK_KEV = 9000.0
_STEMS = {"PL": "summary_pow", "CPL": "summary_cutpow"}
_SPECTRAL = [f"{stem}_{kind}.txt" for stem in _STEMS.values() for kind in ("parameters", "energy_fluence")]
_LISTS = ("GRBlist_redshift_BAT.txt", "summary_general.txt")
_FAILED_FLUENCE = 1.0  # A failed fit reports a logarithm of 0.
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
    found = [
        (Path(name).stem, path, home) for name in _SPECTRAL for path, home in _find(folder, name).items()
    ]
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


class _BatTables(NamedTuple):
    """The published tables, by burst. `spectra` holds the T100 ones by file name."""

    spectra: dict[str, Listing]
    best: Listing
    redshifts: Listing
    general: Listing


def _tables(folder: Path) -> _BatTables:
    """Find and read the tables in NASA's download, or in a folder that holds them all."""
    spectra, best = _spectral_tables(folder)
    redshifts, general = (_read(_only(folder, list(_find(folder, name)), name)) for name in _LISTS)
    return _BatTables(spectra, best, redshifts, general)


def _peak_table(folder: Path) -> Listing:
    """The 1-s peak power-law fits, which say when each burst was brightest. Empty if they are absent."""
    paths = (path for path in _find(folder, "summary_pow_parameters.txt") if "1s" in _label(path))
    return next((listing for path in paths if _peak_length(path, listing := _read(path)) == "1-s"), {})


def _entry(listing: Listing, burst: str, column: str) -> str:
    """A burst's entry, or "N/A". Repeated rows may fill each other's gaps, and may not disagree."""
    cells = dict.fromkeys(row.get(column, "") for row in listing.get(burst, []))
    values = [cell for cell in cells if cell not in ("N/A", "")]
    if len({_number(value) if not math.isnan(_number(value)) else value for value in values}) > 1:
        raise Unusable(f"repeated rows disagree on {column}: {' and '.join(values)}")
    return values[0] if values else "N/A"


def _entry_number(listing: Listing, burst: str, column: str) -> float:
    """A burst's `_entry` as a number, or NaN."""
    return _number(_entry(listing, burst, column))


def _spectrum(tables: dict[str, Listing], burst: str, model: str) -> dict[str, float]:
    def numbers(kind: str, *columns: str) -> np.ndarray:
        listing = tables.get(f"{_STEMS[model]}_{kind}", {})
        return np.array([_entry_number(listing, burst, each) for each in columns])

    alpha, norm, pivot, epeak = numbers("parameters", "alpha", "norm", "enorm", "epeak")
    if np.isfinite([alpha, norm]).all() and (model == "PL" or epeak > 0):
        k50 = norm * (PIVOT_KEV / pivot) ** alpha if pivot > 0 else norm
    else:
        *fluences, exposure = numbers(
            "energy_fluence", *(f"{low:g}_{high:g}kev" for low, high in _BANDS), "exposure_time"
        )
        if _FAILED_FLUENCE in fluences:
            raise Unusable(f"the {model} fit failed: it has a fluence of 1.0")
        if not (np.all(np.array(fluences) > 0) and exposure > 0):
            raise Unusable(f"no {model} spectrum")
        alpha, epeak, _, k50 = spectrum_from_fluences(np.array(fluences), _BANDS, exposure, model == "CPL")
    with np.errstate(over="ignore"):
        flux = float(k50 * band_integral(alpha, epeak, BAT_BAND_KEV))
    # An Epeak at the fit's limit says only that no cutoff was seen.
    return {"flux": flux, "alpha": alpha, "epeak": math.nan if abs(epeak) > _PINNED_EPEAK_KEV else epeak}


def _catalog(source: Input, keep_doubtful: bool, keep_unranked: bool) -> Catalog:
    """Spectra come from the T100 parameter tables, or without them from the four bands' fluences."""
    tables, best, redshifts, general = _tables(source.path)
    names = sorted({*redshifts, *general, *best})

    def row_of(index: int) -> dict[str, float]:
        burst = names[index]
        z = parse_redshift(_entry(redshifts, burst, "z"), keep_doubtful)
        if math.isnan(t90 := _entry_number(general, burst, "t90")):
            raise Unusable("no T90")
        model = _entry(best, burst, "model").upper()
        if model not in _STEMS and not (keep_unranked and burst in best):
            raise Unusable("no best-fit model" if burst in best else "not in the spectral tables")
        return {"z": z, "t90": t90, **_spectrum(tables, burst, model if model in _STEMS else "PL")}

    with naming(source):
        return usable_bursts(_INSTRUMENT.name, names, row_of)


def _measured(tables: _BatTables, peaks: Listing, burst: Sighting) -> Sighting:
    """A burst with the fluence of its best model. With no best model, the simpler one that has an error."""
    name = burst.name
    best = _entry(tables.best, name, "model").upper()
    for model in [best] if best in _STEMS else _STEMS:
        fluences = tables.spectra.get(f"{_STEMS[model]}_energy_fluence", {})
        fluence, low, high, start, stop = (
            _entry_number(fluences, name, column)
            for column in ("15_150kev", "15_150kev_low", "15_150kev_hi", "spectrum_start", "spectrum_stop")
        )
        if low < high and _FAILED_FLUENCE not in (fluence, low, high):
            burst = burst._replace(fluence=fluence, error=(high - low) / 2 / SIGMAS_IN_90_PERCENT)
            break
    alpha, norm, pivot = (_entry_number(peaks, name, column) for column in ("alpha", "norm", "enorm"))
    peak = Spectrum(alpha, k50=norm * (PIVOT_KEV / pivot) ** alpha if pivot > 0 and abs(alpha) < 10 else norm)
    return burst._replace(
        peak_photons=peak.k50 * peak.integral(BAT_BAND_KEV, 0) if peak.usable else math.nan,
        t90=_entry_number(tables.general, name, "t90"),
        start=start,
        stop=stop,
        peak=_entry_number(peaks, name, "spectrum_start") + 0.5,
        doubt="" if best in _STEMS else "no best-fit model",
    )


def _sightings(source: Input, by_hand: Mapping[str, str]) -> list[Sighting]:
    tables, peaks = _tables(source.path), _peak_table(source.path)
    if not any(name.endswith("energy_fluence") for name in tables.spectra):
        raise InputError(f"{source} has no T100 summary_pow_energy_fluence.txt, which holds the fluences")
    sightings = []
    for name, (first, *_) in tables.general.items():
        burst = Sighting(
            name,
            "|".join(row.get("z", "") for row in tables.redshifts.get(name, [])),
            trigger=utc_seconds(first.get("trig_time_utc", "")),
            ra=_number(first.get("ra_ground", "")),
            dec=_number(first.get("dec_ground", "")),
        )
        try:
            burst = _measured(tables, peaks, burst)
        except Unusable as reason:
            burst = burst._replace(flaws=(("fluence", str(reason)),))
        sightings.append(burst)
    return self_checked(sightings, BAT_BAND_KEV)


def _recognizes(source: Input) -> bool:
    """Whether it is a folder with any of the tables. Reading it names those that it lacks."""
    names = (*_LISTS, *_SPECTRAL, "best_model.txt")
    return source.is_folder and any(_find(source.path, name) for name in names)


_INSTRUMENT = Instrument(
    name="Swift/BAT",
    credit="Lien et al. 2016, ApJ 829, 7 (NASA GSFC)",
    band_kev=BAT_BAND_KEV,
    reach_deg=BAT_REACH_DEG,
    notes=("Its 90% intervals are turned into 1 sigma as if they were Gaussian.",),
    spacecraft=("Swift",),
)
FORMAT = InstrumentFormat(
    "a folder of the Swift/BAT catalog's tables, such as summary_general.txt",
    _recognizes,
    _sightings,
    _INSTRUMENT,
    own_catalog=_catalog,
)
