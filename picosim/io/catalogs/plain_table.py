"""A user's own table of bursts, in picosim's columns."""

import math
from collections.abc import Mapping
from typing import Any
from unicodedata import normalize

import astropy.units as u
import numpy as np
from numpy.typing import NDArray

from picosim.core.errors import MAX_CATALOG_BURSTS, InputError, warn
from picosim.core.quadrature import Array
from picosim.io.catalogs.redshifts import without_notes
from picosim.io.formats import Format, Input
from picosim.io.tables.headings import key
from picosim.io.tables.numerals import is_blank
from picosim.io.tables.reader import Column, Rows, read_table
from picosim.sources.catalog import FLUX_UNIT, RANGES, SIZE_UNITS, Catalog, out_of_range
from picosim.sources.spectra import BAT_BAND_KEV, band_integral

REDSHIFT = Column(u.one, ("redshift", "z_s"), required=True, tidy=without_notes)
T90 = Column(u.s, ("t90_s",), required=True, fallbacks=("bat_t90", "duration"))
SIZES = {name: Column(unit) for name, unit in SIZE_UNITS.items()}
SPECTRUM = {
    "alpha": Column(u.one, ("photon_index",)),
    "epeak": Column(u.keV, ("epeak_kev",), tidy=lambda text: math.inf if text.lower() == "inf" else text),
    "beta": Column(u.one),
}

BRIGHTNESS = {"flux": Column(FLUX_UNIT, ("photon_flux",)), "k50": Column(FLUX_UNIT / u.keV, ("norm",))}
_COLUMNS = {
    "name": Column(None, ("grb", "grb_name", "burst")),
    "z": REDSHIFT,
    "t90": T90,
    **BRIGHTNESS,
    "model": Column(None, ("best_model",)),
    **SPECTRUM,
    **SIZES,
    "weight": Column(u.one),
}
_MODELS = {"PL": (), "CPL": ("epeak",), "BAND": ("epeak", "beta")}
_FLUX_AGREEMENT = 0.02
_FAINTEST_FLUX = 1e-4  # photons/cm²/s. BAT's faintest burst has 100 times more, and energy fluxes have less.
_USUAL_MEDIANS = {"z": (0.0, 15.0), "t90": (0.0, 2000.0), "flux": (0.0, 1e4), "epeak": (3.0, 2e4)}


def sound_spectra(rows: Rows) -> dict[str, Array]:
    """`alpha`, `epeak` and `beta`, without those that a burst's model does not use.

    A burst whose spectrum has a flaw has no `alpha` or `beta`, and the cause is among the flaws of `alpha`.
    """
    model = np.array(
        ["" if is_blank(text) else key(normalize("NFKC", text)).upper() for text in rows.texts("model")]
    )
    causes = np.where(np.isin(model, [*_MODELS, ""]), "", "model must be PL, CPL, BAND or blank").astype(
        object
    )
    shape = {"alpha": rows.bounded("alpha", *RANGES["alpha"])}
    causes = np.where(causes == "", rows.causes("alpha"), causes)
    for name in ("epeak", "beta"):
        needed = np.isin(model, [kind for kind, names in _MODELS.items() if name in names])
        unused = (~needed & (model != "")) | np.isposinf(rows.numbers(name))  # A power law has no peak.
        shape[name] = np.where(unused, np.nan, rows.bounded(name, *RANGES[name]))
        causes = np.where((causes == "") & ~unused, rows.causes(name), causes)
        for row in np.flatnonzero((causes == "") & needed & np.isnan(shape[name])).tolist():
            causes[row] = f"the model is {model[row]}, and {name} is missing"
        if name in rows.flaws:
            rows.flaws[name][unused] = ""
    for row, problem in out_of_range(shape) if "alpha" in rows.columns else ():
        causes[row] = causes[row] or problem
    for row in np.flatnonzero(causes != "").tolist():
        rows.spoil_cell("alpha", row, causes[row])
        shape["beta"][row] = np.nan
    return shape


def _spoil_few(rows: Rows, causes: Mapping[int, str], among: int) -> None:
    """Spoil some fluxes. If that is half of those that could be, the column is at fault, and is refused."""
    for row, cause in causes.items():
        if 2 * len(causes) >= among:
            rows.fail(row, cause)
        rows.spoil_cell("flux", row, cause)


