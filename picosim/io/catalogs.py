"""Burst catalogs from a user's table."""

import warnings
from pathlib import Path
from typing import Any

import astropy.units as u
import numpy as np

from picosim.core.errors import MAX_CATALOG_BURSTS, InputError, PicosimWarning
from picosim.core.files import PathLike
from picosim.io.swift_bat import read_swift_bat
from picosim.io.tables import Column, read_table
from picosim.sources.catalog import FLUX_UNIT, Catalog, out_of_range
from picosim.sources.spectra import BAT_BAND_KEV, band_integral

REDSHIFT = Column(u.one, ("redshift", "z_s"), required=True)
T90 = Column(u.s, ("duration", "t90_s"), required=True)

_COLUMNS = {
    "name": Column(None, ("grb", "grb_name", "burst")),
    "z": REDSHIFT,
    "t90": T90,
    "flux": Column(FLUX_UNIT, ("photon_flux",)),
    "model": Column(None, ("best_model",)),
    "alpha": Column(u.one, ("photon_index",)),
    "k50": Column(FLUX_UNIT / u.keV, ("norm",)),
    "epeak": Column(u.keV, ("epeak_kev",)),
}
_FLUX_AGREEMENT = 0.02


def read_catalog(path: PathLike, *, keep_doubtful: bool = False, keep_unranked: bool = False) -> Catalog:
    """Read a catalog table, or a folder of the Swift/BAT tables. See `read_swift_bat` for the options.

    A table needs `z`, `t90`, and for each burst a 15–150 keV photon `flux` or a spectrum (`alpha`, `k50`, and
    `epeak` for a cutoff). A flux with `alpha` gives a spectrum too.
    """
    if Path(path).is_dir():
        return read_swift_bat(path, keep_doubtful=keep_doubtful, keep_unranked=keep_unranked)
    if keep_doubtful or keep_unranked:
        raise InputError("keep_doubtful and keep_unranked apply to a folder of Swift/BAT tables only")
    rows = read_table(path, _COLUMNS, MAX_CATALOG_BURSTS)
    columns: dict[str, Any] = {name: rows.numbers(name) for name in ("z", "t90", "alpha", "epeak")}
    model = np.char.upper(rows.columns.get("model", np.full(len(rows), "")))
    rows.refuse(~np.isin(model, ["PL", "CPL", "", "N/A"]), "model must be PL, CPL or blank")
    rows.refuse((model == "CPL") & np.isnan(columns["epeak"]), "the model is CPL, and epeak is missing")
    columns["epeak"] = np.where(model == "PL", np.nan, columns["epeak"])
    for row, problem in out_of_range(columns):
        rows.fail(row, problem)

    flux = rows.numbers("flux")
    with np.errstate(over="ignore", invalid="ignore"):
        from_spectrum = rows.numbers("k50") * band_integral(columns["alpha"], columns["epeak"], BAT_BAND_KEV)
    rows.refuse(np.isnan(flux) & np.isnan(from_spectrum), "a burst needs a flux, or both alpha and k50")
    if np.all(np.isnan(columns["alpha"]) | (columns["alpha"] > 0)) and np.any(columns["alpha"] > 0):
        warnings.warn(
            f"{path}: every photon index is positive, which looks like XSPEC's sign convention. "
            "Here the spectrum goes as E^alpha, so a typical alpha is -1.5",
            PicosimWarning,
            stacklevel=2,
        )
    else:
        for row in np.flatnonzero(np.abs(from_spectrum - flux) > _FLUX_AGREEMENT * np.abs(flux)).tolist():
            rows.fail(
                row,
                f"flux is {flux[row]:.4g}, and the spectrum gives {from_spectrum[row]:.4g} from 15 to 150 "
                "keV. Remove flux or k50",
            )
    flux = np.where(np.isnan(flux), from_spectrum, flux)
    for row, problem in out_of_range({"flux": flux}):
        rows.fail(row, problem)
    return Catalog(flux=flux, name=rows.columns.get("name"), **columns)
