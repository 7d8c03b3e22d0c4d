"""From a fit's lens parameters to the masses at which its likelihood reads the tables."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from picosim.core.quadrature import Array, gauss_for
from picosim.inference.likelihood.burst_tables import Range
from picosim.inference.likelihood.ratio_density import LensPoints
from picosim.lensing.mass_functions import LogNormal, MassFunction, mass_bins


class LensModel(NamedTuple):
    """A Gauss rule over a mass function.

    Where a log-normal's width is fitted, the nodes are in units of it.
    """

    log_ratios: Array
    shares: Array
    fits_width: bool

    @classmethod
    def of(cls, mass_function: MassFunction | None, widest: float | None = None) -> "LensModel":
        """For a fixed mass function, or for log-normals up to the `widest`.

        ψ varies no faster than M^±2, and the number of nodes keeps its mean within about 1%.
        """
        (whole,) = mass_bins(LogNormal(width=widest) if widest else mass_function, 1e3)
        spread = math.sqrt(whole.share @ (whole.log_ratio - whole.share @ whole.log_ratio) ** 2)
        log_ratios, shares = gauss_for(*whole, 2 + math.ceil(2 * spread + 0.7 * spread**2))
        return cls(log_ratios / (widest or 1.0), shares, widest is not None)

    def points(self, log10_parameters: ArrayLike) -> LensPoints:
        """From rows of log10 of M, f_PBH, k_S and any width. Later columns are passed over."""
        rows = np.atleast_2d(np.asarray(log10_parameters, float))
        width = 10 ** rows[:, 3:4] if self.fits_width else 1.0
        log_masses = math.log(10) * rows[:, :1] + width * self.log_ratios
        return LensPoints(log_masses, self.shares, 10 ** rows[:, 1], math.log(10) * rows[:, 2])

    def span(self, low: ArrayLike, high: ArrayLike) -> Range:
        """What the tables must cover for parameters between these."""
        corners = np.array([low, high], float)
        corners[0, 3:] = corners[1, 3:]
        points = self.points(corners)
        return Range(points.log_masses.min(), points.log_masses.max(), points.log_k.max())
