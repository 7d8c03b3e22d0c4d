"""The Swift/BAT catalog's folder of tables, for matching. `swift_bat_folder` finds and parses them."""

from collections.abc import Mapping
from contextlib import suppress

from picosim.core.errors import InputError
from picosim.io.catalogs.redshifts import Unusable
from picosim.io.catalogs.sightings import SIGMAS_IN_90_PERCENT, Format, Sighting, utc_seconds
from picosim.io.catalogs.swift_bat_folder import (
    FAILED_FLUENCE,
    STEMS,
    BatTables,
    Listing,
    entry,
    entry_number,
    read_bat_tables,
    read_peak_table,
)
from picosim.io.tables.in_memory import InMemory, Source
from picosim.sources.spectra import BAT_BAND_KEV


def _measured(tables: BatTables, peaks: Listing, burst: Sighting) -> Sighting:
    """A burst with the fluence of its best model. With no best model, the simpler one that has an error."""
    name = burst.name
    best = entry(tables.best, name, "model").upper()
    for model in [best] if best in STEMS else STEMS:
        fluences = tables.spectra.get(f"{STEMS[model]}_energy_fluence", {})
        fluence, low, high, start, stop = (
            entry_number(fluences, name, column)
            for column in ("15_150kev", "15_150kev_low", "15_150kev_hi", "spectrum_start", "spectrum_stop")
        )
        if low < high and FAILED_FLUENCE not in (fluence, low, high):
            burst = burst._replace(fluence=fluence, error=(high - low) / 2 / SIGMAS_IN_90_PERCENT)
            break
    return burst._replace(
        t90=entry_number(tables.general, name, "t90"),
        start=start,
        stop=stop,
        peak=entry_number(peaks, name, "spectrum_start") + 0.5,
        doubt="" if best in STEMS else "no best-fit model",
    )


def _read(folder: Source, by_hand: Mapping[str, str]) -> list[Sighting]:
    assert not isinstance(folder, InMemory)  # Only a folder is recognized as this format.
    tables, peaks = read_bat_tables(folder), read_peak_table(folder)
    if not any(name.endswith("energy_fluence") for name in tables.spectra):
        raise InputError(f"{folder} has no T100 summary_pow_energy_fluence.txt, which holds the fluences")
    sightings = []
    for name, (first, *_) in tables.general.items():
        once = {name: [first]}
        burst = Sighting(
            name,
            "|".join(row.get("z", "") for row in tables.redshifts.get(name, [])),
            trigger=utc_seconds(first.get("trig_time_utc", "")),
            ra=entry_number(once, name, "ra_ground"),
            dec=entry_number(once, name, "dec_ground"),
        )
        with suppress(Unusable):  # Repeated rows that disagree leave it with no fluence.
            burst = _measured(tables, peaks, burst)
        sightings.append(burst)
    return sightings


FORMAT = Format(
    instrument="Swift/BAT",
    credit="Lien et al. 2016, ApJ 829, 7 (NASA GSFC)",
    band_kev=BAT_BAND_KEV,
    marks=(),
    read=_read,
    reach_deg=1.0,
    notes=("Its 90% intervals are turned into 1 sigma as if they were Gaussian.",),
)
