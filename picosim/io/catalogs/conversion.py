"""An instrument's catalog as a `Catalog`, from which mock missions draw."""

from collections.abc import Callable, Mapping, Sequence
from importlib.resources import files

import numpy as np

from picosim.core.errors import InputError, naming, warn
from picosim.io.catalogs.instrument_format import InstrumentFormat
from picosim.io.catalogs.redshifts import parse_redshift
from picosim.io.formats import Input
from picosim.measure.catalogs.pairing import with_redshifts
from picosim.measure.catalogs.sightings import Sighting, Unusable, mean_flux
from picosim.mission.orbits.dates import utc_seconds
from picosim.sources.catalog import Catalog, out_of_range

BAT_REACH_DEG = 1.0


def _swift_redshifts() -> list[Sighting]:
    """The bundled list of Swift/BAT bursts with a firm redshift."""
    text = (files("picosim.io") / "data" / "swift_bat_redshifts.csv").read_text()
    lines = (line.split(",") for line in text.splitlines() if line.startswith("GRB"))
    return [
        Sighting(name, z, trigger=utc_seconds(time), ra=float(ra), dec=float(dec))
        for name, time, ra, dec, z in lines
    ]


def usable_bursts(
    instrument: str, names: Sequence[str], row_of: Callable[[int], dict[str, float]]
) -> Catalog:
    """A catalog of the bursts' rows. One that is `Unusable`, or out of range, goes to its `dropped`."""
    rows, kept, dropped = [], [], []
    for index, name in enumerate(names):
        try:
            row = row_of(index)
            for _, problem in out_of_range({column: np.array([value]) for column, value in row.items()}):
                raise Unusable(problem)
        except Unusable as reason:
            dropped.append((name, str(reason)))
        else:
            rows.append(row)
            kept.append(name)
    if not rows:
        causes = "; ".join(list(dict.fromkeys(reason.split(":")[0] for _, reason in dropped))[:4])
        raise InputError(f"no {instrument} burst has a redshift, a T90 and a spectrum ({causes})")
    columns = {column: np.array([row[column] for row in rows]) for column in rows[0]}
    return Catalog(**columns, name=kept, dropped=tuple(dropped))


def as_catalog(
    source: Input, form: InstrumentFormat, by_hand: Mapping[str, str], keep_doubtful: bool
) -> Catalog:
    """The bursts that have a redshift, a T90 and a spectrum. With no redshifts, Swift's are looked up."""
    bursts, notes = form.read(source, by_hand), [form.spectra_note]
    needed = ["z"]
    if not any(burst.redshift or burst.flaw("z") for burst in bursts):
        needed += ["time", "position"]
        bursts = with_redshifts(bursts, _swift_redshifts(), form.instrument.reach_deg + BAT_REACH_DEG)
        notes.append(
            f"It has no redshifts. {sum(bool(burst.redshift) for burst in bursts):,} are taken from the "
            "bundled Swift/BAT list, by time and position. To use your own, add a column named redshift."
        )
    if count := sum(each.spectrum.k50 > 0 and not each.fluence > 0 for each in bursts if each.redshift):
        notes.append(
            f"{count:,} of its bursts have no fluence, so a fit's amplitude gives their flux. That is "
            "often of the bright part alone, and too high."
        )
    for note in filter(None, notes):
        warn(f"{source}: {note}")

    def row_of(index: int) -> dict[str, float]:
        burst, (alpha, epeak, beta, _) = bursts[index], bursts[index].spectrum
        burst.need(*needed)
        z, flux = parse_redshift(burst.redshift, keep_doubtful), mean_flux(burst, form.instrument.band_kev)
        return {"z": z, "t90": burst.t90, "flux": flux, "alpha": alpha, "epeak": epeak, "beta": beta}

    with naming(source):
        return usable_bursts(form.instrument.name, [burst.name for burst in bursts], row_of)
