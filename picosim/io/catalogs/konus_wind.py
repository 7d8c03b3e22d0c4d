"""The Konus-Wind catalog of bursts with redshifts, in VizieR's tables (J/ApJ/850/161), apart or joined."""

import math
import re
from collections.abc import Mapping, Sequence
from importlib.resources import files

import astropy.units as u
import numpy as np

from picosim.core.errors import MAX_CATALOG_BURSTS, InputError, warn
from picosim.io.catalogs import swift_bat, vizier
from picosim.io.catalogs.instrument_format import (
    InstrumentFormat,
    day_of,
    explain_times,
    full_name,
    position_columns,
    records,
    time_of_day,
    with_flaws,
)
from picosim.io.catalogs.redshifts import REDSHIFT_AS_TEXT, redshift_texts
from picosim.io.formats import Input
from picosim.io.tables.numerals import is_blank
from picosim.io.tables.reader import Column, Rows, read_table
from picosim.measure.catalogs.sightings import (
    FLUENCE_UNIT,
    PEAK_LENGTH_S,
    Instrument,
    Places,
    Sighting,
    Spectrum,
    self_checked,
)
from picosim.measure.catalogs.wind import Track, wind_places
from picosim.mission.orbits.bodies import unit_vector
from picosim.mission.orbits.dates import DAY_S

_FLUENCE = u.Unit(1e-6 * FLUENCE_UNIT)
_ERG_PER_CM2 = float(_FLUENCE.to(FLUENCE_UNIT))
_CLOCK_PARTS = {"h": u.h, "m": u.min, "s": u.s}
_OF_BURSTS = {
    "z": REDSHIFT_AS_TEXT,
    "t90": Column(u.s),
    "trig": time_of_day(u.ms),
    "geo": time_of_day(u.ms),
    **{f"{time}.{part}": Column(unit) for time in ("trig", "geo") for part, unit in _CLOCK_PARTS.items()},
    "t0": Column(u.s, signed=True),
    "t100": Column(u.s),
    "fluence": Column(_FLUENCE, ("S",)),
    "error_below": Column(_FLUENCE, ("e_S",), relative_to="fluence"),
    "error_above": Column(_FLUENCE, ("E_S",), relative_to="fluence"),
    "tp1024": Column(u.s),
    "fp1024": Column(_FLUENCE / u.s),
    **position_columns(),
}
_SHAPE = ("model", "alpha", "beta", "epeak")
_OF_SPECTRA = {
    "model": Column(None, ("SMod",)),
    "alpha": Column(u.one),
    "beta": Column(u.one),
    "epeak": Column(u.keV, ("Ep",)),
    "kind": Column(None, ("SType",)),
    "best": Column(None, ("f_SMod",)),
    # The catalog's fluence rests on a beta even where it is a limit, so this flag is read and spoils nothing.
    "l_beta": Column(None),
}
_NAME = {"name": Column(None, ("GRB",), required=True)}
_COLUMNS = _NAME | _OF_BURSTS | _OF_SPECTRA
_MARKS = dict.fromkeys(("SMod", "Geo", "Geo.h"), Column(None))
_PARTS = _MARKS | dict.fromkeys(("T100", "Tp1024", "E_S"), Column(None))
"""Columns of which each of the catalog's useful tables has one."""
_BEST = ("yes", "y", "1", "1.0", "true", "t", "*", "best")


def _read(table: Input, by_hand: Mapping[str, str]) -> list[Rows]:
    """A table's rows. A workbook, a VOTable or a FITS file may hold the bursts and the spectra apart."""

    def read(columns: Mapping[str, Column]) -> Rows:
        mapped = {
            name: heading for name, heading in by_hand.items() if name in columns or name not in _COLUMNS
        }
        return read_table(table.source, columns, MAX_CATALOG_BURSTS, by_hand=mapped, lenient=True)

    rows = read(_COLUMNS)
    apart = "model" not in rows.columns and table.columns({"SMod": Column(None)})
    return [rows, read(_NAME | _OF_SPECTRA)] if apart else [rows]


