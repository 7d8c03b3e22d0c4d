"""The Fermi/GBM burst catalog, as HEASARC exports it (table FERMIGBRST)."""

import math
import re

import astropy.units as u
import numpy as np

from picosim.io.catalogs.instrument_format import (
    explain_times,
    marked_table,
    position_columns,
    records,
    with_flaws,
)
from picosim.io.catalogs.redshifts import REDSHIFT_AS_TEXT, redshift_texts
from picosim.io.tables.reader import Column, Rows
from picosim.measure.catalogs.sightings import FLUENCE_UNIT, PEAK_LENGTH_S, Instrument, Sighting, Spectrum
from picosim.mission.orbits.dates import DAY_S, utc_seconds
from picosim.sources.catalog import FLUX_UNIT
from picosim.sources.spectra import PIVOT_KEV

_USUAL_PIVOT_KEV = 100.0
_MODELS = {"flnc_band": "alpha", "flnc_comp": "index", "flnc_plaw": "index"}
"""Each model's name for its photon index. Where the best model is missing, they are tried in this order."""
_FITTED = (*_MODELS, "flnc_sbpl")
_BAND_KEV, _BATSE_BAND_KEV = (10.0, 1000.0), (50.0, 300.0)
_SHAPE = ("flnc_band_beta", "flnc_band_epeak", "flnc_comp_epeak", *map("_".join, _MODELS.items()))


def _as_mjd(text: str) -> float | str:
    seconds = utc_seconds(text.replace("/", "-")) if re.search(r"\d:\d\d:\d\d", text) else math.nan
    return text if math.isnan(seconds) else seconds / DAY_S


_COLUMNS = {
    "name": Column(None, fallbacks=("grb", "trigger_name")),
    "z": REDSHIFT_AS_TEXT,
    "t90": Column(u.s, required=True),
    "trigger_time": Column(u.day, tidy=_as_mjd),
    "fluence": Column(FLUENCE_UNIT),
    "fluence_error": Column(FLUENCE_UNIT, relative_to="fluence"),
    "fluence_batse": Column(FLUENCE_UNIT),
    **{f"{model}_ergflnc": Column(FLUENCE_UNIT) for model in _FITTED},
    "flux_1024": Column(FLUX_UNIT),
    "model": Column(None, fallbacks=("flnc_best_fitting_model",)),
    **dict.fromkeys(
        ("t90_start", "flux_1024_time", "flnc_spectrum_start", "flnc_spectrum_stop"), Column(u.s)
    ),
    **{f"{model}_{index}": Column(u.one) for model, index in _MODELS.items()},
    **{f"{model}_ampl": Column(FLUX_UNIT / u.keV) for model in _MODELS},
    **dict.fromkeys(
        ("flnc_band_epeak", "flnc_comp_epeak", "flnc_comp_pivot", "flnc_plaw_pivot"), Column(u.keV)
    ),
    "flnc_band_beta": Column(u.one),
    **position_columns(),
}


def _in_turn(best: str) -> list[str]:
    return sorted(_MODELS, key=lambda each: each != best)


def _spectrum(row: dict[str, float], best: str) -> Spectrum:
    """The best model, or else the first whose fit did not fail."""
    for model in _in_turn(best):
        epeak, beta, pivot = (row.get(f"{model}_{each}", math.nan) for each in ("epeak", "beta", "pivot"))
        spectrum = Spectrum(row[f"{model}_{_MODELS[model]}"], epeak, beta)
        if spectrum.usable and (model == "flnc_plaw" or not math.isnan(epeak)):
            pivot = pivot if pivot > 0 else _USUAL_PIVOT_KEV
            return spectrum._replace(k50=row[f"{model}_ampl"] * (PIVOT_KEV / pivot) ** spectrum.alpha)
    return Spectrum()


def _fitted_fluence(row: dict[str, float], best: str, spectrum: Spectrum) -> float:
    """What stands in for a missing fluence: a fit's, the best first, or else that in BATSE's band."""
    for model in sorted(_FITTED, key=lambda each: each != best):
        if row[f"{model}_ergflnc"] > 0:
            return row[f"{model}_ergflnc"]
    if not (row["fluence_batse"] > 0 and spectrum.usable):
        return math.nan
    return row["fluence_batse"] * spectrum.integral(_BAND_KEV, 1) / spectrum.integral(_BATSE_BAND_KEV, 1)


def _sighting(name: str, redshift: str, best: str, row: dict[str, float]) -> Sighting:
    spectrum, measured = _spectrum(row, best), (row["fluence"], row["fluence_error"])
    return Sighting(
        name,
        redshift,
        row["t90"],
        *(measured if row["fluence"] > 0 else (_fitted_fluence(row, best, spectrum), math.nan)),
        spectrum,
        row["trigger_time"] * DAY_S,
        float(np.fmin(row["t90_start"], row["flnc_spectrum_start"])),
        float(np.fmax(row["t90_start"] + row["t90"], row["flnc_spectrum_stop"])),
        row["flux_1024_time"] + PEAK_LENGTH_S / 2,
        row["ra"],
        row["dec"],
        peak_photons=row["flux_1024"],
    )


def _sightings(rows: Rows) -> list[Sighting]:
    rows.bounded("trigger_time", 54_000, 80_000)
    explain_times(rows, "trigger_time", "YYYY-MM-DD hh:mm:ss, or as an MJD")
    names = [name or place for name, place in zip(rows.texts("name"), rows.places, strict=True)]
    best = [text.lower() for text in rows.texts("model")]
    numbers = records(rows, _COLUMNS)
    bursts = list(map(_sighting, names, redshift_texts(rows), best, numbers))
    shapes = {name: rows.causes(name) for name in _SHAPE}
    for row in np.flatnonzero(rows.causes(*_SHAPE) != "").tolist():
        # A bad cell matters in the fit that would be used: the best one, or else the first.
        fits = ([each for each in _SHAPE if each.startswith(model)] for model in _in_turn(best[row]))
        cells = ([(shapes[each][row], numbers[row][each]) for each in fit] for fit in fits)
        given = next(fit for fit in cells if any(cause or not math.isnan(value) for cause, value in fit))
        for cause in (cause for cause, _ in given if cause):
            rows.spoil_cell("spectrum", row, cause)
    window = ("t90", "t90_start", "flnc_spectrum_start", "flnc_spectrum_stop")
    return with_flaws(
        bursts, rows, error=("fluence_error",), spectrum=("spectrum",), time=("trigger_time",), window=window
    )


_INSTRUMENT = Instrument(
    name="Fermi/GBM",
    credit="von Kienlin et al. 2020, ApJ 893, 46; Poolakkil et al. 2021, ApJ 913, 60 (HEASARC FERMIGBRST)",
    band_kev=_BAND_KEV,
    reach_deg=30.0,
    notes=(
        "Its errors are 1 sigma, and statistical only.",
        "The window of its fluence is taken to span T90 and the spectral fit.",
    ),
    spacecraft=("Fermi", "GLAST", "FGRST"),
)
_MARKS = (*(f"{model}_{index}" for model, index in _MODELS.items()), "flux_1024", "fluence_batse")
FORMAT = marked_table("the Fermi/GBM catalog", _MARKS, _COLUMNS, _sightings, _INSTRUMENT)
