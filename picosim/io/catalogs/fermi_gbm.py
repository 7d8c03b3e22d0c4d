"""The Fermi/GBM burst catalog, as HEASARC exports it (table FERMIGBRST)."""

import math

import astropy.units as u
import numpy as np

from picosim.io.catalogs.instrument_format import marked_table, position_columns, records
from picosim.io.catalogs.redshifts import REDSHIFT_AS_TEXT, redshift_texts
from picosim.io.tables.reader import Column, Rows
from picosim.measure.catalogs.sightings import FLUENCE_UNIT, Instrument, Sighting, Spectrum
from picosim.mission.orbits.dates import DAY_S, utc_seconds
from picosim.sources.catalog import FLUX_UNIT
from picosim.sources.spectra import PIVOT_KEV

_USUAL_PIVOT_KEV = 100.0
_PEAK_LENGTH_S = 1.024
_MODELS = {"flnc_band": "alpha", "flnc_comp": "index", "flnc_plaw": "index"}
"""Each model's name for its photon index. Where the best model is missing, they are tried in this order."""


def _as_mjd(text: str) -> float | str:
    seconds = utc_seconds(text.replace("/", "-")) if ":" in text else math.nan
    return text if math.isnan(seconds) else seconds / DAY_S


_COLUMNS = {
    "name": Column(None, fallbacks=("grb", "trigger_name")),
    "z": REDSHIFT_AS_TEXT,
    "t90": Column(u.s, required=True),
    "trigger_time": Column(u.day, tidy=_as_mjd),
    "fluence": Column(FLUENCE_UNIT),
    "fluence_error": Column(FLUENCE_UNIT),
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


def _spectrum(row: dict[str, float], best: str) -> Spectrum:
    """The best model, or else the first whose fit did not fail."""
    for model in sorted(_MODELS, key=lambda each: each != best):
        epeak, beta, pivot = (row.get(f"{model}_{each}", math.nan) for each in ("epeak", "beta", "pivot"))
        spectrum = Spectrum(row[f"{model}_{_MODELS[model]}"], epeak, beta)
        if spectrum.usable and (model == "flnc_plaw" or not math.isnan(epeak)):
            pivot = pivot if pivot > 0 else _USUAL_PIVOT_KEV
            return spectrum._replace(k50=row[f"{model}_ampl"] * (PIVOT_KEV / pivot) ** spectrum.alpha)
    return Spectrum()


def _sighting(name: str, redshift: str, best: str, row: dict[str, float]) -> Sighting:
    return Sighting(
        name,
        redshift,
        row["t90"],
        row["fluence"],
        row["fluence_error"],
        _spectrum(row, best.lower()),
        row["trigger_time"] * DAY_S,
        float(np.fmin(row["t90_start"], row["flnc_spectrum_start"])),
        float(np.fmax(row["t90_start"] + row["t90"], row["flnc_spectrum_stop"])),
        row["flux_1024_time"] + _PEAK_LENGTH_S / 2,
        row["ra"],
        row["dec"],
    )


def _sightings(rows: Rows) -> list[Sighting]:
    rows.within("trigger_time", 54_000, 80_000, blank=True)
    names = [name or place for name, place in zip(rows.texts("name"), rows.places, strict=True)]
    return list(map(_sighting, names, redshift_texts(rows), rows.texts("model"), records(rows, _COLUMNS)))


_INSTRUMENT = Instrument(
    name="Fermi/GBM",
    credit="von Kienlin et al. 2020, ApJ 893, 46; Poolakkil et al. 2021, ApJ 913, 60 (HEASARC FERMIGBRST)",
    band_kev=(10.0, 1000.0),
    reach_deg=30.0,
    notes=(
        "Its errors are 1 sigma, and statistical only.",
        "The window of its fluence is taken to span T90 and the spectral fit.",
    ),
)
_MARKS = (*(f"{model}_{index}" for model, index in _MODELS.items()), "flux_1024", "fluence_batse")
FORMAT = marked_table("the Fermi/GBM catalog", _MARKS, _COLUMNS, _sightings, _INSTRUMENT)
