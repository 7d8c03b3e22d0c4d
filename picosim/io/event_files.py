"""Photon lists as OGIP FITS event files."""

import numpy as np
from astropy.io import fits

from picosim.core.files import PathLike, atomic_write
from picosim.core.version import VERSION
from picosim.simulate.photons import PhotonList

_ROW = np.dtype([("TIME", ">f8"), ("PI", ">i4"), ("ENERGY", ">f4")])


def write_events(photons: PhotonList, path: PathLike, *, overwrite: bool = False) -> None:
    """Stream one detector's photons to a file with EVENTS, GTI and EBOUNDS extensions."""
    (start, stop), edges = photons.interval, photons.channel_edges_kev
    shared = {
        "TELESCOP": "PICOSIM",
        "INSTRUME": f"DET{photons.detector}",
        "FILTER": "NONE",
        "CREATOR": f"picosim {VERSION}",
        "TIMESYS": "TT",
        "TIMEREF": "LOCAL",
        "TIMEUNIT": "s",
        "MJDREFI": (51544, "arbitrary: a mock has no date"),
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
    }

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
        for hdu in (gti, bounds):
            fits.append(scratch, hdu.data, hdu.header, verify=False)
