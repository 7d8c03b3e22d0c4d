"""The chance that a fleet's burst passes the threshold with no lens, from photon noise and gain errors."""

import numpy as np
from scipy import stats

from picosim.mission.exposure import expose
from picosim.mission.scenario import Scenario
from picosim.mission.statistic import fluence_snr
from picosim.theory.averaging import sample_bursts

_DRAWS = 200_000
_WIDER = 2.0  # The errors are drawn from a normal this much wider, and weighted, so that 5σ is not rare.


def false_alarm_chance(scenario: Scenario) -> float:
    """It is exact with no gain errors, and otherwise good to a few percent.

    A gain error is normal in the logarithm, so even one that is allowed for raises the chance. Photon noise
    is taken to be Gaussian.
    """
    mission = scenario.mission
    gains = mission.gains
    if mission.fully_allowed and not gains.allowance.any():
        return 2 * float(stats.norm.sf(mission.snr))
    exposure, sample, random = expose(scenario), sample_bursts(scenario), np.random.default_rng(0)
    row = random.choice(sample.burst.size, _DRAWS, p=sample.weight / sample.weight.sum())
    burst, (geometry, first, count) = sample.burst[row], sample.seen_from
    seen = geometry.seen[first[row] + random.integers(count[row])]
    degrees = np.minimum(gains.tails, 1e12)  # Student's t is a normal whose scale is drawn.
    widening = np.sqrt(degrees / random.chisquare(degrees, seen.shape))
    scale = gains.scatter * exposure.scatter_factor[burst, None] * widening
    photon = np.sqrt(exposure.photon_noise.unlensed[burst])
    # Of a detector's two errors, only the combination that moves its fluence is widened.
    along, across = _WIDER * random.standard_normal(seen.shape), random.standard_normal(seen.shape)
    cosine, sine = scale / np.hypot(scale, photon), photon / np.hypot(scale, photon)
    brightness = np.exp(np.clip(gains.offset + scale * (cosine * along - sine * across), -5, 5))
    noise, growth = exposure.detector_noise.unlensed[burst], exposure.detector_noise.growth[burst]
    error = np.sqrt(photon**2 + growth * (brightness - 1)) * (sine * along + cosine * across)
    snr = fluence_snr(brightness + error, noise + growth * (brightness - 1), gains.allowance, seen)
    weight = np.prod(np.where(seen, _WIDER * np.exp(-0.5 * along**2 * (1 - _WIDER**-2)), 1.0), axis=1)
    return float(np.mean(weight * (np.abs(snr) >= mission.snr)))
