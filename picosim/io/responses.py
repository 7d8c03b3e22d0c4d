"""OGIP response files (CAL/GEN/92-002): full responses, ARFs, and an RMF with its ARF."""

from typing import Any

import astropy.units as u
import numpy as np

from picosim.core.errors import MAX_FILE_BYTES, InputError, naming
from picosim.core.files import PathLike
from picosim.core.quadrature import Array
from picosim.core.values import to_quantity
from picosim.io.cells import open_fits
from picosim.mission.response import Response


def _edges(hdu: Any, low: str, high: str) -> Array:
    lows, highs = (
        np.array(hdu.data[name], float) * u.Unit(hdu.columns[name].unit or "keV").to(u.keV)
        for name in (low, high)
    )
    if not np.allclose(lows[1:], highs[:-1], rtol=1e-4):
        raise InputError(f"the bins from {low} to {high} must follow one another with no gap")
    return np.append(lows, highs[-1])


def _matrix(hdu: Any, channels: int, default_first: int) -> Array:
    if 8 * len(hdu.data) * channels > MAX_FILE_BYTES:
        raise InputError(
            f"its matrix of {len(hdu.data):,} by {channels:,} is over the limit of {MAX_FILE_BYTES:,} bytes"
        )
    first = hdu.header.get(
        f"TLMIN{[name.upper() for name in hdu.columns.names].index('F_CHAN') + 1}", default_first
    )
    matrix = np.zeros((len(hdu.data), channels))
    for full, row in zip(matrix, hdu.data, strict=True):
        starts, counts = (
            np.atleast_1d(row[name]).astype(int)[: row["N_GRP"]] for name in ("F_CHAN", "N_CHAN")
        )
        where = np.array(
            [
                channel
                for start, count in zip(starts - first, counts, strict=True)
                for channel in range(start, start + min(count, channels + 1))
            ],
            int,
        )
        if where.size and not 0 <= where.min() <= where.max() < channels:
            raise InputError("its matrix names channels that EBOUNDS does not have")
        full[where] = np.atleast_1d(row["MATRIX"])[: where.size]
    return matrix


def _read(path: PathLike) -> tuple[Response, bool]:
    """A file's response, and whether it only redistributes."""
    with open_fits(path) as hdus, naming(path):
        for hdu in hdus[1:]:
            names = {name.upper() for name in getattr(getattr(hdu, "columns", None), "names", [])}
            if "SPECRESP" in names:
                area = hdu.data["SPECRESP"] * u.Unit(hdu.columns["SPECRESP"].unit or "cm2").to(u.cm**2)
                return Response(_edges(hdu, "ENERG_LO", "ENERG_HI"), area), False
            if "MATRIX" in names:
                bounds = hdus["EBOUNDS"]
                matrix = _matrix(hdu, len(bounds.data), int(bounds.data["CHANNEL"][0]))
                response = Response(
                    _edges(hdu, "ENERG_LO", "ENERG_HI"), matrix, _edges(bounds, "E_MIN", "E_MAX")
                )
                return response, hdu.header.get("HDUCLAS3") in ("REDIST", "DETECTOR")
        raise InputError("it is not an OGIP response: it has no MATRIX or SPECRESP column")


def read_response(
    path: PathLike,
    *,
    arf: PathLike | None = None,
    scale: float | None = None,
    peak_area: u.Quantity | None = None,
) -> Response:
    """Read an RSP or an ARF, or an RMF with its `arf`.

    Some responses are normalized per detector element. Give `scale` to multiply the areas, or `peak_area` to
    set the largest. A response that peaks below 2 cm² is refused without one of them.
    """
    response, needs_arf = _read(path)
    if arf is not None:
        areas = _read(arf)[0]
        same = areas.area_cm2.shape == response.area_cm2.shape[:1] and np.allclose(
            areas.energy_edges_kev, response.energy_edges_kev, rtol=1e-4
        )
        if not same or response.channel_edges_kev is None:
            raise InputError(f"{arf} must be an ARF on the same energies as the matrix in {path}")
        response = Response(
            response.energy_edges_kev, response.area_cm2 * areas.area_cm2[:, None], response.channel_edges_kev
        )
    elif needs_arf:
        raise InputError(f"{path} is an RMF, which holds no area. Give its arf too")
    peak = response.area_cm2.reshape(len(response.area_cm2), -1).sum(axis=1).max()
    if scale is not None and peak_area is not None:
        raise InputError("give a response a scale or a peak_area, not both")
    if scale is None and peak_area is None and peak < 2:
        raise InputError(
            f"{path} peaks at {peak:.3g} cm2, so it is normalized per detector element. Give a scale "
            "(--response-scale) or a peak_area"
        )
    if peak_area is not None:
        scale = to_quantity(peak_area, u.cm**2, 1e-2, 1e8).value / peak
    return response if scale is None else response.scaled(to_quantity(scale, u.one, 1e-12, 1e12).value)
