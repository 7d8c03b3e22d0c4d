"""Random streams keyed by (seed, mission, burst), for compiled code.

Keying a numpy generator costs more than simulating a burst. A stream here is one 64-bit word, advanced
by SplitMix64 (Steele, Lea & Flood 2014), and held in an array of length one.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from picosim.core.compiled import inner, outlined
from picosim.core.errors import MAX_MISSIONS, MAX_SEED, whole_number
from picosim.core.quadrature import Array

Stream = NDArray[np.uint64]

_INCREMENT = np.uint64(0x9E3779B97F4A7C15)
_MULTIPLIERS = (np.uint64(0xBF58476D1CE4E5B9), np.uint64(0x94D049BB133111EB))


def mission_key(seed: int, mission: int) -> np.uint64:
    """The key of one mission's streams."""
    seed, mission = whole_number("seed", seed, 0, MAX_SEED), whole_number("mission", mission, 0, MAX_MISSIONS)
    return np.random.SeedSequence(seed, spawn_key=(mission,)).generate_state(1, np.uint64)[0]


@inner
def _mix(word: Any) -> Any:
    word = (word ^ (word >> np.uint64(30))) * _MULTIPLIERS[0]
    word = (word ^ (word >> np.uint64(27))) * _MULTIPLIERS[1]
    return word ^ (word >> np.uint64(31))


def first_uniforms(key: np.uint64, bursts: Any, count: int, series: int = 0) -> Array:
    """What `uniform` gives first for some bursts, as (burst, `count`). Any other `series` is independent."""
    keys = _mix(np.array([series], np.uint64)) ^ key  # Zero mixes to zero.
    starts = _mix(keys + bursts.astype(np.uint64) * _INCREMENT)
    words = _mix(starts[:, None] + np.arange(1, count + 1, dtype=np.uint64) * _INCREMENT)
    return ((words >> np.uint64(12)).view(np.int64) + 0.5) * 2.0**-52


@inner
def start_stream(stream: Stream, key: np.uint64, burst: int, used: int = 0) -> None:
    """Point `stream` at a burst's numbers, after the first few that are `used`."""
    stream[0] = _mix(key + np.uint64(burst) * _INCREMENT) + np.uint64(used) * _INCREMENT


@inner
def uniform(stream: Stream) -> float:
    """A uniform number strictly between 0 and 1."""
    stream[0] += _INCREMENT
    return (float(np.int64(_mix(stream[0]) >> np.uint64(12))) + 0.5) * 2.0**-52


@inner
def in_unit_disk(stream: Stream) -> tuple[float, float]:
    """A uniform point in the unit disk."""
    while True:
        x, y = 2.0 * uniform(stream) - 1.0, 2.0 * uniform(stream) - 1.0
        if x * x + y * y < 1.0:
            return x, y


@inner
def normal_pair(stream: Stream) -> tuple[float, float]:
    """Two independent standard normal numbers, by Marsaglia's polar method."""
    x, y = in_unit_disk(stream)
    squared = x * x + y * y
    scale = math.sqrt(-2.0 * math.log(squared) / squared)
    return scale * x, scale * y


@inner
def student(stream: Stream, degrees: float) -> float:
    """A number from Student's t, by Bailey's polar method (Math. Comp. 62, 779, 1994). It may be normal."""
    if degrees == math.inf:
        return normal_pair(stream)[0]
    x, y = in_unit_disk(stream)
    squared = x * x + y * y
    return x * math.sqrt(degrees * (squared ** (-2.0 / degrees) - 1.0) / squared)


@inner
def poisson(stream: Stream, mean: float) -> int:
    """A Poisson number: by inversion for a small mean, and otherwise by Hörmann's (1993) PTRS."""
    if mean < 10.0:
        remaining = uniform(stream)
        if remaining < 1.0 - mean:  # The usual case for a slab of lenses, and it needs no exponential.
            return 0
        term, count = math.exp(-mean), 0
        while remaining > term > 0.0:
            remaining -= term
            count += 1
            term *= mean / count
        return count
    return _poisson_by_rejection(stream, mean)


@outlined
def _poisson_by_rejection(stream: Stream, mean: float) -> int:
    b = 0.931 + 2.53 * math.sqrt(mean)
    a = -0.059 + 0.02483 * b
    while True:
        offset, height = uniform(stream) - 0.5, uniform(stream)
        from_edge = 0.5 - abs(offset)
        trial = np.floor((2.0 * a / from_edge + b) * offset + mean + 0.43)
        if from_edge >= 0.07 and height <= 0.9277 - 3.6224 / (b - 2.0):
            return int(trial)
        if trial < 0.0 or (from_edge < 0.013 and height > from_edge):
            continue
        hat = height * (1.1239 + 1.1328 / (b - 3.4)) / (a / from_edge**2 + b)
        if math.log(hat) <= _log_poisson(trial, mean):
            return int(trial)


@inner
def _log_poisson(count: float, mean: float) -> float:
    if count < 1e4:
        return count * math.log(mean) - mean - math.lgamma(count + 1.0)
    # Stirling's series, in which the terms of size count × ln(count) have cancelled.
    deviance = count * math.log1p((count - mean) / mean) - (count - mean)
    return -deviance - 0.5 * math.log(2.0 * math.pi * count) - 1.0 / (12.0 * count)
