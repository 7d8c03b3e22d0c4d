"""From one burst's files to its measurement."""

import warnings
from collections.abc import Sequence
from pathlib import Path

import astropy.units as u
import numpy as np

from picosim.core.errors import InputError, PicosimWarning, naming
from picosim.core.values import to_quantity
from picosim.data.pairing import best_pairs, in_one_place
from picosim.io import alignment
from picosim.io.burst_file import BurstEntry, DetectorEntry
from picosim.io.detector_data import DetectorData, named_file
from picosim.io.ogip.event_reader import read_events
from picosim.io.ogip.spectra import read_spectra
from picosim.io.recordings import Recording
from picosim.lensing.cosmology import LIGHT_KM_PER_S
from picosim.measure.counts import Interval
from picosim.measure.measurement import Measurement, Reading
from picosim.measure.ratio import compare
from picosim.measure.spectral_fit import Shape, fit_spectrum
from picosim.mission.sky import LEAST_BASELINE_KM
from picosim.sources.catalog import RANGES

_USUAL_BAND_KEV = (50.0, 300.0)
_USUAL_SHAPE = Shape(alpha=-1.0, epeak=300.0, beta=-2.4)  # to weigh detectors by, before any fit
_LEAST_SHARED_BAND = 1.2  # its top over its bottom
_VARIANCE_STEP = 0.25  # in its logarithm


def _open(entry: DetectorEntry, folder: Path) -> Recording:
    if not (path := named_file(folder, entry.events or entry.spectrum)):
        raise InputError("each detector needs the name of its spectrum or its events")
    return read_events(path) if entry.events else read_spectra(path)


def _from_headers(recordings: Sequence[Recording], key: str, name: str) -> float | None:
    """A burst's own property, on which its files must agree. Zero stands for unknown."""
    if not (values := {each.keywords[key] for each in recordings if each.keywords.get(key)}):
        return None
    if len(values) > 1:
        raise InputError(f"its files disagree on {key}, so they may be of different bursts. Give its {name}")
    with naming(key):
        return float(to_quantity(values.pop(), u.one, *RANGES.get(name, (0, np.inf))).value)


def _t90(recordings: Sequence[Recording]) -> float:
    if t90 := _from_headers(recordings, "T90", "t90"):
        return t90
    if "WINSTART" not in (keys := recordings[0].keywords):
        raise InputError("it needs a t90")
    return float(keys["WINSTOP"] - keys["WINSTART"])  # picosim's counting window is the T90 interval.


def _bandpass(burst: BurstEntry, detectors: Sequence[DetectorData]) -> Interval:
    """What the headers' bandpasses share, the usual one if all the channels cover it, or what they share."""
    if burst.bandpass:
        return burst.bandpass
    edges, headers = (
        [each.channel_edges_kev for each in detectors],
        [each.recording.keywords for each in detectors],
    )
    bands = np.array(
        [
            (keys.get("BAND_LO") or own[own > 0][0], keys.get("BAND_HI") or own[-1])
            for keys, own in zip(headers, edges, strict=True)
        ],
        float,
    )
    low, high = float(bands[:, 0].max()), float(bands[:, 1].min())
    if high < _LEAST_SHARED_BAND * low and np.ptp(bands, axis=0).any():
        warnings.warn(
            f"{burst.name}: its detectors share almost no energies, so the ratio rests on the fitted shape",
            PicosimWarning,
            stacklevel=2,
        )
        return float(bands.min()), float(bands.max())
    stated = any(keys.get("BAND_LO") and keys.get("BAND_HI") for keys in headers)
    usual = not stated and low <= _USUAL_BAND_KEV[0] and high >= _USUAL_BAND_KEV[1]
    return _USUAL_BAND_KEV if usual else (low, high)


def _best_pair(baselines_km: np.ndarray, readings: Sequence[Reading]) -> tuple[int, int]:
    """The two detectors of `best_pairs`, for their backgrounds' noise. The burst's counts have no say.

    Variances are rounded. Otherwise the background that fell low by chance would win between two like
    detectors, and bias that one's fluence.
    """
    views = [each.view for each in readings]
    background = np.array([max(view.counts.background.sum(), 1) for view in views])
    variance = (
        background / np.array([view.folded(_USUAL_SHAPE, _USUAL_BAND_KEV).sum() for view in views]) ** 2
    )
    rounded = np.exp(_VARIANCE_STEP * np.round(np.log(variance / variance.min()) / _VARIANCE_STEP))
    first, second = best_pairs(baselines_km[None], rounded[None])[0].tolist()
    return first, second


def measure_burst(burst: BurstEntry, folder: Path, control: bool = False) -> list[Measurement]:
    """Open a burst's files, align them, take off the backgrounds, and compare the best pair's fluxes.

    With `control`, a second measurement is that of the best two in one place, if they are another pair.
    """
    recordings = [_open(entry, folder) for entry in burst.detector]
    z, t90 = burst.z or _from_headers(recordings, "REDSHIFT", "z") or np.nan, burst.t90 or _t90(recordings)
    baselines_km, delays_s = alignment.geometry(burst, recordings)
    windows = alignment.windows(burst, recordings, delays_s)
    detectors = [
        DetectorData(entry, folder, recordings[i], windows[i]) for i, entry in enumerate(burst.detector)
    ]

    def read(index: int, partner: int, band_kev: Interval) -> Reading:
        with naming(f"detector {burst.numbers[index]}"):
            fitted = detectors[index].fits_background
            off = alignment.off_intervals(burst, recordings, windows, index, partner) if fitted else []
            return detectors[index].read(band_kev, off)

    def measure(i: int, j: int) -> Measurement:
        delay_s, band_kev = float(delays_s[j] - delays_s[i]), _bandpass(burst, [detectors[i], detectors[j]])
        alignment.check_windows(burst, [recordings[i], recordings[j]], [windows[i], windows[j]], delay_s)
        readings = [read(i, j, band_kev), read(j, i, band_kev)]
        views = [each.view for each in readings]
        held = Shape(**burst.shape.model_dump(exclude_none=True)) if burst.shape else None
        fit = fit_spectrum(views, band_kev, held)
        fluxes, pair = compare(views, fit, band_kev), (burst.numbers[i], burst.numbers[j])
        return Measurement(
            burst.name, z, t90, float(baselines_km[i, j]), delay_s, readings, fit, fluxes, pair, burst.numbers
        )

    if len(detectors) == 2:
        return [measure(0, 1)]
    with warnings.catch_warnings(action="ignore", category=PicosimWarning):  # The pair's come below.
        alone = [read(index, index, _bandpass(burst, [each])) for index, each in enumerate(detectors)]
    pairs = [_best_pair(baselines_km + LEAST_BASELINE_KM, alone)]
    near = in_one_place(np.hypot(baselines_km, LIGHT_KM_PER_S * (delays_s[:, None] - delays_s)))
    if control and np.triu(near, 1).any() and not near[pairs[0]]:
        pairs.append(_best_pair(LEAST_BASELINE_KM * near, alone))
    return [measure(*pair) for pair in pairs]
