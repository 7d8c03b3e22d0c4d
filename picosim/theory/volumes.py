"""Picolensing cross sections and volumes of a catalog's bursts."""

from dataclasses import dataclass, field
from typing import Any

import astropy.units as u
import numpy as np
from astropy.table import Table
from numpy.typing import ArrayLike

from picosim.core.errors import MAX_GRID_POINTS, InputError
from picosim.core.quadrature import Array
from picosim.core.results import Result
from picosim.lensing.cosmology import FOUR_GM_SUN_MPC
from picosim.mission.assumptions import point_assumptions
from picosim.mission.exposure import Exposure, expose
from picosim.mission.requirements import require
from picosim.mission.scenario import Scenario
from picosim.theory.averaging import Sample, sample_bursts
from picosim.theory.depths import optical_depths, plane_cross_sections, sampled_optical_depths
from picosim.theory.lens_density import LensDensity
from picosim.theory.monte_carlo import MonteCarlo


@dataclass(frozen=True, repr=False)
class Volumes(Result):
    """The picolensing volume of each catalog burst, averaged over the sky and the size scatter.

    Attributes
    ----------
    volume
        Comoving. With a mass function it is the volume that gives the same number of lenses at the
        population's mass. It is zero for a burst that the size cut removes.
    optical_depth
        The mean number of lenses in that volume at f_PBH = 1.
    weight
        The burst's share of the population.
    error
        The relative sampling error of the mean. It comes from the Monte Carlo method, and from the sample
        that stands for a population.
    """

    name: Any = field(repr=False)
    volume: u.Quantity
    optical_depth: Array = field(repr=False)
    weight: Array = field(repr=False)
    error: float = 0.0
    assumed: dict[str, Any] = field(default_factory=dict, compare=False)

    @property
    def mean(self) -> u.Quantity:
        """The population's mean volume."""
        return self.weight @ self.volume

    @property
    def mean_optical_depth(self) -> float:
        """The population's mean optical depth at f_PBH = 1."""
        return float(self.weight @ self.optical_depth)

    @property
    def share(self) -> Array:
        """Each burst's share of the mean volume."""
        return self.weight * self.optical_depth / (self.mean_optical_depth or 1.0)

    @property
    def effective_bursts(self) -> float:
        """1/Σ share²: about how many catalog bursts carry the volume."""
        return float(1 / np.sum(self.share**2)) if self.mean_optical_depth else 0.0

    def _shown(self) -> dict[str, Any]:
        return {"bursts": len(self.name), "mean": self.mean, "mean_optical_depth": self.mean_optical_depth}

    def _table(self) -> Table:
        """A row for each burst."""
        names = ("name", "volume", "optical_depth", "share")
        return Table({name: getattr(self, name) for name in names})


def gather(
    scenario: Scenario, exposure: Exposure, sample: Sample, depth: Array, variance: float = 0.0
) -> Volumes:
    """Average sightlines' optical depths into each catalog burst's volume."""
    catalog = scenario.sources.catalog
    weight, total = (
        np.bincount(sample.burst, each, len(catalog)).astype(float)
        for each in (sample.weight, sample.weight * depth)
    )
    mean = total / np.where(weight > 0, weight, 1.0)
    if scenario.sources.population:  # As for independent draws, which scatter more than the sample does
        variance += float(np.sum((total - weight * total.sum()) ** 2))
    volume = mean * scenario.lenses.mass_msun / exposure.distances.dark_matter_msun_per_mpc3 * u.Mpc**3
    error = float(np.sqrt(variance) / (total.sum() or 1.0))
    return Volumes(catalog.name, volume, mean, weight, error, point_assumptions(scenario))


def volumes(
    scenario: Scenario,
    *,
    isotropic: bool = True,
    density: LensDensity | None = None,
    method: MonteCarlo | None = None,
    workers: int | None = None,
) -> Volumes:
    """The volume in which one lens gives an expected SNR at or above the threshold, for each burst.

    The deterministic method is good to 0.2%. In wave optics and for three or more spacecraft that holds for
    the mean, and a burst with a small share of it is rougher.

    Parameters
    ----------
    isotropic
        Average over the sky. If false, the mission's baseline is the projected baseline.
    density
        A lens density that varies along the sightline.
    method
        `MonteCarlo()` for the paper's method.
    """
    require(scenario, "a volume")
    exposure = expose(scenario)
    if method is not None:
        sampled = sampled_optical_depths(scenario, exposure, method, isotropic, density, workers)
        return gather(scenario, exposure, *sampled)
    sample = sample_bursts(scenario)
    if not isotropic:
        require(scenario, "a volume at one projected baseline")
        sample = sample._replace(isotropic=False)
    return gather(scenario, exposure, sample, optical_depths(scenario, exposure, sample, density, workers))


def cross_section(scenario: Scenario, fraction: ArrayLike, *, isotropic: bool = False) -> u.Quantity:
    """The comoving area in which one lens passes the threshold, with shape (bursts, fractions).

    Parameters
    ----------
    fraction
        Lens distances χ_L/χ_S, from 0 to 1.
    isotropic
        Average over the sky. By default the mission's baseline is the projected baseline.
    """
    require(scenario, "a cross section")
    xi = np.asarray(fraction, dtype=float).ravel()
    if xi.size > MAX_GRID_POINTS or not np.all((xi >= 0) & (xi <= 1)):
        raise InputError(f"fraction must be at most {MAX_GRID_POINTS:,} values from 0 to 1")
    exposure, sample, mass = expose(scenario), sample_bursts(scenario), scenario.lenses.mass_msun
    areas = plane_cross_sections(scenario, exposure, sample, xi, isotropic)
    return areas * FOUR_GM_SUN_MPC * mass * exposure.distance_mpc[:, None] * u.Mpc**2
