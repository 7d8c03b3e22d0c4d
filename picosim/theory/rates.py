"""The mean number of events in a mission, at four levels of realism."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from picosim.core.results import Result
from picosim.mission.assumptions import point_assumptions
from picosim.mission.exposure import expose
from picosim.mission.optics import warn_below_geometric_optics
from picosim.mission.requirements import require
from picosim.mission.scenario import Scenario
from picosim.theory.depths import depths_by_direction
from picosim.theory.detection import detection_chances, has_detection_theory
from picosim.theory.false_alarms import false_alarm_chance

LEVELS = ("lenses_in_volume", "bursts_with_lens_in_volume", "noiseless", "observed")


@dataclass(frozen=True, repr=False)
class ExpectedRates(Result):
    """Means per mission.

    Attributes
    ----------
    lenses_in_volume
        Lenses that would pass the threshold alone. The paper's limit rests on this.
    bursts_with_lens_in_volume
        Bursts with at least one such lens.
    noiseless
        Bursts whose expected SNR passes, with all lenses together.
    observed
        Bursts whose counts pass, false alarms included. This and the last are None for three or more
        spacecraft, and for two that each have heavy-tailed errors.
    false_alarms
        The same with no lenses.
    census
        Bursts with 0, 1, 2 and more lenses in the volume.
    """

    lenses_in_volume: float
    bursts_with_lens_in_volume: float
    noiseless: float | None
    observed: float | None
    false_alarms: float
    census: tuple[float, ...] = field(repr=False)
    assumed: dict[str, Any] = field(default_factory=dict, repr=False, compare=False)

    def _row(self) -> dict[str, Any]:
        return self._shown() | {"census": dict(zip(("0", "1", "2", "more"), self.census, strict=True))}


def expected_rates(scenario: Scenario, *, workers: int | None = None) -> ExpectedRates:
    """The analytic rates. The first two are good to 0.2%, and the others to about 1%."""
    f, bursts = scenario.lenses.f_pbh, scenario.mission.n_grb
    require(scenario, "an analytic rate")
    noiseless = observed = None
    if has_detection_theory(scenario.mission):
        chances = np.array(detection_chances(scenario, np.array([0.0, f]), workers))
        (_, noiseless), (false_alarms, observed) = (bursts * chances).tolist()
    else:
        false_alarms = bursts * false_alarm_chance(scenario)
    warn_below_geometric_optics(scenario, scenario.lenses.mass_msun)
    sample, depth = depths_by_direction(scenario, expose(scenario), workers=workers)
    depth *= f
    weight = bursts * sample.weight
    occupied, one, two = (
        float(weight @ each)
        for each in (-np.expm1(-depth), depth * np.exp(-depth), depth**2 / 2 * np.exp(-depth))
    )
    census = (bursts - occupied, one, two, max(occupied - one - two, 0.0))
    return ExpectedRates(
        lenses_in_volume=float(weight @ depth),
        bursts_with_lens_in_volume=occupied,
        noiseless=noiseless,
        observed=observed,
        false_alarms=false_alarms,
        census=census,
        assumed=point_assumptions(scenario) | {"f_pbh": f},
    )
