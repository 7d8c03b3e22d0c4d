"""An instrument's catalog as a `Catalog`, from which mock missions draw."""

import math
import warnings
from collections.abc import Mapping
from importlib.resources import as_file, files

import numpy as np

from picosim.core.errors import InputError, PicosimWarning
from picosim.io.catalogs import swift_bat
from picosim.io.catalogs.pairing import pair_up
from picosim.io.catalogs.redshifts import Unusable, parse_redshift
from picosim.io.catalogs.sightings import Format, Sighting, utc_seconds
from picosim.io.tables.in_memory import Source
from picosim.sources.catalog import UNITS, Catalog, out_of_range
from picosim.sources.spectra import BAT_BAND_KEV, ERG_PER_KEV


def _with_swift_redshifts(bursts: list[Sighting], reach_deg: float) -> list[Sighting]:
    """The bursts, with the redshift of the Swift/BAT burst at the same time and place."""
    with as_file(files("picosim.io") / "data" / "swift_bat_redshifts.csv") as path:
        lines = [line.split(",") for line in path.read_text().splitlines() if line.startswith("GRB")]
    known = [
        Sighting(name, z, trigger=utc_seconds(time), ra=float(ra), dec=float(dec))
        for name, time, ra, dec, z in lines
    ]
    found: dict[int, Sighting] = {}
    for other, burst in pair_up(known, bursts, reach_deg + swift_bat.FORMAT.reach_deg)[0]:
        if id(burst) not in found and other not in found.values():
            found[id(burst)] = other
    return [burst._replace(redshift=found.get(id(burst), burst).redshift) for burst in bursts]


def _row(burst: Sighting, band_kev: tuple[float, float], keep_doubtful: bool) -> dict[str, float]:
    """The flux is the fluence over T90. A fit's amplitude, often of the bright part alone, comes second."""
    z, spectrum = parse_redshift(burst.redshift, keep_doubtful), burst.spectrum
    if not burst.t90 > 0:
        raise Unusable("no T90")
    k50 = spectrum.k50
    if burst.fluence > 0:
        k50 = burst.fluence / (burst.t90 * ERG_PER_KEV * spectrum.integral(band_kev, 1))
    if math.isnan(k50):
        raise Unusable("no fluence")
    row = {"z": z, "t90": burst.t90, "flux": k50 * spectrum.integral(BAT_BAND_KEV, 0)}
    row |= {"alpha": spectrum.alpha, "epeak": spectrum.epeak, "beta": spectrum.beta}
    for _, problem in out_of_range({name: np.array([value]) for name, value in row.items()}):
        raise Unusable(problem)
    return row


def as_catalog(path: Source, form: Format, by_hand: Mapping[str, str], keep_doubtful: bool) -> Catalog:
    """The bursts that have a redshift, a T90 and a spectrum. With no redshifts, Swift's are looked up."""
    bursts, notes = form.read(path, by_hand), [form.spectra_note]
    if not any(burst.redshift for burst in bursts):
        bursts = _with_swift_redshifts(bursts, form.reach_deg)
        notes.append(
            f"It has no redshifts. {sum(bool(burst.redshift) for burst in bursts):,} are taken from the "
            "bundled Swift/BAT list, by time and position. To use your own, add a column named redshift."
        )
    for note in filter(None, notes):
        warnings.warn(f"{path}: {note}", PicosimWarning, stacklevel=3)
    rows, names, dropped = [], [], []
    for burst in bursts:
        try:
            rows.append(_row(burst, form.band_kev, keep_doubtful))
            names.append(burst.name)
        except Unusable as reason:
            dropped.append((burst.name, str(reason)))
    if not rows:
        causes = "; ".join(list(dict.fromkeys(reason.split(":")[0] for _, reason in dropped))[:4])
        raise InputError(
            f"{path}: no {form.instrument} burst has a redshift, a T90 and a spectrum ({causes})"
        )
    columns = {name: np.array([row[name] for row in rows]) for name in UNITS}
    return Catalog(**columns, name=names, dropped=tuple(dropped))
