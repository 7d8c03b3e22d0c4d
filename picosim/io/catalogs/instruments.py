"""Instruments' own catalogs. A new format is one module here, and one line in `FORMATS`."""

from picosim.io.catalogs import fermi_gbm, konus_wind, swift_bat, swift_table
from picosim.io.catalogs.sightings import Format
from picosim.io.tables.in_memory import Source, is_folder
from picosim.io.tables.reader import Column, columns_present

FORMATS = (
    konus_wind.FORMAT,
    swift_bat.FORMAT,
    swift_table.FORMAT,
    fermi_gbm.FORMAT,
)
"""A matched burst takes its name, redshift and T90 from the earlier format."""


def recognize(path: Source) -> Format | None:
    """The instrument's format that a file or folder is in, if any."""
    if is_folder(path):
        return next(each for each in FORMATS if not each.marks)
    present = columns_present(path, {mark: Column(None) for each in FORMATS for mark in each.marks})
    return next((each for each in FORMATS if present & set(each.marks)), None)
