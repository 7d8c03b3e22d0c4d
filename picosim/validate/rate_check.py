"""Mock rates beside analytic ones."""

import math
from dataclasses import asdict, dataclass, field
from typing import Any

from astropy.table import Table
from scipy import stats

from picosim.core.results import Result, table_of
from picosim.mission.assumptions import point_assumptions
from picosim.mission.scenario import Scenario
from picosim.simulate.overlap import warn_of_overlap
from picosim.theory.rates import LEVELS, expected_rates
from picosim.validate.campaign import Campaign
from picosim.validate.tally import CENSUS, Tally, product_error

# The last two levels' theory takes the noise to be Gaussian, and closes a moment series.
MODEL_TOLERANCE = 0.03
MAX_PULL = 4.0

_MOCK_ONLY = ("hidden", "made", "overlapping", "traced")


@dataclass(frozen=True)
class Rate:
    """A mean count per mission. `pull` and `agrees` are None where there is no analytic value."""

    mock: float
    error: float
    analytic: float | None = None
    pull: float | None = None
    agrees: bool | None = None


@dataclass(frozen=True, repr=False)
class RateCheck(Result):
    """The four levels, and the census of multiple lenses. See `ExpectedRates` and `Tally` for the names.

    `product_error` is what multiplying magnifications does to the last two levels. The theory always
    multiplies them, so a ray-traced mock differs from it by that much.
    """

    missions: int
    levels: dict[str, Rate]
    census: dict[str, Rate]
    product_error: dict[str, Any] = field(default_factory=dict)
    assumed: dict[str, Any] = field(default_factory=dict, compare=False)

    def _shown(self) -> dict[str, Any]:
        return {"missions": self.missions, "agrees": self.agrees}

    def _table(self) -> Table:
        """A row for each level, and then for each count of the census."""
        rates = self.levels | self.census
        return table_of([{"count": name, **asdict(rate)} for name, rate in rates.items()])

    @property
    def agrees(self) -> bool | None:
        """Whether each level with a theory is within four standard errors of it, plus 3% for the last two."""
        verdicts = [rate.agrees for rate in self.levels.values() if rate.agrees is not None]
        return all(verdicts) if verdicts else None

    def summary(self) -> dict[str, Any]:
        """The result as plain values."""
        levels = {name: asdict(rate) for name, rate in self.levels.items()}
        census = {name: asdict(rate) for name, rate in self.census.items()}
        return {**levels, "census": census, **self._shown(), "product_error": self.product_error}


def _rate(tally: Tally, name: str, analytic: float | None, tolerance: float = 0.0) -> Rate:
    mock, error = tally.mean(name), tally.error(name)
    if analytic is None:
        return Rate(mock, error)
    total = tally.sums[name]

    def pull(mean: float) -> float:
        if max(total, mean * tally.missions) > 100 and error > 0:
            return (mock - mean) / error
        # With few events the mock's own scatter says little, so the pull comes from the Poisson tail.
        low = stats.poisson.cdf(total, mean * tally.missions)
        high = stats.poisson.sf(total - 1, mean * tally.missions)
        return math.copysign(float(stats.norm.isf(min(max(min(low, high), 1e-300), 0.5))), mock - mean)

    nearest = min(max(mock, analytic * (1 - tolerance)), analytic * (1 + tolerance))
    return Rate(mock, error, analytic, pull(analytic), abs(pull(nearest)) <= MAX_PULL)


def check_rates(scenario: Scenario, campaign: Campaign | None = None) -> RateCheck:
    """Run a campaign and compare it with the theory.

    Moving lenses have no theory, and get mock rates only. So do the last two levels of three or more
    spacecraft.
    """
    campaign = campaign or Campaign(missions=100)
    moving = scenario.lenses.velocity.value > 0
    expected = None if moving else expected_rates(scenario.multiplied, workers=campaign.workers)
    tally = campaign.run(scenario)
    if scenario.lenses.multi_lens == "product":
        warn_of_overlap(tally.sums["overlapping"], tally.sums["observed"])
    assumed = point_assumptions(scenario) | {"f_pbh": scenario.lenses.f_pbh, "missions": tally.missions}
    levels = {
        name: _rate(tally, name, getattr(expected, name, None), MODEL_TOLERANCE * (name in LEVELS[2:]))
        for name in LEVELS
    }
    census = {
        name: _rate(tally, name, expected.census[i] if expected else None) for i, name in enumerate(CENSUS)
    }
    census |= {name: _rate(tally, name, None) for name in _MOCK_ONLY if name in tally.sums}
    return RateCheck(tally.missions, levels, census, product_error(tally.sums), assumed)
