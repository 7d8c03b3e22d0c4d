"""Where the Wind spacecraft was: its orbit about L1, fitted to light delays and distances.

The orbit is a Lissajous figure in the frame that turns with the Sun, in units that grow with the Sun's
distance. Its phase, its size and its motion out of the ecliptic wander as random walks, so that a position
far from any datum has a larger error. The errors of the data are Student's, since a few delays are wrong.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from picosim.core.quadrature import Array
from picosim.lensing.cosmology import LIGHT_KM_PER_S
from picosim.measure.catalogs.sightings import Places, Sighting, directions
from picosim.mission.orbits.bodies import AU_KM, body_states, unit_vector
from picosim.mission.orbits.dates import DAY_S, J2000

ARRIVAL_MJD = 53187.0
"""July 2004. Before that, Wind was on many other orbits."""
SETTLED_MJD = 53371.0
"""The start of 2005, from which data are fitted."""

_ECLIPTIC_POLE = unit_vector(270.0, 66.5607)
_EPOCH_MJD, _YEAR_DAYS = 55000.0, 365.25
_VERTICAL_PERIOD_DAYS = 178.6
_PARAMETERS = {
    # The prior's mean and width, and the wander in a year. Lengths are in km, with x toward the Sun.
    "period": (177.5, 1.0, 0.0),
    "phase": (3.6, 0.3, 0.02),
    "size": (1.0, 0.0, 0.005),
    "x0": (1.44e6, 5e4, 0.0),
    "x1": (-2.0e5, 5e4, 0.0),
    "x2": (0.0, 3e4, 0.0),
    "x3": (0.0, 1e4, 0.0),
    "y1": (6.4e5, 1e5, 0.0),
    "y2": (0.0, 3e4, 0.0),
    "y3": (0.0, 1e4, 0.0),
    "z_cos": (0.0, 1.5e5, 2.5e4),
    "z_sin": (0.0, 1.5e5, 2.5e4),
    "coupling_cos": (0.0, 0.2, 0.0),
    "coupling_sin": (0.0, 0.2, 0.0),
}
_MEAN, _WIDTH, _WANDER = np.array(list(_PARAMETERS.values())).T
_MISFIT_KM = 6e3  # The scale of what the model leaves out, such as the Moon's pull.
_DEGREES = 3.0
# The errors start wide, so that wrong data are told from the rest only once the orbit is near.
_WIDENINGS = (30, 10, 5, 3, 2, *[1] * 15)
_MOST_DELAYS = 1000  # More would add time, and no accuracy.
_SAME_BURST_DAYS = 1e-3
_MARGIN_KM = 1e5


class Track(NamedTuple):
    """Data on Wind's position: its part in km along each direction, or its distance where that is NaN."""

    mjd: Array
    directions: Array
    km: Array

    def where(self, kept: np.ndarray) -> "Track":
        """Some of the data."""
        return Track(*(each[kept] for each in self))


class _Frame(NamedTuple):
    """The turning frame at n times.

    `days` run with the Sun's true longitude, `axes` are in km of the sky for each km of the model, and
    `origin` is the Earth-Moon barycenter.
    """

    days: Array
    axes: Array
    origin: Array

    @classmethod
    def at(cls, mjd: Array) -> "_Frame":
        sun = body_states("Sun", mjd)[:, :3] / AU_KM
        north = np.linalg.norm(sun, axis=1)[:, None] * _ECLIPTIC_POLE
        lead = 1.94 * np.sin(np.radians(357.53 + 0.98560028 * (mjd - J2000)))  # the equation of the center
        axes = np.stack([sun, np.cross(_ECLIPTIC_POLE, sun), north], axis=1)
        return cls(mjd - _EPOCH_MJD + lead, axes, body_states("Earth-Moon barycenter", mjd)[:, :3])

    def position(self, values: Array) -> Array:
        """Geocentric positions in km, from a row of `_PARAMETERS` for each time."""
        period, phase, size, x0, x1, x2, x3, y1, y2, y3, z_cos, z_sin, with_cos, with_sin = values.T
        angle = 2 * np.pi * self.days / period + phase
        vertical = (z_cos - 1j * z_sin) * np.exp(2j * np.pi * self.days / _VERTICAL_PERIOD_DAYS)
        x = x0 + size * (x1 * np.cos(angle) + x2 * np.cos(2 * angle) + x3 * np.cos(3 * angle))
        y = size * (y1 * np.sin(angle) + y2 * np.sin(2 * angle) + y3 * np.sin(3 * angle))
        z = vertical.real * (1 + with_cos * np.cos(angle)) + vertical.imag * with_sin * np.sin(angle)
        return np.einsum("in,nij->nj", np.array([x, y, z]), self.axes) + self.origin


