import astropy.units as u
import numpy as np
import pytest
from astropy.coordinates import SkyCoord, get_body_barycentric
from astropy.time import Time

import picosim
from picosim import InputError, PicosimWarning
from picosim.mission.orbits.dates import calendar

AU, LIGHT = 149597870.7, 299792.458
DAYS = 59700.0 + np.arange(12)
BETWEEN = DAYS[1:-2] + 0.4
RULE = "*" * 60


def body(name, mjd):
    return get_body_barycentric(name, Time(mjd, format="mjd", scale="tdb")).xyz.to_value(u.km).T


def far(mjd):
    """A made-up path, which crosses the equator."""
    turn = (mjd - DAYS[5]) / 30
    return 1.5e6 * np.column_stack([np.cos(turn), 0.8 * np.sin(turn), 0.1 * np.sin(turn)])


def low(mjd):
    turn = (mjd - DAYS[0]) * 86400 * np.sqrt(398600.44 / 7000**3)
    return 7000 * np.column_stack([np.cos(turn), 0.6 * np.sin(turn), 0.8 * np.sin(turn)])


def states(path, mjd, step=1e-2):
    return np.hstack([path(mjd), (path(mjd + step) - path(mjd - step)) / (2 * step * 86400)])


def seen_from(center, delayed=False):
    def path(mjd):
        delay = 0
        for _ in range(4 if delayed else 1):
            r = far(mjd - delay) + body("earth", mjd - delay) - body(center, mjd)
            delay = np.linalg.norm(r, axis=1) / LIGHT / 86400
        return r

    return path


def horizons(headings, lines, center="Earth (399)", **settings):
    settings = {"Target body name": "Probe (spacecraft) (-9) {source: x}", "Center body name": center} | {
        "Center-site name": "BODY CENTER",
        **{key.replace("_", " "): value for key, value in settings.items()},
    }
    header = [f"{key:16}: {value}" for key, value in settings.items()]
    return "\n".join([RULE, *header, RULE, headings, RULE, "$$SOE", *lines, "$$EOE", RULE, ""])


def vectors(rows, days=DAYS, csv=True, **settings):
    names = ["X", "Y", "Z", "VX", "VY", "VZ"][: rows.shape[1]]
    usual = {"Output_units": "KM-S", "Output_type": "GEOMETRIC cartesian states", "Reference_frame": "ICRF"}
    lines = []
    for day, row in zip(days + 2400000.5, rows, strict=True):
        if csv:
            lines.append(f"{day:.9f}, A.D. date, " + "".join(f"{x: .15E}, " for x in row))
        else:
            cells = [f"{name:2}={x: .15E}" for name, x in zip(names, row, strict=True)]
            lines += [f"{day:.9f} = A.D. date TDB", " " + " ".join(cells[:3]), " " + " ".join(cells[3:])]
    headings = f"JDTDB, Calendar Date (TDB), {', '.join(names)}," if csv else f"JDTDB\n  {' '.join(names)}"
    return horizons(headings, lines, **usual | settings)


def observer(csv=False):
    utc = Time(DAYS, format="mjd", scale="utc")
    r = seen_from("earth", delayed=True)(DAYS + 69.184 / 86400)
    sky, ranges = SkyCoord(*r.T, representation_type="cartesian").icrs, np.linalg.norm(r, axis=1)
    sky.representation_type = "spherical"
    if csv:
        rows = zip(utc.jd, sky.ra.deg, sky.dec.deg, ranges, strict=True)
        lines = ["{:.9f}, , , {:.9f}, {:.9f}, n.a., {:.10E},".format(*row) for row in rows]
        return horizons("Date_________JDUT, , , R.A._(ICRF), DEC_(ICRF), APmag, delta,", lines)
    rows = zip(
        utc.strftime("%Y-%b-%d %H:%M"), sky.to_string("hmsdms", sep=" ", precision=3), ranges, strict=True
    )
    lines = [f" {date}     {angles} {distance / AU:.14f}  -0.38" for date, angles, distance in rows]
    return horizons(" Date__(UT)__HR:MN     R.A.______(ICRF)_______DEC            delta deldot", lines)


