"""Cross sections in wave optics, where the magnification need not fall with distance.

The region can be a set of rings, so its area is counted on a lattice. One plane is good to a few percent,
and the planes' errors are independent.
"""

import math

import numpy as np

from picosim.core.compiled import kernel
from picosim.core.quadrature import Array
from picosim.lensing.magnification import excess_at
from picosim.lensing.plane_rule import plane_rule, rule_point
from picosim.lensing.sightline import Lensing, Sightline, plane_at, sightline_at
from picosim.mission.statistic import Noise, expected_snr, noise_at, threshold_contrast

_STEP, _PLANES = 0.25, 56
_PEAK = 5.0  # A source of radius ρ has μ − 1 below this over ρ².


def wave_ends(lensing: Lensing, lines: Sightline, noise: Noise, threshold: float) -> Array:
    """A ξ beyond which each source looks too large for any lens to pass the threshold."""
    one_plus_z = lensing.expansion[(lines.distance_mpc / lensing.step_mpc).astype(int) + 1]
    contrast = 0.5 * threshold * np.sqrt(noise.unlensed)
    return 1 / (1 + contrast * lines.source_radius**2 / (_PEAK * one_plus_z))


def wave_rule(ends: Array) -> tuple[Array, Array]:
    """Nodes and weights in ξ, even in ln(ξ/(1 − ξ)) and staggered between sightlines."""
    top = np.minimum(np.log(ends / np.maximum(1 - ends, 1e-12)), 6.0)
    stagger = (ends * 1e9 * np.pi / np.exp(np.floor(np.log(ends)))) % 1
    fractions = 1 / (1 + np.exp(_STEP * (np.arange(_PLANES) + stagger[:, None]) - top[:, None]))
    return fractions, _STEP * fractions * (1 - fractions)


@kernel
def wave_areas(
    lensing: Lensing,
    lines: Sightline,
    noises: Noise,
    threshold: float,
    fractions: Array,
    isotropic: bool,
    points: int,
) -> Array:
    """The area, in L², in which a lens passes the threshold, at each ξ of each sightline."""
    areas = np.zeros(fractions.shape)
    for i in range(fractions.shape[0]):
        line, noise = sightline_at(lines, i), noise_at(noises, i)
        contrast = threshold_contrast(noise, threshold, 0.0)
        for j in range(fractions.shape[1]):
            if not 0.0 < fractions[i, j] < 1.0:
                continue
            plane = plane_at(lensing, line, fractions[i, j])
            source = plane.source
            if 0.5 * contrast * source.radius**2 > _PEAK:
                continue
            outside = 3.0 * source.radius + 2.0 * ((2.0 + 6.0 / source.w) / contrast) ** 0.25
            offset = (1e3 * line.distance_mpc) % 1.0
            rule = plane_rule(lensing.magnifier, source, plane.gap, 0.0, outside, points)
            for k in range(points):
                cosine = (offset + (j * points + k) * math.sqrt(2.0)) % 1.0 if isotropic else 0.0
                gap = plane.gap * math.sqrt(1.0 - cosine * cosine)
                near, far, area = rule_point(rule, gap, k, (offset + j * math.sqrt(3.0)) % 1.0, j * math.e)
                first, second = (
                    excess_at(lensing.magnifier, source, near),
                    excess_at(lensing.magnifier, source, far),
                )
                passes = int(abs(expected_snr(noise, first, second)) >= threshold)
                passes += int(abs(expected_snr(noise, second, first)) >= threshold)
                areas[i, j] += plane.einstein_area * area * passes
    return areas
