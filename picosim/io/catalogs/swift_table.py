"""NASA's Swift GRB table, which collects the first reports of each burst."""

import math
import re

import astropy.units as u

from picosim.io.catalogs.instrument_format import (
    SIGMAS_IN_90_PERCENT,
    day_of,
    explain_times,
    full_name,
    marked_table,
    position_columns,
    records,
    time_of_day,
    with_flaws,
)
from picosim.io.catalogs.redshifts import REDSHIFT_AS_TEXT, redshift_texts
from picosim.io.tables.numerals import is_blank
from picosim.io.tables.reader import Column, Rows
from picosim.measure.catalogs.sightings import FLUENCE_UNIT, Instrument, Sighting, Spectrum
from picosim.mission.orbits.dates import DAY_S
from picosim.sources.catalog import FLUX_UNIT
from picosim.sources.spectra import BAT_BAND_KEV

_FLUENCE = u.Unit(1e-7 * FLUENCE_UNIT)
_INDEX = re.compile(r"([+-]?\d+(?:[.,]\d+)?)[\s,(]*(C?PL|)\)?", re.IGNORECASE)
TYPICAL_EPEAK_KEV = 75.0
"""The table names a cutoff and gives no Epeak. This is the BAT catalog's median for those 185 bursts.

It leaves their photon fluxes unbiased, with a scatter of 15%.
"""


def _duration(text: str) -> str:
    """A rough T90 is used, and a limit is none."""
    return "" if re.fullmatch(r"[<>]\s*[\d.,]+", text) else text.removeprefix("~").strip()


_COLUMNS = {
    "name": Column(None, ("GRB",), required=True),
    "z": REDSHIFT_AS_TEXT,
    "t90": Column(u.s, ("BAT T90",), required=True, tidy=_duration),
    "time": time_of_day(u.s),
    "fluence": Column(_FLUENCE, ("BAT Fluence",), required=True),
    "error": Column(_FLUENCE, ("BAT Fluence 90% Error",), relative_to="fluence"),
    "peak": Column(FLUX_UNIT, ("BAT 1-sec Peak Photon Flux",)),
    "index": Column(None, ("BAT Photon Index",)),
    **position_columns("BAT"),
}


def _spectrum(text: str) -> Spectrum | None:
    """The table's index is XSPEC's, which has the other sign. None for a garbled cell."""
    if not (match := _INDEX.fullmatch(text)):
        return Spectrum() if is_blank(text) else None
    epeak = TYPICAL_EPEAK_KEV if match[2].upper() == "CPL" else math.nan
    return Spectrum(-float(match[1].replace(",", ".")), epeak)


def _sightings(rows: Rows) -> list[Sighting]:
    sightings = []
    rows.bounded("time", 0, DAY_S + 1)
    explain_times(rows, "time", "hh:mm:ss")
    columns = map(full_name, rows.texts("name")), redshift_texts(rows), rows.texts("index")
    for i, (name, redshift, index, row) in enumerate(zip(*columns, records(rows, _COLUMNS), strict=True)):
        spectrum = _spectrum(index)
        if spectrum is None:
            rows.spoil_cell(
                "index", i, f"the photon index {index[:60]!r} is not a number, with PL or CPL after it"
            )
        fluence, error = (row[each] * _FLUENCE.to(FLUENCE_UNIT) for each in ("fluence", "error"))
        burst = Sighting(
            name, redshift, row["t90"], fluence, error / SIGMAS_IN_90_PERCENT, spectrum or Spectrum()
        )
        trigger = day_of(name) + row["time"]
        sightings.append(
            burst._replace(trigger=trigger, ra=row["ra"], dec=row["dec"], peak_photons=row["peak"])
        )
    return with_flaws(sightings, rows, error=("error",), spectrum=("index",), time=("time",), window=("t90",))


_INSTRUMENT = Instrument(
    name="Swift/BAT",
    credit="The Swift GRB table (NASA GSFC)",
    band_kev=BAT_BAND_KEV,
    reach_deg=1.0,
    notes=(
        "Its 90% errors are turned into 1 sigma as if they were Gaussian.",
        "This table has no windows, so each is guessed from the trigger and T90. The BAT catalog has them.",
    ),
    spacecraft=("Swift",),
)
FORMAT = marked_table(
    "NASA's Swift GRB table",
    ("BAT Photon Index", "BAT Fluence 90% Error"),
    _COLUMNS,
    _sightings,
    _INSTRUMENT,
    ragged=True,
    spectra_note=f"The table gives no Epeak, so each cutoff is put at {TYPICAL_EPEAK_KEV:g} keV.",
)
