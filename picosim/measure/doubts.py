"""Reasons to think that a ratio comes from the files and not from a lens. A doubt drops nothing."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from picosim.core.quadrature import Array
from picosim.measure.counts import Trace
from picosim.measure.measurement import Measurement, Reading
from picosim.measure.recording import Header

# With all the dark matter in lenses and pointlike bursts, under 0.2% of ratios pass the first limit.
_LENS_LIMIT, _CALIBRATION_LIMIT = 20.0, 2.0
_ONE_SIGHTLINE_KM = 100.0  # a tenth of the Einstein radius of 1e-17 solar masses
_RATIO_SIGMAS, _SHIFT_SIGMAS, _LIT_SIGMAS = 4.0, 5.0, 4.0
_LEAST_GAIN = 0.004  # in the curves' correlation. Unlike responses reshape a pulse a little.
_MOST_LEFT = 0.25  # of the misfit of two curves, after a shift that explains it
_LEAST_MISSING, _LEAST_FOUND = 0.2, 0.7  # shares of the other detector's light, and of what is missing
_MOST_SHIFTS, _MOST_ROWS = 600, 600
_SCALE_OFFSETS_S = {
    "GPS time and UTC": (13.0, 18.0),
    "TAI and GPS time": (19.0, 19.0),
    "TT and TAI": (32.184, 32.184),
    "TAI and UTC": (33.0, 37.0),
    "TT and GPS time": (51.184, 51.184),
    "TT and UTC": (64.184, 69.184),
}


def _from_window(reading: Reading) -> Trace:
    """A reading's exposed light curve, in s from the start of its window, made up for dead time."""
    assert reading.trace
    start, stop, live, net, variance = (each[reading.trace.live > 0] for each in reading.trace)
    whole, opens = (stop - start) / live, reading.window[0]
    return Trace(start - opens, stop - opens, stop - start, net * whole, variance * whole**2)


def _shared(trace: Trace, other: Trace) -> Trace:
    """The rows that the other detector watched too. Light that only one could see says nothing of a shift."""
    watched = other.between(other.live, trace.start, trace.stop) > trace.live / 2
    return Trace(*(each[watched] for each in trace))


def _shifts(trace: Trace, length: float, origin: float) -> Array:
    """Fine steps near zero, and those that bring `origin` to the brightest rows."""
    bright = np.argsort(-trace.net / np.sqrt(trace.variance + 1e-300))[:_MOST_SHIFTS]
    steps = np.union1d(np.arange(-240, 241, 3), np.arange(-60, 61)) / 120
    return np.union1d(length * steps, (trace.start + trace.stop)[bright] / 2 - origin)


def _lag(first: Trace, second: Trace, length: float) -> float:
    """How much later the second light curve is, by cross-correlation, or 0 if no shift is significant.

    A lens scales a light curve, and that moves no peak of the correlation.
    """
    pair = _shared(first, second), _shared(second, first)
    if not all(each.net.size for each in pair):
        return 0.0
    inside = [(each.stop > 0) & (each.start < length) for each in pair]
    sigmas = [each.net / np.sqrt(np.where(each.variance > 0, each.variance, np.inf)) for each in pair]
    lit = [within | (each > _LIT_SIGMAS) for within, each in zip(inside, sigmas, strict=True)]
    clear = int(np.argmax([np.sum(each[rows] ** 2 - 1) for each, rows in zip(sigmas, lit, strict=True)]))
    rows = np.flatnonzero(lit[clear])
    if not (rows.size and all(each.any() for each in inside)):
        return 0.0
    rows = np.sort(rows[np.argsort(-sigmas[clear][rows])[:_MOST_ROWS]])
    shape, other = Trace(*(each[rows] for each in pair[clear])), pair[1 - clear]
    rate, peak = shape.net / shape.live, sigmas[clear][rows].argmax()
    shifts = _shifts(other, length, (shape.start[peak] + shape.stop[peak]) / 2)

    def seen(shift: Any) -> Array:
        return other.between(other.net, shape.start + shift, shape.stop + shift)

    def weights(shift: float) -> Array:
        return shape.between(shape.net, other.start - shift, other.stop - shift) / other.live

    def misfit(shift: float) -> tuple[float, float]:
        """What no scale of the shape explains, less the noise, and the error of that.

        A line is fitted too, since a burst that is out of place spoils the background's fit.
        """
        root = np.sqrt(shape.live)
        terms = np.column_stack([shape.net / root, root, root * shape.start / length])
        fitted = np.linalg.lstsq(terms, seen(shift) / root, rcond=None)[0]
        noise = other.between(other.variance, shape.start + shift, shape.stop + shift)
        noise = (noise + fitted[0] ** 2 * shape.variance) / shape.live
        left = (seen(shift) / root - terms @ fitted) ** 2
        return float(np.sum(left - noise)), float(np.sqrt(2 * noise @ noise))

    best = float(shifts[np.argmax(seen(shifts[:, None]) @ rate)])
    change = seen(best) - seen(0.0)
    variance = (change / shape.live) ** 2 @ shape.variance
    variance += (weights(best) - weights(0)) ** 2 @ other.variance
    resolution = max(np.median(each.live[within]) for each, within in zip(pair, inside, strict=True))
    least = max(_SHIFT_SIGMAS * np.sqrt(variance), _LEAST_GAIN * seen(best) @ rate)
    if change @ rate <= least or abs(best) < 0.99 * resolution:
        return 0.0
    # A moving lens reshapes a pulse, and no shift undoes that. Curves that hardly overlap need no such test.
    (before, _), (after, error) = misfit(0.0), misfit(best)
    if seen(0.0) @ rate > seen(best) @ rate / 2 and after > _MOST_LEFT * before + 2 * error:
        return 0.0
    return -best if clear else best


