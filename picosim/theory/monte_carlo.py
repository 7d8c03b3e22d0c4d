"""The paper's Monte Carlo volume (Fedderke & Sibiryakov 2024, section V), as a cross-check and a baseline.

The paper leaves the sizes of its grids open. These give the 50 to 100 planes that it reports.
"""

import math
from collections.abc import Callable
from typing import Literal

import numpy as np
from pydantic import Field

from picosim.core.compiled import kernel
from picosim.core.errors import MAX_SEED
from picosim.core.quadrature import Array
from picosim.core.values import Value
from picosim.lensing.magnification import excess_at
from picosim.lensing.sightline import Lensing, Sightline, plane_at
from picosim.mission.statistic import Noise, expected_snr

_LEAST, _CHECK = 1e-5, 0.05
_FIRST_EDGES = np.concatenate(
    [np.linspace(_LEAST, _CHECK, 3), [0.075], np.linspace(0.1, 0.9, 11), np.linspace(0.9, 1 - _LEAST, 5)[1:]]
)
_DENSE_PANELS = 8


class MonteCarlo(Value):
    """Settings of the paper's method. The defaults are its own.

    Attributes
    ----------
    lenses
        Sample lenses in each plane.
    angles
        Random sky directions for each burst.
    """

    kind: Literal["monte-carlo"] = "monte-carlo"
    lenses: int = Field(default=25_000, ge=100, le=100_000_000)
    angles: int = Field(default=4, ge=1, le=10_000)
    seed: int = Field(default=0, ge=0, le=MAX_SEED)


@kernel
def sample_planes(
    lensing: Lensing,
    line: Sightline,
    noise: Noise,
    threshold: float,
    fractions: Array,
    count: int,
    random: np.random.Generator,
) -> Array:
    """The area in L² at each ξ, and its variance. A box whose edge check fails is doubled and redrawn."""
    result = np.zeros((2, fractions.size))
    for j in range(fractions.size):
        plane = plane_at(lensing, line, fractions[j])
        middle, half = 0.5 * plane.gap, 1.25 * plane.source.radius + 5.0
        at_edge = True
        while at_edge:
            left = max(-middle, -half)  # x is measured from the nearer line of sight.
            at_edge, passes, squares = False, 0, 0
            for _ in range(count):
                x, y = left + (half - left) * random.random(), half * (2.0 * random.random() - 1.0)
                first = excess_at(lensing.magnifier, plane.source, math.sqrt(x * x + y * y))
                second = excess_at(lensing.magnifier, plane.source, math.sqrt((x + plane.gap) ** 2 + y * y))
                # The lens and its mirror image, which differ if the detectors do
                both = int(expected_snr(noise, first, second) >= threshold)
                both += (
                    both if noise.first == noise.second else -expected_snr(noise, second, first) >= threshold
                )
                if both:
                    passes, squares = passes + both, squares + both * both
                    at_edge |= max(x, abs(y)) > 0.95 * half or (left == -half and x < -0.95 * half)
            box = plane.einstein_area * (half - left) * 2.0 * half
            result[0, j] = box * passes / count
            result[1, j] = box * box * (squares - passes * passes / count) / count**2
            half *= 2.0
    return result


def integrate_planes(
    sample: Callable[[Array], Array], weight: Callable[[Array], Array]
) -> tuple[float, float]:
    """∫ weight × area dξ and its variance, by Simpson's rule on a grid that is refined twice.

    `sample` gives the areas and their variances at some ξ.
    """
    known: dict[float, Array] = {}

    def evaluate(edges: Array) -> tuple[Array, Array]:
        grid = np.round(np.interp(np.arange(2 * edges.size - 1) / 2, np.arange(edges.size), edges), 14)
        new = np.array([fraction for fraction in grid if fraction not in known])
        known.update(zip(new, sample(new).T, strict=True))
        return grid, np.transpose([known[fraction] for fraction in grid])

    edges, check = _FIRST_EDGES, _CHECK
    for _ in range(2):
        grid, (area, _) = evaluate(edges)
        if np.mean(area[grid <= check] > 0) < 0.5:
            edges = np.union1d(np.linspace(_LEAST, check, _DENSE_PANELS + 1), edges[edges > check])
            grid, (area, _) = evaluate(edges)
            check = edges[1]
        before, here, after = area[:-2], area[1:-1], area[2:]
        around = (before + after) / 2
        flagged = 1 + np.flatnonzero(
            (4 * here < np.maximum(before, after)) | (3 * here < around) | (here > 3 * around)
        )
        panels = np.union1d(flagged // 2, (flagged - 1) // 2)
        edges = np.union1d(edges, grid[2 * panels + 1])
    grid, (area, variance) = evaluate(edges)
    simpson = np.zeros(grid.size)
    for offset, factor in enumerate((1, 4, 1)):
        simpson[offset : grid.size - 2 + offset : 2] += factor * np.diff(edges) / 6
    simpson *= weight(grid)
    return float(simpson @ area), float(simpson**2 @ variance)
