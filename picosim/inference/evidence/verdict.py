"""What a mission's data show: lenses, no evidence for them, or a model that does not fit."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Literal

import numpy as np

from picosim.core.errors import warn
from picosim.core.results import Result, merged
from picosim.data.controls import control_of
from picosim.data.observations import Observations
from picosim.data.pairing import paired
from picosim.inference.evidence.goodness import Check, quiet_check, sign_checks
from picosim.inference.evidence.shuffle import Evidence, lens_evidence

SIGNIFICANT = 1e-3

_SUSPECT_CONTROL = 0.01
_IN_CONTROL = "the scatter grows with redshift in the control sample too, where no lens can act"
_ONE_SIDED = "the ratios move to one detector's side as redshift grows. Lenses favor neither"


@dataclass(frozen=True, repr=False)
class Verdict(Result):
    """The conclusion that the data allow.

    Attributes
    ----------
    verdict
        "lenses", "no evidence" or "misfit".
    p_value
        The chance that unknown instrument errors alone give so strong a growth of the ratios' scatter with
        redshift. "lenses" needs it below 0.001.
    goodness_of_fit
        The smallest p-value among the checks of the model in use, times their number.
    faults
        What the model cannot make, if `goodness_of_fit` is below 0.001.
    """

    verdict: Literal["lenses", "no evidence", "misfit"]
    p_value: float
    goodness_of_fit: float
    faults: tuple[str, ...] = field(repr=False)
    assumed: dict[str, Any] = field(default_factory=dict, repr=False, compare=False)

    def _row(self) -> dict[str, Any]:
        return self.summary()

    @property
    def reason(self) -> str:
        """The verdict in a sentence or two."""
        faults = "; ".join(self.faults)
        if self.verdict == "misfit":
            return (
                f"The model in use cannot make these data: {faults}. Its numbers are no evidence for lenses."
            )
        chance = f"(p = {self.p_value:.2g} against unknown instrument errors)"
        if self.verdict == "no evidence":
            untested = " Only bursts with a redshift and a baseline count." if self.p_value == 1 else ""
            return f"The ratios' scatter shows no significant growth with redshift {chance}.{untested}"
        caveat = f" The model fits poorly, so its intervals may be off: {faults}." if faults else ""
        return f"The ratios' scatter grows with redshift {chance}.{caveat}"

    def summary(self) -> dict[str, Any]:
        """The result as plain values."""
        return {name: getattr(self, name) for name in ("verdict", "p_value", "goodness_of_fit", "reason")}


def _control_shows_it(control: Observations) -> bool:
    """Whether a control sample, which no lens can affect, has a trend with redshift of its own."""
    columns = control.columns | {"projected_baseline": np.ones(len(control))}
    return lens_evidence([replace(control, columns=columns)]).p_value < _SUSPECT_CONTROL


def judge(
    datasets: Sequence[Observations],
    evidence: Evidence,
    checks: Sequence[Check] = (),
    controls: Sequence[Observations | None] = (),
) -> Verdict:
    """Combine the test for lenses with the checks of a model.

    The test owes nothing to the model, so a poor fit does not undo it.
    """
    goodness = min(1.0, len(checks) * float(min(checks).p_value)) if checks else math.nan
    faults = tuple(check.fault for check in sorted(checks) if len(checks) * check.p_value < SIGNIFICANT)
    assumed = merged(each.assumed for each in datasets)
    if evidence.p_value >= SIGNIFICANT:
        return Verdict("misfit" if faults else "no evidence", evidence.p_value, goodness, faults, assumed)
    if evidence.one_sided:
        return Verdict("misfit", evidence.p_value, goodness, (_ONE_SIDED, *faults), assumed)
    if any(_control_shows_it(each) for each in controls if each is not None):
        return Verdict("misfit", evidence.p_value, goodness, (_IN_CONTROL, *faults), assumed)
    return Verdict("lenses", evidence.p_value, goodness, faults, assumed)


def check_data(
    data: Observations, *, known_errors: bool = True, control: Observations | None = None
) -> Verdict:
    """The verdict on a mission's data, with no fit. It warns of detections that are no evidence for lenses.

    With `known_errors` it makes the checks that hold for any lenses: that both signs occur, and that the
    scatter is no less than the allowed one. Otherwise `goodness_of_fit` is NaN.
    """
    pairs = paired(data, known_errors)
    checks = [*sign_checks(pairs), quiet_check(pairs)] if known_errors else []
    verdict = judge([pairs], lens_evidence([pairs]), checks, [control_of(data, control)])
    if verdict.verdict == "misfit" or (known_errors and data.n_detected and verdict.verdict != "lenses"):
        warn(
            f"the verdict is {verdict.verdict}. {verdict.reason} A detection may be an instrument's error, "
            "so quote no lens or lower bound on f_PBH from it"
        )
    return verdict