def _missed_light(burst: Measurement, index: int) -> float:
    """The shift of the only light curve's window that would explain the ratio, or 0 if none does."""
    reading, (flux, error, whole, *_) = burst.readings[index], burst.fluxes
    missing, length = flux[1 - index] - flux[index], float(np.ptp(reading.window))
    if missing < max(_SHIFT_SIGMAS * np.hypot(*error), _LEAST_MISSING * flux[1 - index]):
        return 0.0
    trace, view = _from_window(reading), reading.view
    wanted = missing * view.folded(burst.fit.shape, whole.band_kev).sum() * length / view.counts.live
    shifts = np.append(0, _shifts(trace, length, length / 2))
    light, variance = (trace.between(each, shifts, shifts + length) for each in (trace.net, trace.variance))
    gain = light - light[0]
    found = (gain > _LEAST_FOUND * wanted) & (gain > _SHIFT_SIGMAS * np.sqrt(variance + variance[0]))
    return float(shifts[found][np.abs(gain - wanted)[found].argmin()]) if found.any() else 0.0


def _cause_of_lag(burst: Measurement, headers: Sequence[Header], lag_s: float, late_s: float) -> str:
    """`late_s` is how late the second window is by the files' clocks."""
    slack = max(0.1 * burst.duration_s, 0.05 * abs(lag_s))
    if np.isnan(late_s):
        return "the windows, which the files' clocks could not check"
    if abs(lag_s + late_s) < slack < abs(late_s):
        return "the windows, since the files' clocks say the same"
    causes = [
        f"a TIMESYS that mixes up {scales}"
        for scales, (low, high) in _SCALE_OFFSETS_S.items()
        if low - slack < abs(lag_s) < high + slack and slack < abs(lag_s) / 4
    ]
    if any(each.label.upper().startswith("BAT") for each in headers):
        causes.insert(0, "Swift's clock (UTCFINIT and CLOCKAPP)")
    if abs(lag_s) < 2 * abs(burst.delay_s) + slack and abs(burst.delay_s) > slack:
        causes.insert(0, f"a wrong position or direction, since they give a delay of {burst.delay_s:+.3g} s")
    return ", or ".join(causes) or "a file's clock (TRIGTIME, TIMEZERO or MJDREF), or a wrong position"


def _misaligned(burst: Measurement, headers: Sequence[Header], late_s: float) -> str:
    traced = [i for i, each in enumerate(burst.readings) if each.trace]
    if len(traced) == 2:
        lag_s = _lag(_from_window(burst.readings[0]), _from_window(burst.readings[1]), burst.duration_s)
        text = f"its light curves do not line up: the second is {lag_s:+.3g} s from the first"
    elif traced and (shift := _missed_light(burst, traced[0])):
        lag_s = shift if traced[0] else -shift
        text = (
            f"its light may not line up: the window of detector {burst.pair[traced[0]]}, moved by "
            f"{shift:+.3g} s, would explain the ratio"
        )
    else:
        return ""
    return f"{text}. The likely cause is {_cause_of_lag(burst, headers, lag_s, late_s)}" if lag_s else ""


def _beyond_lenses(burst: Measurement, headers: Sequence[Header], ill_timed: bool) -> str:
    flux, error, whole, *_ = burst.fluxes
    together = burst.projected_baseline_km < _ONE_SIGHTLINE_KM
    limit, high, low = _CALIBRATION_LIMIT if together else _LENS_LIMIT, flux.argmax(), flux.argmin()
    if not flux[high] - limit * max(flux[low], 0) > _RATIO_SIGMAS * np.hypot(error[high], limit * error[low]):
        return ""
    faint = f"detector {burst.pair[low]}"
    if ill_timed:
        cause = "the windows' timing"
    elif flux[low] < _RATIO_SIGMAS * error[low] and flux[high] < 1e3 * _RATIO_SIGMAS * error[low]:
        cause = f"that {faint} did not see the burst: it was hidden, or its window or background is wrong"
    elif any(each.per_element for each in headers):
        cause = "a response that is not per detector element, as a mask-weighted spectrum is"
    else:
        cause = f"a response's area, scale or units, an EXPOSURE, or that {faint} missed the burst"
    which = "for detectors on one line of sight" if together else f"that is at all likely ({limit:g} to 1)"
    return f"its ratio of {whole.ratio:.3g} is beyond any lens {which}. The likely cause is {cause}"


def find_doubts(burst: Measurement, headers: Sequence[Header], of_windows: str, late_s: float) -> list[str]:
    """The doubts about a pair's ratio. `of_windows` and `late_s` are what `check_windows` found."""
    timing = [each for each in (of_windows, _misaligned(burst, headers, late_s)) if each]
    return timing + [each for each in [_beyond_lenses(burst, headers, bool(timing))] if each]