def oem(*segments, xml=False):
    """Each segment is (dates, states, metadata)."""
    usual = {"OBJECT_NAME": "Probe", "OBJECT_ID": "1", "CENTER_NAME": "EARTH", "REF_FRAME": "ICRF"}
    text = ""
    for dates, rows, own in segments:
        keys = usual | {"TIME_SYSTEM": "TT", "START_TIME": dates[0], "STOP_TIME": dates[-1]} | own
        records = [[date, *row] for date, row in zip(dates, rows.tolist(), strict=True)]
        if xml:
            names = ("EPOCH", "X", "Y", "Z", "X_DOT", "Y_DOT", "Z_DOT")
            data = "".join(tags(stateVector=tags(**dict(zip(names, each, strict=True)))) for each in records)
            text += tags(segment=tags(metadata=tags(**keys), data=data))
        else:
            text += (
                "META_START\n" + "".join(f"{key}={value}\n" for key, value in keys.items()) + "META_STOP\n"
            )
            text += "".join(" ".join(map(str, each)) + "\n" for each in records)
    if xml:
        text = tags(header="", body=text)
        return f'<?xml version="1.0"?>\n<oem id="CCSDS_OEM_VERS" version="2.0">{text}</oem>'
    return f"CCSDS_OEM_VERS = 2.0\nORIGINATOR = picosim\n{text}"


def tags(**contents):
    return "".join(f"<{name}>{content}</{name}>" for name, content in contents.items())


def dates(mjd):
    return Time(mjd, format="mjd", scale="tt", precision=6).isot


def miss(orbit, path=far, times=BETWEEN):
    return np.linalg.norm(orbit.position_km(times) - path(times), axis=1).max()


# A cubic in daily steps misses the Earth's yearly and monthly circles by 35 m each, and TT for TDB adds 50 m.
DAILY_KM = 0.2


@pytest.mark.parametrize("csv", [True, False])
def test_vector_tables(read, csv):
    assert miss(read(vectors(states(far, DAYS), csv=csv))) < DAILY_KM
    assert miss(read(vectors(far(DAYS), csv=csv))) < DAILY_KM
    cos, sin = np.cos(np.radians(23.4392911111)), np.sin(np.radians(23.4392911111))
    rows = states(seen_from("sun"), DAYS).reshape(-1, 3) @ [[1, 0, 0], [0, cos, -sin], [0, sin, cos]]
    rows = rows.reshape(-1, 6) * np.repeat([1, 86400], 3) / AU
    old = {
        "Reference_frame": "ICRF/J2000.0",
        "Coordinate_systm": "Ecliptic and Mean Equinox of Reference Epoch",
    }
    for frame in ({"Reference_frame": "Ecliptic of J2000.0"}, old):
        assert miss(read(vectors(rows, csv=csv, center="Sun (10)", Output_units="AU-D", **frame))) < DAILY_KM


def test_light_time_is_taken_out(read):
    rows = states(seen_from("sun", delayed=True), DAYS)
    orbit = read(vectors(rows, center="Sun (10)", Output_type="LT CORRECTED cartesian states"))
    # These velocities hold the light time's own rate, 2e-6 of them, which is up to 0.5 km in a day's step.
    assert miss(orbit) < DAILY_KM + 0.5
    assert orbit.label == "Probe"


@pytest.mark.parametrize("csv", [True, False])
def test_observer_tables(read, csv):
    assert miss(read(observer(csv))) < DAILY_KM


@pytest.mark.parametrize("xml", [True, False])
def test_segments_of_an_oem(read, xml):
    gps = [day.replace(":", "-", 1).replace(":", "T", 1) for day in Time(dates(DAYS[4:]), scale="tt").yday]
    shifted = DAYS[4:] + 51.184 / 86400
    useable = {"USEABLE_START_TIME": "2022-05-06T11:59:08.816", "TIME_SYSTEM": "GPS", "CENTER_NAME": "Sun"}
    first = dates(DAYS[:7]), states(far, DAYS[:7]), {"USEABLE_STOP_TIME": "2022-05-06T11:59:59.999"}
    second = gps, states(seen_from("sun"), shifted), useable
    orbit = read(oem(first, second, xml=xml))
    assert miss(orbit) < DAILY_KM
    assert orbit.times[orbit.breaks[0]] == pytest.approx(59705.5, abs=1e-9, rel=0)
    with pytest.raises(InputError, match="overlap"):
        read(oem((*first[:2], {}), second, xml=xml))


def test_an_oem_on_axes_of_date(read):
    # In 22.33 years the equinox moves m = 46.12" a year along the equator, and n = 20.04" out of it.
    rows = np.tile([1e6, 0, 0, 0, 0, 0], (2, 1))
    position = read(oem((dates(DAYS[:2]), rows, {"REF_FRAME": "MOD"}))).position_km(DAYS[0])[0]
    assert position[1:] / 1e6 * 206265 == pytest.approx([-46.12 * 22.33, -20.04 * 22.33], abs=0.5)


