"""The sum over a lens's offset, along one direction, of the likelihood of an event's two counts."""

import math

import numpy as np

from picosim.core.compiled import inner, kernel
from picosim.core.quadrature import Array
from picosim.inference.contrast import mismatch
from picosim.lensing.magnification import excess_at
from picosim.lensing.plane_rule import PlaneRule, plane_rule, rule_point
from picosim.lensing.sightline import Lensing, Plane, Sightline, plane_at, sightline_at

_OFFSETS = 64


@inner
def _probe(
    lensing: Lensing, plane: Plane, rule: PlaneRule, row: Array, others: Array, step: float, turn: float
) -> tuple[float, float, float, float]:
    """The data's pull for a lens at one offset, its weight apart from that, and the two magnifications."""
    near, far, area = rule_point(rule, plane.gap, 0, step, turn)
    first = others[0] * (1.0 + excess_at(lensing.magnifier, plane.source, near))
    second = others[1] * (1.0 + excess_at(lensing.magnifier, plane.source, far))
    residual, variance = mismatch(row, (first - second) / (first + second))
    return residual / math.sqrt(variance), area / math.sqrt(variance), first, second


@kernel
def draw_offsets(
    lensing: Lensing, lines: Sightline, fractions: Array, rows: Array, fields: Array, randoms: Array
) -> Array:
    """Each draw's weight, and the offsets, source radius, gap and mean μ of a lens picked by weight.

    `rows` are measurements with the lens's own line of sight first, and `fields` come from `draw_fields`.
    The weight is zero if another lens is the stronger.
    """
    result, cumulative = np.zeros((fractions.size, 6)), np.zeros(_OFFSETS + 1)
    for i in range(fractions.size):
        plane, turn = plane_at(lensing, sightline_at(lines, i), fractions[i]), randoms[i, 0]
        rule = plane_rule(
            lensing.magnifier, plane.source, plane.gap, 0.0, 20.0 + 3.0 * plane.source.radius, _OFFSETS
        )
        pulls = np.empty(_OFFSETS + 1)
        pulls[0], before, _, _ = _probe(lensing, plane, rule, rows[i], fields[i], 1e-3, turn)
        for step in range(1, _OFFSETS + 1):
            # Between nodes the pull is taken as linear, and the Gaussian is integrated across it.
            pulls[step], weight, _, _ = _probe(lensing, plane, rule, rows[i], fields[i], step, turn)
            a, b = pulls[step - 1], pulls[step]
            if abs(a - b) < 1e-3:
                height = math.exp(-0.5 * a * a) * math.sqrt(2.0 / math.pi)
            else:
                height = (math.erf(a / math.sqrt(2.0)) - math.erf(b / math.sqrt(2.0))) / (a - b)
            cumulative[step], before = cumulative[step - 1] + 0.5 * (before + weight) * height, weight
        if cumulative[-1] <= 0.0:
            continue
        step = np.searchsorted(cumulative, (1.0 - randoms[i, 1]) * cumulative[-1]) - 1
        a, b, low, high = pulls[step], pulls[step + 1], float(step), step + 1.0
        wanted = (
            math.erf(a / math.sqrt(2.0)) * (1.0 - randoms[i, 2])
            + math.erf(b / math.sqrt(2.0)) * randoms[i, 2]
        )
        for _ in range(14):
            middle = 0.5 * (low + high)
            pull, _, first, second = _probe(lensing, plane, rule, rows[i], fields[i], middle, turn)
            low, high = (
                (middle, high) if (math.erf(pull / math.sqrt(2.0)) < wanted) == (a < b) else (low, middle)
            )
        if math.log(first / second * fields[i, 1] / fields[i, 0]) < fields[i, 2]:
            continue
        mean = 0.5 * (first + second)
        near, far, _ = rule_point(rule, plane.gap, 0, middle, turn)
        result[i] = cumulative[-1] * plane.einstein_area, near, far, plane.source.radius, plane.gap, mean
    return result
