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
from numpy.typing import NDArray

from picosim.core.compiled import inner, kernel, outlined, vectorized
from picosim.core.quadrature import Array
from picosim.data.pairs import CENSORED, Ratios
from picosim.inference.likelihood.burst_tables import Cases, Tables, table_position
from picosim.inference.likelihood.contrast import whole_vectors
from picosim.inference.likelihood.exponents import LOG_SIZE_MIN, LOG_STEP, table_node
from picosim.inference.likelihood.instrument import TAILS_RANGE
from picosim.inference.likelihood.planes import LOG_W_MIN, LOG_W_STEP, USED_FREQUENCIES
from picosim.lensing.interpolation import stencil
from picosim.theory.log_transforms import LOG_T, STEP, band_limited, student_transform

Single = NDArray[np.float32]

FREQUENCIES = np.exp(LOG_T[USED_FREQUENCIES])

_PHASES = 16
_LOG_SHIFT_MIN, _SHIFTS = -14.0, 136  # of ln |x − offset| and ln s, which reach 3
_LOG_TAILS_MIN, _TAILS = math.log(TAILS_RANGE[0]), 47
_LOG_TAILS_STEP = math.log(TAILS_RANGE[1] / TAILS_RANGE[0]) / (_TAILS - 1)
_DENSITY, _TAIL = 0, 1
_NEAR, _FAR = 0, 1  # the tables that bracket a redshift
_FLAT_WITHIN = 0.01  # in σ. The density is taken there for any smaller |x − offset|, which is good to 5e-5.
_LEAST_CHANCE = 1e-6  # the rounding of the sums
_NEGLIGIBLE = 1e-7
_HALVINGS, _DEEPEST_EXPONENT = 8, np.float32(-20.0)
_ONE, _TWO, _ZERO = np.float32(1), np.float32(2), np.float32(0)


class Shifted(NamedTuple):
    """Functions of t × shift, with axes (kind, phase, column).

    Column n is the first frequency's at shift n.
    """

    cosine: Array  # its kinds give |x| p(x) and the chance of a smaller |x|
    cosine_below: Array  # the sum over the frequencies below a column, where every transform is 1
    student: Array  # its kinds are the nodes in ln(degrees of freedom), and last the normal


class LensPoints(NamedTuple):
    """Some lens populations, with natural logarithms.

    Each has its mass in `shares`, at a row of `log_masses`.
    """

    log_masses: Array
    shares: Array
    f_pbh: Array
    log_k: Array


class Measured(NamedTuple):
    """What the density needs of each burst."""

    log_ratio: Array
    noise: Array
    censored: Any
    log_brightness: Array  # ln(F/F₀)
    log_duration: Array  # ln(T90/T₀)
    noise_transform: Array
    used: Any  # how many frequencies matter

    @classmethod
    def of(cls, ratios: Ratios, offset: float, log_brightness: Array, log_duration: Array) -> "Measured":
        """From ratios that were taken about `offset`."""
        transform = np.exp(-0.5 * (ratios.noise[:, None] * FREQUENCIES) ** 2)
        matters = transform > _NEGLIGIBLE
        censored = np.abs(ratios.log_ratio - offset) > CENSORED
        return cls(
            ratios.log_ratio,
            ratios.noise,
            censored,
            log_brightness,
            log_duration,
            (transform * matters).astype(np.float32),
            whole_vectors(matters),
        )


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
def _size_weights(position: float) -> tuple[float, float, float, float]:
    """Cubic weights in size.

    ψ falls as size⁰ to size⁻⁴, so above one Einstein radius it is size² ψ that is cubic.
    """
    _, a, b, c, d = stencil(1.0 + position % 1.0, 4)
    if LOG_SIZE_MIN + LOG_STEP * position < 0.0:
        return a, b, c, d
    first, growth = math.exp(-2.0 * LOG_STEP * (1.0 + position % 1.0)), math.exp(2.0 * LOG_STEP)
    return a * first, b * first * growth, c * first * growth**2, d * first * growth**3


