"""One pair of detectors for each of a fleet's bursts, so that a fit counts no lens twice.

For a fit of all the bursts, the choice rests on the geometry, the areas and the backgrounds, and never on
what was measured.
"""

from dataclasses import replace
from itertools import combinations
from typing import Any

import numpy as np

from picosim.core.errors import InputError
from picosim.core.quadrature import Array
from picosim.data.observations import Observations, with_statistic
from picosim.data.pairs import Pair

# Two spacecraft are in one place if lenses hardly tell them apart: no farther than two low orbits can be, and
# a small share of the widest separation, so that lenses add at most about that share as much to their ratio.
ONE_PLACE_KM, ONE_PLACE_SHARE = 15_000.0, 0.05
FEWEST_IN_PAIR = 10  # bursts, to measure a pair's offset from

_OF_DETECTORS = {"counts", "background", "area", "fluence", "error"}
_OF_FLEET = ("seen", "position", "snr", "detected")
_LENS_SIGNAL = 0.02  # A typical |ln ratio| from lenses, against which a gain error is weighed
# The signal grows as the baseline until this, at 1e-12 M☉. It ends sooner for lighter lenses and later for
# heavier ones, but a fit must keep the same pairs at every mass.
_WIDE_ENOUGH_KM = 5e6


def best_pairs(baselines_km: Array, variance: Array) -> Any:
    """The two detectors with the most signal from lenses for their noise, as (burst, 2), in order.

    The baselines are (burst, detector, detector), and 0 for a pair that cannot be used. The variances are
    (burst, detector), in any one unit.
    """
    signal = baselines_km / np.hypot(baselines_km, _WIDE_ENOUGH_KM)
    merit = np.triu(signal / np.sqrt(variance[:, :, None] + variance[:, None] + 1e-300), 1)
    best = merit.reshape(len(merit), merit.shape[1] ** 2).argmax(axis=1)
    return np.column_stack(np.unravel_index(best, merit.shape[1:]))


def _expected_variance(data: Observations) -> Array:
    """The noise of each (burst, detector), from nothing that the burst's own brightness could sway."""
    if data.has_counts:
        # A measured background would favor a detector whose estimate fell low, and so whose fluence is high.
        background = data["t90"][:, None] * [each.background_rate for each in data.mission.detectors]
        return np.maximum(background, 1) / data["area"] ** 2
    # A quoted error grows with the fluence, so each detector gets its usual one against the others'.
    log_error = np.ma.array(np.log(data["error"]), mask=~data.seen)
    usual = np.ma.median(log_error - log_error.mean(axis=1, keepdims=True), axis=0).filled(0)
    return np.broadcast_to(np.exp(2 * usual), data.seen.shape)


def _choose(data: Observations, allowed: Any, known_errors: bool) -> Observations:
    """The bursts that an `allowed` pair of spacecraft saw, each as its best such pair measured it."""
    geometry, gains = data.geometry, data.mission.gains
    both_saw = geometry.seen[:, :, None] & geometry.seen[:, None]
    baselines = np.triu((geometry.baselines_km() + 1e-9) * (allowed & both_saw), 1)
    noise = _expected_variance(data) * (1 + (gains.allowance / _LENS_SIGNAL) ** 2)
    rows = np.flatnonzero(baselines.any(axis=(1, 2)))
    pair, chosen = best_pairs(baselines[rows], noise[rows]), data.rows(rows)
    columns = {name: values for name, values in chosen.columns.items() if name not in _OF_FLEET}
    columns |= {
        name: np.take_along_axis(columns[name], pair, axis=1) for name in _OF_DETECTORS & columns.keys()
    }
    columns |= {"pair": (pair + 1).astype(np.int8), "projected_baseline": baselines[rows, *pair.T]}
    further = np.sum(gains.allowance[pair] ** 2, axis=1) - gains.pair_allowance**2
    if known_errors and np.any(further > 1e-12):
        columns["further_gain_error"] = np.sqrt(further.clip(0))
    return replace(data, columns=with_statistic(columns, data.mission))


