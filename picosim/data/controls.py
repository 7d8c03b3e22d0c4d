"""Control samples: bursts that two detectors saw from one place, where no lens can tell them apart."""

from itertools import combinations

import numpy as np

from picosim.core.errors import InputError, warn
from picosim.core.quadrature import Array
from picosim.data.conflicts import AGREES_WITHIN
from picosim.data.observations import Observations
from picosim.data.pairing import FEWEST_IN_PAIR, centered, near_pairs, paired, rows_of_pairs
from picosim.data.pairs import Pair

_WIDER_CONTROL = 0.01  # the p-value below which a control sample is not like the data


def control_of(data: Observations, given: Observations | None = None) -> Observations | None:
    """The `given` control as pairs, or else what the data's own detectors in one place measured, if any."""
    if given is not None:
        return (control_of(given) or paired(given, known_errors=False)) if given.is_fleet else given
    near = near_pairs(data)
    return centered(near) if near else None


def _spacecraft(data: Observations) -> set[tuple[int, ...]]:
    return set(map(tuple, data.columns.get("pair", [(1, 2)])))


def _scatters_more(control: Observations, pairs: Observations) -> bool:
    """Whether a control's ratios are wider than the data's, among the nearer bursts, which lenses spare."""
    from scipy.stats import mannwhitneyu

    known, offset = pairs["z"][~np.isnan(pairs["z"])], Pair.of(pairs).median_offset()
    farthest = np.median(known) if known.size else np.inf

    def nearer_pulls(sample: Observations) -> Array:
        log_ratio, noise = Pair.of(sample).ratios(offset)
        return (np.abs(log_ratio - offset) / noise)[~(sample["z"] > farthest)]

    pulls = nearer_pulls(control), nearer_pulls(pairs)
    return all(map(len, pulls)) and mannwhitneyu(*pulls, alternative="greater").pvalue < _WIDER_CONTROL


def _columns_differ(table: Observations) -> bool:
    """Whether some two detectors usually have other areas, backgrounds, quoted errors or allowances."""
    if table.is_fleet:
        twos = map(list, combinations(range(table.seen.shape[1]), 2))
        shared = [(np.flatnonzero(table.seen[:, two].all(axis=1)), two) for two in twos]
    else:
        shared = [(rows, [0, 1]) for rows in rows_of_pairs(table)]
    # Lenses move a quoted error, so it takes several bursts to show the usual one.
    names, fewest = (("area", "background"), 1) if table.has_counts else (("error",), FEWEST_IN_PAIR)
    values = (table[name][rows][:, two].T for name in names for rows, two in shared if rows.size >= fewest)
    excess = (np.median(2 * (one - other) / (one + other + 1e-300)) for one, other in values)
    further = table.columns.get("further_gain_error", 0)
    return any(abs(each) > AGREES_WITHIN for each in excess) or bool(np.ptp(further))


def _all_alike(data: Observations) -> bool:
    if data.is_table and _columns_differ(data):  # Its mission need not describe its detectors.
        return False
    first, *others = data.mission.detectors
    return all(each == first for each in others) and np.ptp(data.mission.gains.allowance) == 0


def samples_for(
    known_errors: bool, data: Observations, given: Observations | None, at_hand: Observations | None = None
) -> tuple[Observations, Observations | None]:
    """The pairs of a likelihood, and the control sample that shares their unknown errors, if one does.

    A control that is worse than the data's detectors makes the data seem too quiet for any lenses, and a
    limit too strong. So it is left out unless they all seem alike. `at_hand` is what `control_of` gives, if
    the caller has it.
    """
    if given is not None and np.isin(given.fluence, data.fluence).all(axis=1).mean() > 0.5:
        raise InputError("the same bursts were given as data and as a control sample")
    pairs = paired(data, known_errors)
    if known_errors or (control := at_hand or control_of(data, given)) is None:
        return pairs, None
    if len(_spacecraft(control) | _spacecraft(pairs)) > 1:  # Another pair has another offset.
        control = centered(control, Pair.of(pairs).median_offset())
    if control is None:
        raise InputError(f"a control from other spacecraft needs {FEWEST_IN_PAIR} bursts from one pair")
    if given is None and not _all_alike(data):
        fault = "the fleet's detectors or their allowances differ"
    elif _scatters_more(control, pairs):
        fault = "the control sample scatters more than the data"
    else:
        return pairs, control
    warn(f"{fault}, so the detectors in one place are left out of the likelihood")
    return pairs, None
