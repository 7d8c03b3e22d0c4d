"""Where the detectors were, and which of their times saw the same light."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from picosim.core.errors import InputError, naming, warn
from picosim.core.quadrature import Array
from picosim.lensing.cosmology import LIGHT_KM_PER_S
from picosim.measure.choices import BurstChoices, DetectorChoices
from picosim.measure.counts import Interval
from picosim.measure.recording import Recording
from picosim.mission.orbits.bodies import unit_vector
from picosim.mission.orbits.dates import DAY_S, J2000
from picosim.mission.orbits.kinds import FixedPosition
from picosim.mission.sky import Geometry

_SAME_DIRECTION_DEG = 1.0
_SAME_WINDOW = 0.05  # of its length
# By default the background comes from beyond these shares of the window's length, before it and after it.
_OFF_MARGINS = (0.25, 0.5)
_OFF_REACH, _LEAST_OFF_REACH_S = 10, 100.0  # and from within this many lengths, or seconds if that is more


class Alignment(NamedTuple):
    """How a burst's detectors stand to one another."""

    baselines_km: Array  # (detector, detector): across the line of sight
    delays_s: Array  # after the first detector, or NaN
    windows: list[Interval]  # each on its detector's own clock


def _direction(burst: BurstChoices, recordings: Sequence[Recording]) -> tuple[float, float] | None:
    """The burst's right ascension and declination, in degrees."""
    if burst.ra is not None and burst.dec is not None:
        return burst.ra, burst.dec
    stated = [each.header for each in recordings if each.header.direction_deg]
    if not stated:
        return None
    if not (located := [each.direction_deg for each in stated if each.direction_deg and each.located]):
        cause = "its direction is from a GBM header, where it can be a placeholder"
        warn(f"{burst.name}: {cause}. Give ra and dec")
        return stated[0].direction_deg
    vectors = unit_vector(*np.transpose(located))
    if np.min(vectors @ vectors[0]) < np.cos(np.radians(_SAME_DIRECTION_DEG)):
        raise InputError("its files disagree on RA_OBJ and DEC_OBJ. Give its ra and dec")
    return located[0]


def _own_mjd(entry: DetectorChoices, recording: Recording) -> float:
    """When a detector saw the burst, in TT: at the start of its window, or else at its trigger. Or NaN."""
    header = recording.header
    start = (entry.window or (header.window if recording.resolved else recording.span) or [np.nan])[0]
    if np.isnan(start) and header.triggered:
        start = 0.0
    return J2000 + (header.epoch_s + start) / DAY_S if header.dated else np.nan


def _places(
    burst: BurstChoices, recordings: Sequence[Recording], direction: tuple[float, float] | None
) -> Array:
    """Each detector's position in km when the light reached it, or NaN. An orbit is followed to that time."""
    entries = zip(burst.detector, recordings, strict=True)
    places = np.array([entry.position or each.header.position_km for entry, each in entries], float)
    if not any(each.orbit for each in burst.detector):
        return places

    def place(index: int, mjd: float) -> Array:
        if (orbit := burst.detector[index].orbit) is None:
            return places[index]
        with naming(f"detector {burst.numbers[index]}"):
            return orbit.position_km(J2000 if isinstance(orbit, FixedPosition) else mjd)[0]

    def days_ahead(index: int, mjd: float) -> float:
        """How long before the Earth's center a detector gets the light."""
        ahead_km = 0.0 if direction is None else np.nan_to_num(place(index, mjd)) @ unit_vector(*direction)
        return float(ahead_km) / LIGHT_KM_PER_S / DAY_S

    dates = (_own_mjd(*each) for each in zip(burst.detector, recordings, strict=True))
    at_earth = burst.time or next(
        (mjd + days_ahead(index, mjd) for index, mjd in enumerate(dates) if np.isfinite(mjd)), np.nan
    )
    for index, entry in enumerate(burst.detector):
        if entry.orbit and not isinstance(entry.orbit, FixedPosition):
            if np.isnan(at_earth):
                cause = _clock_faults(recordings) or "Its headers have none"
                raise InputError(f"an orbit needs the burst's date. {cause}. Give its time")
            with naming(f"detector {burst.numbers[index]}"):
                entry.orbit.check_dates(at_earth, at_earth)
        places[index] = place(index, at_earth - days_ahead(index, at_earth))
    return places


