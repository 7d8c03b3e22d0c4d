"""The chance that a burst is detected, with every lens counted and no use of the simulator.

r = ln(μ₁/μ₂) is compound Poisson. The shared magnification m sets the noise level, and it enters through its
first three moments at each r, as a two-point Gauss rule. With μ₁,₂ = e^(m ± r/2) over the mean magnification,

    P(detected) = Σ over cells of |r| of P(cell) Σ over the two m of weight × P(the counts pass | μ₁, μ₂).
"""

import math
from typing import NamedTuple

import numpy as np

from picosim.core.compiled import inner, kernel
from picosim.core.errors import InputError
from picosim.core.quadrature import Array
from picosim.core.threads import ordered_map, slices
from picosim.lensing.mass_functions import mass_bins
from picosim.mission.exposure import Exposure, expose
from picosim.mission.mission import Mission
from picosim.mission.requirements import require
from picosim.mission.scenario import Scenario
from picosim.mission.statistic import Noise, noise_at, variance
from picosim.theory.averaging import Sample, sample_bursts
from picosim.theory.jumps import jump_moments
from picosim.theory.log_transforms import (
    LOG_T,
    LOG_X,
    X_STEP,
    exponent_matrix,
    student_transform,
    tail_matrix,
)

_SKY_NODES = 6
_LEAST_NOISE = 2e-5  # The grid in |r| starts at a tenth of this.
_LINEAR_GAIN = 0.2  # A normal gain scatter up to this is added to the variance of μ₁ − μ₂.
_HALF_RATIO = np.exp(np.exp(LOG_X) / 2)  # e^(r/2) at the cells' edges
_PART = 128  # sightlines in one task

_UNLENSED_BELOW = 0.003  # of the noise. A smaller |r| changes a 5σ chance by (5 × 0.003)²/2 = 1e-4 of itself.
_CERTAIN = 1.0 - 1e-5  # From the cell with this chance of passing, all larger |r| are taken together.
# Below this share of the whole weight a cell's moments are rounding, so it keeps the last cell's.
_EMPTY_CELL = 1e-9
# A nearly empty cell's moments are noisy. These bounds keep its two values of m finite.
_MEAN_RANGE, _VARIANCE_RANGE, _MOST_LEAN = (-3.0, 8.0), (1e-12, 4.0), 5.0


class _Counter(NamedTuple):
    """What turns a burst's magnifications into the distribution of its statistic."""

    assumed: Noise
    true: Noise
    threshold: float
    half_gain: float  # e^(g/2) for the fixed gain offset


@inner
def _expected(counter: _Counter, first: float, second: float) -> float:
    """The expected SNR, (μ₁ − μ₂)/σ."""
    return (first - second) / math.sqrt(variance(counter.assumed, first - 1.0, second - 1.0))


@inner
def _passes(counter: _Counter, first: float, second: float) -> float:
    """The chance that the counts pass the threshold, given the two normalized magnifications.

    The measured difference is normal about μ₁ − μ₂ with the true variance, and either of its tails passes.
    """
    first, second = first * counter.half_gain, second / counter.half_gain
    needed = counter.threshold * math.sqrt(variance(counter.assumed, first - 1.0, second - 1.0))
    scale = 1.0 / math.sqrt(2.0 * variance(counter.true, first - 1.0, second - 1.0))
    difference = abs(first - second)
    return 0.5 * (math.erfc((needed - difference) * scale) + math.erfc((needed + difference) * scale))