def _add_flux(rows: Rows, shape: Mapping[str, Array]) -> None:
    """Make `flux` each burst's photon flux, as given or from its spectrum. The two must agree."""
    flux, alpha = rows.numbers("flux"), shape["alpha"]
    with np.errstate(over="ignore", invalid="ignore"):
        integral = band_integral(alpha, shape["epeak"], BAT_BAND_KEV, beta=shape["beta"])
        from_spectrum = rows.numbers("k50") * integral
    rows.columns["flux"] = np.where(np.isnan(flux) & (rows.causes("flux") == ""), from_spectrum, flux)
    if np.all(np.isnan(alpha) | (alpha > 0)) and np.any(alpha > 0):
        warn(
            f"{rows.path}: every photon index is positive, which looks like XSPEC's sign convention. "
            "Here the spectrum goes as E^alpha, so a typical alpha is -1.5"
        )
    else:
        differ = np.flatnonzero(np.abs(from_spectrum - flux) > _FLUX_AGREEMENT * np.abs(flux)).tolist()
        cause = "flux is {:.4g}, and the spectrum gives {:.4g} from 15 to 150 keV. Remove flux or k50"
        both = int(np.count_nonzero(~np.isnan(from_spectrum + flux)))
        _spoil_few(rows, {row: cause.format(flux[row], from_spectrum[row]) for row in differ}, both)
    flux = rows.numbers("flux")
    faint, vouched = (flux > 0) & (flux < _FAINTEST_FLUX), ~np.isnan(from_spectrum) | ("flux" in rows.units)
    cause = "a flux of {:.3g} photons/cm2/s is too faint to detect, and looks like erg/cm2/s"
    for row in np.flatnonzero(faint & vouched)[:1]:
        warn(f"{rows.path}, {rows.places[row]}: {cause.format(flux[row])}")
    cause += ". Give photon fluxes, or if these are, head them 'flux [ph/cm2/s]'"
    energies = {row: cause.format(flux[row]) for row in np.flatnonzero(faint & ~vouched).tolist()}
    _spoil_few(rows, energies, int(np.count_nonzero(flux > 0)))


def measured_sizes(rows: Rows) -> dict[str, Array]:
    """Those of `size`, `variability` and `lorentz_factor` that some burst has. A flawed one is blank."""
    columns = {name: rows.bounded(name, *RANGES[name]) for name in SIZES if name in rows.columns}
    return {name: values for name, values in columns.items() if not np.isnan(values).all()}


def _reasons(rows: Rows) -> NDArray[np.object_]:
    """Why each burst cannot be used, or "" if it can."""
    reasons = np.full(len(rows), "", object)
    blanks = {"z": "no redshift", "t90": "no T90", "flux": "a burst needs a flux, or both alpha and k50"}
    for name, blank in (blanks | ({"weight": "no weight"} if "weight" in rows.columns else {})).items():
        lacking = (reasons == "") & np.isnan(rows.bounded(name, *RANGES[name]))
        causes = rows.causes(*(("flux", "k50", "alpha") if name == "flux" else (name,)))
        reasons[lacking] = np.where(causes == "", blank, causes)[lacking]
    return reasons


def _read(source: Input, by_hand: Mapping[str, str]) -> Catalog:
    path = source.source
    rows = read_table(path, _COLUMNS, MAX_CATALOG_BURSTS, by_hand=by_hand, lenient=True)
    names = rows.columns.get("name", np.arange(len(rows)).astype(str))
    labels = [name or place for name, place in zip(rows.texts("name"), rows.places, strict=True)]
    shape = sound_spectra(rows)
    _add_flux(rows, shape)
    reasons = _reasons(rows)
    kept = reasons == ""
    if not kept.any():
        for row in (row for row, reason in enumerate(reasons) if reason not in ("no redshift", "no T90")):
            rows.fail(row, reasons[row])
        raise InputError(f"{path}: no burst has both a redshift and a T90")
    dropped = tuple((labels[row], reasons[row]) for row in np.flatnonzero(~kept).tolist())

    rows = rows.where(kept)
    columns: dict[str, Any] = {name: values[kept] for name, values in shape.items()}
    columns |= {name: rows.numbers(name) for name in ("z", "t90", "flux", "weight") if name in rows.columns}
    for name, (low, high) in _USUAL_MEDIANS.items():
        given = columns[name][~np.isnan(columns[name])]
        if given.size and not low <= np.median(given) <= high:
            value = np.median(given) * _COLUMNS[name].unit
            warn(f"{path}: the median {name} is {value:.4g}, unlike any burst catalog's. Check its unit")
    columns |= measured_sizes(rows)
    rows.warn_of_blanked("alpha", *SIZES)
    return Catalog(name=names[kept], dropped=dropped, **columns)


FORMAT = Format(
    "a table with the columns z, t90 and flux", lambda source: bool(source.columns(_COLUMNS)), _read
)
