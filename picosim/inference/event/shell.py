"""The sum over a lens's offset, along one direction, of the likelihood of an event's two counts."""

import math
from typing import NamedTuple

import numpy as np

from picosim.core.compiled import inner, kernel
from picosim.core.quadrature import Array
from picosim.data.pairs import Pair, mismatch, pair_at
from picosim.lensing.magnification import excess_at
from picosim.lensing.plane_rule import PlaneRule, plane_rule, rule_point
from picosim.lensing.sightline import Lensing, Plane, Sightline, plane_at, sightline_at

_OFFSETS = 64
_NEAREST_STEP = 1e-3  # The first node, since a point source's μ is infinite at zero offset.
_BISECTIONS = 14
_FLAT_PULL = 1e-3  # Across a smaller change in the pull, the Gaussian is taken as constant.


class Shell(NamedTuple):
    """Each draw's sum over offsets, and the lens picked from it. Lengths are in Einstein radii."""

    weight: Array
    near: Array  # from the lens's own line of sight
    far: Array  # from the other
    source_radius: Array
    gap: Array
    mean_magnification: Array  # of the two lines, with all lenses


class _Ray(NamedTuple):
    """A draw's lens plane, the direction along which its lens may lie, and the other lenses' two μ."""

    plane: Plane
    rule: PlaneRule
    turn: float
    pair: Pair
    others_1: float
    others_2: float


class _Probe(NamedTuple):
    """A lens at one offset.

    The counts' likelihood, times the area that it stands for, is `height` e^(−pull²/2).
    """

    pull: float
    height: float
    first: float  # μ₁ and μ₂, with all lenses
    second: float


@inner
def _probe(lensing: Lensing, ray: _Ray, step: float) -> _Probe:
    near, far, area = rule_point(ray.rule, ray.plane.gap, 0, step, ray.turn)
    first = ray.others_1 * (1.0 + excess_at(lensing.magnifier, ray.plane.source, near))
    second = ray.others_2 * (1.0 + excess_at(lensing.magnifier, ray.plane.source, far))
    residual, variance = mismatch(ray.pair, (first - second) / (first + second))
    return _Probe(residual / math.sqrt(variance), area / math.sqrt(variance), first, second)


@inner
def _below(pull: float) -> float:
    """2 Φ(pull) − 1."""
    return math.erf(pull / math.sqrt(2.0))


@inner
def _sum_offsets(lensing: Lensing, ray: _Ray, pulls: Array, cumulative: Array) -> None:
    """Fill in the pull at each node, and the integral up to it. Between nodes the pull is taken as linear."""
    before = _probe(lensing, ray, _NEAREST_STEP)
    pulls[0] = before.pull
    for step in range(1, _OFFSETS + 1):
        after = _probe(lensing, ray, float(step))
        if abs(before.pull - after.pull) < _FLAT_PULL:
            gaussian = math.exp(-0.5 * before.pull**2) * math.sqrt(2.0 / math.pi)
        else:
            gaussian = (_below(before.pull) - _below(after.pull)) / (before.pull - after.pull)
        cumulative[step] = cumulative[step - 1] + 0.5 * (before.height + after.height) * gaussian
        pulls[step], before = after.pull, after


@inner
def _within_step(lensing: Lensing, ray: _Ray, pulls: Array, step: int, share: float) -> tuple[float, _Probe]:
    """The place between two nodes that has `share` of their Gaussian before it."""
    wanted = _below(pulls[step]) * (1.0 - share) + _below(pulls[step + 1]) * share
    low, high, rising = float(step), step + 1.0, pulls[step] < pulls[step + 1]
    for _ in range(_BISECTIONS):
        middle = 0.5 * (low + high)
        probe = _probe(lensing, ray, middle)
        low, high = (middle, high) if (_below(probe.pull) < wanted) == rising else (low, middle)
    return middle, probe


@kernel
def draw_offsets(
    lensing: Lensing, lines: Sightline, fractions: Array, pairs: Pair, fields: Array, randoms: Array
) -> Array:
    """Rows with the fields of `Shell`. The weight is zero if another lens is the stronger.

    `pairs` have the lens's own line of sight first, and `fields` come from `draw_fields`.
    """
    result, pulls, cumulative = np.zeros((fractions.size, 6)), np.empty(_OFFSETS + 1), np.zeros(_OFFSETS + 1)
    for i in range(fractions.size):
        (turn, which_step, where_in_step), (others_1, others_2, strongest_other) = randoms[i], fields[i]
        plane = plane_at(lensing, sightline_at(lines, i), fractions[i])
        rule = plane_rule(
            lensing.magnifier, plane.source, plane.gap, 0.0, 20.0 + 3.0 * plane.source.radius, _OFFSETS
        )
        ray = _Ray(plane, rule, turn, pair_at(pairs, i), others_1, others_2)
        _sum_offsets(lensing, ray, pulls, cumulative)
        if cumulative[-1] <= 0.0:
            continue
        step = np.searchsorted(cumulative, (1.0 - which_step) * cumulative[-1]) - 1
        place, probe = _within_step(lensing, ray, pulls, step, where_in_step)
        if math.log(probe.first / probe.second * others_2 / others_1) < strongest_other:
            continue
        near, far, _ = rule_point(rule, plane.gap, 0, place, turn)
        mean = 0.5 * (probe.first + probe.second)
        result[i] = cumulative[-1] * plane.einstein_area, near, far, plane.source.radius, plane.gap, mean
    return result
