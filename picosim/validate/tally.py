"""What a campaign keeps of its missions. It is all whole numbers, so the order of adding cannot matter."""

import math
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from picosim.core.quadrature import Array
from picosim.limits.cls import F_RANGE
from picosim.limits.expected import LimitAnalysis
from picosim.simulate.overlap import rate_error
from picosim.simulate.simulator import Simulator

CENSUS = ("no_lens", "one_lens", "two_lenses", "more_lenses")
LIMIT_STEP = 0.005


@dataclass
class Tally:
    """Sums over missions.

    Attributes
    ----------
    sums, squares
        Of each mission's count at the four levels, in the `CENSUS` of lenses in the volume, and of: `hidden`
        (a lens is in the volume, and with the others there is no noiseless detection), `made` (the reverse)
        and `overlapping` (detections with two strong lenses on one line of sight). With rays they also
        count `traced` bursts, and the noiseless detections that the product would have `gained` and `lost`.
    detections
        How many missions had each number of detections.
    limits
        With a likelihood analysis, how many missions had their limit in each bin of `LIMIT_STEP` in ln f_PBH.
        `sums` then has `covered` and `inside`: the missions whose limit and interval hold the injected value.
    """

    missions: int = 0
    sums: Counter[str] = field(default_factory=Counter)
    squares: Counter[str] = field(default_factory=Counter)
    detections: Counter[int] = field(default_factory=Counter)
    limits: Counter[int] = field(default_factory=Counter)

    def add(self, other: "Tally") -> None:
        """Take in more missions."""
        self.missions += other.missions
        self.sums.update(other.sums)
        self.squares.update(other.squares)
        self.detections.update(other.detections)
        self.limits.update(other.limits)

    def mean(self, name: str) -> float:
        """The mean count per mission."""
        return self.sums[name] / self.missions

    def error(self, name: str) -> float:
        """The standard error of that mean. With few missions it is at least the Poisson one."""
        scatter = (self.squares[name] - self.sums[name] * self.mean(name)) / max(self.missions - 1, 1)
        return math.sqrt(max(scatter, self.mean(name) if self.missions < 30 else 0.0) / self.missions)


def count_levels(bursts: Any, snr: Array, threshold: float) -> dict[str, int]:
    """The counts that a `Tally` sums, from bursts' true columns and their observed SNRs."""
    inside = bursts["n_in_volume"]
    noiseless, observed = np.abs(bursts["expected_snr"]) >= threshold, np.abs(snr) >= threshold
    events = {
        "lenses_in_volume": inside,
        "bursts_with_lens_in_volume": inside > 0,
        "noiseless": noiseless,
        "observed": observed,
        "hidden": (inside > 0) & ~noiseless,
        "made": (inside == 0) & noiseless,
        "overlapping": observed & bursts["strong_overlap"],
        **{name: np.minimum(inside, 3) == number for number, name in enumerate(CENSUS)},
    }
    if "traced" in bursts:
        multiplied = np.abs(bursts["product_snr"]) >= threshold
        events |= {
            "traced": bursts["traced"],
            "gained": multiplied & ~noiseless,
            "lost": noiseless & ~multiplied,
        }
    return {name: int(values.sum()) for name, values in events.items()}


def product_error(counts: Mapping[str, int]) -> dict[str, Any]:
    """The product's relative error in the rate, from `count_levels` or their sums.

    Rays measure it, as the product's noiseless rate over their own, less 1. Otherwise it is only a size.
    """
    if "traced" not in counts:
        return {"rate": rate_error(counts["overlapping"], counts["observed"]), "measured": False}
    gained, lost, traced = counts["gained"], counts["lost"], max(counts["noiseless"], 1)
    return {
        "rate": (gained - lost) / traced,
        "rate_error": math.sqrt(gained + lost) / traced,
        "measured": True,
    }


def tally_missions(simulator: Simulator, seed: int, analysis: LimitAnalysis | None, missions: range) -> Tally:
    """Simulate some missions, count their events, and with an `analysis` set each one's limit."""
    tally = Tally()
    for mission in missions:
        counts, limits, parts = Counter[str](), Counter[int](), []
        for observed, bursts, _ in simulator.outcomes(seed, mission):
            counts.update(count_levels(bursts, observed["snr"], simulator.scenario.mission.snr))
            parts += [observed] if analysis else []
        if analysis:
            f_upper, inside = analysis.limit_of(simulator.observe(parts))
            counts.update(covered=int(f_upper > simulator.scenario.lenses.f_pbh), inside=int(inside))
            limits[round(math.log(min(max(f_upper, F_RANGE[0]), F_RANGE[1])) / LIMIT_STEP)] = 1
        squares = Counter({name: count**2 for name, count in counts.items()})
        tally.add(Tally(1, counts, squares, Counter([counts["observed"]]), limits))
    return tally