class _Model:
    """Positions at some times, as a function of weights whose prior is a unit Gaussian."""

    def __init__(self, mjd: Array, years: int) -> None:
        self.frame = _Frame.at(mjd)
        ramps = np.clip((mjd[:, None] - ARRIVAL_MJD) / _YEAR_DAYS - np.arange(years), 0, 1)
        blocks = [
            np.column_stack([np.full(len(mjd), width), *([wander * ramps] if wander else [])])
            for width, wander in zip(_WIDTH, _WANDER, strict=True)
        ]
        self.basis = np.hstack(blocks)
        self.owner = np.repeat(np.arange(len(blocks)), [block.shape[1] for block in blocks])

    def linearized(self, weights: Array) -> tuple[Array, Array]:
        """The positions, (n, 3), and their derivatives by the weights, (n, 3, weights)."""
        values = _MEAN + self.basis @ (weights[:, None] * np.eye(len(_MEAN))[self.owner])
        position, steps = self.frame.position(values), 1e-5 * (_WIDTH + _WANDER)
        slopes = np.stack([self.frame.position(values + step) - position for step in np.diag(steps)], axis=2)
        return position, (slopes / steps)[:, :, self.owner] * self.basis[:, None, :]


def fitted_positions(track: Track, mjd: Array) -> tuple[Array, Array]:
    """Wind's geocentric positions in km at some times from `ARRIVAL_MJD` on, and their 3-by-3 covariances."""
    years = math.ceil((np.append(track.mjd, mjd).max() - ARRIVAL_MJD) / _YEAR_DAYS)
    model = _Model(track.mjd, years)
    weights = np.zeros(len(model.owner))
    for widening in _WIDENINGS:  # Gauss-Newton steps, each reweighted for Student's errors
        position, slopes = model.linearized(weights)
        outward = position / np.linalg.norm(position, axis=1)[:, None]
        along = np.where(np.isnan(track.directions), outward, track.directions)
        miss, design = track.km - (position * along).sum(axis=1), np.einsum("ni,nik->nk", along, slopes)
        trust = (_DEGREES + 1) / (_DEGREES * (widening * _MISFIT_KM) ** 2 + miss**2)
        precision = design.T @ (trust[:, None] * design) + np.eye(len(weights))
        weights += np.linalg.solve(precision, design.T @ (trust * miss) - weights)
    position, slopes = _Model(mjd, years).linearized(weights)
    covariance = slopes @ np.linalg.inv(precision) @ slopes.transpose(0, 2, 1)
    return position, covariance + _MISFIT_KM**2 * np.eye(3)


def track_of(bursts: Sequence[Sighting]) -> Track:
    """What the bursts' light delays say of Wind's position since it settled."""
    mjd, delay = np.array([(burst.trigger / DAY_S, burst.delay) for burst in bursts]).T
    track = Track(mjd, directions(bursts), -LIGHT_KM_PER_S * delay)
    return track.where((mjd > SETTLED_MJD) & np.isfinite(track.km + track.directions.sum(axis=1)))


def _joined(known: Track, own: Track) -> Track:
    """Both sets of data. A burst in both keeps its known delay, since a copy's times may be rounded."""
    listed = np.sort(known.mjd[np.isfinite(known.directions[:, 0])])
    first, last = (np.searchsorted(listed, own.mjd + side * _SAME_BURST_DAYS) for side in (-1, 1))
    own = own.where(first == last)
    own = own.where(np.argsort(own.mjd)[:: len(own.mjd) // _MOST_DELAYS + 1])
    return Track(*map(np.concatenate, zip(known, own, strict=True)))


def _possible_delays(mjd: Array, toward: Array) -> Array:
    """The least and the greatest delay in s from these directions, wherever Wind is on its orbit."""
    x, y, z = np.einsum("nij,nj->in", _Frame.at(mjd).axes, toward)
    (x0, *_), (x1, *_), (y1, *_), (_, height, _) = (_PARAMETERS[key] for key in ("x0", "x1", "y1", "z_cos"))
    reach = np.hypot(x1 * x, y1 * y) + height * np.abs(z) + _MARGIN_KM
    return np.column_stack([-x0 * x - reach, -x0 * x + reach]) / LIGHT_KM_PER_S


def wind_places(known: Track, catalog: Sequence[Sighting], bursts: Sequence[Sighting]) -> Places:
    """Wind's place at some `bursts`, from what is `known` and the delays of their whole `catalog`."""
    mjd, toward = np.array([burst.trigger for burst in bursts]) / DAY_S, directions(bursts)
    at_l1 = mjd > ARRIVAL_MJD
    mjd = np.where(at_l1, mjd, ARRIVAL_MJD)
    position, covariance = fitted_positions(_joined(known, track_of(catalog)), mjd)
    across = np.trace(covariance, axis1=1, axis2=2) - np.einsum("ni,nij,nj->n", toward, covariance, toward)
    faults = np.where(at_l1, "", "Wind's position is not known: before July 2004 it needs an ephemeris")
    return Places(position, np.sqrt(across), faults.tolist(), _possible_delays(mjd, toward))