@inner
def _node(near: Any, far: Any, baseline: int, size: int, weight: float) -> Any:
    """A node's two slabs, its size and its weight. Unsigned indices need no check for wrapping around."""
    row, column, factor = table_node(baseline, size)
    return np.uintp(near[row]), np.uintp(far[row]), np.uintp(column), np.float32(weight * factor)


@inner
def _along_size(values: Array, a: Any, b: Any, c: Any, d: Any, side: int, t: int) -> Any:
    first = a[3] * values[a[side], a[2], t] + b[3] * values[b[side], b[2], t]
    return first + (c[3] * values[c[side], c[2], t] + d[3] * values[d[side], d[2], t])


@vectorized
def _add_layer(
    tables: Tables,
    cases: Cases,
    case: int,
    layer: int,
    log_mass: float,
    log_k: float,
    share: float,
    exponent: Single,
) -> None:
    """Add `share` times a case's ψ in one layer, interpolated in baseline, size and redshift."""
    baseline, size = table_position(cases, case, -0.5 * log_mass, log_k)
    by_baseline, by_size = stencil(1.0 + baseline % 1.0, 4)[1:], _size_weights(size)
    near, far = tables.slabs[layer, cases.tables[case, 0]], tables.slabs[layer, cases.tables[case, 1]]
    of_near, of_far = np.float32(share * cases.depths[case, 0]), np.float32(share * cases.depths[case, 1])
    first, values = math.floor(size) - 1, tables.values
    for down in range(4):
        row, weight = math.floor(baseline) - 1 + down, by_baseline[down]
        a, b = (
            _node(near, far, row, first, weight * by_size[0]),
            _node(near, far, row, first + 1, weight * by_size[1]),
        )
        c, d = (
            _node(near, far, row, first + 2, weight * by_size[2]),
            _node(near, far, row, first + 3, weight * by_size[3]),
        )
        for t in range(exponent.size):
            exponent[t] += of_near * _along_size(values, a, b, c, d, _NEAR, t) + of_far * _along_size(
                values, a, b, c, d, _FAR, t
            )


@inner
def _add_exponent(
    tables: Tables, cases: Cases, case: int, log_mass: float, log_k: float, share: float, exponent: Single
) -> None:
    """Add `share` times a case's ψ at one lens mass, interpolated between the layers in w."""
    last, position = len(tables.slabs) - 1, (cases.log_w[case] + log_mass - LOG_W_MIN) / LOG_W_STEP
    if last == 0 or position >= last:
        _add_layer(tables, cases, case, last, log_mass, log_k, share, exponent)
        return
    if position < 0.0:  # A lens's variance goes as w, once diffraction's blur is far larger than the source.
        _add_layer(tables, cases, case, 0, log_mass, log_k, share * math.exp(LOG_W_STEP * position), exponent)
        return
    by_layer = stencil(1.0 + position % 1.0, 4)[1:]
    for node in range(4):
        layer = min(max(int(position) - 1 + node, 0), last)
        _add_layer(tables, cases, case, layer, log_mass, log_k, share * by_layer[node], exponent)


@vectorized
def _add_fall(exponent: Single, f_pbh: Any, weight: Any, fall: Single) -> None:
    """Add `weight` × (e^(f ψ) − 1). It is a series at f ψ/2⁸, doubled back, which runs in SIMD."""
    for t in range(exponent.size):
        x = min(max(f_pbh * exponent[t], _DEEPEST_EXPONENT), _ZERO) * np.float32(0.5**_HALVINGS)
        value = x * (_ONE + x * (np.float32(1 / 2) + x * (np.float32(1 / 6) + x * np.float32(1 / 24))))
        for _ in range(_HALVINGS):
            value *= _TWO + value
        fall[t] += weight * value


@outlined
def _fill_fall(
    tables: Tables, cases: Cases, burst: int, lenses: LensPoints, point: int, exponent: Single, fall: Single
) -> None:
    """A burst's φ_lens − 1, averaged over its cases. `exponent` is room for the used frequencies."""
    fall[:] = 0.0
    for case in range(cases.first[burst], cases.first[burst + 1]):
        exponent[:] = 0.0
        for node, share in enumerate(lenses.shares):
            _add_exponent(
                tables, cases, case, lenses.log_masses[point, node], lenses.log_k[point], share, exponent
            )
        _add_fall(
            exponent, np.float32(lenses.f_pbh[point]), np.float32(math.exp(cases.log_weight[case])), fall
        )