def _baselines_and_delays(burst: BurstChoices, recordings: Sequence[Recording]) -> tuple[Array, Array]:
    """The projected baselines and the delays, from the detectors' positions and the burst's direction."""
    on_orbits = any(each.orbit for each in burst.detector)
    direction = _direction(burst, recordings) if on_orbits else None
    places, given = _places(burst, recordings, direction), burst.projected_baseline
    ahead_km, apart = places[0] - places, 1 - np.eye(len(places))
    if not ahead_km.any():
        return (given or 0.0) * apart, np.zeros(len(places))
    if np.isfinite(places).all():
        direction = direction if on_orbits else _direction(burst, recordings)
        if direction is not None:
            ra, dec = np.array(direction)[:, None]
            sky = Geometry.of_positions(places[None], ra, dec, np.ones((1, len(places)), bool))
            delays_s = ahead_km @ unit_vector(*direction) / LIGHT_KM_PER_S
            return sky.baselines_km()[0] if given is None else given * apart, delays_s
    if given is not None:
        return given * apart, np.array([0, np.nan])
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
    first, last = recording.span
    if window[0] < first - slack or window[1] > last + slack or (rows and not rows.live.size):
        raise InputError(
            f"{recording.path} does not cover the window {window[0]:.12g} to {window[1]:.12g} s. "
            f"Its data run from {first:.12g} to {last:.12g} s"
        )
    return window if rows is None else (float(rows.start.min()), float(rows.stop.max()))


def _clock_faults(recordings: Sequence[Recording]) -> str:
    return ". ".join(
        f"{each.path}: {each.header.clock_fault}" for each in recordings if each.header.clock_fault
    )


def _windows(burst: BurstChoices, recordings: Sequence[Recording], delays_s: Array) -> list[Interval]:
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
        chosen = {i: each.header.window for i, each in enumerate(recordings) if each.header.window}
    if not chosen:
        raise InputError("give a window to one of its detectors")
    # Each clock's reading for the same light, less a constant
    lags, lead = delays_s - [each.header.epoch_s for each in recordings], min(chosen)
    for i in sorted(set(range(len(recordings))) - chosen.keys()):
        # A file with no date cannot lend its window.
        lender = next((each for each in sorted(chosen) if np.isfinite(lags[each] + chosen[each][0])), lead)
        start, stop = np.add(chosen[lender], lags[i] - lags[lender])
        if np.isnan(start):
            cause = _clock_faults([recordings[lender], recordings[i]])
            raise InputError(
                f"its windows cannot be aligned{f'. {cause}' if cause else ' without dates and positions'}. "
                f"Give detector {burst.numbers[i]} a window"
            )
        chosen[i] = _whole_rows(recordings[i], (float(start), float(stop)))
    return [chosen[i] for i in range(len(recordings))]


def align(burst: BurstChoices, recordings: Sequence[Recording]) -> Alignment:
    """Place the detectors, and find the times at which they saw the same light."""
    baselines_km, delays_s = _baselines_and_delays(burst, recordings)
    return Alignment(baselines_km, delays_s, _windows(burst, recordings, delays_s))


def check_windows(
    burst: BurstChoices, recordings: Sequence[Recording], chosen: Sequence[Interval], delay_s: float
) -> tuple[str, float]:
    """Any doubt that a pair's windows hold the same light, and how late the second is by the clocks, in s."""
    lag = delay_s + recordings[0].header.epoch_s - recordings[1].header.epoch_s
    miss, length = np.subtract(chosen[1], chosen[0]), np.ptp(chosen[0])
    late_s, doubt = float(miss[0] - lag), ""
    if cause := _clock_faults(recordings):
        warn(f"{burst.name}: its windows cannot be checked against each other. {cause}")
    if abs(miss[1] - miss[0]) > _SAME_WINDOW * length:
        doubt = f"its windows last {length:.4g} and {np.ptp(chosen[1]):.4g} s, so they hold different light"
    elif abs(late_s) > _SAME_WINDOW * length:
        doubt = f"by the files' clocks, the second window is {late_s:+.3g} s from the first one's light"
    return doubt, late_s


def off_intervals(
    burst: BurstChoices, recordings: Sequence[Recording], chosen: Sequence[Interval], index: int, partner: int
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
