"""A simulated spacecraft about L1, as a known truth for the fit of Wind's orbit.

It follows the equations of motion, and so shares no formula with the fit.
"""

import numpy as np
from scipy.integrate import solve_ivp
from scipy.interpolate import CubicSpline

from picosim.measure.catalogs.wind import ARRIVAL_MJD, fitted_positions
from picosim.mission.orbits.bodies import AU_KM, MOON_OVER_EARTH, SUN_OVER_EARTH, body_states, unit_vector

_MU = 1 / (1 + SUN_OVER_EARTH / (1 + MOON_OVER_EARTH))
_DAYS_PER_RADIAN = 365.256 / (2 * np.pi)
_LEG = 1.5  # radians of the Earth's year between burns


def _motion(_, state):
    """The restricted three-body problem, in AU from the Earth, with x toward the Sun."""
    x, y, z, vx, vy, vz = state.tolist()
    earth, sun = _MU * (x * x + y * y + z * z) ** -1.5, (1 - _MU) * ((x - 1) ** 2 + y * y + z * z) ** -1.5
    pull = earth + sun
    return [vx, vy, vz, 2 * vy + x - (1 - _MU) + sun - pull * x, -2 * vx + y - pull * y, -pull * z]


def _kept(state):
    """The state after the burn along x that keeps it near L1, found by bisection."""

    def leaves(_, state):
        return abs(state[0] - 0.0097) - 0.0025

    leaves.terminal = True
    low, high = -2e-3, 2e-3
    for _ in range(13):
        trial = state + np.eye(6)[3] * (burn := (low + high) / 2)
        sunward = solve_ivp(_motion, (0, 9), trial, "DOP853", events=leaves, rtol=1e-6, atol=1e-10).y[0, -1]
        low, high = (low, burn) if sunward > 0.0097 else (burn, high)
    return trial


def lissajous(random, years=13):
    """A function from MJD to geocentric km, on an orbit of about Wind's size with any tilt and phase."""
    height, phase = random.uniform(5e4, 2e5) / AU_KM, random.uniform(0, 2 * np.pi)
    speed = random.uniform(0.96, 1.04) * 0.0089
    state = np.array([0.00842, 0, height * np.cos(phase), 0, speed, 2 * height * np.sin(phase)])
    steps, path = np.linspace(0, _LEG, 21), []
    for _ in range(int(2 * np.pi * years / _LEG)):
        leg = solve_ivp(_motion, (0, _LEG), _kept(state), "DOP853", steps, rtol=1e-8, atol=1e-12).y.T
        path, state = [*path, *leg[:-1, :3]], leg[-1]
    start = ARRIVAL_MJD - 60 + random.uniform(-10, 10)  # Wind was nearest the Earth about then.
    turning = CubicSpline(start + np.arange(len(path)) * steps[1] * _DAYS_PER_RADIAN, path)

    def position(mjd):
        sun, pole = body_states("Sun", mjd)[:, :3], unit_vector(270.0, 66.5607)
        x, y, z = turning(mjd).T[:, :, None]
        local = x * sun + y * np.cross(pole, sun) + z * AU_KM * pole
        return local + body_states("Earth-Moon barycenter", mjd)[:, :3]

    return position


def baselines(position, toward):
    """The parts of positions across lines of sight."""
    return np.linalg.norm(np.cross(position, toward), axis=-1)


def measured_baselines(track):
    """The baseline that each delay gives with Wind's distance that day, or NaN. No orbit is assumed."""
    distances = track.where(np.isnan(track.directions[:, 0]))
    distance = CubicSpline(distances.mjd, distances.km, extrapolate=False)(track.mjd)
    return np.sqrt(np.where(np.isnan(track.directions[:, 0]), np.nan, distance**2 - track.km**2))


def simulated_errors(track, orbit, wrong_share, random):
    """The relative error of the fitted baseline at each datum of `track`, had the data been of `orbit`."""
    true, delay = orbit(track.mjd), np.isfinite(track.directions[:, 0])
    km = np.where(delay, (true * track.directions).sum(axis=1), np.linalg.norm(true, axis=1))
    wrong = delay & (random.random(len(km)) < wrong_share)
    km += random.normal(0, 2e3, len(km)) + wrong * random.choice([-1, 1], len(km)) * random.uniform(
        1e5, 8e5, len(km)
    )
    fitted = fitted_positions(track._replace(km=km), track.mjd)[0]
    return baselines(fitted, track.directions) / baselines(true, track.directions) - 1
