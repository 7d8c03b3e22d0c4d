"""Burst catalogs, in any of their formats."""

from collections.abc import Mapping
from typing import Any

from picosim.core.errors import InputError, warn
from picosim.io.catalogs import fermi_gbm, konus_wind, plain_table, swift_bat, swift_table
from picosim.io.catalogs.conversion import as_catalog
from picosim.io.catalogs.instrument_format import InstrumentFormat
from picosim.io.catalogs.plain_table import BRIGHTNESS, SIZES
from picosim.io.catalogs.redshifts import parse_redshift
from picosim.io.formats import Format, Input, recognize
from picosim.io.tables.in_memory import Tabular
from picosim.io.tables.reader import columns_present
from picosim.measure.catalogs.sightings import Sighting, Unusable
from picosim.sources.catalog import Catalog

FORMATS: list[Format[Any]] = [
    konus_wind.FORMAT,
    swift_bat.FORMAT,
    swift_table.FORMAT,
    fermi_gbm.FORMAT,
    plain_table.FORMAT,
]
"""`read(source, columns mapped by hand)` gives a `Catalog`, or the sightings of an `InstrumentFormat`.

A matched burst takes its name, redshift and T90 from the earlier format.
"""


def read_sightings(path: Tabular) -> tuple[InstrumentFormat, list[Sighting]]:
    """An instrument's catalog: its format, and all its bursts, each with its `z` if it has a firm one."""
    source, formats = Input(path), [each for each in FORMATS if isinstance(each, InstrumentFormat)]
    form = recognize(source, formats, "a catalog that can be matched")
    bursts = form.read(source, {})
    for row, burst in enumerate(bursts):
        try:
            bursts[row] = burst._replace(z=parse_redshift(burst.redshift))
        except Unusable as reason:
            if str(reason).endswith("is not a redshift"):  # A blank or a limit is no flaw.
                bursts[row] = burst._replace(flaws=(*burst.flaws, ("z", str(reason))))
    return form, bursts


def _format(source: Input, by_hand: Mapping[str, str]) -> Format[Any]:
    if by_hand and not source.is_folder and not any(each.recognizes(source) for each in FORMATS):
        return plain_table.FORMAT  # All its headings may be the user's own.
    form = recognize(source, FORMATS, "a catalog")
    if isinstance(form, InstrumentFormat) and form.marks and not source.is_folder:
        # A row above the header may name a flux too, so the header itself is asked.
        named = source.columns(BRIGHTNESS)
        present = named and columns_present(source.source, {**BRIGHTNESS, **form.marks})
        if (present | by_hand.keys()) & BRIGHTNESS.keys():
            return plain_table.FORMAT  # The user's own fluxes outrank any that would be derived.
    return form


def read_catalog(
    path: Tabular,
    *,
    keep_doubtful: bool = False,
    keep_unranked: bool = False,
    columns: Mapping[str, str] | None = None,
) -> Catalog:
    """Read a table of bursts, an instrument's own catalog, or a folder of the Swift/BAT tables.

    A table is a file, a DataFrame or an astropy Table. It needs `z`, `t90`, and for each burst a 15–150 keV
    photon `flux` or a spectrum (`alpha`, `k50`, `epeak` for a cutoff, and `beta` too for Band's). A flux with
    `alpha` gives a spectrum as well. A burst whose redshift, T90 or brightness is blank, garbled or a limit
    is left out, and listed in the catalog's `dropped`. A burst may have a `weight`, and a `size` or a
    `variability` and a `lorentz_factor`.

    Parameters
    ----------
    keep_doubtful
        Keep the redshifts that an instrument's catalog marks as doubtful.
    keep_unranked
        Keep a Swift/BAT burst that has no best model, with its power-law fit.
    columns
        The file's heading for a column, as in `{"z": "zspec", "t90": "dur [ms]"}`.
    """
    source, by_hand = Input(path), {} if columns is None else columns
    if not isinstance(by_hand, Mapping):
        raise InputError(f'columns must map names to headings, as in {{z = "zspec"}}, not {columns!r}')
    form = _format(source, by_hand)
    if isinstance(form, InstrumentFormat) and form.own_catalog:
        if by_hand:
            raise InputError(f"columns can be mapped in a table, and not in {form.title}")
        return form.own_catalog(source, keep_doubtful, keep_unranked)
    if keep_unranked or (keep_doubtful and not isinstance(form, InstrumentFormat)):
        raise InputError(
            "keep_unranked applies to a folder of Swift/BAT tables only, and keep_doubtful to that or "
            "another instrument's catalog"
        )
    if not isinstance(form, InstrumentFormat):
        catalog = form.read(source, by_hand)
    elif (source.columns(SIZES) | by_hand.keys()) & SIZES.keys():
        raise InputError(
            f"{source}: an instrument's own catalog cannot honor a column of sizes. Take it out, convert the "
            "catalog with `picosim catalog -o`, and add it there"
        )
    else:
        catalog = as_catalog(source, form, by_hand, keep_doubtful)
    if count := len(catalog.dropped):
        warn(
            f"{source}: {count:,} of {count + len(catalog):,} bursts are dropped. "
            "`picosim catalog --list-dropped` names them"
        )
    return catalog
