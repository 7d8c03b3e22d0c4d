"""Photon lists as OGIP FITS event files."""

from typing import Any

import numpy as np
from astropy.io import fits

from picosim.core.errors import printable
from picosim.core.files import PathLike, atomic_write
from picosim.core.version import VERSION
from picosim.io.ogip.headers import NO_DATE_MJD
from picosim.mission.response import Response
from picosim.simulate.photons import PhotonList, Sighting

_ROW = np.dtype([("TIME", ">f8"), ("PI", ">i4"), ("ENERGY", ">f4")])
EVENT_BYTES = _ROW.itemsize


def _sighting_keywords(seen: Sighting) -> dict[str, tuple[float, str]]:
    axes = "with the baseline along the z axis" if seen.mjd is None else "ICRS"
    keywords = {
        "REDSHIFT": (seen.z, "of the burst"),
        "T90": (seen.t90_s, "[s] of the burst"),
        "RA_OBJ": (seen.ra_deg, f"[deg] {axes}"),
        "DEC_OBJ": (seen.dec_deg, "[deg]"),
        **{
            f"SCPOS_{axis}": (km, "[km] the detector's place")
            for axis, km in zip("XYZ", seen.position_km, strict=True)
        },
        "BAND_LO": (seen.band_kev[0], "[keV] lowest energy counted"),
        "BAND_HI": (seen.band_kev[1], "[keV] highest energy counted"),
        "EFFAREA": (np.nan if seen.detector.response else seen.detector.area.value, "[cm2] at all energies"),
    }
    return {key: (float(value), about) for key, (value, about) in keywords.items() if np.isfinite(value)}


def _fleet_keywords(seen: Sighting) -> dict[str, Any]:
    """The real date, in place of the arbitrary one, and the spacecraft's name."""
    if seen.mjd is None:
        return {}
    day, fraction = divmod(seen.mjd, 1)
    name = {"DETNAM": printable(seen.name).encode("ascii", "replace").decode()[:60]} if seen.name else {}
    return {"MJDREFI": (int(day), "the window opens at the Earth's center"), "MJDREFF": fraction, **name}


def _response_table(response: Response) -> tuple[Any, ...]:
    """The name, classes and columns of an ARF's or an RSP's extension."""
    edges, area = response.energy_edges_kev, response.area_cm2
    bins = (
        fits.Column("ENERG_LO", "D", "keV", array=edges[:-1]),
        fits.Column("ENERG_HI", "D", "keV", array=edges[1:]),
    )
    if area.ndim == 1:
        return "SPECRESP", ("RESPONSE", "SPECRESP"), *bins, fits.Column("SPECRESP", "D", "cm2", array=area)
    groups = (
        fits.Column(name, "J", array=np.full(len(area), value))
        for name, value in (("N_GRP", 1), ("F_CHAN", 0), ("N_CHAN", area.shape[1]))
    )
    matrix = fits.Column("MATRIX", f"{area.shape[1]}D", "cm2", array=area)
    return "SPECRESP MATRIX", ("RESPONSE", "RSP_MATRIX"), *bins, *groups, matrix


def write_events(photons: PhotonList, path: PathLike, *, overwrite: bool = False) -> None:
    """Stream one detector's photons to a file with EVENTS, GTI and EBOUNDS extensions.

    It also holds what `measure_bursts` needs: the burst, the detector's place, and its area or response.
    """
    (start, stop), edges = photons.interval, photons.channel_edges_kev
    shared = {
        "TELESCOP": "PICOSIM",
        "INSTRUME": f"DET{photons.detector}",
        "FILTER": "NONE",
        "CREATOR": f"picosim {VERSION}",
        "TIMESYS": "TT",
        "TIMEREF": "LOCAL",
        "TIMEUNIT": "s",
        "MJDREFI": (NO_DATE_MJD, "arbitrary: a mock has no date"),
        "MJDREFF": 0.0,
        "TIMEZERO": 0.0,
        "TSTART": start,
        "TSTOP": stop,
        "ONTIME": stop - start,
        "EXPOSURE": stop - start,
        "WINSTART": (photons.window[0], "[s] start of the counting window"),
        "WINSTOP": (photons.window[1], "[s] end of the counting window"),
        "CHANTYPE": "PI",
        "DETCHANS": edges.size - 1,
        **_sighting_keywords(photons.sighting),
    } | _fleet_keywords(photons.sighting)

    def table(name: str, classes: tuple[str, str], *columns: fits.Column) -> fits.BinTableHDU:
        hdu = fits.BinTableHDU.from_columns(columns, name=name)
        hdu.header.update(shared, HDUCLASS="OGIP", HDUCLAS1=classes[0], HDUCLAS2=classes[1], HDUVERS="1.2.0")
        return hdu

    columns = fits.Column("TIME", "D", "s"), fits.Column("PI", "J", "chan"), fits.Column("ENERGY", "E", "keV")
    events = table("EVENTS", ("EVENTS", "ALL"), *columns).header
    events.update(NAXIS2=len(photons), TLMIN2=0, TLMAX2=edges.size - 2)
    gti = table(
        "GTI",
        ("GTI", "STANDARD"),
        fits.Column("START", "D", "s", array=[start]),
        fits.Column("STOP", "D", "s", array=[stop]),
    )
    bounds = table(
        "EBOUNDS",
        ("RESPONSE", "EBOUNDS"),
        fits.Column("CHANNEL", "J", array=np.arange(edges.size - 1)),
        fits.Column("E_MIN", "E", "keV", array=edges[:-1]),
        fits.Column("E_MAX", "E", "keV", array=edges[1:]),
    )
    extensions = [gti, bounds]
    if response := photons.sighting.detector.response:
        extensions.append(table(*_response_table(response)))
        if response.channel_edges_kev is not None:
            extensions[-1].header.update(HDUCLAS3="FULL", TLMIN4=0)
    with atomic_write(path, overwrite) as scratch:
        primary = fits.PrimaryHDU()
        primary.header.update(shared, EXTEND=True)
        primary.writeto(scratch)
        # astropy would hold the whole table in memory, so the rows are appended as bytes.
        with scratch.open("ab") as stream:
            stream.write(events.tostring().encode("ascii"))
            for block in photons.blocks():
                rows = np.empty(block.time.size, _ROW)
                rows["TIME"], rows["PI"], rows["ENERGY"] = block.time, block.channel, block.energy
                stream.write(rows.data)
            stream.write(bytes(-stream.tell() % 2880))
        for hdu in extensions:
            fits.append(scratch, hdu.data, hdu.header, verify=False)
