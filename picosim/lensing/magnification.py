"""Magnification by one lens, for every shape, source profile and optics, behind one interface.

A point mass in geometric optics has one length, its Einstein radius. The other models have a second, and one
number w, which is proportional to the mass, compares the two. In wave optics w = 4 G M (1 + z_L) E / ħc³, at
the spectrum's mean energy. For an extended lens w = (Einstein radius / R90)². Both tend to the plain point
mass as w grows.
"""

import math
from functools import lru_cache
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from picosim.core.compiled import inner, kernel, unless
from picosim.core.errors import InputError
from picosim.core.quadrature import Array
from picosim.core.threads import for_slices
from picosim.lensing.disk import disk_excess, disk_rows, disk_table
from picosim.lensing.extended import SMALLEST_R90, empty_table, extended_excess, extended_sheets
from picosim.lensing.gaussian import SIGMAS_PER_RADIUS, gaussian_excess, gaussian_rows, gaussian_table
from picosim.lensing.interpolation import Stencil
from picosim.lensing.point import point_excess
from picosim.lensing.projection import project
from picosim.lensing.shapes import POINT, Shape, density_of, known_shape, shape_name
from picosim.lensing.wave import blur_squared, wave_correction, wave_table

Profile = Literal["gaussian", "disk"]
GAUSSIAN, DISK, WAVE, EXTENDED = 0, 1, 2, 3
_NO_WAVES = np.zeros((0, 0, 0))


class Magnifier(NamedTuple):
    """What compiled code needs to evaluate magnifications."""

    kind: int
    table: Array
    corrections: Array = _NO_WAVES  # to the point mass: diffraction's table, or the shape's projected mass


class ExtendedMagnifier(Magnifier):
    """The magnifier of kind `EXTENDED`.

    Its code is large. With a type of its own it gets kernels of its own, so point lenses never compile it.
    """


class Source(NamedTuple):
    """A source as seen in one lens plane, with its place in the table worked out."""

    radius: float  # of the magnification's pattern: `core` and any R90, in quadrature
    rows: Stencil
    w: float
    spectrum: int
    core: float  # θ_S/θ_E, with the blur of diffraction. The pattern has no finer detail.


def check_profile(profile: str, shape: Shape) -> None:
    """Raise `InputError` if a lens's shape cannot go with a source's profile."""
    if shape != POINT and profile != "gaussian":
        raise InputError(
            f"shape {shape_name(shape)!r} cannot honor profile {profile!r}: extended lenses support the "
            "Gaussian profile only"
        )


@lru_cache(maxsize=4)
def _extended_magnifier(shape: Shape) -> Magnifier:
    return ExtendedMagnifier(EXTENDED, empty_table(), project(density_of(shape)))


def geometric_magnifier(profile: str, shape: Shape = POINT) -> Magnifier:
    """The tables for a source's profile and a lens's shape in geometric optics."""
    if known_shape(shape) != POINT:
        check_profile(profile, shape)
        return _extended_magnifier(shape)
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
    """What diffraction, or the lens's own size, adds to the squared radius of a source's pattern."""
    if magnifier.kind == EXTENDED:
        return 1.0 / w
    return SIGMAS_PER_RADIUS**2 * blur_squared(w) if magnifier.kind == WAVE else 0.0


def _extended_source(magnifier: Magnifier, radius: float, w: float, spectrum: int) -> Source:
    pattern, w = math.sqrt(radius * radius + 1.0 / w), min(w, SMALLEST_R90**-2)
    return Source(pattern, extended_sheets(w), w, spectrum, radius)


@unless(ExtendedMagnifier, _extended_source)
def source_of(magnifier: Magnifier, radius: float, w: float, spectrum: int) -> Source:
    """Prepare a source of `radius` Einstein radii."""
    if magnifier.kind == DISK:
        return Source(radius, disk_rows(radius), w, spectrum, radius)
    if magnifier.kind == WAVE:
        radius = math.sqrt(radius * radius + blur_radius_squared(magnifier, w))
    return Source(radius, gaussian_rows(radius / SIGMAS_PER_RADIUS), w, spectrum, radius)


def _extended_excess_at(magnifier: Magnifier, source: Source, offset: float) -> float:
    sigma = source.core / SIGMAS_PER_RADIUS
    return extended_excess(magnifier.table, magnifier.corrections, source.rows, source.w, sigma, offset)


@unless(ExtendedMagnifier, _extended_excess_at)
def excess_at(magnifier: Magnifier, source: Source, offset: float) -> float:
    """μ − 1 for a lens `offset` Einstein radii from the source's center."""
    if magnifier.kind == DISK:
        return disk_excess(magnifier.table, source.rows, source.radius, offset)
    sigma = source.core / SIGMAS_PER_RADIUS
    excess = gaussian_excess(magnifier.table, source.rows, sigma, offset)
    if magnifier.kind == WAVE:
        excess += wave_correction(magnifier.corrections, source.spectrum, source.w, sigma, offset)
    return excess


@kernel
def _fill(magnifier: Magnifier, offset: Array, radius: Array, w: Array, result: Array) -> None:
    source = source_of(magnifier, 1.0, 1.0, 0)
    for i in range(offset.size):
        if radius[i] == 0.0:
            result[i] = point_excess(offset[i] ** 2)
            continue
        lens = w[i] if w.size else 1.0
        if radius[i] != source.core or lens != source.w:
            source = source_of(magnifier, radius[i], lens, 0)
        result[i] = excess_at(magnifier, source, offset[i])


def excess_magnification(
    offset: ArrayLike,
    source_radius: ArrayLike = 0.0,
    profile: Profile = "gaussian",
    *,
    shape: Shape = POINT,
    r90: ArrayLike | None = None,
    workers: int | None = None,
) -> Array:
    """μ − 1 in geometric optics, good to 1e-4 of its own value, and to 1e-3 plus 3e-9 for an extended lens.

    Parameters
    ----------
    offset
        The angle between the lens and the source's center, in Einstein angles.
    source_radius
        θ_S/θ_E. For a Gaussian it is the radius that holds 90% of the light. Zero is a point source.
    profile
        "gaussian" or "disk".
    shape, r90
        An extended lens (see `Lenses`), and its R90 in Einstein radii of the whole mass. It needs a Gaussian
        source of some size.
    """
    magnifier, extended = geometric_magnifier(profile, shape), shape != POINT
    if extended != (r90 is not None):
        raise InputError("r90 and an extended shape need each other")
    ranges = [("offset", offset, 0.0), ("source_radius", source_radius, 1e-30 if extended else 0.0)]
    arrays = []
    for name, given, least in ranges + [("r90", r90, 1e-30)] * extended:
        arrays.append(values := np.asarray(given, dtype=float))
        if values.size and not (values.min() >= least and values.max() <= 1e30):
            raise InputError(f"{name} must be from {least:g} to 1e30 Einstein angles")
    result = np.empty(np.broadcast_shapes(*(values.shape for values in arrays)))
    y, radius, *sizes = (np.broadcast_to(values, result.shape).flatten() for values in arrays)
    w, flat = sizes[0] ** -2 if extended else np.empty(0), result.reshape(-1)
    for_slices(
        lambda part: _fill(magnifier, y[part], radius[part], w[part], flat[part]), y.size, 65536, workers
    )
    return result