@inner
def _two_values(mean: float, square: float, cube: float) -> tuple[float, float, float]:
    """The Gauss rule for three moments of m: e^m at its two nodes, and the upper one's weight.

    With λ half the skewness, the nodes are λ ± √(1 + λ²) standard deviations from the mean.
    """
    mean = min(max(mean, _MEAN_RANGE[0]), _MEAN_RANGE[1])
    spread = math.sqrt(min(max(square - mean * mean, _VARIANCE_RANGE[0]), _VARIANCE_RANGE[1]))
    skewness = (cube - 3.0 * mean * square + 2.0 * mean**3) / spread**3
    lean = min(max(0.5 * skewness, -_MOST_LEAN), _MOST_LEAN)
    reach = math.sqrt(1.0 + lean * lean)
    return (
        math.exp(mean + spread * (lean - reach)),
        math.exp(mean + spread * (lean + reach)),
        0.5 - 0.5 * lean / reach,
    )


@inner
def _cell_chances(counter: _Counter, shared: float, low: float, high: float) -> tuple[float, float]:
    """The noiseless and observed chances for e^(r/2) from `low` to `high`."""
    at_low = abs(_expected(counter, shared * low, shared / low))
    at_high = abs(_expected(counter, shared * high, shared / high))
    middle = math.sqrt(low * high)
    noiseless = min(max((at_high - counter.threshold) / (at_high - at_low), 0.0), 1.0)
    return noiseless, _passes(counter, shared * middle, shared / middle)


@inner
def _one_side(counter: _Counter, tails: Array, moments: Array, side: int) -> tuple[float, float]:
    """Sum over cells of |r|, with detector `side` the brighter.

    `tails[k, cell]` is E[mᵏ; |r| above the cell's lower edge], and `moments` are E[m], E[m²] and E[m³].
    """
    faint, bright, share = _two_values(moments[0], moments[1], moments[2])
    unlensed = (1.0 - share) * _passes(counter, faint, faint) + share * _passes(counter, bright, bright)
    noiseless, observed = 0.0, unlensed
    start = math.log(_UNLENSED_BELOW * math.sqrt(counter.true.unlensed))
    for cell in range(max(int((start - LOG_X[0]) / X_STEP), 0), LOG_X.size - 1):
        weight = tails[0, cell] - tails[0, cell + 1]
        if weight > _EMPTY_CELL * tails[0, 0]:
            faint, bright, share = _two_values(
                (tails[1, cell] - tails[1, cell + 1]) / weight,
                (tails[2, cell] - tails[2, cell + 1]) / weight,
                (tails[3, cell] - tails[3, cell + 1]) / weight,
            )
        low, high = _HALF_RATIO[cell], _HALF_RATIO[cell + 1]
        if side:
            low, high = 1.0 / low, 1.0 / high
        if_faint = _cell_chances(counter, faint, low, high)
        if_bright = _cell_chances(counter, bright, low, high)
        last = if_faint[1] > _CERTAIN or cell == LOG_X.size - 2
        if last:
            weight = tails[0, cell]
        noiseless += weight * ((1.0 - share) * if_faint[0] + share * if_bright[0])
        observed += weight * ((1.0 - share) * if_faint[1] + share * if_bright[1] - unlensed)
        if last:
            break
    return noiseless, observed


@kernel
def _chances(
    assumed: Noise, true: Noise, threshold: float, gain: float, tails: Array, moments: Array
) -> Array:
    """Each sightline's noiseless and observed chance. Unlike detectors take turns as the brighter."""
    result = np.zeros((len(tails), 2))
    for i in range(len(tails)):
        counter = _Counter(noise_at(assumed, i), noise_at(true, i), threshold, math.exp(0.5 * gain))
        sides = 1 if gain == 0.0 and counter.true.first == counter.true.second else 2
        for side in range(sides):
            noiseless, observed = _one_side(counter, tails[i], moments[i], side)
            result[i, 0] += noiseless / sides
            result[i, 1] += observed / sides
    return result


def _moments(cumulants: Array) -> Array:
    """The first three moments, on the second axis, from the first three cumulants."""
    first, second, third = np.moveaxis(cumulants, 1, 0)
    return np.stack([first, first**2 + second, first * (first**2 + 3 * second) + third], axis=1)


