"""Magnification by a point lens, for every source profile, behind one interface."""

import math
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from picosim.core.compiled import inner, kernel
from picosim.core.errors import InputError
from picosim.core.quadrature import Array
from picosim.core.threads import for_slices
from picosim.lensing.disk import disk_excess, disk_rows, disk_table
from picosim.lensing.gaussian import SIGMAS_PER_RADIUS, gaussian_excess, gaussian_rows, gaussian_table
from picosim.lensing.interpolation import Stencil
from picosim.lensing.point import point_excess
from picosim.lensing.wave import blur_squared, wave_correction, wave_table

Profile = Literal["gaussian", "disk"]
GAUSSIAN, DISK, WAVE = 0, 1, 2
_NO_WAVES = np.zeros((0, 0, 0))


class Magnifier(NamedTuple):
    """What compiled code needs to evaluate magnifications."""

    kind: int
    table: Array
    corrections: Array = _NO_WAVES


class Source(NamedTuple):
    """A source as seen in one lens plane, with its place in the table worked out."""

    radius: float  # θ_S/θ_E, with the blur of diffraction
    rows: Stencil
    w: float  # wave optics only: at the spectrum's mean energy
    spectrum: int


def geometric_magnifier(profile: str) -> Magnifier:
    """The tables for a profile in geometric optics."""
    if profile == "gaussian":
        return Magnifier(GAUSSIAN, gaussian_table())
    if profile == "disk":
        return Magnifier(DISK, disk_table())
    raise InputError(f"unknown profile {profile!r}. Choose from: gaussian, disk")


def wave_magnifier(spectra: Array) -> Magnifier:
    """The tables for a Gaussian source in wave optics. See `wave_table` for `spectra`."""
    corrections = wave_table(
        spectra, lambda offset, sigma: excess_magnification(offset, sigma * SIGMAS_PER_RADIUS)
    )
    return Magnifier(WAVE, gaussian_table(), corrections)


@inner
def blur_radius_squared(magnifier: Magnifier, w: float) -> float:
    """What diffraction adds to a source's squared radius."""
    return SIGMAS_PER_RADIUS**2 * blur_squared(w) if magnifier.kind == WAVE else 0.0


@inner
def source_of(magnifier: Magnifier, radius: float, w: float, spectrum: int) -> Source:
    """Prepare a source of `radius` Einstein radii."""
    if magnifier.kind == DISK:
        return Source(radius, disk_rows(radius), w, spectrum)
    if magnifier.kind == WAVE:
        radius = math.sqrt(radius * radius + blur_radius_squared(magnifier, w))
    return Source(radius, gaussian_rows(radius / SIGMAS_PER_RADIUS), w, spectrum)


@inner
def excess_at(magnifier: Magnifier, source: Source, offset: float) -> float:
    """μ − 1 for a lens `offset` Einstein radii from the source's center."""
    if magnifier.kind == DISK:
        return disk_excess(magnifier.table, source.rows, source.radius, offset)
    sigma = source.radius / SIGMAS_PER_RADIUS
    excess = gaussian_excess(magnifier.table, source.rows, sigma, offset)
    if magnifier.kind == WAVE:
        excess += wave_correction(magnifier.corrections, source.spectrum, source.w, sigma, offset)
    return excess


@kernel
def _fill(magnifier: Magnifier, offset: Array, radius: Array, result: Array) -> None:
    source = source_of(magnifier, 1.0, 0.0, 0)
    for i in range(offset.size):
        if radius[i] == 0.0:
            result[i] = point_excess(offset[i] ** 2)
            continue
        if radius[i] != source.radius:
            source = source_of(magnifier, radius[i], 0.0, 0)
        result[i] = excess_at(magnifier, source, offset[i])


def excess_magnification(
    offset: ArrayLike,
    source_radius: ArrayLike = 0.0,
    profile: Profile = "gaussian",
    *,
    workers: int | None = None,
) -> Array:
    """μ − 1 of a point lens in geometric optics, good to 1e-4 of its own value.

    Parameters
    ----------
    offset
        The angle between the lens and the source's center, in Einstein angles.
    source_radius
        θ_S/θ_E. For a Gaussian it is the radius that holds 90% of the light. Zero is a point source.
    profile
        "gaussian" or "disk".
    """
    magnifier = geometric_magnifier(profile)
    offsets, radii = np.asarray(offset, dtype=float), np.asarray(source_radius, dtype=float)
    for name, values in (("offset", offsets), ("source_radius", radii)):
        if values.size and not (values.min() >= 0 and values.max() <= 1e30):
            raise InputError(f"{name} must be from 0 to 1e30 Einstein angles")
    shape = np.broadcast_shapes(offsets.shape, radii.shape)
    y, radius = (np.broadcast_to(values, shape).flatten() for values in (offsets, radii))
    result = np.empty(y.size)
    for_slices(lambda part: _fill(magnifier, y[part], radius[part], result[part]), y.size, 65536, workers)
    return result.reshape(shape)
