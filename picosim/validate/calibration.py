"""How often the exclusion limits are right, measured on injected signals."""

import math
from collections import Counter
from dataclasses import asdict, dataclass, field
from functools import cache
from typing import Any, Literal

import numpy as np
from astropy.table import Table
from scipy import stats

from picosim.core.errors import MAX_BURSTS_IN_MEMORY, InputError, probability, warn
from picosim.core.quadrature import Array
from picosim.core.results import Result, table_of
from picosim.core.values import one_of
from picosim.inference.posterior import QUANTILES
from picosim.limits.counts import AT_THE_LIMIT, KINDS, TOO_STRONG, CountModel, Kind, kinds_in_order
from picosim.limits.expected import LimitAnalysis, expected_limits
from picosim.limits.likelihood import to_treatment, uses_likelihood
from picosim.limits.results import Limit
from picosim.mission.assumptions import point_assumptions
from picosim.mission.requirements import require
from picosim.mission.scenario import Scenario
from picosim.simulate.overlap import warn_of_overlap
from picosim.validate.campaign import Campaign
from picosim.validate.tally import LIMIT_STEP, Tally, product_error

DISCOVERY_SIGMA = 5.0


class _Default(str):
    """A default that can be told from the same word given by a caller."""


_PAPER: Any = _Default("paper")


@dataclass(frozen=True, repr=False)
class LimitCalibration(Result):
    """One kind of limit.

    Attributes
    ----------
    coverage, coverage_error
        The share of missions whose upper limit is above the injected f_PBH, and its binomial error.
    interval_coverage, interval_coverage_error
        The same for the two-sided interval.
    f_no_detection
        The limit from a mission that sees nothing. For the likelihood it is the median with no lenses.
    expected_limit
        Quantiles of the limit over missions with no lenses. A count's are from the analytic false-alarm rate.
    injected_limit
        Quantiles of the limit over the injected missions.
    too_strong
        Whether it is the paper's kind, and the model of all lenses together says that it cannot cover here.
    """

    coverage: float
    coverage_error: float
    interval_coverage: float
    interval_coverage_error: float
    f_no_detection: float
    expected_limit: dict[str, float] = field(repr=False)
    injected_limit: dict[str, float] = field(repr=False)
    too_strong: bool = False

    def _row(self) -> dict[str, Any]:
        return asdict(self)


@dataclass(frozen=True, repr=False)
class Calibration(Result):
    """The outcome of injecting one signal into many missions.

    Attributes
    ----------
    kind
        The limit that `coverage` refers to.
    false_alarms
        The analytic mean per mission with no lenses. `p_false_alarm` is the chance of at least one.
    discovery_power
        The share of missions with at least `discovery_count` detections, which false alarms reach at under
        5σ.
    """

    scenario: Scenario = field(repr=False)
    tally: Tally = field(repr=False)
    model: CountModel = field(repr=False)
    kind: Kind | Literal["likelihood"]
    confidence: float
    limits: dict[str, LimitCalibration]
    discovery_count: int
    discovery_power: float

    @property
    def f_injected(self) -> float:
        """The injected f_PBH."""
        return self.scenario.lenses.f_pbh

    @property
    def p_no_detection(self) -> float:
        """The share of missions that saw nothing."""
        return self.tally.detections[0] / self.tally.missions

    @property
    def coverage(self) -> float:
        """The coverage of the chosen kind of upper limit."""
        return self.limits[self.kind].coverage

    @property
    def assumed(self) -> dict[str, Any]:
        """The mission and the model of the analysis, and what was injected."""
        injected = {"f_injected": self.f_injected, "missions": self.tally.missions}
        if self.scenario.sources.k_s != self.model.scenario.sources.k_s:
            injected["k_s_injected"] = self.scenario.sources.k_s
        return {"confidence": self.confidence} | point_assumptions(self.model.scenario) | injected

    def _shown(self) -> dict[str, Any]:
        names = ("kind", "f_injected", "coverage", "p_no_detection")
        return {name: getattr(self, name) for name in names} | {"missions": self.tally.missions}

    def _table(self) -> Table:
        """A row for each kind of limit."""
        return table_of([{"kind": kind, **limit._row()} for kind, limit in self.limits.items()])

    def summary(self) -> dict[str, Any]:
        """The result as plain values."""
        shares = {name: getattr(self, name) for name in ("p_no_detection", "coverage", "discovery_power")}
        return {
            "f_injected": self.f_injected,
            "p_no_detection": self.p_no_detection,
            "coverage": self.coverage,
            "kind": self.kind,
            "confidence": self.confidence,
            "discovery_count": self.discovery_count,
            "discovery_power": self.discovery_power,
            **{f"{name}_error": _error(share, self.tally.missions) for name, share in shares.items()},
            "missions": self.tally.missions,
            "mean_detections": self.tally.mean("observed"),
            "k_s_injected": self.scenario.sources.k_s,
            "k_s_assumed": self.model.scenario.sources.k_s,
            "false_alarms": self.model.false_alarms,
            "p_false_alarm": self.model.p_value(1),
            "multi_lens": self.scenario.lenses.multi_lens,
            "product_error": product_error(self.tally.sums),
            "limits": {kind: asdict(limit) for kind, limit in self.limits.items()},
        }


def _error(share: float, missions: int) -> float:
    return math.sqrt(share * (1 - share) / missions)


def _share(missions: int, tally: Tally) -> tuple[float, float]:
    """Some missions as a share of all, and its binomial error."""
    share = float(missions / tally.missions)
    return share, _error(share, tally.missions)


