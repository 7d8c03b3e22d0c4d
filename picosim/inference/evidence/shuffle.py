"""A test for lenses that needs no model of the instruments.

An instrument's errors may have any distribution, and may depend in any way on a burst's brightness, T90 and
direction. They cannot know its redshift, and lenses scatter the ratio more as that grows. So redshifts are
shuffled among bursts of like brightness and T90, and the data's trend is ranked among the shuffles'.

Lenses also grow with the projected baseline, but that is no evidence. It follows the burst's direction, and
so the angle of incidence on a spacecraft that faces the Earth or the Sun.

The statistic is T = Σ a w. The score a rises with the rank of a burst's |ln ratio|. The weight w is its
exposure to lenses, less what brightness, T90 and the quoted error predict of that within its group.
"""

from collections.abc import Iterator, Sequence
from itertools import zip_longest
from typing import Any, NamedTuple

import numpy as np
from scipy import stats

from picosim.core.quadrature import Array
from picosim.data.observations import Observations
from picosim.data.pairing import paired, rows_of_pairs
from picosim.data.pairs import Pair
from picosim.data.repeats import without_repeats

_GROUP = 24  # A group holds from this many to twice as many.
_POWERS = np.array([2, 8, 32, 128])  # of the rank. They suit lenses that touch most bursts, down to 1 in 100.
_FEW_SHUFFLES, _SHUFFLES, _ENOUGH_ABOVE = 999, 9999, 20
_ONE_SIDED_PULL, _ONE_SIDED_SHARE = 3.0, 0.6
# The true brightness is unknown. Each of these is its stand-in, as the second detector's share in ln.
_SECOND_SHARES = (0.0, 0.5, 1.0)


class Evidence(NamedTuple):
    """The chance of so strong a trend with no lenses, and whether the trend is to one detector's side."""

    p_value: float
    one_sided: bool


class _Group(NamedTuple):
    scores: Array  # axes (member, kind). The second half of the kinds carry the ratio's sign.
    weights: Array


def _scores(data: Observations) -> Array:
    """Powers of each burst's rank in |x − median|/√(σ² + s²), where s makes the median of that a normal's."""
    pairs = Pair.of(data)
    offset = pairs.median_offset()
    ratios = pairs.ratios(offset)
    residual = ratios.log_ratio - offset
    scatter_squared = max(float(np.median((residual / stats.norm.ppf(0.75)) ** 2 - ratios.noise**2)), 0.0)
    rank = stats.rankdata(residual**2 / (ratios.noise**2 + scatter_squared)) / (len(data) + 1)
    scores = rank[:, None] ** _POWERS
    return np.hstack([scores, np.sign(residual)[:, None] * scores])


def _like_bursts(rows: Any, covariates: Array, axis: int = 0) -> Iterator[Any]:
    """Halve the rows by brightness and by T90 in turn, down to groups."""
    if rows.size < 2 * _GROUP:
        yield rows
        return
    for half in np.array_split(rows[np.argsort(covariates[rows, axis], kind="stable")], 2):
        yield from _like_bursts(half, covariates, 1 - axis)


def _groups(scores: Array, exposure: Array, covariates: Array) -> Iterator[_Group]:
    for rows in _like_bursts(np.arange(exposure.size), covariates):
        design = np.column_stack([np.ones(rows.size), covariates[rows]])
        if rows.size <= design.shape[1] + 1 or not exposure[rows].any():
            continue
        relative = exposure[rows] / exposure[rows].mean()
        weights = relative - design @ np.linalg.lstsq(design, relative, rcond=1e-9)[0]
        # A group counts for more where it holds more of the high ranks. No shuffle changes that.
        importance = np.sqrt(np.tile(scores[rows, : _POWERS.size].mean(axis=0), 2))
        if np.abs(weights).max() > 1e-6:
            yield _Group(scores[rows] * importance, weights)


