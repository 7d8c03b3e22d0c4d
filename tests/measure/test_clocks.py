"""Files' clocks, by their standards."""

import numpy as np
import pytest
from astropy.io import fits
from astropy.time import Time

from picosim import InputError, PicosimWarning
from picosim.io.formats import Input
from picosim.io.ogip import event_reader
from picosim.io.ogip.clocks import clock
from picosim.io.ogip.keywords import keywords, span
from tests.measure.test_measure import CLOCK, events, measure
from tests.ogip_samples import ebounds, table, write

MOMENT = Time("2022-04-30T13:53:15.9691", scale="utc")
ELAPSED = 673019600.9691  # s from 2001.0 UTC, with its five leap seconds
SWIFT = CLOCK | {"TELESCOP": "SWIFT", "CLOCKAPP": False, "TRIGTIME": 673019625.024, "UTCFINIT": -29.0549}


def since_j2000(time):
    return (time.tt - Time(51544.5, format="mjd", scale="tt")).sec


def in_scale(scale):
    day = Time(59000, format="mjd", scale=scale)
    return {"TIMESYS": scale.upper(), "MJDREF": 59000, "TRIGTIME": (getattr(MOMENT, scale) - day).sec}


@pytest.mark.parametrize(
    "keys",
    [
        CLOCK | {"TRIGTIME": ELAPSED},
        SWIFT,
        SWIFT | {"CLOCKAPP": "F", "UTCFINIT": "-29.0549"},
        {key: value for key, value in SWIFT.items() if key != "CLOCKAPP"},
        SWIFT | {"CLOCKAPP": True, "TRIGTIME": ELAPSED},
        SWIFT | {"CLOCKAPP": "T", "TIMESYS": "UTC", "MJDREFF": 0, "TRIGTIME": ELAPSED - 5},
        CLOCK | {"CLOCKAPP": False, "TRIGTIME": ELAPSED},  # as Fermi's LAT writes it
        {"TIMESYS": "TAI", "MJDREF": 51910, "TRIGTIME": ELAPSED + 32},
        {"TIMESYS": "gps", "MJDREF": 44244, "TRIGTIME": MOMENT.gps},
        {"TIMESYS": "UTC", "MJDREF": 51910, "TRIGTIME": ELAPSED},
        {"MJDREF": 51910, "TRIGTIME": ELAPSED},
        {"MJDREFI": 51910, "MJDREFF": 0.00074287037, "TRIGTIME": ELAPSED},
        {"TIMESYS": "UTC", "DATEREF": "1970-01-01", "TRIGTIME": MOMENT.unix, "TSTART": MOMENT.unix}
        | {"DATE-OBS": "2022-04-30T13:53:16"},
        {"TIMESYS": "UTC", "MJDREF": 0, "TIMEUNIT": "d", "TRIGTIME": MOMENT.mjd},
        {"TIMESYS": "TT(TAI)", "JDREF": 2451910.5, "TIMEOFFS": 64.184, "TRIGTIME": ELAPSED},
        CLOCK | {"TIMEUNIT": "days", "TRIGTIME": ELAPSED / 86400, "TIMEREF": "local", "TREFPOS": "TOPOCENT"},
        *map(in_scale, ("tdb", "tcb", "tcg")),
    ],
)
def test_every_way_to_write_a_moment_gives_it(keys):
    assert clock(keys) == (pytest.approx(since_j2000(MOMENT), abs=2e-4, rel=0), "")


def test_swifts_leap_seconds_are_those_of_the_data_and_not_of_time_zero():
    keys = {key: value for key, value in SWIFT.items() if key != "TRIGTIME"}
    found = clock(keys, SWIFT["TRIGTIME"]).epoch_s + SWIFT["TRIGTIME"]
    assert found == pytest.approx(since_j2000(MOMENT), abs=1e-4, rel=0)


def test_real_bat_triggers_are_at_the_catalogs_utc(published):
    lines = (published / "swift_bat/summary_general_info/summary_general.txt").read_text().splitlines()
    listed = {cells[1].strip(): cells[3].strip() for line in lines if len(cells := line.split("|")) > 3}
    paths = [*published.glob("real/light_curves/*.lc"), *published.glob("instrument/*.lc")]
    assert len(paths) == 3
    for path in paths:
        with fits.open(path) as hdus:
            keys = keywords(hdus, hdus["RATE"])
        utc = Time(listed[str(keys["TARG_ID"])], scale="utc")
        assert clock(keys).epoch_s == pytest.approx(since_j2000(utc), abs=1e-3, rel=0)


def test_tstart_may_or_may_not_hold_timezero():
    assert span({"TSTART": 7e8 - 270, "TSTOP": 7e8 + 270, "TIMEZERO": 7e8, "TRIGTIME": 7e8}) == [-270, 270]
    assert span({"TSTART": 7e8, "TSTOP": 7e8 + 9, "TIMEZERO": 3.5, "TRIGTIME": 7e8}) == [3.5, 12.5]
    assert span({"TSTART": -5, "TSTOP": 9, "TIMEZERO": 7e8, "TRIGTIME": 7e8}) == [-5, 9]


@pytest.mark.parametrize(
    ("zero", "listed", "meant"),
    [
        (100, (0, 500), (100, 600)),
        (3.5, (-90, 90), (-86.5, 93.5)),
        (7e8, (7e8 - 9, 7e8 + 9), (7e8 - 9, 7e8 + 9)),
    ],
)
def test_good_times_move_with_their_events_unless_they_hold_timezero(tmp_path, zero, listed, meant):
    rows = table("EVENTS", {"TIMEZERO": zero}, TIME=[1.0], PHA=[0])
    path = write(tmp_path / "a.fit", ebounds(), rows, table("GTI", START=[listed[0]], STOP=[listed[1]]))
    assert event_reader.FORMAT.read(Input(path)).span == meant


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"TIMEREF": "SOLARSYSTEM", "TIMESYS": "TDB"}, "TIMEREF is SOLARSYSTEM"),
        ({"TIMEREF": "GEOCENTRIC"}, "TIMEREF is GEOCENTRIC"),
        ({"TREFPOS": "BARYCENTER"}, "TREFPOS is BARYCENTER"),
        ({"TIMESYS": "MET"}, "time scale MET"),
        ({"TELESCOP": "SWIFT", "CLOCKAPP": False}, "Swift's clock runs free"),
        ({"MJDREFI": "soon"}, "date cannot be read"),
    ],
)
def test_a_clock_that_cannot_be_honored_is_refused_only_where_it_is_needed(tmp_path, keys, cause):
    first = events(tmp_path / "a.fit", 0, 0) | {"position": [0, 0, 0], "window": [0, 2]}
    second = events(tmp_path / "b.fit", 0, 0, **keys) | {"position": [0, 0, 0]}
    with pytest.raises(InputError, match=f"b.fit: .*{cause}.*Give detector 2 a window"):
        measure(tmp_path, first, second)
    with pytest.warns(PicosimWarning, match=f"cannot be checked.*{cause}"):
        assert np.isclose(measure(tmp_path, first, second | {"window": [0, 2]})["ratio"], 1)
