"""Orbits as SSCWeb, CelesTrak and Space-Track serve them."""

import json
from pathlib import Path

import numpy as np
import pytest
from astropy.time import Time

import picosim
from picosim import InputError, PicosimWarning
from picosim.mission.orbits.dates import calendar, to_mjd

FAULTS = Path(__file__).parents[1] / "data/faults/ea83f82"
RE = 6378.137


def degrees_between(a, b):
    return np.degrees(np.arctan2(np.linalg.norm(np.cross(a, b)), np.dot(a, b)))


@pytest.mark.parametrize("prefix", ["", "ndm:"])
def test_an_oem_in_a_wrapper(read, prefix):
    text = (FAULTS / "orbit_ndm_wrapper.xml").read_text()
    if prefix:
        text = text.replace("<ndm>", '<ndm xmlns:ndm="urn:ccsds"><COMMENT>a</COMMENT>')
        text = text.replace("<oem", "<ndm:oem").replace("</oem", "</ndm:oem")
    orbit = read(text)
    assert [calendar(end) for end in orbit.span] == ["2030-01-01", "2030-01-01 00:10:00"]
    assert orbit.position_km(to_mjd("2030-01-01"))[0] == pytest.approx([7000, 0, 0], abs=1e-3)  # frame bias


def test_a_wrapper_with_two_objects(read):
    text = (FAULTS / "orbit_ndm_wrapper.xml").read_text()
    later = text[text.index("<oem") :].replace("SAT", "OTHER").replace("2030-001T", "2031-001T")
    assert calendar(read(text.replace("</ndm>", later), name="other").epoch) == "2031-01-01"


def test_a_listing_in_gse():
    orbit = picosim.read_orbit(FAULTS / "orbit_gse_listing.txt")
    position = orbit.position_km(to_mjd("2012-03-20T05:00"))[0]
    assert (orbit.label, calendar(orbit.epoch)) == ("probe", "2012-03-20")
    assert np.linalg.norm(position) == pytest.approx(1.5e6)
    assert degrees_between(position, [1, 0, 0]) < 0.5


# One position at 2000-07-18 00:00 UTC, in Earth radii, as SSCWeb lists it (quoted in R. Boller's CXFORM).
LISTED = {
    "GEI": (7.68129, 1.67608, 5.01664),
    "GEI/J2000": (7.68176, 1.67515, 5.01623),
    "GEO": (1.87559, 7.63503, 5.01664),
    "GM": (-7.45039, 4.18915, 3.73107),
    "GSE": (-0.14490, -8.45372, 3.93597),
    "GSM": (-0.14490, -8.44147, 3.96216),
}
PREAMBLE = """ LOCATOR_GENERAL OUTPUT:

GROUP 1    Satellite   Resolution   Factor
            probe          60         1

           Start Time           Stop Time
           2000 200  0.00000    2000 200  1.00000

Formats and units:
    Distance format: Earth radii with 5 place(s).

"""


def listing(frames, unit="RE", layout="yyyy ddd hh:mm", stamp="2000 200 00:{:02}".format, name="probe"):
    scale = 1 if unit == "RE" else RE
    cells = "".join(f"{x * scale:13.5f}" for frame in frames for x in LISTED[frame])
    upper = "Time".center(len(layout)) + "".join(f"{frame} ({unit})".center(39) for frame in frames)
    lower = layout + "".join(axis.center(13) for axis in "XYZ" * len(frames))
    return "\n".join([PREAMBLE + name, upper, lower, "", *(stamp(row) + cells for row in range(8)), ""])


@pytest.mark.parametrize("frames", ["GEI", "GEI/J2000", "GEO", "GSE", "GM GSE GSM", " ".join(LISTED)])
@pytest.mark.parametrize("unit", ["RE", "km"])
def test_each_frame_of_a_real_listing_gives_the_same_place(read, frames, unit):
    position = read(listing(frames.split(), unit)).position_km(to_mjd("2000-07-18"))[0] / RE
    assert np.linalg.norm(position) == pytest.approx(np.linalg.norm(LISTED["GEI"]), rel=1e-5)
    # SSCWeb's two GEI columns differ by precession (0.007°) with no nutation, which is up to 0.005°.
    # The Sun's aberration, which a definition of GSE may hold, is 0.006°.
    assert degrees_between(position, LISTED["GEI/J2000"]) < (0.005 if "GEI" in frames else 0.01)