def _quantiles(missions_with: Counter[int]) -> Array:
    """The `QUANTILES` of a whole number, from how many missions had each value."""
    values, missions = np.transpose(sorted(missions_with.items()))
    return np.quantile(values, list(QUANTILES.values()), weights=missions, method="inverted_cdf")


def _calibrate_limit(
    model: CountModel, tally: Tally, f_pbh: float, kind: Kind, confidence: float
) -> LimitCalibration:
    exclusion: Any = cache(lambda count: model.exclusion(int(count), kind, confidence))

    def limit(count: float) -> float:
        return exclusion(count).f_limit

    covered = inside = 0
    for count, missions in tally.detections.items():
        covered += missions * (limit(count) > f_pbh * AT_THE_LIMIT)
        inside += missions * (exclusion(count).f_low <= f_pbh <= exclusion(count).f_high)
    bursts = model.scenario.mission.n_grb
    false_alarms = stats.binom.ppf(list(QUANTILES.values()), bursts, model.false_alarms / bursts)
    expected = dict(zip(QUANTILES, map(limit, false_alarms), strict=True))
    injected = dict(zip(QUANTILES, map(limit, _quantiles(tally.detections)), strict=True))
    shares = *_share(covered, tally), *_share(inside, tally)
    too_strong = kind == "paper" and model.too_strong_at(f_pbh, confidence)
    return LimitCalibration(*shares, limit(0), expected, injected, too_strong)


def _calibrate_likelihood(tally: Tally, expected: Limit) -> LimitCalibration:
    injected = dict(zip(QUANTILES, np.exp(LIMIT_STEP * _quantiles(tally.limits)).tolist(), strict=True))
    shares = *_share(tally.sums["covered"], tally), *_share(tally.sums["inside"], tally)
    return LimitCalibration(*shares, expected.f_limit, expected.bands, injected)


def calibrate(
    scenario: Scenario,
    campaign: Campaign | None = None,
    *,
    f_pbh: float | None = None,
    kind: Kind = _PAPER,
    assumed_k_s: float | None = None,
    confidence: float = 0.95,
    statistic: str = "count",
    instrument_errors: str | None = None,
) -> Calibration:
    """Inject a signal into many missions, and set both kinds of limit from each.

    With `multi_lens` "rays" the missions are ray-traced. The analysis still multiplies magnifications.

    Parameters
    ----------
    f_pbh
        What to inject, in place of the scenario's own. By default it is the limit of this `kind` that the
        analysis would set from no detection.
    kind
        If it is given, it is also the limit that `coverage` refers to. Otherwise that is the one that
        `limits_from_count` puts first: the calibrated one, if that is simulated or the paper's is too strong.
    assumed_k_s
        The k_S that the analysis takes, if not the injected one.
    statistic
        "likelihood" sets that limit too, and puts it in the place of `kind`. The default injection is then
        its median with no lenses. See `likelihood_limits` for `instrument_errors`.
    """
    campaign, confidence = campaign or Campaign(), probability("confidence", confidence)
    if f_pbh is None:  # It is then injected at the limit.
        require(scenario, "a limit")
    require(scenario, "a calibration")
    one_of("kind", kind, KINDS)
    injected = scenario.with_options(f_pbh=f_pbh or 0.0)
    assumed = (injected if assumed_k_s is None else injected.with_options(k_s=assumed_k_s)).multiplied
    likelihood = uses_likelihood(statistic, instrument_errors=instrument_errors)
    if likelihood and kind != "paper":
        raise InputError("kind is for the statistic 'count'")
    if likelihood and scenario.mission.n_grb > MAX_BURSTS_IN_MEMORY:
        raise InputError(f"a likelihood takes at most {MAX_BURSTS_IN_MEMORY:,} bursts")
    model = CountModel(assumed, workers=campaign.workers)
    treatment = to_treatment(instrument_errors or "known")
    if likelihood:
        (expected,) = expected_limits(
            assumed, instrument_errors=treatment, confidence=confidence, workers=campaign.workers
        )
    reported: Any = "likelihood" if likelihood else kind
    if f_pbh is None:
        f_pbh = (
            float(f"{expected.f_limit:.3g}") if likelihood else model.exclusion(0, kind, confidence).f_limit
        )
        if not f_pbh <= 1:
            value = f" (it is {f_pbh:.3g})" if math.isfinite(f_pbh) else ""
            raise InputError(
                f"the {reported} limit is above f_pbh = 1{value}, so it cannot be injected. Give f_pbh"
            )
        injected = scenario.with_options(f_pbh=f_pbh)
    analysis = LimitAnalysis(assumed, injected, treatment, confidence) if likelihood else None
    tally = campaign.run(injected, analysis)
    if scenario.lenses.multi_lens == "product":  # A limit comes from one mission, and has that one's error.
        warn_of_overlap(tally.sums["overlapping"], tally.sums["observed"], tally.missions)
    bursts = scenario.mission.n_grb
    needed = int(stats.binom.isf(stats.norm.sf(DISCOVERY_SIGMA), bursts, model.false_alarms / bursts)) + 1
    power = sum(missions for count, missions in tally.detections.items() if count >= needed) / tally.missions
    if too_strong := model.too_strong_at(f_pbh, confidence):
        warn(TOO_STRONG)
    kinds = kinds_in_order(assumed, too_strong)
    reported = kinds[0] if isinstance(reported, _Default) else reported
    limits: dict[str, LimitCalibration] = {
        each: _calibrate_limit(model, tally, f_pbh, each, confidence) for each in kinds
    }
    limits |= {"likelihood": _calibrate_likelihood(tally, expected)} if likelihood else {}
    return Calibration(injected, tally, model, reported, confidence, limits, needed, power)