def _tables(source: Input, by_hand: Mapping[str, str]) -> list[Rows]:
    """The catalog's tables, that of the triggers first. Either of VizieR's two files finds the other."""
    found = vizier.tables(source, _PARTS)
    # The tables of the second catalog, whose fluences are joint with BAT's, have no column GRB.
    found = [each for each in found if len(found) == 1 or each.columns(_NAME)] or found
    tables = [rows for table in found for rows in _read(table, by_hand)]
    for name, lack, own, other in (
        ("fluence", "fluences (S)", "table3", "grbs"),
        ("alpha", "spectra (SMod, alpha, Ep)", "grbs", "table3"),
    ):
        if any(name in each.columns for each in tables):
            continue
        if source.is_file and own in source.path.name:
            beside = source.path.with_name(source.path.name.replace(own, other))
            if beside.is_file() and name in (rows := _read(Input(beside), by_hand)[0]).columns:
                warn(f"{source} is joined with {beside.name}, which is beside it")
                tables.append(rows)
                continue
        raise InputError(
            f"{source} has no {lack}. VizieR serves the Konus-Wind catalog as the tables grbs and table3: "
            "put both in a folder, and give the folder"
        )
    return sorted(tables, key=lambda rows: not {"trig", "trig.h"} & rows.columns.keys())


def _best_spectra(rows: Rows) -> np.ndarray:
    """Which rows hold the fit that the fluence rests on: of the whole burst, and marked as the best."""
    whole = [is_blank(kind) or bool(re.search(r"\bi", kind.lower())) for kind in rows.texts("kind")]
    flags = [flag.lower() for flag in rows.texts("best")]
    marked = {name for name, flag in zip(rows.texts("name"), flags, strict=True) if flag in _BEST}
    best = [
        flag in _BEST or (is_blank(flag) and name not in marked)
        for name, flag in zip(rows.texts("name"), flags, strict=True)
    ]
    return np.array(whole) & best


def _agree(first: np.ndarray, other: np.ndarray) -> np.ndarray:
    """Whether cells are alike, to the precision of a FITS file's floats."""
    return first == other if first.dtype.kind == "U" else np.isclose(first, other, 3e-7, 0, equal_nan=True)


def _add_column(joined: Rows, name: str, given: Sequence[tuple[Rows, np.ndarray]]) -> None:
    """Fill a column from rows of some tables, each with the burst that it belongs to.

    Rows may fill each other's gaps, but for a spectrum, and may not disagree.
    """
    values = np.concatenate([rows.columns[name] for rows, _ in given])
    causes = np.concatenate([rows.causes(name) for rows, _ in given])
    owners = np.concatenate([owner for _, owner in given])
    text = values.dtype.kind == "U"
    filled = (values != "" if text else ~np.isnan(values)) | (name in _SHAPE)
    column = joined.columns[name] = np.full(len(joined), "" if text else np.nan, values.dtype)
    bursts, first = np.unique(owners[filled], return_index=True)
    column[bursts] = values[filled][first]
    differ = np.flatnonzero(filled & ~_agree(column[owners], values))
    advice = ". SType and f_SMod must mark one as the best" if name in _SHAPE else ""
    clashes = [f"its rows disagree on {name}: {column[owners[i]]} and {values[i]}{advice}" for i in differ]
    for row in np.flatnonzero(causes != ""):
        joined.spoil_cell(name, owners[row], causes[row])
    for row, cause in zip(differ, clashes, strict=True):
        joined.spoil_cell(name, owners[row], cause)


def _joined(source: Input, tables: Sequence[Rows]) -> Rows:
    """One row for each burst, with its best spectrum."""
    index: dict[str, int] = {}
    owners = []
    for rows in tables:
        names = [
            full_name(name) or place for name, place in zip(rows.texts("name"), rows.places, strict=True)
        ]
        rows.columns["name"] = np.array(names)
        if "z" in rows.columns:
            rows.columns["z"] = np.array(["" if is_blank(text) else text for text in redshift_texts(rows)])
        owners.append(np.array([index.setdefault(name, len(index)) for name in names]))
    joined = Rows(source.source, {"name": np.array(list(index))}, list(index))
    every = list(zip(tables, owners, strict=True))
    fits = [(rows, owner, _best_spectra(rows)) for rows, owner in every if "alpha" in rows.columns]
    spectra = [(rows.where(best), owner[best]) for rows, owner, best in fits]
    for name in (*_OF_BURSTS, *_SHAPE):
        if given := [each for each in (spectra if name in _SHAPE else every) if name in each[0].columns]:
            _add_column(joined, name, given[:1] if name == "z" else given)  # A later table rounds z.
    listed, chosen = (np.concatenate([each[1] for each in side]) for side in (fits, spectra))
    for burst in np.setdiff1d(listed, chosen).tolist():
        joined.spoil_cell("alpha", burst, "no spectrum of the whole burst is marked as the best")
    return joined


