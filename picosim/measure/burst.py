"""From the data of a burst's detectors to its measurement."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any

import astropy.units as u
import numpy as np

from picosim.core.errors import InputError, naming, warn
from picosim.core.values import to_quantity
from picosim.data.pairing import best_pairs, in_one_place
from picosim.lensing.cosmology import LIGHT_KM_PER_S
from picosim.measure.alignment import Alignment, check_windows, off_intervals
from picosim.measure.choices import BurstChoices
from picosim.measure.counts import Interval
from picosim.measure.detector_data import DetectorData
from picosim.measure.doubts import find_doubts
from picosim.measure.measurement import Measurement, Reading
from picosim.measure.ratio import compare
from picosim.measure.recording import Header
from picosim.measure.spectral_fit import Shape, fit_spectrum
from picosim.mission.sky import LEAST_BASELINE_KM
from picosim.sources.catalog import RANGES

_USUAL_BAND_KEV = (50.0, 300.0)
_USUAL_SHAPE = Shape(alpha=-1.0, epeak=300.0, beta=-2.4)  # to weigh detectors by, before any fit
_LEAST_SHARED_BAND = 1.2  # its top over its bottom
_VARIANCE_STEP = 0.25  # in its logarithm


def _agreed(written: Iterable[Any], name: str) -> float | None:
    """A burst's `z` or `t90`, on which its files must agree. Zero stands for unknown."""
    if not (values := set(filter(None, written))):
        return None
    if len(values) > 1:
        raise InputError(f"its files disagree on {name}, so they may be of different bursts. Give its {name}")
    with naming(f"its files' {name}"):
        return float(to_quantity(values.pop(), u.one, *RANGES[name]).value)


def _redshift_and_t90(burst: BurstChoices, headers: Sequence[Header]) -> tuple[float, float]:
    z = burst.z or _agreed((each.z for each in headers), "z") or np.nan
    if t90 := burst.t90 or _agreed((each.t90 for each in headers), "t90"):
        return z, t90
    if not (window := headers[0].window):
        raise InputError("it needs a t90")
    return z, window[1] - window[0]  # picosim's counting window is the T90 interval.


def _bandpass(burst: BurstChoices, detectors: Sequence[DetectorData]) -> Interval:
    """What the headers' bandpasses share, the usual one if all the channels cover it, or what they share."""
    if burst.bandpass:
        return burst.bandpass
    kept = np.array([each.recording.header.band_kev for each in detectors])
    covered = [each.covered_kev for each in detectors]
    given = (kept > 0) & np.isfinite(kept)
    bands = np.where(given, kept, covered)
    low, high = float(bands[:, 0].max()), float(bands[:, 1].min())
    if high < _LEAST_SHARED_BAND * low and np.ptp(bands, axis=0).any():
        warn(f"{burst.name}: its detectors share almost no energies, so the ratio rests on the fitted shape")
        return float(bands.min()), float(bands.max())
    usual = not given.all(axis=1).any() and low <= _USUAL_BAND_KEV[0] and high >= _USUAL_BAND_KEV[1]
    return _USUAL_BAND_KEV if usual else (low, high)


def _best_pair(baselines_km: np.ndarray, readings: Sequence[Reading]) -> tuple[int, int]:
    """The two detectors of `best_pairs`, for their backgrounds' noise. The burst's counts have no say.

    Variances are rounded. Otherwise the background that fell low by chance would win between two like
    detectors, and bias that one's fluence.
    """
    views = [each.view for each in readings]
    # A net spectrum states its noise, which may be far below one count, or far above.
    background = np.array(
        [each.variance.sum() if each.is_net else max(each.background.sum(), 1) for each, *_ in views]
    )
    signal = np.array([view.folded(_USUAL_SHAPE, _USUAL_BAND_KEV).sum() for view in views])
    variance = background / signal**2
    rounded = np.exp(_VARIANCE_STEP * np.round(np.log(variance / variance.min()) / _VARIANCE_STEP))
    first, second = best_pairs(baselines_km[None], rounded[None])[0].tolist()
    return first, second


def measure_burst(
    burst: BurstChoices, aligned: Alignment, detectors: Sequence[DetectorData], control: bool = False
) -> list[Measurement]:
    """Take off the backgrounds, and compare the best pair's fluxes.

    With `control`, a second measurement is that of the best two in one place, if they are another pair.
    """
    (baselines_km, delays_s, windows), recordings = aligned, [each.recording for each in detectors]
    z, t90 = _redshift_and_t90(burst, [each.header for each in recordings])

    def read(index: int, partner: int, band_kev: Interval) -> Reading:
        with naming(f"detector {burst.numbers[index]}"):
            fitted = detectors[index].background is None
            off = off_intervals(burst, recordings, windows, index, partner) if fitted else []
            return detectors[index].read(band_kev, off, asked=burst.bandpass is not None)

    def measure(i: int, j: int) -> Measurement:
        delay_s, band_kev = float(delays_s[j] - delays_s[i]), _bandpass(burst, [detectors[i], detectors[j]])
        timing = check_windows(burst, [recordings[i], recordings[j]], [windows[i], windows[j]], delay_s)
        readings = [read(i, j, band_kev), read(j, i, band_kev)]
        for index, reading in zip((i, j), readings, strict=True):
            for caveat in reading.caveats:
                warn(f"{recordings[index].path}: {caveat}")
        views = [each.view for each in readings]
        held = Shape(**burst.shape.model_dump(exclude_none=True)) if burst.shape else None
        fit = fit_spectrum(views, band_kev, held)
        fluxes, pair = compare(views, fit, band_kev), (burst.numbers[i], burst.numbers[j])
        found = Measurement(
            burst.name, z, t90, float(baselines_km[i, j]), delay_s, readings, fit, fluxes, pair, burst.numbers
        )
        doubts = find_doubts(found, [recordings[i].header, recordings[j].header], *timing)
        for doubt in doubts:
            warn(f"{burst.name}: {doubt}")
        return replace(found, doubts=tuple(doubts))

    if len(detectors) == 2:
        return [measure(0, 1)]
    alone = [read(index, index, _bandpass(burst, [each])) for index, each in enumerate(detectors)]
    pairs = [_best_pair(baselines_km + LEAST_BASELINE_KM, alone)]
    near = in_one_place(np.hypot(baselines_km, LIGHT_KM_PER_S * (delays_s[:, None] - delays_s)))
    if control and np.triu(near, 1).any() and not near[pairs[0]]:
        pairs.append(_best_pair(LEAST_BASELINE_KM * near, alone))
    return [measure(*pair) for pair in pairs]
