"""The chance that the second line of sight passes far enough from a lens."""

import math

from picosim.core.compiled import inner


@inner
def share_beyond_fixed(near: float, far: float, gap: float) -> float:
    """The share of a circle of radius `near` about one line that is over `far` from a line `gap` away."""
    cosine = ((far - near) * (far + near) - gap * gap) / (2.0 * near * gap)
    return math.acos(min(max(cosine, -1.0), 1.0)) / math.pi


@inner
def share_beyond_isotropic(near: float, far: float, gap: float) -> float:
    """`share_beyond_fixed` averaged over gaps of `gap` sin θ with cos θ uniform, for `far` > `near`.

    The second line then crosses the plane at the projection of a random point on a sphere. The share is
    the part of that sphere outside a cylinder, which Green's theorem turns into complete elliptic integrals.
    """
    closest, farthest = (far - near) / gap, (far + near) / gap
    if closest >= 1.0:
        return 0.0
    closest = max(closest, 1e-12)
    clear = 1.0 - closest * closest
    ratio = farthest / closest
    if farthest < 1.0:
        complement = (1.0 - farthest * farthest) / clear
        return math.sqrt(clear) / math.pi * _cel_pair(complement, ratio, ratio, complement)
    spread = farthest * farthest - closest * closest
    complement = max((farthest * farthest - 1.0) / spread, 1e-16)
    return clear / (math.pi * math.sqrt(spread)) * _cel_pair(complement, 1.0 / closest, ratio, 0.0)


@inner
def _cel_pair(complement: float, root_p: float, weight: float, b: float) -> float:
    """cel(kc, 1, 1, b) + weight × cel(kc, p, 1, b), with kc² = `complement` (Bulirsch 1969)."""
    modulus = product = math.sqrt(complement)
    mean = 1.0
    a1, b1, p1 = 1.0, b, 1.0
    a2, b2, p2 = 1.0, b / root_p, root_p
    for _ in range(30):
        a1, b1, p1 = a1 + b1 / p1, 2.0 * (b1 + a1 * product / p1), p1 + product / p1
        a2, b2, p2 = a2 + b2 / p2, 2.0 * (b2 + a2 * product / p2), p2 + product / p2
        previous, mean = mean, mean + modulus
        if abs(previous - modulus) <= 1e-3 * previous:  # The error is the square of this.
            break
        modulus = 2.0 * math.sqrt(product)
        product = modulus * mean
    first, second = (b1 + a1 * mean) / (mean + p1), (b2 + a2 * mean) / (mean + p2)
    return 0.5 * math.pi * (first + weight * second) / mean