def rows_of_pairs(data: Observations) -> list[Any]:
    """The rows that each two instruments measured. Their errors need not be like any other two's."""
    if "pair" not in data.columns or not len(data):
        return [np.arange(len(data))]
    which = np.unique(data["pair"], axis=0, return_inverse=True)[1].ravel()
    return [np.flatnonzero(which == each) for each in np.unique(which)]


def centered(data: Observations, offset: float = 0.0) -> Observations | None:
    """Each pair's second detector scaled, so that the log ratios lie about `offset`.

    Lenses favor neither, so the median is the pair's own offset. A pair with too few bursts for that is left
    out.
    """
    groups = [rows for rows in rows_of_pairs(data) if rows.size >= FEWEST_IN_PAIR]
    if not groups:
        return None
    factor = np.ones((len(data), 2))
    for rows in groups:
        factor[rows, 1] = np.exp(Pair.of(data.rows(rows)).median_offset() - offset)
    if data.has_counts:
        scaled = {"area": data["area"] / factor}
    else:
        scaled = {name: data[name] * factor for name in ("fluence", "error")}
    columns = with_statistic(data.columns | scaled, data.mission)
    return replace(data, columns=columns).rows(np.sort(np.concatenate(groups)))


def in_one_place(separations_km: Array) -> Any:
    """Which of all the separations in a fleet are too small for lenses to matter."""
    return separations_km < min(ONE_PLACE_KM, ONE_PLACE_SHARE * separations_km.max(initial=0))


def _near_rows(data: Observations) -> Any:
    """Whether each of a table's bursts is from two spacecraft in one place."""
    widest = np.zeros(len(data))
    for rows in rows_of_pairs(data):
        widest[rows] = data["projected_baseline"][rows].max(initial=0)
    return in_one_place(widest)


def _with_pairs(data: Observations, near: bool) -> Observations:
    """The bursts that two spacecraft in one place saw, or those that two distant ones did."""
    if data.is_fleet:
        return _choose(data, in_one_place(data.separations_km) == near, known_errors=False)
    return data.rows(_near_rows(data) == near)


def near_pairs(data: Observations) -> Observations:
    """What detectors in one place measured. It may hold no burst."""
    return _with_pairs(data, near=True)


def paired(data: Observations, known_errors: bool = True) -> Observations:
    """Data as the likelihoods take them, with two detectors for each burst.

    Known errors are each pair's own. Unknown ones are fitted as one set, so where there are several pairs
    each one's offset is taken out first, and detectors in one place are left to `near_pairs`.
    """
    if known_errors:
        return _choose(data, True, known_errors) if data.is_fleet else data
    data = _with_pairs(data, near=False)
    if len(data) and len(rows_of_pairs(data)) == 1 and len(data.mission.detectors) == 2:
        return data
    if (without_offsets := centered(data)) is None:
        raise InputError(
            f"unknown instrument errors need {FEWEST_IN_PAIR} bursts from one pair of distant spacecraft"
        )
    return without_offsets


def telling_pair(data: Observations, burst: int) -> Observations:
    """`paired`, but a detection that its best pair misses has the two distant detectors that differ most."""
    pairs = paired(data)
    if pairs["detected"][burst] or not data.is_fleet:
        return pairs
    seen, near = data["seen"][burst], in_one_place(data.separations_km)
    sets = [np.isin(range(seen.size), two) for two in combinations(np.flatnonzero(seen), 2) if not near[two]]

    def differ_by(spacecraft: Any) -> float:
        return abs(paired(_seen_by(data.rows([burst]), 0, spacecraft))["snr"][0])

    return paired(_seen_by(data, burst, max(sets, key=differ_by, default=seen)))


def _seen_by(data: Observations, burst: int, spacecraft: Any) -> Observations:
    seen = data["seen"].copy()
    seen[burst] = spacecraft
    return replace(data, columns=data.columns | {"seen": seen})
