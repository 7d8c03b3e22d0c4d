"""Control samples: bursts that two detectors saw from one place, where no lens can tell them apart."""

import numpy as np

from picosim.core.errors import InputError, warn
from picosim.core.quadrature import Array
from picosim.data.observations import Observations
from picosim.data.pairing import FEWEST_IN_PAIR, centered, near_pairs, paired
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


def _all_alike(data: Observations) -> bool:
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