@pytest.mark.parametrize(
    ("layout", "stamp"),
    [
        ("yy/mm/dd hh:mm:ss", "00/07/18 00:{:02}:00".format),
        ("yy-Mmm-dd hh:mm", "00-Jul-18 00:{:02}".format),
        ("yy-MMM-dd hh:mm", "00-JUL-18 00:{:02}".format),
        ("yyyy ddd hh.hhhhh", lambda row: f"2000 200 {row / 60:8.5f}"),
    ],
)
def test_layouts_of_dates(read, layout, stamp):
    orbit = read(listing(["GSE"], layout=layout, stamp=stamp))
    assert [calendar(end) for end in orbit.span] == ["2000-07-18", "2000-07-18 00:07:00"]


def test_the_last_century_and_a_leap_second(read):
    orbit = read(listing(["GSE"], layout="yy/mm/dd hh:mm", stamp="98/12/31 23:5{}".format))
    assert orbit.epoch == pytest.approx(Time("1998-12-31T23:50").tt.mjd, abs=1e-3 / 86400, rel=0)


def mixed(rows):
    return (
        "       Time       Sat.          GEO          geoLT                GEI/J2000 [km]\n"
        "yyyy ddd hh:mm:ss            Lat     Long   hh:mm:ss       X          Y          Z    DipL-Val\n"
    ) + "".join(rows)


def test_several_satellites_and_angles_of_several_cells(read):
    text = mixed(
        f"2014  10 22:0{row}:00 {name} 6 30 N 15 45 E 13:03:03 {x:10.2f}-1234567.00       0.65     N/A\n"
        for row in range(8)
        for name, x in (("themisa", 1e5), ("themisd", 2e5))
    )
    with pytest.warns(PicosimWarning, match="first, themisa.*another: themisd"):
        assert read(text).label == "themisa"
    assert read(text, name="themisd").states[:, :3] == pytest.approx(
        np.tile([2e5, -1234567, 0.65], (8, 1)), abs=0.2
    )


def test_listings_that_are_joined(read):
    first, other = listing(["GSE"]), listing(["GEI"], name="other")
    later = listing(["GSE"], stamp=lambda row: f"2000 200 00:{row + 7:02}")
    assert len(read(later + other + first, name="probe").times) == 15
    assert read(later + other + first, name="other") == read(other)


def test_a_flawed_row_is_left_out_and_listed(read):
    text = listing(["GSE"]).replace("00:03     -0.14490", "00:03     ********")
    with pytest.warns(PicosimWarning, match="1 of the rows.*line 19"):
        assert len(read(text).times) == 7


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (listing(["GM", "GSM"]), "GM or GSM are not supported.*GEI/J2000"),
        (listing(["GSE"], unit="au"), "frame and unit"),
        (listing(["GSE"]).replace(" X ", "Lat"), "no columns X, Y and Z"),
        (listing(["GSE"]).replace("2000 200 00", "2001 366 00"), "line 16 lacks"),
        (listing(["GSE"]).replace(".", ","), "line 16 lacks"),
    ],
    ids=range(5),
)
def test_listings_that_are_refused(read, text, cause):
    with pytest.raises(InputError, match=cause):
        read(text)


def test_an_omm_gives_what_its_two_lines_give(read):
    orbit = picosim.read_orbit(FAULTS / "orbit_omm.csv")
    lines = read(
        "1 99999U 26200A   26274.00000000  .00000000  00000-0  00000-0 0  999\n"
        "2 99999  30.0000   0.0000 0001000   0.0000   0.0000 15.00000000    1\n"
    )
    times = to_mjd("2026-10-01") + np.linspace(0, 10, 7)
    assert np.linalg.norm(orbit.position_km(times)[0]) == pytest.approx(6943, abs=1)
    assert orbit.position_km(times) == pytest.approx(lines.position_km(times), abs=1e-6)


def record(**changes):
    """Vanguard 1, the first case of the SGP4 verification set."""
    return {
        "OBJECT_NAME": "VANGUARD 1",
        "EPOCH": "2000-06-27T18:50:19.733568",
        "MEAN_MOTION": 10.82419157,
        "ECCENTRICITY": ".1859667",
        "INCLINATION": 34.2682,
        "RA_OF_ASC_NODE": 348.7242,
        "ARG_OF_PERICENTER": 331.7664,
        "MEAN_ANOMALY": 19.3264,
        "NORAD_CAT_ID": 5,
        "BSTAR": ".28098E-4",
    } | changes


