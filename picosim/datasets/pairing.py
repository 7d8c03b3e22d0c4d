"""One pair of detectors for each of a fleet's bursts, so that a fit counts no lens twice.

The choice rests on the geometry, the areas and the backgrounds, and never on what was measured.
"""

import warnings
from dataclasses import replace
from itertools import combinations
from typing import Any

import numpy as np

from picosim.core.errors import InputError, PicosimWarning
from picosim.core.quadrature import Array
from picosim.datasets.observations import Observations, with_statistic
from picosim.datasets.pairs import Pair

# Two spacecraft are in one place if lenses hardly tell them apart: no farther than two low orbits can be, and
# a small share of the widest separation, so that lenses add at most about that share as much to their ratio.
ONE_PLACE_KM, ONE_PLACE_SHARE = 15_000.0, 0.05
FEWEST_IN_PAIR = 10  # bursts, to measure a pair's offset from

_OF_DETECTORS = ("counts", "background", "area")
_OF_FLEET = ("seen", "position", "snr", "detected")
_LENS_SIGNAL = 0.02  # A typical |ln ratio| from lenses, against which a gain error is weighed
# The signal grows as the baseline until this, at 1e-12 M☉. It ends sooner for lighter lenses and later for
# heavier ones, but a fit must keep the same pairs at every mass.
_WIDE_ENOUGH_KM = 5e6
_WIDER_CONTROL = 0.01  # the p-value below which a control sample is not like the data


def best_pairs(baselines_km: Array, variance: Array) -> Any:
    """The two detectors with the most signal from lenses for their noise, as (burst, 2), in order.

    The baselines are (burst, detector, detector), and 0 for a pair that cannot be used. The variances are
    (burst, detector), in any one unit.
    """
    signal = baselines_km / np.hypot(baselines_km, _WIDE_ENOUGH_KM)
    merit = np.triu(signal / np.sqrt(variance[:, :, None] + variance[:, None] + 1e-300), 1)
    return np.column_stack(
        np.unravel_index(merit.reshape(len(merit), merit.shape[1] ** 2).argmax(axis=1), merit.shape[1:])
    )


def _choose(data: Observations, allowed: Any, known_errors: bool) -> Observations:
    """The bursts that an `allowed` pair of spacecraft saw, each as its best such pair measured it."""
    geometry, gains = data.geometry, data.mission.gains
    baselines = (geometry.baselines_km() + 1e-9) * (
        allowed & geometry.seen[:, :, None] & geometry.seen[:, None]
    )
    # The measured background would favor a detector whose estimate fell low, and so whose fluence is high.
    background = data["t90"][:, None] * [each.background_rate for each in data.mission.detectors]
    noise = np.maximum(background, 1) / data["area"] ** 2 * (1 + (gains.allowance / _LENS_SIGNAL) ** 2)
    rows = np.flatnonzero(baselines.any(axis=(1, 2)))
    pair, chosen = best_pairs(baselines[rows], noise[rows]), data.rows(rows)
    columns = {name: values for name, values in chosen.columns.items() if name not in _OF_FLEET}
    columns |= {name: np.take_along_axis(columns[name], pair, axis=1) for name in _OF_DETECTORS}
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


def _centered(data: Observations, offset: float = 0.0) -> Observations | None:
    """Each pair's second detector scaled, so that the log ratios lie about `offset`.

    Lenses favor neither, so the median is the pair's own offset. A pair with too few bursts for that is left
    out.
    """
    groups, factor = (
        [rows for rows in rows_of_pairs(data) if rows.size >= FEWEST_IN_PAIR],
        np.ones((len(data), 2)),
    )
    if not groups:
        return None
    for rows in groups:
        factor[rows, 1] = np.exp(Pair.of(data.rows(rows)).median_offset() - offset)
    if data.has_counts:
        scaled = {"area": data["area"] / factor}
    else:
        scaled = {name: data[name] * factor for name in ("fluence", "error")}
    columns = with_statistic(data.columns | scaled, data.mission)
    return replace(data, columns=columns).rows(np.sort(np.concatenate(groups)))


def in_one_place(separations_km: Array) -> Any:
    """Whether each two spacecraft are, from the distances between all of them."""
    near = separations_km < min(ONE_PLACE_KM, ONE_PLACE_SHARE * separations_km.max())
    return near & ~np.eye(len(near), dtype=bool)


