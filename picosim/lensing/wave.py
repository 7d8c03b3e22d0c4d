"""Wave-optics magnification of a Gaussian source, averaged over a spectrum, from a table.

Diffraction blurs much as a larger source does. So μ − 1 is the geometric value for a blurred source, plus a
tabulated correction. In the table's scaled coordinates the correction stops changing at both ends of its
range in w, and vanishes for sources much larger than the fringes.

Fringes of over about 45 radians are faded out. That is the same as softening the edges of the bandpass by
about 3%, less than any detector's energy resolution does.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from picosim.core.compiled import inner, outlined
from picosim.core.quadrature import Array
from picosim.lensing.diffraction import fringe_scale, image_delay, point_wave_excess
from picosim.lensing.gaussian import gaussian_ring
from picosim.lensing.interpolation import bicubic, stencil
from picosim.lensing.point import point_excess

LOG_ENERGY_STEP = 0.0125
BLUR = 0.8  # The blur's σ over the fringe scale. It makes the blurred peak just higher than the true one.

_LOG_W_MIN, _LOG_W_STEP, _SHEETS = -8.0, 0.25, 65
_LOG_SIZE_MIN, _LOG_SIZE_STEP, _ROWS = -5.0, 0.25, 39  # ln(σ / blur)
_COLUMNS, _MIDDLE = 160, 5.0
_FADE = 45.0


@inner
def blur_squared(w: float) -> float:
    """The variance that diffraction adds to a source, in Einstein radii squared."""
    return BLUR * BLUR / (w * (1.0 + w))


@inner
def _envelope(blurred_sigma: Any, offset: Any) -> Any:
    return 1.0 / (blurred_sigma * (1.0 + blurred_sigma) * (1.0 + (offset / blurred_sigma) ** 2) ** 2)


@outlined
def wave_correction(table: Array, spectrum: int, w: float, blurred_sigma: float, offset: float) -> float:
    """What to add to the blurred source's geometric μ − 1, with `w` at the spectrum's mean energy."""
    row = (
        0.5 * math.log(max(blurred_sigma**2 / blur_squared(w) - 1.0, 1e-30)) - _LOG_SIZE_MIN
    ) / _LOG_SIZE_STEP
    if row >= _ROWS:
        return 0.0
    rows = stencil(row, _ROWS)
    columns = stencil((_COLUMNS - 1) * offset / (offset + _MIDDLE * blurred_sigma), _COLUMNS)
    first, a, b, c, d = stencil((math.log(w) - _LOG_W_MIN) / _LOG_W_STEP, _SHEETS)
    first += spectrum * _SHEETS
    value = a * bicubic(table, first, rows, columns) + b * bicubic(table, first + 1, rows, columns)
    value += c * bicubic(table, first + 2, rows, columns) + d * bicubic(table, first + 3, rows, columns)
    return value * _envelope(blurred_sigma, offset)


def wave_table(spectra: Array, geometric: Callable[[Array, float], Array]) -> Array:
    """The corrections for some spectra, with axes (spectrum × w, source size, offset).

    Each row of `spectra` holds the shares of detected photons at energies `LOG_ENERGY_STEP` apart in ln E,
    with the mean energy in the middle column. `geometric(offset, sigma)` is the geometric-optics μ − 1.
    """
    log_w = _LOG_W_MIN + _LOG_W_STEP * np.arange(_SHEETS)
    blur = BLUR * fringe_scale(np.exp(log_w))
    step, stride, width = 0.005, round(_LOG_W_STEP / LOG_ENERGY_STEP), spectra.shape[1]
    scaled = np.exp(np.arange(-9, 8, step))  # offsets in units of the blur
    log_offset = np.arange(np.log(blur[-1] * scaled[0]) - step, np.log(blur[0] * scaled[-1]) + step, step)
    fine_w = np.exp(_LOG_W_MIN + LOG_ENERGY_STEP * (np.arange(stride * (_SHEETS - 1) + width) - width // 2))
    fringes = _faded_fringes(fine_w, log_offset)

    # A point source's spectrum-averaged μ − 1, less that of a source the size of the blur
    residual = np.empty((len(spectra), _SHEETS, scaled.size))
    for sheet, size in enumerate(blur):
        points = (
            geometric(np.exp(log_offset), 0.0) + spectra @ fringes[stride * sheet : stride * sheet + width]
        )
        points -= geometric(np.exp(log_offset), size)
        residual[:, sheet] = [np.interp(np.log(size * scaled), log_offset, curve) for curve in points]

    table = np.zeros((len(spectra), _SHEETS, _ROWS, _COLUMNS))
    column = np.linspace(0, 1, _COLUMNS)[:-1]
    for row, sigma in enumerate(np.exp(_LOG_SIZE_MIN + _LOG_SIZE_STEP * np.arange(_ROWS))):
        blurred = np.hypot(sigma, 1)
        offset = blurred * _MIDDLE * column / (1 - column)
        resolved = np.maximum(sigma, 0.8 * step * offset)[:, None]
        rings = gaussian_ring(scaled, offset[:, None], resolved) * scaled * step
        table[:, :, row, :-1] = (
            residual @ rings.T / _envelope(blurred * blur[:, None], offset * blur[:, None])
        )
    return table.reshape(-1, _ROWS, _COLUMNS)


def _faded_fringes(w: Array, log_offset: Array) -> Array:
    """Wave minus geometric μ of a point source, with shape (w, offset)."""
    scaled = np.concatenate([np.linspace(0, 16, 2000, endpoint=False), np.linspace(16, _FADE, 1000)])
    offset = np.exp(log_offset)
    geometric, delay = point_excess(offset**2), image_delay(offset)
    fringes = np.empty((w.size, offset.size))
    for row, excess in enumerate(point_wave_excess(w, scaled)):
        wave = np.interp(offset / fringe_scale(w[row]), scaled, excess)
        fringes[row] = (wave - geometric) * np.exp(-(np.minimum(w[row] * delay / _FADE, 6) ** 4))
    return fringes
