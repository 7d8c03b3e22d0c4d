"""Positions of every kind of orbit beside a second method. docs/orbits.md derives the bounds.

The last four checks need the published orbit files.
"""

import warnings

import astropy.units as u
import numpy as np
from astropy.coordinates import (
    GCRS,
    TEME,
    BarycentricMeanEcliptic,
    CartesianRepresentation,
    SkyCoord,
    get_body_barycentric,
)
from astropy.time import Time
from astropy.utils import iers
from erfa import ErfaWarning
from oem import OrbitEphemerisMessage
from scipy.integrate import solve_ivp
from scipy.interpolate import CubicSpline
from scipy.optimize import brentq
from scipy.spatial.transform import Rotation
from sgp4.model import Satrec
from study import Skipped, few, published, save, sized

import picosim

AU, LIGHT, ARCSEC = 149597870.7, 299792.458, np.pi / 648000
RADIUS, J2 = 6378.137, 1.08263e-3
GM = {"sun": 1.32712440e11, "earth": 398600.44, "moon": 4902.8, "venus": 324859.0, "jupiter": 1.267128e8}
TT_FOR_TDB = 0.06
"""The Earth moves 50 m in the 1.7 ms by which the two time scales differ, and its table adds under 10 m."""

iers.conf.auto_download = False
warnings.simplefilter("ignore", ErfaWarning)  # ERFA doubts the years whose leap seconds are not yet known.
rows = []


def record(orbit, method, miss, bound, statistic=np.max):
    miss = float(statistic(np.linalg.norm(np.atleast_2d(miss), axis=1)))
    rows.append({"orbit": orbit, "method": method, "miss_km": miss, "bound_km": bound, "ok": miss <= bound})


def to_orbit(orbit):
    return picosim.Spacecraft(orbit=orbit).orbit


def body(name, time):
    return get_body_barycentric(name, time, "builtin").xyz.to_value(u.km).T


def tt(mjd):
    return Time(mjd, format="mjd", scale="tt")


def best_flight(seconds, positions, acceleration):
    """What is left of the positions after the best path of free fall is taken away."""

    def miss(start):
        def slope(t, y):
            return np.concatenate([y[3:], acceleration(t, y[:3])])

        flight = solve_ivp(slope, seconds[[0, -1]], start, "DOP853", seconds, rtol=1e-11, atol=1e-9)
        return (flight.y[:3].T - positions).ravel()

    guess = np.concatenate([positions[0], CubicSpline(seconds, positions)(seconds[0], 1)])
    steps = np.diag(np.repeat([0.1, 0.1 / seconds[-1]], 3))
    for _ in range(3):
        first = miss(guess)
        slopes = np.column_stack([miss(guess + step) - first for step in steps])
        guess = guess - np.linalg.lstsq(slopes, first)[0] @ steps
    return miss(guess).reshape(-1, 3)


def pull(gm, offset):
    return gm * offset / np.linalg.norm(offset, axis=-1, keepdims=True) ** 3


def circular():
    def gravity(_, r):
        flattening = 1.5 * J2 * RADIUS**2 / (r @ r)
        return pull(GM["earth"], -r) * (1 + flattening * (np.array([1, 1, 3]) - 5 * r[2] ** 2 / (r @ r)))

    seconds, radius = np.linspace(0, 86400, 600), RADIUS + 600
    small = J2 * (RADIUS / radius) ** 2
    for tilt in few((6, 51, 98), 1):
        positions = to_orbit({"altitude": 600, "inclination": tilt}).position_km(62000 + seconds / 86400)
        wobble = radius * small * np.sin(np.radians(tilt)) ** 2 / 4
        drift = 3 * small**2 * np.sqrt(GM["earth"] / radius) * 86400
        miss = best_flight(seconds, positions, gravity)
        record(f"circular, {tilt} deg", "integration with J2, 1 day", miss, wobble + drift)


def named():
    time = tt(np.linspace(55000, 69000, sized(997, 7)))
    earth, moon, sun = (body(name, time) for name in ("earth", "moon", "sun"))

    def ours(name):
        return to_orbit(name).position_km(time.mjd)

    record("Moon", "astropy, with no table", ours("Moon") - (moon - earth), 0.5)
    de438 = [-82642.407, -349711.820, -146155.939]
    record("Moon", "JPL DE438 on 2002-02-07", to_orbit("Moon").position_km(52312.0) - de438, 32.2)
    on_ecliptic = AU * np.array([1.390715921, -0.013416318, -0.034467663])
    j2000 = tt(51544.5)
    jpl = Rotation.from_euler("x", 84381.448 * ARCSEC).apply(on_ecliptic) + body("sun", j2000)
    miss = to_orbit("Mars").position_km(j2000.mjd) - (jpl - body("earth", j2000))
    record("Mars", "JPL Horizons on 2000-01-01", miss, np.hypot(17 * ARCSEC * 1.39 * AU, 7700))
    # The series' velocity is off by 2 m/s rms. Allow five times that, for a tenth of a half-day step.
    record("Mars", "astropy, with no table", ours("Mars") - (body("mars", time) - earth), 5 * 0.002 * 4320)

    both = GM["earth"] + GM["moon"]
    outward = (GM["earth"] * earth + GM["moon"] * moon) / both - sun
    share = both / (both + GM["sun"])
    for name, bracket in {"L1": (0.9, 0.999), "L2": (1.001, 1.1)}.items():
        x = brentq(lambda x: (1 - share) / x**2 + share * (x - 1) / abs(x - 1) ** 3 - x + share, *bracket)
        record(name, "root of the forces, astropy", ours(name) - (sun + x * outward - earth), 0.2)
    ecliptic = BarycentricMeanEcliptic(equinox=time)
    pole = SkyCoord(np.zeros(len(time)) * u.deg, 90 * u.deg, frame=ecliptic).icrs.cartesian.xyz.value.T
    for name, angle in {"L4": 60, "L5": -60, "Earth-trailing": -20}.items():
        turned = Rotation.from_rotvec(pole * np.radians(angle)).apply(outward)
        bound = 2 * ARCSEC * 2 * AU * abs(np.sin(np.radians(angle / 2)))
        record(name, "turn about the mean ecliptic's pole", ours(name) - (sun + turned - earth), bound)


