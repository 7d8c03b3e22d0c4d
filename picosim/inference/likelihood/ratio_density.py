"""The density of a burst's measured log ratio x = r + g + noise, for any lenses and instrument errors.

The three terms are independent, so their transforms multiply:

    p(x) = (1/π) ∫ cos(t (x − offset)) φ_lens(t) φ_gain(s t) e^(−σ² t²/2) dt,     φ_lens = e^(f ψ).

On the grid in ln t, both the cosine and φ_gain are a fixed function shifted by ln |x − offset| or ln s. Each
is tabulated once, at `_PHASES` shifts within a step. The sums are in single precision, and |x| p(x) is good
to 1e-5.
"""

import math
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from picosim.core.compiled import inner, kernel, outlined, vectorized
from picosim.core.quadrature import Array
from picosim.data.pairs import CENSORED
from picosim.inference.likelihood.burst_tables import Cases, Tables
from picosim.inference.likelihood.instrument import TAILS_RANGE, Measured, offset_and_log_scale
from picosim.inference.likelihood.lens_model import LensPoints, Single, fill_fall
from picosim.inference.likelihood.planes import FREQUENCIES
from picosim.theory.log_transforms import STEP, band_limited, student_transform

_PHASES = 16
_LOG_SHIFT_MIN, _SHIFTS = -14.0, 136  # of ln |x − offset| and ln s, which reach 3
_LOG_TAILS_MIN, _TAILS = math.log(TAILS_RANGE[0]), 47
_LOG_TAILS_STEP = math.log(TAILS_RANGE[1] / TAILS_RANGE[0]) / (_TAILS - 1)
_DENSITY, _TAIL = 0, 1
_FLAT_WITHIN = 0.01  # in σ. The density is taken there for any smaller |x − offset|, which is good to 5e-5.
_LEAST_CHANCE = 1e-6  # the rounding of the sums

_offset_and_log_scale = vectorized(offset_and_log_scale)


class Shifted(NamedTuple):
    """Functions of t × shift, with axes (kind, phase, column).

    Column n is the first frequency's at shift n.
    """

    cosine: Array  # its kinds give |x| p(x) and the chance of a smaller |x|
    cosine_below: Array  # the sum over the frequencies below a column, where every transform is 1
    student: Array  # its kinds are the nodes in ln(degrees of freedom), and last the normal


@cache
def shifted() -> Shifted:
    """The tables."""
    steps = np.arange(_SHIFTS + FREQUENCIES.size) + np.linspace(0, 1, _PHASES + 1)[:, None]
    log_argument = math.log(FREQUENCIES[0]) + _LOG_SHIFT_MIN + STEP * steps
    cosine = 2 / np.pi * STEP * np.stack([band_limited(log_argument, True, each) for each in (True, False)])
    below = np.cumsum(cosine, axis=2) - cosine + cosine[..., :1] / math.expm1(STEP)
    degrees = [*np.exp(_LOG_TAILS_MIN + _LOG_TAILS_STEP * np.arange(_TAILS)), math.inf, math.inf]
    student = np.stack([student_transform(np.exp(log_argument), each) for each in degrees])
    return Shifted(cosine.astype(np.float32), below, (student * (student > 1e-12)).astype(np.float32))


@inner
def _place(log_shift: float) -> tuple[int, int, Any]:
    """A shift's column, its phase, and the share of the next phase."""
    position = min(max((log_shift - _LOG_SHIFT_MIN) / STEP, 0.0), _SHIFTS - 1e-6) * _PHASES
    return int(position) // _PHASES, int(position) % _PHASES, np.float32(position % 1.0)


