"""Gauss-Legendre rules on the unit interval, and a root finder for compiled code."""

from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from picosim.core.compiled import inner

Array = NDArray[np.float64]


@cache
def gauss_legendre(order: int) -> tuple[Array, Array]:
    """Nodes and weights on [0, 1]."""
    nodes, weights = np.polynomial.legendre.leggauss(order)
    return (nodes + 1) / 2, weights / 2


@cache
def end_clustered(order: int) -> tuple[Array, Array]:
    """A rule on [0, 1] for integrands with square-root behavior at either end."""
    nodes, weights = gauss_legendre(order)
    return np.sin(np.pi * nodes / 2) ** 2, weights * np.pi / 2 * np.sin(np.pi * nodes)


def root_finder(residual: Callable[[float, Any], float]) -> Callable[..., float]:
    """Compile `solve(a, f(a), b, f(b), tolerance, args)` for a root of `residual(x, args)` in a bracket.

    This is Chandrupatla's method (Adv. Eng. Softw. 28, 145, 1997), started with a secant step. scipy's
    solvers cannot be called from compiled code. The tolerance is absolute.
    """

    @inner
    def solve(a: float, at_a: float, b: float, at_b: float, tolerance: float, args: Any) -> float:
        step = at_a / (at_a - at_b)
        for _ in range(100):
            least = 0.5 * tolerance / abs(b - a)
            if least >= 0.5 or at_a == 0.0:
                break
            trial = a + min(max(step, least), 1.0 - least) * (b - a)
            at_trial = residual(trial, args)
            if (at_trial > 0.0) == (at_a > 0.0):
                c, at_c = a, at_a
            else:
                c, at_c = b, at_b
                b, at_b = a, at_a
            a, at_a = trial, at_trial
            span, rise = (a - b) / (c - b), (at_a - at_b) / (at_c - at_b)
            if rise * rise < span and (1.0 - rise) ** 2 < 1.0 - span:
                step = at_a / (at_b - at_a) * at_c / (at_b - at_c)
                step += (c - a) / (b - a) * at_a / (at_c - at_a) * at_b / (at_c - at_b)
            else:
                step = 0.5
        return a + at_a / (at_a - at_b) * (b - a)

    return solve


def gauss_for(samples: Array, weights: Array, order: int) -> tuple[Array, Array]:
    """The Gauss rule of at most `order` nodes for a discrete distribution (Golub & Welsch 1969)."""
    total, mean = weights.sum(), np.average(samples, weights=weights)
    basis = [np.sqrt(weights / total)]
    while len(basis) < order:
        following = (samples - mean) * basis[-1]
        following -= np.transpose(basis) @ (np.array(basis) @ following)
        if np.linalg.norm(following) < 1e-7:
            break
        basis.append(following / np.linalg.norm(following))
    nodes, vectors = np.linalg.eigh((np.array(basis) * samples) @ np.transpose(basis))
    return nodes, total * vectors[0] ** 2
