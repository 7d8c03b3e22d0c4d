"""The chance that a burst is detected, with every lens counted and no use of the simulator.

r = ln(μ₁/μ₂) is compound Poisson. The shared magnification m sets the noise level, and it enters through its
mean and variance at each r, as two equally likely values.
"""

import math
from typing import NamedTuple

import numpy as np

from picosim.analysis.averaging import Sample, sample_bursts
from picosim.analysis.jumps import jump_moments
from picosim.analysis.log_transforms import LOG_X, exponent_matrix, tail_matrix
from picosim.core.compiled import inner, kernel
from picosim.core.errors import InputError
from picosim.core.quadrature import Array
from picosim.core.threads import ordered_map, slices
from picosim.mission.exposure import Exposure, expose
from picosim.mission.mass_functions import mass_bins
from picosim.mission.scenario import Scenario
from picosim.mission.statistic import Noise, noise_at, noise_model, variance

_SKY_NODES = 6
_LEAST_NOISE = 2e-5
_X = np.exp(LOG_X)
_HALF_RATIO = np.exp(_X / 2)


class _Counter(NamedTuple):
    """What turns a burst's magnifications into the distribution of its statistic."""

    assumed: Noise
    true: Noise
    threshold: float
    half_gain: float  # e^(g/2) for the fixed gain offset


@inner
def _expected(counter: _Counter, first: float, second: float) -> float:
    return (first - second) / math.sqrt(variance(counter.assumed, first - 1.0, second - 1.0))


@inner
def _passes(counter: _Counter, first: float, second: float) -> float:
    """The chance that the counts pass the threshold, given the two normalized magnifications."""
    first, second = first * counter.half_gain, second / counter.half_gain
    needed = counter.threshold * math.sqrt(variance(counter.assumed, first - 1.0, second - 1.0))
    scale = 1.0 / math.sqrt(2.0 * variance(counter.true, first - 1.0, second - 1.0))
    difference = abs(first - second)
    return 0.5 * (math.erfc((needed - difference) * scale) + math.erfc((needed + difference) * scale))


@inner
def _one_branch(
    counter: _Counter, tails: Array, i: int, overall: tuple[float, float], sign: float, side: int
) -> tuple[float, float]:
    """Sum over cells of |r|, with m at `sign` standard deviations and detector `side` the brighter."""
    mean, spread = overall
    shared = math.exp(mean + sign * spread)
    unlensed = _passes(counter, shared, shared)
    start = 0.02 * math.sqrt(counter.true.unlensed)
    noiseless, observed = 0.0, unlensed
    for cell in range(max(int((math.log(start) - LOG_X[0]) / (LOG_X[1] - LOG_X[0])), 0), _X.size - 1):
        weight = tails[i, 0, cell] - tails[i, 0, cell + 1]
        if weight > 1e-9 * tails[i, 0, 0]:
            mean = min(max((tails[i, 1, cell] - tails[i, 1, cell + 1]) / weight, -3.0), 5.0)
            square = (tails[i, 2, cell] - tails[i, 2, cell + 1]) / weight
            shared = math.exp(mean + sign * math.sqrt(min(max(square - mean * mean, 0.0), 2.0)))
        low, high = _HALF_RATIO[cell], _HALF_RATIO[cell + 1]
        if side:
            low, high = 1.0 / low, 1.0 / high
        at_low = abs(_expected(counter, shared * low, shared / low))
        at_high = abs(_expected(counter, shared * high, shared / high))
        middle = math.sqrt(low * high)
        chance = _passes(counter, shared * middle, shared / middle)
        if at_low > 2.0 * counter.threshold and chance > 1.0 - 1e-6 or cell == _X.size - 2:
            weight = tails[i, 0, cell]
        noiseless += weight * min(max((at_high - counter.threshold) / (at_high - at_low), 0.0), 1.0)
        observed += weight * (chance - unlensed)
        if weight == tails[i, 0, cell]:
            break
    return noiseless, observed