def test_nothing_is_interpolated_across_a_maneuver(read):
    before, after = states(far, DAYS[:6]), states(lambda mjd: far(2 * DAYS[5] - mjd), DAYS[5:])
    orbit = read(oem((dates(DAYS[:6]), before, {}), (dates(DAYS[5:]), after, {})))
    assert miss(orbit, lambda mjd: far(DAYS[5] - np.abs(mjd - DAYS[5]))) < DAILY_KM


def test_coarse_tables(read):
    def table(minutes, columns=6):
        days = DAYS[0] + np.asarray(minutes) / 1440
        return read(vectors(states(low, days, 1e-5)[:, :columns], days))

    assert miss(table(np.arange(30) * 10), low, DAYS[0] + np.linspace(0, 0.2)) < 7000 * 0.65**4 / 384
    period = 2 * np.pi * np.sqrt(7000**3 / 398600.44) / 60
    for step, columns in ((30, 6), (30, 3), (1.001 * period, 3)):
        with pytest.raises(InputError, match="too coarse"):
            table(np.arange(30) * step, columns)
    with pytest.warns(PicosimWarning, match="left out"):
        orbit = table([*range(200), *range(260, 400)])
    with pytest.raises(InputError, match="gap"):
        orbit.position_km(DAYS[0] + 230 / 1440)


def test_what_cannot_be_honored_is_named(read):
    rows = states(far, DAYS)
    good = vectors(rows)
    for text, message in [
        (vectors(rows, Reference_frame="FK4/B1950.0"), "FK4"),
        (vectors(rows, Coordinate_systm="Body Mean Equator and Node of Date"), "Body Mean"),
        (vectors(rows, Output_type="LT+S CORRECTED cartesian states"), r"LT\+S"),
        (vectors(rows, center="Ceres (2000001)"), "Ceres"),
        (vectors(rows[::-1], DAYS[::-1]), "must increase"),
        (vectors(rows * np.nan), "not finite"),
        (vectors(rows[:1], DAYS[:1]), "too few"),
        (good.replace("BODY CENTER", "Mauna Kea"), "Mauna Kea"),
        (good.partition("$$EOE")[0], "cut short"),
        (observer().replace("(ICRF)", "(a-ap)"), "astrometric"),
        (observer().replace("     R.A.", "R.A."), "under their headings"),
        (oem((dates(DAYS), rows, {"REF_FRAME": "ITRF2000"})), "ITRF2000"),
        (oem((dates(DAYS), rows, {"TIME_SYSTEM": "MET"})), "MET"),
        (oem((dates(DAYS), rows, {}), xml=True)[:-20], "not a valid OEM"),
        ("x y z\n1 2 3\n", "none of"),
    ]:
        with pytest.raises(InputError, match=message):
            read(text)
    with pytest.raises(InputError, match="no object named 'Wind'"):
        read(good, name="Wind")


def test_a_satellite_is_chosen_by_name_or_number(read):
    # Made up, and without their optional checksums.
    lines = (
        "1 9000{0}U 22001A   {1}.50000000  .00000000  00000-0  00000-0 0  999\n"
        "2 9000{0}  20.0000   0.0000 0001000   0.0000   0.0000 15.00000000    1\n"
    )
    text = "0 SAT A\n" + lines.format(1, 22100) + "SAT B\n" + lines.format(2, 22200)
    with pytest.warns(PicosimWarning, match="first, SAT A.*another: SAT B"):
        assert read(text).label == "SAT A"
    assert read(text, name="sat b") == read(text, name="90002") != read(text, name="90001")
    with pytest.raises(InputError, match="could be any"):
        read(text, name="sat")
    with pytest.warns(PicosimWarning, match="latest, of 2022-04-10"):
        read(lines.format(1, 22100) + lines.format(1, 99100))


def test_the_published_files(published):
    folder = published / "real/orbits"
    for name, start, low_km, high_km in [
        ("jwst_horizons_vectors.txt", "2021-12-25 23:50:40", 1.3e5, 1.8e6),
        ("Spitzer_ephemeris_01.dat", "2013-06-01 11:50:07", 1.15 * AU, 1.45 * AU),
        ("LEO_60s.oem", "2020-06-01 12:00:00", 6780, 6810),
        ("swift_fermi.tle", "2020-01-10 18:20:12", 6910, 6945),
    ]:
        orbit = picosim.read_orbit(folder / name)
        times = np.linspace(*orbit.span or (orbit.epoch, orbit.epoch + 1), 500)
        distance = np.linalg.norm(orbit.position_km(times), axis=1)
        assert calendar(orbit.epoch) == start
        assert low_km < distance.min() < distance.max() < high_km
