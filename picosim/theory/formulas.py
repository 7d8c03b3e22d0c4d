"""The closed-form results of Fedderke & Sibiryakov (2024), arXiv:2411.12947."""

from typing import Literal, NamedTuple, get_args

import astropy.constants as const
import astropy.units as u
import numpy as np
from astropy.cosmology import FLRW, Planck18
from numpy.typing import ArrayLike

from picosim.core.errors import InputError
from picosim.core.public import guarded
from picosim.core.quadrature import Array, end_clustered
from picosim.core.values import one_of, to_quantity
from picosim.lensing.cosmology import FOUR_GM_SUN_MPC, KM_PER_MPC
from picosim.lensing.geometry import einstein_radii
from picosim.mission.detectors import Detector
from picosim.mission.exposure import expose
from picosim.mission.mission import to_baseline
from picosim.mission.requirements import require
from picosim.mission.scenario import Scenario
from picosim.sources.catalog import FLUX_UNIT

Regime = Literal["point-wide", "point-close", "extended-wide"]


def _checked(name: str, value: ArrayLike, *, zero: bool = False) -> Array:
    values = np.asarray(value, dtype=float)
    if not np.all(np.isfinite(values) & ((values >= 0) if zero else (values > 0))):
        raise InputError(f"{name} must be finite and {'not negative' if zero else 'positive'}")
    return values


def small_gaussian_excess(offset: ArrayLike, sigma: ArrayLike) -> Array:
    """The paper's approximate μ − 1 for a Gaussian source with σ ≪ 1. Lengths are in Einstein radii.

    It is exact at the center and in the far tail, and within 15% in between.
    """
    y, delta = _checked("offset", offset, zero=True), _checked("sigma", sigma)
    peak = np.sqrt(np.pi / 2) / delta
    return peak * (1 + (peak * y * (1 + np.sqrt(y**3 / 2)) ** 2) ** 4) ** -0.25


def large_gaussian_excess(offset: ArrayLike, sigma: ArrayLike) -> Array:
    """The paper's approximate μ − 1 for a Gaussian source with σ ≫ 1.

    It is up to 22% low.
    """
    delta = _checked("sigma", sigma)
    scaled = _checked("offset", offset, zero=True) / delta
    return np.exp(-(scaled**2) / 2) / delta**2 + 2 / delta**4 * scaled**4 / (1 + scaled**8)


def threshold_magnification(signal: ArrayLike, background: ArrayLike, snr: float = 5.0) -> Array:
    """μ*: the magnification of one detector alone that reaches `snr`, given each detector's mean counts."""
    counts, noise = _checked("signal", signal), _checked("background", background, zero=True)
    squared = _checked("snr", snr) ** 2
    return 1 + squared / (2 * counts) * (1 + np.sqrt(1 + 8 * (counts + noise) / squared))


@guarded
def limiting_volume(scenario: Scenario, regime: Regime) -> u.Quantity:
    """Each burst's sky-averaged volume in one of the paper's three limits, for equal detectors.

    "point-wide" is pointlike sources seen from far apart, "point-close" is the same seen from close together,
    and "extended-wide" is large sources seen from far apart. The first uses κ* = ((μ* − 1)/2)^(−1/4), where
    the paper prints the exponent as +1/4. The validation page says how close each comes to `volumes`.
    """
    one_of("regime", regime, get_args(Regime))
    require(scenario, "a limiting volume")
    mission, sources = scenario.mission, scenario.sources
    exposure = expose(scenario)
    signal, background, distance = exposure.signal[:, 0], exposure.background[:, 0], exposure.distance_mpc
    excess = threshold_magnification(signal, background, mission.snr) - 1
    unit_area = FOUR_GM_SUN_MPC * scenario.lenses.mass_msun * distance
    xi, weights = end_clustered(32)
    einstein_area = unit_area[:, None] * exposure.distances.one_plus_z(distance[:, None] * xi) * xi * (1 - xi)
    if regime == "point-wide":
        mean_area = 2 * np.pi * np.sqrt(2 / excess) * (einstein_area @ weights)
    elif regime == "point-close":
        gap = np.pi / 4 * mission.baseline.value / KM_PER_MPC * (1 - xi)
        per_threshold = signal / (mission.snr * np.sqrt((signal + background) / 2))
        mean_area = per_threshold * ((np.sqrt(einstein_area) * gap) @ weights)
    else:
        diameter = 2 * sources.k_s * exposure.radius_mpc
        end = 1 / (1 + diameter**2 * excess / (16 * unit_area * exposure.distances.one_plus_z(distance / 2)))
        mean_area = np.pi / 24 * diameter**2 * end**3
    return distance * mean_area * u.Mpc**3


class RegimeMasses(NamedTuple):
    """The lens masses that divide the regimes, for a lens halfway to a source at z = 1."""

    extended: u.Quantity  # Below it, a source one solar radius across is larger than the Einstein angle.
    pointlike: u.Quantity  # Above it, so is no source up to 16 solar radii, the catalog's mean.
    close: u.Quantity  # Above it, the baseline is within two Einstein radii in the observer's plane.


@guarded
def regime_masses(baseline: u.Quantity | str, cosmology: FLRW = Planck18) -> RegimeMasses:
    """The markers of the paper's figure on source sizes."""
    radii = einstein_radii(1 * u.M_sun, 1.0, 0.5, cosmology)
    ratios = [size * u.R_sun / 2 / radii.source_plane for size in (1, 16)]
    ratios.append(to_baseline(baseline) / 2 / radii.observer_plane)
    return RegimeMasses(*(ratio.to_value(u.one) ** 2 * u.M_sun for ratio in ratios))


@guarded
def single_detector_sensitivity(
    duration: u.Quantity, detector: Detector | None = None, snr: float = 5.0
) -> u.Quantity:
    """The photon flux that one detector sees at `snr` in `duration`, when the background dominates."""
    detector = detector or Detector()
    if detector.response is not None:
        raise InputError("the single-detector sensitivity cannot honor a response: it needs a flat area")
    seconds = to_quantity(duration, u.s, 1e-9, 1e12).value
    return (
        _checked("snr", snr) * np.sqrt(detector.background_rate / seconds) / detector.area.value * FLUX_UNIT
    )


def nearest_lensing_distance(mass: u.Quantity, density: u.Quantity = 3 * u.g / u.cm**3) -> u.Quantity:
    """The distance beyond which a solid sphere lies inside its own Einstein radius, for a far source."""
    body = to_quantity(mass, u.M_sun, 1e-30, 1e6)
    radius = (3 * body / (4 * np.pi * to_quantity(density, u.g / u.cm**3, 1e-6, 1e18))) ** (1 / 3)
    return (radius**2 * const.c**2 / (4 * const.G * body)).to(u.pc)