def _mass_ratios(scenario: Scenario) -> Array:
    """Masses over the population's, each with an equal share of the lenses' total mass."""
    (whole,) = mass_bins(scenario.lenses.mass_function, 1e3)
    shares = (np.arange(whole.share.size) + 0.5) / whole.share.size
    return np.exp(np.quantile(whole.log_ratio, shares, weights=whole.share, method="inverted_cdf"))


def _tails(fall: Array, overall: Array, at_t: Array) -> Array:
    """The weight beyond each |r|, times each power of m − ln⟨μ⟩, from `fall` = φ − 1 and those moments."""
    return np.hstack([-fall, overall[..., None] - at_t - fall * at_t]) @ tail_matrix()


def _part_chances(
    scenario: Scenario, exposure: Exposure, part: Sample, ratios: Array, f_values: Array
) -> Array:
    mission, burst = scenario.mission, part.burst
    gains, whole = mission.gains, math.hypot(*mission.gains.scatter)
    scatter, true = whole * exposure.scatter_factor[burst], exposure.photon_noise.of_pair.of(burst)
    if math.isfinite(gains.tails[0]) or whole * exposure.scatter_factor.max() > _LINEAR_GAIN * (1 + 1e-9):
        # The gain adds to r, so its transform multiplies the lenses'.
        gain_fall = student_transform(scatter[:, None, None] * np.exp(LOG_T), gains.tails[0]) - 1
    else:
        true, gain_fall = true._replace(gain=scatter**2), None
    counter = exposure.noise.of(burst), true, mission.snr, float(gains.offset[0] - gains.offset[1])
    lines = exposure.sightlines(burst, part.k_s, scenario.lenses.mass_msun, part.baseline_km)
    binned, totals = jump_moments(exposure.lensing, lines, ratios)
    depth = exposure.depth_scale()[burst, None]
    exponents, totals = depth[..., None] * binned @ exponent_matrix(), depth * totals
    chances = np.empty((f_values.size, 2))
    for row, f in enumerate(f_values):
        fall = np.expm1(np.minimum(f * exponents[:, :1], 0))
        overall, at_t = _moments(f * totals), _moments(f * (totals[..., None] + exponents[:, 1:]))
        each = _chances(*counter, _tails(fall, overall, at_t), overall)
        if gain_fall is not None:
            with_gain = _tails(fall + gain_fall + fall * gain_fall, overall, at_t)
            each[:, 1] = _chances(*counter, with_gain, overall)[:, 1]
        chances[row] = part.weight @ each
    return chances


def has_detection_theory(mission: Mission) -> bool:
    """Whether `detection_chances` holds. It needs one ratio, whose error is normal or one Student's t."""
    return mission.is_short_form or (len(mission.fleet) == 2 and bool(np.isinf(mission.gains.tails).all()))


def detection_chances(
    scenario: Scenario,
    f_values: Array,
    workers: int | None = None,
    bursts: tuple[Exposure, Sample] | None = None,
) -> tuple[Array, Array]:
    """A random burst's chance of a noiseless detection, and of an observed one, at each f_PBH.

    The second includes false alarms. Photon noise is taken to be Gaussian. `bursts` replace the scenario's.
    """
    require(scenario, "an analytic rate")
    exposure, sample = bursts or (expose(scenario), sample_bursts(scenario, _SKY_NODES))
    if np.sqrt(exposure.noise.unlensed + exposure.noise.gain).min() < _LEAST_NOISE:
        raise InputError(f"analytic rates need each burst's relative noise to be above {_LEAST_NOISE:g}")
    parts, ratios = (sample.part(rows) for rows in slices(sample.burst.size, _PART)), _mass_ratios(scenario)
    each = ordered_map(lambda part: _part_chances(scenario, exposure, part, ratios, f_values), parts, workers)
    total = sum(each, np.zeros((f_values.size, 2)))
    return np.clip(total[:, 0], 0, 1), np.clip(total[:, 1], 0, 1)
