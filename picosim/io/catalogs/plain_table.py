"""A user's own table of bursts, in picosim's columns."""

from collections.abc import Mapping
from typing import Any

import astropy.units as u
import numpy as np

from picosim.core.errors import MAX_CATALOG_BURSTS, InputError, warn
from picosim.core.quadrature import Array
from picosim.io.catalogs.redshifts import without_notes
from picosim.io.formats import Format, Input
from picosim.io.tables.numerals import is_blank
from picosim.io.tables.reader import Column, Rows, read_table
from picosim.sources.catalog import FLUX_UNIT, RANGES, SIZE_UNITS, Catalog, out_of_range
from picosim.sources.spectra import BAT_BAND_KEV, band_integral

REDSHIFT = Column(u.one, ("redshift", "z_s"), required=True, tidy=without_notes)
T90 = Column(u.s, ("t90_s",), required=True, fallbacks=("bat_t90", "duration"))
SIZES = {name: Column(unit) for name, unit in SIZE_UNITS.items()}

BRIGHTNESS = {"flux": Column(FLUX_UNIT, ("photon_flux",)), "k50": Column(FLUX_UNIT / u.keV, ("norm",))}
_COLUMNS = {
    "name": Column(None, ("grb", "grb_name", "burst")),
    "z": REDSHIFT,
    "t90": T90,
    **BRIGHTNESS,
    "model": Column(None, ("best_model",)),
    "alpha": Column(u.one, ("photon_index",)),
    "epeak": Column(u.keV, ("epeak_kev",)),
    "beta": Column(u.one),
    **SIZES,
}
_MODELS = {"PL": (), "CPL": ("epeak",), "BAND": ("epeak", "beta")}
_FLUX_AGREEMENT = 0.02
_FAINTEST_FLUX = 1e-4  # photons/cm²/s. BAT's faintest burst has 100 times more, and energy fluxes have less.
_USUAL_MEDIANS = {"z": (0.0, 15.0), "t90": (0.0, 2000.0), "flux": (0.0, 1e4), "epeak": (3.0, 2e4)}


def _shape(rows: Rows) -> dict[str, Array]:
    """`alpha`, `epeak` and `beta`, without those that a burst's model does not use."""
    model = np.array(["" if is_blank(text) else text.upper() for text in rows.texts("model")])
    rows.refuse(~np.isin(model, [*_MODELS, ""]), "model must be PL, CPL, BAND or blank")
    shape = {name: rows.numbers(name) for name in ("alpha", "epeak", "beta")}
    for kind, needed in _MODELS.items():
        for name in ("epeak", "beta"):
            if name in needed:
                missing = (model == kind) & np.isnan(shape[name])
                rows.refuse(missing, f"the model is {kind}, and {name} is missing")
            else:
                shape[name] = np.where(model == kind, np.nan, shape[name])
    return shape


def _flux(rows: Rows, shape: Mapping[str, Array]) -> Array:
    """Each burst's photon flux, as given or from its spectrum. Where there are both, they must agree."""
    flux, alpha = rows.numbers("flux"), shape["alpha"]
    with np.errstate(over="ignore", invalid="ignore"):
        integral = band_integral(alpha, shape["epeak"], BAT_BAND_KEV, beta=shape["beta"])
        from_spectrum = rows.numbers("k50") * integral
    rows.refuse(np.isnan(flux) & np.isnan(from_spectrum), "a burst needs a flux, or both alpha and k50")
    if np.all(np.isnan(alpha) | (alpha > 0)) and np.any(alpha > 0):
        warn(
            f"{rows.path}: every photon index is positive, which looks like XSPEC's sign convention. "
            "Here the spectrum goes as E^alpha, so a typical alpha is -1.5"
        )
    else:
        for row in np.flatnonzero(np.abs(from_spectrum - flux) > _FLUX_AGREEMENT * np.abs(flux)).tolist():
            rows.fail(
                row,
                f"flux is {flux[row]:.4g}, and the spectrum gives {from_spectrum[row]:.4g} from 15 to 150 "
                "keV. Remove flux or k50",
            )
    flux = np.where(np.isnan(flux), from_spectrum, flux)
    for row in np.flatnonzero((flux > 0) & (flux < _FAINTEST_FLUX)).tolist():
        cause = f"a flux of {flux[row]:.3g} photons/cm2/s is too faint to detect, and looks like erg/cm2/s"
        if "flux" not in rows.units and np.isnan(from_spectrum[row]):
            rows.fail(row, f"{cause}. Give photon fluxes, or if these are, head them 'flux [ph/cm2/s]'")
        warn(f"{rows.path}, {rows.places[row]}: {cause}")
        break
    return flux


def measured_sizes(rows: Rows) -> dict[str, Array]:
    """Those of `size`, `variability` and `lorentz_factor` that some burst has."""
    columns = {name: rows.within(name, *RANGES[name], blank=True) for name in SIZES if name in rows.columns}
    return {name: values for name, values in columns.items() if not np.isnan(values).all()}


def _read(source: Input, by_hand: Mapping[str, str]) -> Catalog:
    path = source.source
    rows = read_table(path, _COLUMNS, MAX_CATALOG_BURSTS, by_hand=by_hand)
    names = rows.columns.get("name", np.arange(len(rows)).astype(str))
    labels = [name or place for name, place in zip(rows.texts("name"), rows.places, strict=True)]
    reasons = np.select(
        [np.isnan(rows.numbers(each)) for each in ("z", "t90")], ["no redshift", "no T90"], ""
    )
    kept = reasons == ""
    if not kept.any():
        raise InputError(f"{path}: no burst has both a redshift and a T90")
    dropped = tuple((labels[row], str(reasons[row])) for row in np.flatnonzero(~kept).tolist())

    rows = rows.where(kept)
    columns: dict[str, Any] = {"z": rows.numbers("z"), "t90": rows.numbers("t90"), **_shape(rows)}
    for row, problem in out_of_range(columns):
        rows.fail(row, problem)
    columns["flux"] = _flux(rows, columns)
    for row, problem in out_of_range({"flux": columns["flux"]}):
        rows.fail(row, problem)
    for name, (low, high) in _USUAL_MEDIANS.items():
        given = columns[name][~np.isnan(columns[name])]
        if given.size and not low <= np.median(given) <= high:
            value = np.median(given) * _COLUMNS[name].unit
            warn(f"{path}: the median {name} is {value:.4g}, unlike any burst catalog's. Check its unit")
    columns |= measured_sizes(rows)
    return Catalog(name=names[kept], dropped=dropped, **columns)


FORMAT = Format(
    "a table with the columns z, t90 and flux", lambda source: bool(source.columns(_COLUMNS)), _read
)
