"""The Konus-Wind catalog of bursts with redshifts, in VizieR's columns (J/ApJ/850/161)."""

import math
from collections.abc import Mapping

import astropy.constants as const
import astropy.units as u
import erfa
import numpy as np

from picosim.core.errors import MAX_CATALOG_BURSTS
from picosim.core.quadrature import Array
from picosim.io.catalogs.redshifts import REDSHIFT_AS_TEXT, redshift_texts
from picosim.io.catalogs.sightings import (
    DAY_S,
    FLUENCE_UNIT,
    Format,
    Sighting,
    Spectrum,
    day_of,
    full_name,
    position_columns,
    records,
    sexagesimal,
    unit_vector,
)
from picosim.io.tables.in_memory import Source
from picosim.io.tables.reader import Column, read_table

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

# Wind circles L1. Its mean place and its rms wander, in km: toward the Sun, along the ecliptic and out of it.
# They are the maximum-likelihood fit to the light delays of the catalog's 124 bursts from 2005 to 2016.
_MEAN_PLACE = np.array([1.42e6, 0.0, 0.0])
_WANDER = np.array([1.3e5, 4.6e5, 1.0e5])
_ARRIVAL_AT_L1_S = 53187 * DAY_S  # July 2004. Before that, Wind was on many other orbits.
_ECLIPTIC_POLE = unit_vector(270.0, 66.5607)
_LIGHT_KM_S = float(const.c.to_value(u.km / u.s))


def wind_place(time_s: float, direction: Array, delay_s: float) -> tuple[Array, float]:
    """Wind's likeliest geocentric position in km, and its rms error across the line of sight.

    The delay, Wind's trigger time less the Earth's, fixes the position along `direction`. This is the
    Gaussian of `_MEAN_PLACE` and `_WANDER`, conditioned on that.
    """
    earth = erfa.epv00(erfa.DJM0, time_s / DAY_S)[0]["p"]
    sunward = -earth / np.linalg.norm(earth)
    axes = np.array([sunward, np.cross(_ECLIPTIC_POLE, sunward), _ECLIPTIC_POLE])
    sightline, variance = axes @ direction, _WANDER**2
    gain = variance * sightline / (variance @ sightline**2)
    place = _MEAN_PLACE + gain * (-_LIGHT_KM_S * delay_s - _MEAN_PLACE @ sightline)
    return place @ axes, math.sqrt(variance.sum() - gain @ (variance * sightline))


def _sighting(name: str, redshift: str, model: str, row: dict[str, float]) -> Sighting:
    # The name's day is that of the trigger at Wind. The light may pass the Earth on the next day or the last.
    delay = ((row["trig"] - row["geo"]) / 1e3 + DAY_S / 2) % DAY_S - DAY_S / 2
    trigger = day_of(name) + row["trig"] / 1e3 - delay
    direction, start, stop = unit_vector(row["ra"], row["dec"]), row["t0"], row["t0"] + row["t100"]
    place, place_error = np.full(3, np.nan), math.nan
    if trigger > _ARRIVAL_AT_L1_S:
        place, place_error = wind_place(trigger, direction, delay)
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


def _read(path: Source, by_hand: Mapping[str, str]) -> list[Sighting]:
    rows = read_table(path, _COLUMNS, MAX_CATALOG_BURSTS, by_hand=by_hand)
    names, models = map(full_name, rows.texts("name")), map(str.upper, rows.texts("model"))
    return list(map(_sighting, names, redshift_texts(rows), models, records(rows, _COLUMNS)))


FORMAT = Format(
    instrument="Konus-Wind",
    credit="Tsvetkova et al. 2017, ApJ 850, 161 (VizieR J/ApJ/850/161)",
    band_kev=(10.0, 10_000.0),
    marks=("SMod", "Geo"),
    read=_read,
    reach_deg=1.0,
    notes=(
        "Its errors are 1 sigma, and the lower and upper ones are averaged.",
        "Wind's position is estimated from its usual orbit about L1 and each burst's light delay.",
    ),
)