@kernel
def _chances(
    assumed: Noise, true: Noise, threshold: float, gain: float, tails: Array, mean: Array, spread: Array
) -> Array:
    result = np.zeros((mean.size, 2))
    for i in range(mean.size):
        counter = _Counter(noise_at(assumed, i), noise_at(true, i), threshold, math.exp(0.5 * gain))
        sides = 1 if gain == 0.0 and counter.true.first == counter.true.second else 2
        for side in range(sides):
            for sign in (-1.0, 1.0):
                noiseless, observed = _one_branch(counter, tails, i, (mean[i], spread[i]), sign, side)
                result[i, 0] += noiseless / (2 * sides)
                result[i, 1] += observed / (2 * sides)
    return result


def _mass_ratios(scenario: Scenario) -> Array:
    (whole,) = mass_bins(scenario.lenses.mass_function, 1e3)
    shares = (np.arange(whole.share.size) + 0.5) / whole.share.size
    return np.exp(np.quantile(whole.log_ratio, shares, weights=whole.share, method="inverted_cdf"))


def _part_chances(
    scenario: Scenario, exposure: Exposure, part: Sample, ratios: Array, f_values: Array
) -> Array:
    mission, burst = scenario.mission, part.burst
    systematics = mission.systematics
    off_ratio = scenario.sources.catalog.t90[burst] / systematics.off_time_s
    true = noise_model(
        exposure.signal[burst], exposure.background[burst], off_ratio, systematics.gain_scatter
    )
    lines = exposure.sightlines(burst, part.k_s, scenario.lenses.mass_msun, part.baseline_km)
    binned, totals = jump_moments(exposure.lensing, lines, ratios)
    depth = exposure.depth_scale()[burst, None]
    exponents = np.einsum("bmj,jt->mbt", binned * depth[..., None], exponent_matrix(), optimize=True)
    totals *= depth
    chances = np.empty((f_values.size, 2))
    for row, f in enumerate(f_values):
        # Transforms of the weight, and of the weight times (m − ln⟨μ⟩) and its square
        mean, variance_of_m = f * (totals[:, :1] - totals[:, 2:]), f * totals[:, 1:2]
        fall = np.expm1(np.minimum(f * exponents[0], 0))
        first = mean + f * exponents[1]
        second = first**2 + variance_of_m + f * exponents[2]
        drops = [-fall, -f * exponents[1] - fall * first, mean**2 + variance_of_m - second - fall * second]
        tails = np.stack(drops, axis=1) @ tail_matrix()
        gain, spread = systematics.gain_offset, np.sqrt(variance_of_m[:, 0])
        each = _chances(exposure.noise_of(burst), true, mission.snr, gain, tails, mean[:, 0].copy(), spread)
        chances[row] = part.weight @ each
    return chances


def detection_chances(scenario: Scenario, f_values: Array, workers: int | None = None) -> tuple[Array, Array]:
    """A random burst's chance of a noiseless detection, and of an observed one, at each f_PBH.

    The second includes false alarms. Photon noise is taken to be Gaussian.
    """
    scenario.require_static_lenses("an analytic rate")
    exposure, sample, ratios = expose(scenario), sample_bursts(scenario, _SKY_NODES), _mass_ratios(scenario)
    if np.sqrt(exposure.noise.unlensed + exposure.noise.gain).min() < _LEAST_NOISE:
        raise InputError(f"analytic rates need each burst's relative noise to be above {_LEAST_NOISE:g}")
    parts = (sample.part(rows) for rows in slices(sample.burst.size, 128))
    total = np.zeros((f_values.size, 2))
    for chances in ordered_map(
        lambda part: _part_chances(scenario, exposure, part, ratios, f_values), parts, workers
    ):
        total += chances
    return np.clip(total[:, 0], 0, 1), np.clip(total[:, 1], 0, 1)