def table_lines(path):
    return path.read_text().split("$$SOE")[1].split("$$EOE")[0].strip().split("\n")


def jwst(path):
    orbit = picosim.read_orbit(path)
    table = np.loadtxt(table_lines(path), delimiter=",", usecols=(0, 2, 3, 4))
    seen = Time(table[:, 0], format="jd", scale="tdb")
    sent = seen - np.linalg.norm(table[:, 1:], axis=1) / LIGHT * u.s
    expected = table[:, 1:] + body("sun", seen) - body("earth", sent)
    record("JWST", "astropy, at the rows", orbit.position_km(sent.tt.mjd) - expected, TT_FOR_TDB)

    # Numerov's rule, r(t + h) - 2 r(t) + r(t - h) = h² (a(t + h) + 10 a(t) + a(t - h))/12, between the rows.
    time = tt(seen.tt.mjd[40:-1] + 0.5)
    r, earth = orbit.position_km(time.mjd), body("earth", time)
    a = pull(GM["earth"], -r)
    for name in ("sun", "moon"):
        a += pull(GM[name], body(name, time) - earth - r) - pull(GM[name], body(name, time) - earth)
    miss = np.diff(r, 2, axis=0) - 86400**2 * (a[2:] + 10 * a[1:-1] + a[:-2]) / 12
    sunlight = 2 * 1361 / 3e8 * 300 / 6200 / 1000
    record("JWST", "gravity, between the rows (median)", miss, sunlight * 86400**2, np.median)


def spitzer(path):
    orbit = picosim.read_orbit(path)
    words = [line.split() for line in table_lines(path)]
    seen = Time.strptime([" ".join(each[:2]) for each in words], "%Y-%b-%d %H:%M")
    sky = SkyCoord([" ".join(each[2:8]) for each in words], unit=(u.hourangle, u.deg))
    distance = AU * np.array([float(each[8]) for each in words])
    sent = seen - distance / LIGHT * u.s
    expected = sky.cartesian.xyz.value.T * distance[:, None] + body("earth", seen) - body("earth", sent)
    record("Spitzer", "astropy, at the rows", orbit.position_km(sent.tt.mjd) - expected, TT_FOR_TDB)

    misses = []
    # The file's own range jumps by up to 400 km on the first of each month, so each arc stays inside a month.
    starts = Time([f"{year}-{month}-05" for year in (2013, 2014, 2015) for month in (6, 8, 10)]).mjd
    for start in few(starts, 0):
        time, seconds = tt(start + np.arange(22)), 86400.0 * np.arange(22)
        places = CubicSpline(seconds, np.stack([body(name, time) for name in GM], axis=1))
        masses = np.array(list(GM.values()))[:, None]

        def gravity(t, r, places=places, masses=masses):
            return pull(masses, places(t) - r).sum(axis=0)

        misses.append(best_flight(seconds, orbit.position_km(time.mjd) + body("earth", time), gravity))
    rounding = np.hypot(0.075, 0.05) * ARCSEC * distance.max()
    sunlight = 1e-10 * seconds[-1] ** 2 / 12
    record("Spitzer", "free fall, 21-day arcs", np.vstack(misses), 1.55 * rounding + 11.2 + sunlight)


def message(path):
    orbit, theirs = picosim.read_orbit(path), OrbitEphemerisMessage.open(path)
    time = Time("2020-06-01T12:00:30") + np.arange(60) * u.min
    expected = np.array([theirs(each).position for each in time])
    radius = np.linalg.norm(expected, axis=1).min()
    # An eccentricity e adds about 8 e to the fourth derivative of a circle, and J2 adds as much.
    bound = 1.05 * radius * (GM["earth"] / radius**3 * 60**2) ** 2 / 384
    record("OEM", "the oem package's Lagrange rule", orbit.position_km(time.tt.mjd) - expected, bound)


def elements(path):
    for name in ("Swift", "GLAST"):
        orbit = picosim.read_orbit(path, name=name)
        satellite = Satrec.twoline2rv(orbit.line_1, orbit.line_2)
        time = Time(satellite.jdsatepoch, satellite.jdsatepochF + np.linspace(0, 14, 500), format="jd")
        teme = CartesianRepresentation(satellite.sgp4_array(time.jd1, time.jd2)[1].T * u.km)
        expected = TEME(teme, obstime=time).transform_to(GCRS(obstime=time)).cartesian.xyz.value.T
        miss = orbit.position_km(time.tt.mjd) - expected
        record(orbit.label, "SGP4 in Python, astropy's frames", miss, (0.15 + 0.06) * ARCSEC * 7000)


circular()
named()
try:
    folder = published("real/orbits")
except Skipped as reason:
    print(f"No orbit file is checked, since {reason}")
else:
    jwst(folder / "jwst_horizons_vectors.txt")
    spitzer(folder / "Spitzer_ephemeris_01.dat")
    message(folder / "LEO_60s.oem")
    elements(folder / "swift_fermi.tle")
save("orbit_positions", None, rows)
if not all(row["ok"] for row in rows):
    raise RuntimeError("A position is outside its bound")