@inner
def _place(log_shift: float) -> tuple[int, int, Any]:
    """A shift's column, its phase, and the share of the next phase."""
    position = min(max((log_shift - _LOG_SHIFT_MIN) / STEP, 0.0), _SHIFTS - 1e-6) * _PHASES
    return int(position) // _PHASES, int(position) % _PHASES, np.float32(position % 1.0)


@vectorized
def _gain_transform(student: Array, measured: Measured, burst: int, errors: Array, result: Any) -> None:
    """A burst's φ_gain(s t), interpolated in ln s and in ln(degrees of freedom)."""
    log10_scatter, log10_tails, brightness_slope, duration_slope = errors[1], errors[2], errors[3], errors[4]
    tails = min(max((math.log(10) * log10_tails - _LOG_TAILS_MIN) / _LOG_TAILS_STEP, 0.0), _TAILS)
    log_scale = math.log(10) * log10_scatter + brightness_slope * measured.log_brightness[burst]
    log_scale += duration_slope * measured.log_duration[burst]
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
    total = _ZERO
    for t in range(gain.size):
        total += (a[t] + later * (b[t] - a[t])) * (_ONE + fall[t]) * gain[t] * noise[t]
    below = tables.cosine_below[kind]
    return total + (1.0 - later) * below[phase, column] + later * below[phase + 1, column]


@outlined
def _log_density(
    tables: Shifted, measured: Measured, burst: int, fall: Single, errors: Array, gain: Single
) -> float:
    """A burst's ln p(x), given the fields of `Errors`. `gain` is room for the used frequencies."""
    _gain_transform(tables.student, measured, burst, errors, gain)
    offset, noise = errors[0], measured.noise_transform[burst]
    if measured.censored[burst]:
        return math.log(max(1.0 - _invert(tables, _TAIL, CENSORED, fall, gain, noise), _LEAST_CHANCE))
    size = max(abs(measured.log_ratio[burst] - offset), _FLAT_WITHIN * measured.noise[burst])
    return math.log(max(_invert(tables, _DENSITY, size, fall, gain, noise) / (2.0 * size), _LEAST_CHANCE))


@kernel
def lens_falls(tables: Tables, cases: Cases, used: Any, lenses: LensPoints) -> Array:
    """Each burst's φ_lens − 1, for the first of the `lenses`."""
    falls, room = np.empty((used.size, FREQUENCIES.size), np.float32), np.empty(FREQUENCIES.size, np.float32)
    for burst in range(used.size):
        _fill_fall(tables, cases, burst, lenses, 0, room[: used[burst]], falls[burst])
    return falls


@kernel
def error_transforms(shifts: Shifted, measured: Measured, errors: Array) -> Array:
    """Each burst's φ_gain(s t) e^(−σ² t²/2), given the fields of `Errors`."""
    result = np.zeros_like(measured.noise_transform)
    for burst in range(len(result)):
        _gain_transform(shifts.student, measured, burst, errors, result[burst, : measured.used[burst]])
    return result * measured.noise_transform


@kernel
def log_densities(shifts: Shifted, measured: Measured, falls: Any, errors: Array) -> Array:
    """Each burst's ln p(x), given its φ_lens − 1 and the fields of `Errors`."""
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
    errors: Array,
) -> Array:
    """Σ ln p(x) over some bursts, for each of the `lenses` and its row of `Errors`."""
    result = np.zeros(len(errors))
    room, fall = np.empty(FREQUENCIES.size, np.float32), np.empty(FREQUENCIES.size, np.float32)
    for burst in bursts:  # on the outside, so that its part of the tables stays in the processor's cache
        used = room[: measured.used[burst]]
        for point in range(len(errors)):
            _fill_fall(tables, cases, burst, lenses, point, used, fall)
            result[point] += _log_density(shifts, measured, burst, fall, errors[point], used)
    return result
