"""Where the detectors were, and which of their times saw the same light."""

import warnings
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from picosim.core.errors import InputError, PicosimWarning, naming
from picosim.core.quadrature import Array
from picosim.io.burst_file import BurstEntry, DetectorEntry
from picosim.io.ogip import headers as ogip
from picosim.io.ogip.event_writer import NO_DATE_MJD
from picosim.io.recordings import Recording
from picosim.lensing.cosmology import LIGHT_KM_PER_S
from picosim.measure.counts import Interval
from picosim.mission.orbits.dates import DAY_S, J2000
from picosim.mission.orbits.kinds import FixedPosition

_SAME_DIRECTION_DEG = 1.0
_SAME_WINDOW = 0.05  # of its length
# By default the background comes from beyond these shares of the window's length, before it and after it.
_OFF_MARGINS = (0.25, 0.5)
_OFF_REACH, _LEAST_OFF_REACH_S = 10, 100.0  # and from within this many lengths, or seconds if that is more


class Geometry(NamedTuple):
    """The baselines as a burst sees them."""

    projected_baselines_km: Array  # (detector, detector)
    delays_s: Array  # after the first detector, or NaN


def _warn(burst: BurstEntry, text: str) -> None:
    warnings.warn(f"{burst.name}: {text}", PicosimWarning, stacklevel=3)


def _toward(ra_deg: float, dec_deg: float) -> Array:
    ra, dec = np.radians([float(ra_deg), float(dec_deg)])
    return np.array([np.cos(dec) * np.cos(ra), np.cos(dec) * np.sin(ra), np.sin(dec)])


def _direction(burst: BurstEntry, recordings: Sequence[Recording]) -> Array | None:
    if burst.ra is not None and burst.dec is not None:
        return _toward(burst.ra, burst.dec)
    headers = [each.keywords for each in recordings if {"RA_OBJ", "DEC_OBJ"} <= each.keywords.keys()]
    # GBM writes these kinds of file before the burst is located.
    located = [keys for keys in headers if keys.get("DATATYPE") not in ("TTE", "CSPEC", "CTIME")]
    if not (directions := [_toward(keys["RA_OBJ"], keys["DEC_OBJ"]) for keys in located or headers]):
        return None
    if not located:
        _warn(burst, "its direction is from a GBM header, where it can be a placeholder. Give ra and dec")
    elif np.min(np.array(directions) @ directions[0]) < np.cos(np.radians(_SAME_DIRECTION_DEG)):
        raise InputError("its files disagree on RA_OBJ and DEC_OBJ. Give its ra and dec")
    return directions[0]


def _own_mjd(entry: DetectorEntry, recording: Recording) -> float:
    """When a detector saw the burst, in TT: at the start of its window, or else at its trigger. Or NaN."""
    keys = recording.keywords
    if keys.get("TELESCOP") == "PICOSIM" and (keys.get("MJDREFI"), keys.get("MJDREFF")) == (NO_DATE_MJD, 0):
        return np.nan
    if entry.window or not recording.resolved:
        start = (entry.window or recording.span)[0]
    else:
        start = keys.get("WINSTART", np.nan)
    if np.isnan(start) and "TRIGTIME" in keys:
        start = 0.0
    return J2000 + (ogip.epoch(keys) + start) / DAY_S


def _places(burst: BurstEntry, recordings: Sequence[Recording], direction: Array | None) -> Array:
    """Each detector's position in km when the light reached it, or NaN. An orbit is followed to that time."""
    places = np.array(
        [
            entry.position or [recording.keywords.get(f"SCPOS_{axis}", np.nan) for axis in "XYZ"]
            for entry, recording in zip(burst.detector, recordings, strict=True)
        ],
        float,
    )
    if not any(each.orbit for each in burst.detector):
        return places

    def place(index: int, mjd: float) -> Array:
        if (orbit := burst.detector[index].orbit) is None:
            return places[index]
        with naming(f"detector {burst.numbers[index]}"):
            return orbit.position_km(J2000 if isinstance(orbit, FixedPosition) else mjd)[0]

    def days_ahead(index: int, mjd: float) -> float:
        """How long before the Earth's center a detector gets the light."""
        ahead_km = 0.0 if direction is None else np.nan_to_num(place(index, mjd)) @ direction
        return float(ahead_km) / LIGHT_KM_PER_S / DAY_S

    dates = (_own_mjd(*each) for each in zip(burst.detector, recordings, strict=True))
    at_earth = burst.time or next(
        (mjd + days_ahead(index, mjd) for index, mjd in enumerate(dates) if np.isfinite(mjd)), np.nan
    )
    for index, entry in enumerate(burst.detector):
        if entry.orbit and not isinstance(entry.orbit, FixedPosition):
            if np.isnan(at_earth):
                raise InputError("an orbit needs the burst's date, and its headers have none. Give its time")
            with naming(f"detector {burst.numbers[index]}"):
                entry.orbit.check_dates(at_earth, at_earth)
        places[index] = place(index, at_earth - days_ahead(index, at_earth))
    return places


