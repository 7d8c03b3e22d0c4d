"""What single lenses add to r = ln(μ₁/μ₂) and m = ½ ln(μ₁ μ₂), summed along sightlines."""

import math

import numpy as np

from picosim.core.compiled import kernel
from picosim.core.quadrature import Array
from picosim.lensing.magnification import excess_at
from picosim.lensing.plane_rule import GOLDEN, plane_rule, rule_point
from picosim.lensing.sightline import Lensing, Sightline, plane_at, sightline_at
from picosim.theory.log_transforms import JUMPS, jump_stencil

PLANE_STEP = 0.25  # in ln(ξ/(1 − ξ))

_POINTS = 144
_BELOW, _FARTHEST = 8.0, 6.0


@kernel
def jump_moments(lensing: Lensing, lines: Sightline, mass_ratios: Array) -> tuple[Array, Array]:
    """Sums over the lenses of each sightline, per unit of `Exposure.depth_scale`.

    The first result holds the sums of 1, m, m² and m³ in each bin of |r|. The second holds the sums of
    m − (μ − 1), m² and m³ over all lenses. The planes take the equally likely `mass_ratios` in turn.
    """
    binned, totals = np.zeros((lines.distance_mpc.size, 4, JUMPS)), np.zeros((lines.distance_mpc.size, 3))
    repeats = 1 if mass_ratios.size == 1 else 3
    step = PLANE_STEP / repeats
    for i in range(lines.distance_mpc.size):
        line = sightline_at(lines, i)
        offset = (1e3 * line.distance_mpc + 1e3 * math.log(line.baseline * line.source_radius)) % 1.0
        # Lenses near the observer see a small source and a wide gap, so they make the rare large jumps.
        lowest = min(0.0, math.log(mass_ratios[0] / line.source_radius**2)) - _BELOW
        for j in range(int((_FARTHEST - lowest) / step)):
            fraction = 1.0 / (1.0 + math.exp(-lowest - step * (j + offset)))
            ratio = mass_ratios[int(mass_ratios.size * ((offset + j * GOLDEN) % 1.0))]
            shrink = 1.0 / math.sqrt(ratio)
            scaled = Sightline(
                line.distance_mpc,
                line.source_radius * shrink,
                line.baseline * shrink,
                line.w * ratio,
                line.spectrum,
            )
            plane = plane_at(lensing, scaled, fraction)
            source = plane.source
            weight = 2.0 * step * fraction * (1.0 - fraction) * plane.einstein_area
            if source.core > 3e3:  # μ − 1 is below 1e-6 here, and only its mean counts, which cancels.
                continue
            rule = plane_rule(lensing.magnifier, source, plane.gap, 0.0, 30.0 + 5.0 * source.radius, _POINTS)
            for k in range(_POINTS):
                near, far, area = rule_point(
                    rule, plane.gap, k, (offset + j * math.sqrt(2.0)) % 1.0, j * math.e
                )
                first = excess_at(lensing.magnifier, source, near)
                second = excess_at(lensing.magnifier, source, far)
                log_first, log_second = math.log1p(first), math.log1p(second)
                count, common = weight * area, 0.5 * (log_first + log_second)
                totals[i, 0] += count * (common - 0.5 * (first + second))
                totals[i, 1] += count * common * common
                totals[i, 2] += count * common**3
                nodes, factor = jump_stencil(abs(log_first - log_second))
                for node, share in enumerate((nodes[1], nodes[2], nodes[3], nodes[4])):
                    for power in range(4):
                        binned[i, power, nodes[0] + node] += factor * share * count * common**power
    return binned, totals