@vectorized
def _gain_transform(student: Array, log10_tails: float, log_scale: float, result: Any) -> None:
    """A burst's φ_gain(s t), interpolated in ln s and in ln(degrees of freedom)."""
    tails = min(max((math.log(10) * log10_tails - _LOG_TAILS_MIN) / _LOG_TAILS_STEP, 0.0), _TAILS)
    column, phase, later = _place(log_scale)
    kind, lighter = int(tails), np.float32(tails % 1.0)
    a, b = student[kind, phase, column:], student[kind, phase + 1, column:]
    c, d = student[kind + 1, phase, column:], student[kind + 1, phase + 1, column:]
    for t in range(result.size):
        heavy, light = a[t] + later * (b[t] - a[t]), c[t] + later * (d[t] - c[t])
        result[t] = heavy + lighter * (light - heavy)


@vectorized
def _invert(tables: Shifted, kind: int, size: float, fall: Single, gain: Single, noise: Any) -> float:
    """The density per unit ln |x| at |x − offset| = `size`, or the chance of a smaller one."""
    column, phase, later = _place(math.log(size))
    a, b = tables.cosine[kind, phase, column:], tables.cosine[kind, phase + 1, column:]
    total = np.float32(0)
    for t in range(gain.size):
        total += (a[t] + later * (b[t] - a[t])) * (np.float32(1) + fall[t]) * gain[t] * noise[t]
    below = tables.cosine_below[kind]
    return total + (1.0 - later) * below[phase, column] + later * below[phase + 1, column]


@outlined
def _log_density(
    tables: Shifted, measured: Measured, burst: int, fall: Single, errors: Any, gain: Single
) -> float:
    """A burst's ln p(x), given a record of `Errors`. `gain` is room for the used frequencies."""
    offset, log_scale = _offset_and_log_scale(errors, measured, burst)
    _gain_transform(tables.student, errors.log10_tails, log_scale, gain)
    noise = measured.noise_transform[burst]
    if measured.censored[burst]:
        return math.log(max(1.0 - _invert(tables, _TAIL, CENSORED, fall, gain, noise), _LEAST_CHANCE))
    size = max(abs(measured.log_ratio[burst] - offset), _FLAT_WITHIN * measured.noise[burst])
    return math.log(max(_invert(tables, _DENSITY, size, fall, gain, noise) / (2.0 * size), _LEAST_CHANCE))


@kernel
def error_transforms(shifts: Shifted, measured: Measured, errors: Any) -> Array:
    """Each burst's φ_gain(s t) e^(−σ² t²/2), given a record of `Errors`."""
    result = np.zeros_like(measured.noise_transform)
    for burst in range(len(result)):
        _, log_scale = _offset_and_log_scale(errors, measured, burst)
        _gain_transform(shifts.student, errors.log10_tails, log_scale, result[burst, : measured.used[burst]])
    return result * measured.noise_transform


@kernel
def log_densities(shifts: Shifted, measured: Measured, falls: Any, errors: Any) -> Array:
    """Each burst's ln p(x), given its φ_lens − 1 and a record of `Errors`."""
    result, room = np.empty(len(falls)), np.empty(falls.shape[1], np.float32)
    for burst in range(len(falls)):
        result[burst] = _log_density(
            shifts, measured, burst, falls[burst], errors, room[: measured.used[burst]]
        )
    return result


@kernel
def log_likelihoods(
    tables: Tables,
    cases: Cases,
    shifts: Shifted,
    measured: Measured,
    bursts: Any,
    lenses: LensPoints,
    errors: Any,
) -> Array:
    """Σ ln p(x) over some bursts, for each of the `lenses` and its record of `Errors`."""
    result = np.zeros(len(errors))
    room, fall = np.empty(FREQUENCIES.size, np.float32), np.empty(FREQUENCIES.size, np.float32)
    for burst in bursts:  # on the outside, so that its part of the tables stays in the processor's cache
        gain = room[: measured.used[burst]]
        for point in range(len(errors)):
            fill_fall(tables, cases, measured, burst, lenses, point, room, fall)
            result[point] += _log_density(shifts, measured, burst, fall, errors[point], gain)
    return result