def geometry(burst: BurstEntry, recordings: Sequence[Recording]) -> Geometry:
    """The projected baselines and the delays, from the detectors' positions and the burst's direction."""
    on_orbits = any(each.orbit for each in burst.detector)
    direction = _direction(burst, recordings) if on_orbits else None
    places, given = _places(burst, recordings, direction), burst.projected_baseline
    baselines, apart = places[:, None] - places, 1 - np.eye(len(places))
    if not baselines.any():
        return Geometry((given or 0.0) * apart, np.zeros(len(places)))
    if np.isfinite(places).all():
        direction = direction if on_orbits else _direction(burst, recordings)
        if direction is not None:
            projected = np.linalg.norm(np.cross(baselines, direction), axis=-1)
            return Geometry(
                projected if given is None else given * apart, baselines[0] @ direction / LIGHT_KM_PER_S
            )
    if given is not None:
        return Geometry(given * apart, np.array([0, np.nan]))
    unplaced = np.array(burst.numbers)[np.isnan(places).any(axis=1)]
    lacking = " and ".join(f"a position for detector {number}" for number in unplaced)
    raise InputError(
        f"its headers do not give the baseline. List it in a TOML file with {lacking or 'ra and dec'}"
        + (", or with its projected_baseline" if len(places) == 2 else "")
    )


def _whole_rows(recording: Recording, window: Interval) -> Interval:
    """A window, moved to the edges of the spectra that it holds."""
    spectra = recording.spectra
    if spectra is not None and np.isnan(recording.span).any():
        raise InputError(f"{recording.path} has no times for its spectra. Choose one, as in x.pha{{1}}")
    rows = None if spectra is None else spectra.rows(spectra.during(window))
    slack = _SAME_WINDOW * (window[1] - window[0]) if spectra else 0
    if (
        window[0] < recording.span[0] - slack
        or window[1] > recording.span[1] + slack
        or (rows and not rows.live.size)
    ):
        raise InputError(
            f"{recording.path} does not cover the window {window[0]:.12g} to {window[1]:.12g} s. "
            f"Its data run from {recording.span[0]:.12g} to {recording.span[1]:.12g} s"
        )
    return window if rows is None else (float(rows.start.min()), float(rows.stop.max()))


def windows(burst: BurstEntry, recordings: Sequence[Recording], delays_s: Array) -> list[Interval]:
    """Each detector's window on its own clock. One that has none takes another's, moved by the delay."""
    chosen: dict[int, Interval] = {}
    for i, (entry, recording) in enumerate(zip(burst.detector, recordings, strict=True)):
        if not recording.resolved:
            if entry.window:
                raise InputError(f"cannot honor window: {recording.path} is a single spectrum")
            chosen[i] = recording.span
        elif entry.window:
            chosen[i] = _whole_rows(recording, entry.window)
    if not chosen:
        headers = enumerate(each.keywords for each in recordings)
        chosen = {i: (keys["WINSTART"], keys["WINSTOP"]) for i, keys in headers if "WINSTART" in keys}
    if not chosen:
        raise InputError("give a window to one of its detectors")
    # Each clock's reading for the same light, less a constant
    lags, lead = delays_s - [ogip.epoch(each.keywords) for each in recordings], min(chosen)
    for i in sorted(set(range(len(recordings))) - chosen.keys()):
        # A file with no date cannot lend its window.
        lender = next((each for each in sorted(chosen) if np.isfinite(lags[each] + chosen[each][0])), lead)
        start, stop = np.add(chosen[lender], lags[i] - lags[lender])
        if np.isnan(start):
            raise InputError(
                "its windows cannot be aligned without dates and positions. "
                f"Give detector {burst.numbers[i]} a window"
            )
        chosen[i] = _whole_rows(recordings[i], (float(start), float(stop)))
    return [chosen[i] for i in range(len(recordings))]


def check_windows(
    burst: BurstEntry, recordings: Sequence[Recording], chosen: Sequence[Interval], delay_s: float
) -> None:
    """Warn if a pair's windows hold different light."""
    lag = delay_s + ogip.epoch(recordings[0].keywords) - ogip.epoch(recordings[1].keywords)
    miss, length = np.subtract(chosen[1], chosen[0]), np.ptp(chosen[0])
    if abs(miss[1] - miss[0]) > _SAME_WINDOW * length:
        _warn(
            burst,
            f"its windows last {length:.4g} and {np.ptp(chosen[1]):.4g} s, so they hold different light",
        )
    elif abs(miss[0] - lag) > _SAME_WINDOW * length:
        _warn(
            burst,
            f"by the files' clocks, the second window is {miss[0] - lag:+.3g} s from the first one's light",
        )


def off_intervals(
    burst: BurstEntry, recordings: Sequence[Recording], chosen: Sequence[Interval], index: int, partner: int
) -> list[Interval]:
    """A detector's off-burst intervals: its own, or else its partner's or a third's, counted from the window.

    What a burst's tail then adds to both backgrounds is in proportion to it, and cancels in the ratio.
    """
    if own := burst.detector[index].off:
        return own
    (opens, closes), (first, last) = chosen[index], recordings[index].span
    if listed := [other for other in (partner, *range(len(chosen))) if burst.detector[other].off]:
        wanted = np.array(burst.detector[listed[0]].off) + opens - chosen[listed[0]][0]
    else:
        if recordings[partner].resolved:
            shared = np.array(recordings[partner].span) + opens - chosen[partner][0]
            first, last = max(first, shared[0]), min(last, shared[1])
        before, after = np.multiply(_OFF_MARGINS, closes - opens)
        reach = max(_OFF_REACH * (closes - opens), _LEAST_OFF_REACH_S)
        wanted = np.array([[opens - reach, opens - before], [closes + after, closes + reach]])
    if not (off := [(float(start), float(stop)) for start, stop in wanted.clip(first, last) if stop > start]):
        raise InputError("it has no time before or after the burst in which to fit a background. Give off")
    return off