def _groups_of(data: Observations, scores: Array, second_share: float) -> Iterator[_Group]:
    """The groups within which redshifts are shuffled."""
    error, shares = np.sqrt(data.variance), np.array([1 - second_share, second_share])
    covariates = np.column_stack(
        [Pair.of(data).log_fluence(second_share), np.log(data["t90"]), np.log(error) @ shares]
    )
    known = ~np.isnan(data["z"]) & (data["projected_baseline"] > 0)  # With no baseline, lenses cannot show.
    # A mock repeats its catalog's bursts. The copies share one redshift, so they are shuffled as one.
    _, first, source, copies = np.unique(
        np.column_stack([data["z"], data["t90"]])[known], True, True, True, axis=0
    )

    def averaged(values: Array) -> Array:
        sums = [np.bincount(source.ravel(), column, first.size) for column in values[known].T]
        return np.column_stack(sums) / copies[:, None]

    depth = np.log1p(data["z"][known][first]) ** 2  # about as the optical depth grows
    return _groups(averaged(scores), depth, averaged(covariates))


def _trends(groupings: list[list[_Group]], shuffles: int, random: np.random.Generator) -> Array:
    """T for each grouping and kind of score, in the data (row 0) and in each shuffle.

    The groupings are separate tests, so their groups of one place and size can share their shuffles.
    """
    total = np.zeros((len(groupings), shuffles + 1, 2 * _POWERS.size))
    for groups in zip_longest(*groupings):
        orders: dict[int, Any] = {}
        for trend, group in zip(total, groups, strict=True):
            if group is None:
                continue
            if (size := group.weights.size) not in orders:
                orders[size] = np.tile(np.arange(size), (shuffles + 1, 1))
                random.permuted(orders[size][1:], axis=1, out=orders[size][1:])
            trend += group.weights.take(orders[size]) @ group.scores
    return total


def _sign_variance(groups: list[_Group]) -> Array:
    """The variance of the signed T if each member's sign were drawn afresh, as a lens's is."""
    return sum(
        (weights**2 @ scores[:, _POWERS.size :] ** 2 for scores, weights in groups), np.zeros(_POWERS.size)
    )


def _weakest_test(groupings: list[list[_Group]], shuffles: int) -> Evidence:
    """The largest p-value among some groupings."""
    random = np.random.default_rng(0)  # The result belongs to the data, so no seed can be shopped for.
    return max(map(_test, groupings, _trends(groupings, shuffles, random)))


def _test(groups: list[_Group], trends: Array) -> Evidence:
    """The strongest trend, over the powers."""
    unsigned, signed = np.split(trends, 2, axis=1)
    pulls = unsigned / np.maximum(unsigned.std(axis=0), 1e-300)
    largest, best = pulls.max(axis=1), pulls[0].argmax()
    one_sided = abs(signed[0, best]) > max(
        _ONE_SIDED_PULL * np.sqrt(_sign_variance(groups)[best]), _ONE_SIDED_SHARE * unsigned[0, best]
    )
    return Evidence(float(np.mean(largest >= largest[0] - 1e-9)), bool(one_sided))


def lens_evidence(datasets: Sequence[Observations]) -> Evidence:
    """The shuffle test of one or more missions. The p-value is at least 1e-4.

    A measured brightness holds a part of the error, so the test is made with each detector's and with their
    geometric mean. The largest of the three p-values is the result. Bursts are shuffled only among those
    of the same two instruments, since a fleet's far ones may well be its worst.
    """
    datasets = [
        without_repeats(data.rows(rows)) for data in map(paired, datasets) for rows in rows_of_pairs(data)
    ]
    scored = [(data, _scores(data)) for data in datasets]
    groupings = [
        [group for data, scores in scored for group in _groups_of(data, scores, share)]
        for share in _SECOND_SHARES
    ]
    quick = _weakest_test(groupings, _FEW_SHUFFLES)
    if quick.p_value * (_FEW_SHUFFLES + 1) >= _ENOUGH_ABOVE:
        return quick
    return _weakest_test(groupings, _SHUFFLES)
