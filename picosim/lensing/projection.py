"""A spherical density seen on the sky: the share m of its mass inside a cylinder.

The cylinder's radius is R sech s inside the cut R, where s < 0, and R cosh s outside. So s is logarithmic
toward the center, and m is smooth in s at the cut, where the surface density ends as a square root.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.optimize import brentq

from picosim.core.compiled import inner
from picosim.core.quadrature import Array, gauss_legendre
from picosim.lensing.interpolation import Stencil, stencil
from picosim.lensing.shapes import Density

INNERMOST = -24.0  # s, at 1e-10 R
_STEP = 1 / 64
_NODES = round(-INNERMOST / _STEP) + 1
_DEPTH_PANELS, _DEPTH_ORDER = 256, 4
_RADIUS, _RADIUS_SLOPE, _MASS, _MASS_SLOPE = range(4)


class Cylinder(NamedTuple):
    """A radius in units of R90, the share of the mass inside it, and their derivatives in s."""

    radius: float
    radius_slope: float
    mass: float
    mass_slope: float


def _running_mass(s: Array, slope: Array) -> Array:
    """∫ `slope` ds from the center. Inside the first node, the slope is taken to be a power of the radius."""
    core = slope[0] * _STEP / math.log(slope[1] / slope[0]) if slope[1] > slope[0] > 0 else 0.0
    return core + CubicSpline(s, slope).antiderivative()(s)


def project(density: Density) -> Array:
    """The fields of `Cylinder` on a grid in s, with axes (1, node, field). Good to 1e-6 if smooth."""
    s = np.linspace(INNERMOST, 0, _NODES)
    radius = 1 / np.cosh(s)
    radius_slope = -radius * np.tanh(s)
    in_sphere = _running_mass(s, density(radius) * radius**2 * radius_slope)
    share = CubicSpline(s, in_sphere / in_sphere[-1])
    r90 = 1 / math.cosh(brentq(lambda place: share(place) - 0.9, INNERMOST, 0))

    # Along a line at `radius` from the center, r = radius cosh τ and Σ = 2 ∫ ρ r dτ, from 0 to |s|.
    nodes, weights = gauss_legendre(_DEPTH_ORDER)
    surface = np.zeros(_NODES)
    for panel in range(_DEPTH_PANELS):
        r = radius[:, None] * np.cosh(s[:, None] * (panel + nodes) / _DEPTH_PANELS)
        surface -= s * ((density(r) * r) @ weights)
    mass_slope = surface * radius * radius_slope
    mass = _running_mass(s, mass_slope)
    return np.column_stack([radius / r90, radius_slope / r90, mass / mass[-1], mass_slope / mass[-1]])[None]


@inner
def cut_radius(projected: Array) -> float:
    """R/R90."""
    return projected[0, _NODES - 1, _RADIUS]


@inner
def _field(projected: Array, nodes: Stencil, field: int) -> float:
    first, a, b, c, d = nodes
    return (a * projected[0, first, field] + b * projected[0, first + 1, field]) + (
        c * projected[0, first + 2, field] + d * projected[0, first + 3, field]
    )


@inner
def cylinder_at(projected: Array, s: float) -> Cylinder:
    """The cylinder at any s above `INNERMOST`."""
    if s >= 0.0:
        half_cut, growth = 0.5 * cut_radius(projected), math.exp(s)
        return Cylinder(half_cut * (growth + 1.0 / growth), half_cut * (growth - 1.0 / growth), 1.0, 0.0)
    nodes = stencil((s - INNERMOST) / _STEP, _NODES)
    return Cylinder(
        _field(projected, nodes, _RADIUS),
        _field(projected, nodes, _RADIUS_SLOPE),
        _field(projected, nodes, _MASS),
        _field(projected, nodes, _MASS_SLOPE),
    )