def _all_centered(data: Observations, what: str, offset: float = 0.0) -> Observations:
    if (centered := _centered(data, offset)) is None:
        raise InputError(f"unknown instrument errors need {FEWEST_IN_PAIR} bursts from one pair of {what}")
    return centered


def paired(data: Observations, known_errors: bool = True) -> Observations:
    """Data as the likelihoods take them, with two detectors for each burst.

    Known errors are each pair's own. Unknown ones are fitted as one set, so where there are several pairs
    each one's offset is taken out first, and detectors in one place are left to `control_of`.
    """
    if data.is_fleet:
        apart, near = (
            ~np.eye(data["seen"].shape[1], dtype=bool),
            in_one_place(data.mission.sky.separations_km),
        )
        data = _choose(data, apart if known_errors else apart & ~near, known_errors)
    if known_errors or (len(data) and len(rows_of_pairs(data)) == 1 and len(data.mission.detectors) == 2):
        return data
    return _all_centered(data, "distant spacecraft")


def telling_pair(data: Observations, burst: int) -> Observations:
    """`paired`, but a detection that its best pair misses has the pair that differs most."""
    pairs, seen = paired(data), np.flatnonzero(data["seen"][burst]) if data.is_fleet else []
    if pairs["detected"][burst] or len(seen) < 3:
        return pairs
    numbers = np.arange(data["seen"].shape[1])
    masks = [np.isin(numbers, two) for two in combinations(seen, 2)]
    best = max(masks, key=lambda mask: abs(paired(_seen_by(data.rows([burst]), 0, mask))["snr"][0]))
    return paired(_seen_by(data, burst, best))


def _seen_by(data: Observations, burst: int, spacecraft: Any) -> Observations:
    seen = data["seen"].copy()
    seen[burst] = spacecraft
    return replace(data, columns=data.columns | {"seen": seen})


def control_of(data: Observations) -> Observations | None:
    """What a fleet's detectors in one place measured, with no offset, or None if it has no such pair."""
    if not (data.is_fleet and (near := in_one_place(data.mission.sky.separations_km)).any()):
        return None
    return _centered(_choose(data, near, known_errors=False))


def _scatters_more(control: Observations, pairs: Observations) -> bool:
    """Whether a control's ratios are wider than the data's, among the nearer bursts, which lenses spare."""
    from scipy.stats import mannwhitneyu

    known = pairs["z"][~np.isnan(pairs["z"])]
    farthest = np.median(known) if known.size else np.inf
    offset = Pair.of(pairs).median_offset()

    def nearer_pulls(sample: Observations) -> Array:
        log_ratio, noise = Pair.of(sample).ratios(offset)
        return (np.abs(log_ratio - offset) / noise)[~(sample["z"] > farthest)]

    pulls = nearer_pulls(control), nearer_pulls(pairs)
    return all(map(len, pulls)) and mannwhitneyu(*pulls, alternative="greater").pvalue < _WIDER_CONTROL


def samples_for(
    known_errors: bool, data: Observations, control: Observations | None
) -> tuple[Observations, Observations | None]:
    """The pairs of a likelihood, and the control sample that shares their unknown errors, if one does.

    A fleet's near pair does not measure its far detectors. If it is worse than they are, the data seem too
    quiet for any lenses, and a limit is too strong. So it stands for them only if all seem alike.
    """
    pairs = paired(data, known_errors)
    if control is not None:
        if "pair" not in pairs.columns and "pair" not in control.columns:
            return pairs, control
        control = _all_centered(control, "the control", Pair.of(pairs).median_offset())
        if _scatters_more(control, pairs):
            _warn("the control sample scatters more than the data, so limits with it are too strong")
        return pairs, control
    if known_errors or (control := control_of(data)) is None:
        return pairs, None
    first, *others = data.mission.detectors
    if any(each != first for each in others) or np.ptp(data.mission.gains.allowance) > 0:
        _warn(
            "the fleet's detectors or their allowances differ, so those in one place check only the verdict"
        )
    elif _scatters_more(control, pairs):
        _warn("the detectors in one place scatter more than the distant ones, so they check only the verdict")
    else:
        return pairs, control
    return pairs, None


def _warn(text: str) -> None:
    warnings.warn(text, PicosimWarning, stacklevel=4)
