import datetime
import pickle
import subprocess
import sys
import warnings

import astropy.units as u
import h5py
import numpy as np
import pytest
from astropy.coordinates import get_body_barycentric
from astropy.time import Time

from picosim import InputError, PicosimWarning
from picosim.io.store.scenario_store import fingerprint, load, store
from picosim.mission.orbits.dates import calendar, from_iso, to_mjd
from picosim.mission.orbits.kinds import Ephemeris, TwoLineElements, to_orbit

AU = 149597870.7
# The example of Vallado et al. 2006, "Revisiting Spacetrack Report #3".
VANGUARD = {
    "kind": "two-line",
    "line_1": "1 00005U 58002B   00179.78495062  .00000023  00000-0  28098-4 0  4753",
    "line_2": "2 00005  34.2682 348.7242 1859667 331.7664  19.3264 10.82419157413667",
}
TABLE = {"kind": "ephemeris", "times": [59000, 59001, 59003, 59004], "states": np.ones((4, 6)), "breaks": [2]}
WRITTEN = ["l2", "Moon", {"altitude": "600 km", "phase": 180}, [0, 1.5e6, 0], VANGUARD, TABLE]
TIMES = np.linspace(59000, 59400, 23)


def angle(a, b):
    return np.degrees(np.arctan2(np.linalg.norm(np.cross(a, b), axis=-1), np.sum(a * b, axis=-1)))


def from_earth(body):
    time = Time(TIMES, format="mjd", scale="tdb")
    return (get_body_barycentric(body, time) - get_body_barycentric("earth", time)).xyz.to_value(u.km).T


@pytest.mark.parametrize("index", range(len(WRITTEN)))
def test_an_orbit_survives_files_and_pickles(index):
    orbit = to_orbit(WRITTEN[index])
    with h5py.File("none", "w", driver="core", backing_store=False) as file:
        store(orbit, file, "orbit")
        copies = [to_orbit(load(file, "orbit")), pickle.loads(pickle.dumps(orbit))]
    for copy in copies:
        assert (copy, hash(copy), fingerprint(copy)) == (orbit, hash(orbit), fingerprint(orbit))
        assert np.array_equal(copy.position_km([59000.5]), orbit.position_km([59000.5, 59003.5])[:1])
    assert [to_orbit(each) for each in WRITTEN].count(orbit) == 1
    assert orbit.position_km([]).shape == (0, 3)


@pytest.mark.parametrize(
    ("value", "message"),
    [
        ("L3", "unknown orbit"),
        ({"altitud": 600}, "Did you mean 'altitude'"),
        ({"inclination": 20}, "needs an altitude"),
        ({"altitude": "600 deg"}, "cannot be converted"),
        ([1, 2], "three lengths"),
        (600, "as an orbit"),
        (VANGUARD | {"line_2": VANGUARD["line_2"].replace("34.2682", "35.2682")}, "checksum"),
        (VANGUARD | {"line_2": VANGUARD["line_2"].replace("  ", " ")}, "fixed columns"),
        (TABLE | {"times": [59000, 59001, 59004, 59003]}, "must increase"),
    ],
)
def test_bad_orbits_are_refused(value, message):
    with pytest.raises(InputError, match=message):
        to_orbit(value)


def test_lengths_take_units():
    assert to_orbit([0, 1, 0] * u.au) == to_orbit([0, "1 au", -0.0]) == to_orbit([0, AU, 0])


def test_dates():
    expected = 59731 + 69.184 / 86400
    zone = datetime.timezone(-datetime.timedelta(hours=3, minutes=30))
    for value in (
        "2022-06-01",
        "2022-06-01T00:00:00Z",
        datetime.date(2022, 6, 1),
        datetime.datetime(2022, 5, 31, 20, 30, tzinfo=zone),
        Time("2022-06-01T00:00:37", scale="tai"),
        expected,
    ):
        assert to_mjd(value) == pytest.approx(expected, abs=1e-10, rel=0)
    assert from_iso(["2015-06-30 12:00"], "UT")[0] == pytest.approx(57203.5 + 67.184 / 86400, abs=1e-10)
    with warnings.catch_warnings(action="error"):
        for text in ("2016-12-31 23:59:60", "2061-07-28"):
            assert calendar(to_mjd(text)) == text
    for value in ("2022-02-30", "2022-06-01 23:59:60", "June", 2022, 2459731.5, True, np.nan):
        with pytest.raises(InputError, match="date"):
            to_mjd(value)