def as_csv(records):
    rows = [records[0], *(each.values() for each in records)]
    return "".join(",".join(f'"{cell}"' for cell in row) + "\n" for row in rows)


def as_kvn(records):
    text = "".join(
        "CCSDS_OMM_VERS = 2.0\nCREATION_DATE =\nMEAN_ELEMENT_THEORY = SGP/SGP4\n"
        + "".join(f"{key} = {value}\n" for key, value in each.items())
        for each in records
    )
    return text.replace("34.2682", "34.2682 [deg]")


def as_xml(records):
    bodies = ("".join(f"<{key}>{value}</{key}>" for key, value in each.items()) for each in records)
    return (
        "<ndm>" + "".join(f"<omm><body><segment>{body}</segment></body></omm>" for body in bodies) + "</ndm>"
    )


@pytest.mark.parametrize("write", [as_csv, json.dumps, as_kvn, as_xml])
def test_each_form_of_an_omm(read, write):
    lines = read(
        "1 00005U 58002B   00179.78495062  .00000023  00000-0  28098-4 0  4753\n"
        "2 00005  34.2682 348.7242 1859667 331.7664  19.3264 10.82419157413667\n"
    )
    flawed = record(OBJECT_NAME="OTHER", NORAD_CAT_ID=6, ECCENTRICITY="unknown")
    text, times = write([flawed, record()]), lines.epoch + np.linspace(0, 10, 7)
    assert read(text, name="vanguard").position_km(times) == pytest.approx(lines.position_km(times), abs=1e-6)
    with pytest.raises(InputError, match="OTHER: ECCENTRICITY is missing, or is no number"):
        read(text, name="6")


def test_an_omm_that_two_lines_could_not_hold(read):
    odd = record(NORAD_CAT_ID=799500001, EPOCH="2000-179T18:50:19Z", RA_OF_ASC_NODE=-11.2758, BSTAR=1e-12)
    usual = read(json.dumps(record(EPOCH="2000-06-27T18:50:19", BSTAR=0)))
    assert read(json.dumps(odd), name="799500001").position_km(51723) == pytest.approx(
        usual.position_km(51723)
    )


def test_the_latest_elements_of_a_renamed_satellite(read):
    with pytest.warns(PicosimWarning, match="2 sets.*latest, of 2000-06-27"):
        read(json.dumps([record(OBJECT_NAME="OBJECT B", EPOCH="1999-01-01T00:00:00"), record()]))


@pytest.mark.parametrize(
    "change",
    [
        {"MEAN_ELEMENT_THEORY": "DSST"},
        {"EPHEMERIS_TYPE": 4},
        {"REF_FRAME": "EME2000"},
        {"EPOCH": "2060-01-01T00:00:00"},
        {"EPOCH": "6/27/2000 18:50"},
        {"INCLINATION": 200},
        {"BSTAR": None},
    ],
)
def test_elements_that_are_refused(read, change):
    with pytest.raises(InputError, match=next(iter(change))):
        read(json.dumps([record(**change)]))


def flown(tmp_path, name, orbit='"two.json"'):
    two = [record(OBJECT_NAME="SWIFT"), record(OBJECT_NAME="FGRST (GLAST)", NORAD_CAT_ID=6)]
    (tmp_path / "two.json").write_text(json.dumps(two))
    craft = f'[[spacecraft]]\nname = "{name}"\norbit = {orbit}\n[[spacecraft]]\norbit = "L2"\n'
    (tmp_path / "m.toml").write_text(f'[mission]\nn_grb = 20\nduration = "1 d"\n{craft}')
    return picosim.read_mission(tmp_path / "m.toml").mission.spacecraft[0].orbit.label


def test_a_spacecrafts_name_chooses_its_orbit(tmp_path):
    assert flown(tmp_path, "glast") == "FGRST (GLAST)"
    assert flown(tmp_path, "glast", '{file = "two.json", name = "swift"}') == "SWIFT"
    with pytest.warns(PicosimWarning, match=r"'A' does not single one out.*orbit = \{file = .*name = "):
        assert flown(tmp_path, "A") == "SWIFT"


def test_a_spacecrafts_name_chooses_among_real_elements(published):
    with pytest.warns(PicosimWarning, match=r"elements of FGRST \(GLAST\) are stale"):
        mission = picosim.read_mission(published / "faults/ea83f82/fleet_named_tle.toml").mission
    assert mission.spacecraft[0].orbit.line_1.startswith("1 33053")
