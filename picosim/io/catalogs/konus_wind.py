"""The Konus-Wind catalog of bursts with redshifts, in VizieR's columns (J/ApJ/850/161)."""

import math

import astropy.units as u

from picosim.io.catalogs.instrument_format import (
    day_of,
    full_name,
    marked_table,
    position_columns,
    records,
    sexagesimal,
)
from picosim.io.catalogs.redshifts import REDSHIFT_AS_TEXT, redshift_texts
from picosim.io.tables.reader import Column, Rows
from picosim.measure.catalogs.sightings import FLUENCE_UNIT, Instrument, Sighting, Spectrum
from picosim.measure.catalogs.wind import wind_place
from picosim.mission.orbits.bodies import unit_vector
from picosim.mission.orbits.dates import DAY_S

_FLUENCE = u.Unit(1e-6 * FLUENCE_UNIT)
_COLUMNS = {
    "name": Column(None, ("GRB",), required=True),
    "z": REDSHIFT_AS_TEXT,
    "t90": Column(u.s),
    "trig": Column(u.ms, tidy=sexagesimal(3.6e6)),
    "geo": Column(u.ms, tidy=sexagesimal(3.6e6)),
    "t0": Column(u.s),
    "t100": Column(u.s),
    "fluence": Column(_FLUENCE, ("S",), required=True),
    "error_below": Column(_FLUENCE, ("e_S",)),
    "error_above": Column(_FLUENCE, ("E_S",)),
    "model": Column(None, ("SMod",)),
    "alpha": Column(u.one),
    "beta": Column(u.one),
    "epeak": Column(u.keV, ("Ep",)),
    **position_columns(),
}


def _sighting(name: str, redshift: str, model: str, row: dict[str, float]) -> Sighting:
    # The name's day is that of the trigger at Wind. The light may pass the Earth on the next day or the last.
    delay = ((row["trig"] - row["geo"]) / 1e3 + DAY_S / 2) % DAY_S - DAY_S / 2
    trigger = day_of(name) + row["trig"] / 1e3 - delay
    start, stop = row["t0"], row["t0"] + row["t100"]
    place, place_error = wind_place(trigger, unit_vector(row["ra"], row["dec"]), delay)
    epeak, beta = (row["epeak"] if model != "PL" else math.nan), row["beta"]
    return Sighting(
        name,
        redshift,
        row["t90"],
        row["fluence"] * _FLUENCE.to(FLUENCE_UNIT),
        (row["error_below"] + row["error_above"]) / 2 * _FLUENCE.to(FLUENCE_UNIT),
        Spectrum(row["alpha"], epeak, beta if model not in ("PL", "CPL") else math.nan),
        trigger,
        start,
        stop,
        # Only a bright pulse triggers Konus. A trigger outside the window was another burst's.
        0.0 if start <= 0 <= stop else math.nan,
        row["ra"],
        row["dec"],
        tuple(place),
        place_error,
    )


def _sightings(rows: Rows) -> list[Sighting]:
    names, models = map(full_name, rows.texts("name")), map(str.upper, rows.texts("model"))
    return list(map(_sighting, names, redshift_texts(rows), models, records(rows, _COLUMNS)))


_INSTRUMENT = Instrument(
    name="Konus-Wind",
    credit="Tsvetkova et al. 2017, ApJ 850, 161 (VizieR J/ApJ/850/161)",
    band_kev=(10.0, 10_000.0),
    reach_deg=1.0,
    notes=(
        "Its errors are 1 sigma, and the lower and upper ones are averaged.",
        "Wind's position is estimated from its usual orbit about L1 and each burst's light delay.",
    ),
)
FORMAT = marked_table("the Konus-Wind catalog", ("SMod", "Geo"), _COLUMNS, _sightings, _INSTRUMENT)
