"""The fit of Wind's orbit. `analysis/real/wind_orbit.py` is the long form of these."""

import runpy
import sys

import numpy as np
import pytest

from analysis.l1_orbit import baselines, lissajous, measured_baselines, simulated_errors
from picosim.io.catalogs.konus_wind import known_track
from picosim.measure.catalogs.sightings import Sighting
from picosim.measure.catalogs.wind import fitted_positions, wind_places
from picosim.mission.orbits.bodies import unit_vector

KNOWN = known_track()
TRACK, HEADERS = KNOWN.where(KNOWN.mjd < 58000), KNOWN.where(KNOWN.mjd > 58000)
DELAYS = np.isfinite(TRACK.directions[:, 0])


def test_delays_that_are_left_out_are_predicted():
    misses = []
    for fold in range(4):
        out = DELAYS & (np.arange(len(DELAYS)) % 4 == fold)
        place = fitted_positions(TRACK.where(~out), TRACK.mjd[out])[0]
        misses += [*np.abs((place * TRACK.directions[out]).sum(axis=1) - TRACK.km[out]) / 299_792]
    # GRB 160625B's delay is wrong by 2.4 s, and six more by 0.3 to 0.9 s.
    assert np.histogram(misses, [0, 0.15, 0.3, 1, 2, 3])[0].tolist() == [117, 0, 6, 0, 1]


def test_measured_baselines_are_predicted():
    """A delay and a distance give a baseline with no orbit, and the fit is given neither."""
    measured, errors = measured_baselines(TRACK), []
    for fold in range(4):
        out = np.isfinite(measured) & (np.arange(len(DELAYS)) % 4 == fold)
        place = fitted_positions(TRACK.where(DELAYS & ~out), TRACK.mjd[out])[0]
        errors += [*np.abs(baselines(place, TRACK.directions[out]) / measured[out] - 1)]
    assert len(errors) > 60 and max(errors) < 0.15


def test_the_positions_in_later_spectra_are_predicted():
    true, (place, covariance) = HEADERS.km.reshape(3, 3), fitted_positions(TRACK, HEADERS.mjd[::3])
    assert (np.linalg.norm(place - true, axis=1) < 2 * np.sqrt(np.trace(covariance, axis1=1, axis2=2))).all()
    ratios = baselines(place[:, None], TRACK.directions[DELAYS]) / baselines(
        true[:, None], TRACK.directions[DELAYS]
    )
    assert np.mean(np.abs(ratios - 1) < 0.15) >= 0.95


@pytest.mark.slow
def test_a_simulated_orbit_is_recovered_despite_wrong_delays():
    random = np.random.default_rng(0)
    errors = simulated_errors(TRACK, lissajous(random), 0.2, random)[DELAYS]
    assert np.mean(np.abs(errors) < 0.15) >= 0.95


def test_a_later_catalogs_own_delays_move_the_orbit():
    random = np.random.default_rng(0)
    mjd, ra, dec = random.uniform([61000, 0, -70], [62000, 360, 70], (60, 3)).T
    true = fitted_positions(KNOWN, mjd)[0]
    true += 1.5e5 * np.cos(2 * np.pi * mjd / 178)[:, None] * unit_vector(270, 66.56)
    delays = -(true * unit_vector(ra, dec)).sum(axis=1) / 299_792.458
    bursts = [
        Sighting("", trigger=86400 * day, ra=x, dec=y, delay=delay)
        for day, x, y, delay in zip(mjd, ra, dec, delays, strict=True)
    ]
    assert np.median(np.linalg.norm(wind_places(KNOWN, bursts, bursts).km - true, axis=1)) < 2e4
    assert "July 2004" in wind_places(KNOWN, bursts, [bursts[0]._replace(trigger=53000 * 86400)]).faults[0]


def test_a_copy_with_rounded_delays_does_not_move_the_orbit():
    mjd, toward, km = TRACK.where(DELAYS)
    ra, dec = np.degrees([np.arctan2(toward[:, 1], toward[:, 0]), np.arcsin(toward[:, 2])])
    bursts = [
        Sighting("", trigger=86400 * day, ra=x, dec=y, delay=delay)
        for day, x, y, delay in zip(mjd, ra, dec, np.round(-km / 299_792.458), strict=True)
    ]
    assert wind_places(KNOWN, bursts, bursts).km == pytest.approx(fitted_positions(KNOWN, mjd)[0], abs=1)


def test_the_bundled_track_is_rebuilt(published, root, monkeypatch, capsys):
    paths = ("catalogs/konus_wind.csv", "orbits/wind_distance.csv", "spectra")
    monkeypatch.setattr(sys, "argv", ["", *(str(published / "real" / each) for each in paths)])
    runpy.run_path(str(root / "data/list_wind_track.py"))
    assert capsys.readouterr().out == (root / "picosim/io/data/wind_track.csv").read_text()
