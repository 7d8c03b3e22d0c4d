"""Cubic interpolation between positions whose velocities are known."""

import numpy as np

from picosim.mission.orbits.dates import DAY_S, Array


def hermite(times: Array, states: Array, mjd: Array, even: bool = False) -> Array:
    """Positions in km at `mjd`, from rows of position (km) and velocity (km/s) at increasing `times`.

    For a step h the error is at most h⁴/384 times the fourth derivative: r (ωh)⁴/384 on a circle. If the
    steps are `even`, no search is needed.
    """
    if even:
        row = ((mjd - times[0]) / (times[1] - times[0])).astype(np.intp)
    else:
        row = np.searchsorted(times, mjd, side="right") - 1
    row = row.clip(0, len(times) - 2)
    step = times[row + 1] - times[row]
    part = ((mjd - times[row]) / step)[:, None]
    rest = 1 - part
    before, after = states.take(row, axis=0), states.take(row + 1, axis=0)
    chord = (after[:, :3] - before[:, :3]) * (part**2 * (3 - 2 * part))
    bend = (before[:, 3:] * rest - after[:, 3:] * part) * (part * rest * DAY_S * step[:, None])
    return before[:, :3] + chord + bend