def _sighting(name: str, redshift: str, model: str, row: dict[str, float]) -> Sighting:
    # The name's day is that of the trigger at Wind. The light may pass the Earth on the next day or the last.
    delay = ((row["trig"] - row["geo"]) / 1e3 + DAY_S / 2) % DAY_S - DAY_S / 2
    start, stop = row["t0"], row["t0"] + row["t100"]
    # Only a bright pulse triggers Konus. A trigger outside the window was another burst's.
    onset = 0.0 if start <= 0 <= stop else math.nan
    peak = onset if math.isnan(row["tp1024"]) else row["tp1024"] + PEAK_LENGTH_S / 2
    epeak, beta = (row["epeak"] if model != "PL" else math.nan), row["beta"]
    return Sighting(
        name,
        redshift,
        row["t90"],
        row["fluence"] * _ERG_PER_CM2,
        (row["error_below"] + row["error_above"]) / 2 * _ERG_PER_CM2,
        Spectrum(row["alpha"], epeak, beta if model not in ("PL", "CPL") else math.nan),
        day_of(name) + row["trig"] / 1e3 - (0.0 if math.isnan(delay) else delay),
        start,
        stop,
        min(peak, stop),  # A short burst may end before the middle of its brightest second.
        row["ra"],
        row["dec"],
        delay=delay,
        onset=onset,
        peak_fluence=row["fp1024"] * PEAK_LENGTH_S * _ERG_PER_CM2,
    )


def _sightings(source: Input, by_hand: Mapping[str, str]) -> list[Sighting]:
    rows = _joined(source, _tables(source, by_hand))
    for time in ("trig", "geo"):
        if time not in rows.columns:
            parts = (rows.numbers(f"{time}.{part}") * unit.to(u.ms) for part, unit in _CLOCK_PARTS.items())
            rows.columns[time] = np.sum(list(parts), axis=0)
        rows.bounded(time, 0, 1e3 * (DAY_S + 1))
        explain_times(rows, time, "hh:mm:ss, or in ms of the day")
    models = map(str.upper, rows.texts("model"))
    bursts = map(_sighting, rows.texts("name"), rows.texts("z"), models, records(rows, _COLUMNS))
    times = tuple(name for name in _OF_BURSTS if name.startswith(("trig", "geo")))
    errors = ("error_below", "error_above")
    flawed = with_flaws(bursts, rows, error=errors, spectrum=_SHAPE, time=times, window=("t0", "t100"))
    return self_checked(flawed, _INSTRUMENT.band_kev)


def known_track() -> Track:
    """The bundled data on Wind's position."""
    lines = (files("picosim.io") / "data" / "wind_track.csv").read_text().splitlines()
    mjd, ra, dec, km = np.genfromtxt([line for line in lines if line[0].isdigit()], delimiter=",").T
    with np.errstate(invalid="ignore"):
        return Track(mjd, unit_vector(ra, dec), km)


def _locate(catalog: Sequence[Sighting], bursts: Sequence[Sighting]) -> Places:
    return wind_places(known_track(), catalog, bursts)


def _recognizes(source: Input) -> bool:
    return not swift_bat.FORMAT.recognizes(source) and bool(vizier.tables(source, _MARKS))


_INSTRUMENT = Instrument(
    name="Konus-Wind",
    credit="Tsvetkova et al. 2017, ApJ 850, 161 (VizieR J/ApJ/850/161)",
    band_kev=(10.0, 10_000.0),
    reach_deg=1.0,
    notes=("Its errors are 1 sigma, and the lower and upper ones are averaged.",),
    locate=_locate,
    locate_note="Wind's orbit is fitted to the light delays, and to its distances from D. Svinkin.",
    spacecraft=("Wind",),
)
FORMAT = InstrumentFormat(
    "the Konus-Wind catalog, or a folder of its tables", _recognizes, _sightings, _INSTRUMENT, _MARKS
)