def test_dates_keep_the_bits_that_stored_fingerprints_hold():
    assert to_mjd("2030-01-01") == 62502 + 69.184 / 86400
    assert from_iso(["2022-152T07:11:03.25"], "GPS")[0] == to_mjd("2022-06-01T07:10:45.25")
    assert from_iso(["2022-06-01"], "TDB")[0].hex() == "0x1.d2a5ffffffa44p+15"
    with pytest.raises(InputError, match="there is no date 2022-366"):
        from_iso(["2020-366T00:00", "2022-366T00:00"])


def test_dates_need_no_network_once_the_leap_seconds_have_expired():
    script = """
import warnings
from astropy.time import Time, update_leap_seconds
from astropy.utils import iers
from picosim.mission.orbits.dates import _offline, calendar, to_mjd

opened, read = [], iers.LeapSeconds.open
def local(file, **options):
    opened.append(str(file))
    return read(iers.IERS_LEAP_SECOND_FILE)
iers.LeapSeconds.open, iers.LeapSeconds._today = local, lambda *_: Time("2090-01-01", scale="tai")
warnings.simplefilter("error")
assert calendar(to_mjd("2095-03-04")) == "2095-03-04"
with _offline():
    update_leap_seconds()  # Some releases of astropy do this at the first conversion from UTC.
assert opened and not any("://" in each for each in opened) and iers.conf.auto_download, opened
"""
    subprocess.run([sys.executable, "-c", script], check=True)


def test_a_sun_synchronous_orbit_turns_once_a_year():
    orbit = to_orbit({"altitude": 700, "inclination": 98.19, "node": 30})
    for days, node in ((0, 30), (365.2422 / 4, 120)):
        pole = np.cross(*orbit.position_km(51544.5 + days + np.array([0, 1e-4])))
        # Half of the inclination's last digit is worth 0.055 degrees in a quarter of a year.
        assert np.degrees(np.arctan2(pole[0], -pole[1])) == pytest.approx(node, abs=0.06)
    assert np.allclose(orbit.replace(phase=180).position_km(TIMES), -orbit.position_km(TIMES), atol=1e-5)


def test_a_geostationary_orbit_keeps_up_with_the_earth():
    # Kepler's law gives a radius of 42,164.17 km, and J2 adds 0.52 km. 10 m would be 0.013 degrees here.
    orbit = to_orbit({"altitude": 42164.69 - 6378.137})
    assert angle(*orbit.position_km([59000, 59000 + 100 * 86164.0989 / 86400])) < 0.013


def test_named_places():
    place = {name: to_orbit(name).position_km(TIMES) for name in ("Moon", "Mars", "L1", "L2", "L4", "L5")}
    sun, moon = from_earth("sun"), from_earth("moon")
    assert np.abs(place["Moon"] - moon).max() < 0.5
    assert np.abs(place["Mars"] - from_earth("mars")).max() < 44
    outward = moon / 82.3006 - sun
    for name, ratio in (("L1", 0.9899890), ("L2", 1.0100782)):
        assert np.abs(place[name] - sun - ratio * outward).max() < 1e-7 * AU
    for name, ahead in (("L4", 60), ("L5", -60), ("earth trailing", -20)):
        there = to_orbit(name).position_km(TIMES) - sun
        assert np.sign(np.cross(outward, there)[:, 2]) * angle(outward, there) == pytest.approx(
            ahead, abs=1e-4
        )


def test_elements_give_the_published_position():
    # Vallado et al., Appendix C, 3 days after the epoch on J2000 axes. In TEME it is 1.2 km away.
    orbit = TwoLineElements(**VANGUARD)
    expected = [-9059.9415541, 4659.6971990, 813.9569402]
    assert np.abs(orbit.position_km(orbit.epoch + 3) - expected).max() < 0.01
    assert calendar(orbit.epoch) == "2000-06-27 18:50:20"


def test_stale_elements_warn_only_when_checked():
    orbit = TwoLineElements(**VANGUARD)
    with warnings.catch_warnings(action="error"):
        orbit.check_dates(orbit.epoch - 5, orbit.epoch + 5)
        orbit.position_km(orbit.epoch + 400)
    with pytest.warns(PicosimWarning, match="stale.*2000-06-27.*400 days"):
        orbit.check_dates(orbit.epoch, orbit.epoch + 400)


def test_a_table_refuses_dates_that_it_lacks():
    orbit = Ephemeris(**TABLE)
    for ask in (orbit.check_dates, lambda *times: orbit.position_km(times)):
        ask(59003, 59004)
        with pytest.raises(InputError, match=r"covers 2020-05-30.*2020-06-03.*needed for.*2020-06-09"):
            ask(59000, 59010)
        with pytest.raises(InputError, match="gap from 2020-05-31"):
            ask(59000, 59002)
