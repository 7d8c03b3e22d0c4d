import numpy as np
import pandas as pd
import pytest
from astropy.table import Table

from picosim import InputError
from picosim.jobs.matches import match_catalogs

# Made-up bursts at 01:00:00, from the ecliptic pole, with flat E²N spectra.
KONUS = {"GRB": "100301A", "Trig": 3600000, "Geo": 3600000, "z": 1.5, "t0": -1, "T100": 21, "T90": 18}
KONUS |= {"S": 30, "e_S": 1.2, "E_S": 1.8, "RA": 270, "DE": 66.5607, "SMod": "PL", "alpha": -2}
GBM = {"name": "GRB100301042", "ra": 271, "dec": 65, "trigger_time": "2010-03-01 01:00:00.5", "t90": 16}
GBM |= {"t90_start": 0, "fluence": 1e-5, "fluence_error": 1e-7, "flux_1024_time": 3, "flnc_plaw_index": -1}
GBM |= {"flnc_spectrum_start": -1, "flnc_spectrum_stop": 18}


def resting_orbit(km, first="2010-02-01", last="2010-05-01", name="craft"):
    """The text of a CCSDS ephemeris that stays in one place."""
    keys = {"OBJECT_NAME": name, "OBJECT_ID": name}
    keys |= {"CENTER_NAME": "EARTH", "REF_FRAME": "ICRF", "TIME_SYSTEM": "UTC"}
    meta = "".join(f"{key} = {value}\n" for key, value in keys.items())
    states = "".join(f"{day:%FT%T} {km[0]} {km[1]} {km[2]} 0 0 0\n" for day in pd.date_range(first, last, 60))
    return f"CCSDS_OEM_VERS = 2.0\nMETA_START\n{meta}META_STOP\n{states}"


@pytest.fixture
def match(tmp_path):
    def run(konus=({},), gbm=({},), swap=False):
        """A second, sound pair a month later keeps the table from being empty."""
        later = {"GRB": "100401A"}, {"name": "later", "trigger_time": "2010-04-01 01:00:00"}
        paths = [tmp_path / "konus.csv", tmp_path / "gbm.csv"]
        for path, usual, changes, last in zip(paths, (KONUS, GBM), (konus, gbm), later, strict=True):
            pd.DataFrame([usual | each for each in (*changes, last)]).to_csv(path, index=False)
        return match_catalogs(*paths[:: -1 if swap else 1])

    return run


@pytest.fixture
def bat(tmp_path):
    tables = {
        "GRBlist_redshift_BAT": "GRBname | z\nGRB100301A | <3",
        "summary_general": "GRBname | Trig_time_UTC | RA_ground | DEC_ground | T90\n"
        "GRB100301A | 2010-03-01T01:00:00.000 | 270 | 66.56 | 17",
        "best_model": "GRB100301A | 1 | PL",
        "summary_pow_energy_fluence": "GRBname | 15_150kev | 15_150kev_low | 15_150kev_hi | Exposure_time | "
        "Spectrum_start | Spectrum_stop\nGRB100301A | 2e-6 | 1.8355e-6 | 2.1645e-6 | 20 | -1 | 19",
    }
    (tmp_path / "bat").mkdir()
    for name, text in tables.items():
        (tmp_path / "bat" / f"{name}.txt").write_text(text)
    return tmp_path / "bat"


def test_fluences_move_to_the_common_band(match):
    matches = match()
    row = matches.table[0]
    assert (row["name"], row["z"], row["t90"], row["doubt"]) == ("GRB100301A", 1.5, 18, "")
    # Two of Konus's three decades are in GBM's band.
    assert list(row["fluence_1", "error_1", "fluence_2", "error_2"]) == [2e-5, 1e-6, 1e-5, 1e-7]
    # From the pole it is nearly Wind's distance: 1.27e6 to 1.28e6 km at this phase of five earlier orbits.
    assert row["projected_baseline"] == pytest.approx(1.258e6, rel=1e-4)
    assert matches.band_kev == (10, 1000) and not matches.control and not matches.dropped


def test_the_order_only_swaps_the_detectors(match):
    one, other = (match(swap=swap).table.to_pandas() for swap in (False, True))
    other.columns = [name.translate(str.maketrans("12", "21")) for name in other.columns]
    pd.testing.assert_frame_equal(one, other[one.columns])


@pytest.mark.parametrize(
    "konus, gbm, reason",
    [
        ({}, {"dec": -40}, "the positions differ: GRB100301042 is 107 deg"),
        ({}, {"trigger_time": "2010-03-01 01:00:11"}, "Fermi/GBM's starts 10 s after the peak"),
        ({}, {"flux_1024_time": 40, "t90": 50}, "Konus-Wind's ends 21 s before the peak"),
        ({}, {"fluence": None}, "Fermi/GBM gives no fluence"),
        ({"alpha": None}, {}, "Konus-Wind gives no usable spectrum"),
    ],
)
def test_a_burst_is_dropped_with_its_reason(match, konus, gbm, reason):
    matches = match([konus], [gbm])
    ((name, why),) = matches.dropped
    assert name == "GRB100301A" and reason in why and list(matches.table["name"]) == ["GRB100401A"]


def test_doubts_come_from_windows_and_never_from_the_ratio(match):
    assert "they share 20.5 s of Fermi/GBM's T90 of 90 s" in match(gbm=[{"t90": 90}]).doubted[0][1]
    wild = match(gbm=[{"fluence": 1e-2}])
    assert len(wild.table) == 2 and not wild.doubted


def test_a_burst_is_used_once(match):
    matches = match(gbm=[{"name": "again", "trigger_time": "2010-03-01 01:10:00"}, {}])
    assert len(matches.table) == 2 and "again" in matches.dropped[0][1] and "twice" in matches.doubted[0][1]


def test_light_that_reaches_the_earth_after_midnight(match):
    konus = {"GRB": "100228A", "Trig": 86399900, "Geo": 100}
    assert match([konus], [{"trigger_time": "2010-03-01 00:00:00.2"}]).table["name"][0] == "GRB100228A"


def test_two_detectors_at_the_earth_are_a_control(match, bat, tmp_path):
    match()
    matches = match_catalogs(bat, tmp_path / "gbm.csv")
    (row,) = matches.table
    assert matches.control and "control sample" in matches.assumptions[-1] and matches.n_unmatched == (0, 1)
    assert np.isnan(row["z"]) and row["projected_baseline"] == 0
    assert [row["error_1"], row["fluence_2"]] == pytest.approx([1e-7, 1e-5 * 135 / 990], rel=2e-4)


def test_the_command(match, cli, tmp_path):
    match(gbm=[{"dec": -40}])
    summary = cli("match konus.csv gbm.csv -o pairs.ecsv --json")
    assert summary["n_matched"] == 1 and summary["dropped"][0]["name"] == "GRB100301A"
    assert "Tsvetkova" in Table.read("pairs.ecsv").meta["comments"][0]
    assert "107 deg away" in cli("match konus.csv gbm.csv -o pairs.csv")
    assert pd.read_csv("pairs.csv").fluence_1.tolist() == [2e-5]
    assert "two instruments" in cli("match gbm.csv gbm.csv", status=2)
    assert "not a catalog that can be matched" in cli("match pairs.csv gbm.csv", status=2)


def test_a_catalog_with_no_times_is_refused(bat, tmp_path):
    pd.DataFrame([GBM]).drop(columns="trigger_time").to_csv(tmp_path / "gbm.csv")
    with pytest.raises(InputError, match="trigger time and a position"):
        match_catalogs(bat, tmp_path / "gbm.csv")


@pytest.mark.parametrize(
    "name, other", [("konus_gbm", "real/catalogs/fermigbrst.xls"), ("konus_bat", "swift_bat")]
)
def test_the_shipped_tables_are_rebuilt(published, root, tmp_path, name, other):
    matches = match_catalogs(published / "real/catalogs/konus_wind.csv", published / other)
    matches.write(tmp_path / "new.csv", comments=True)
    assert (tmp_path / "new.csv").read_text() == (root / f"picosim/io/data/{name}.csv").read_text()

    # The same from a folder of VizieR's two tables, as in data/README.md.
    joined = pd.read_csv(published / "real/catalogs/konus_wind.csv", dtype=str)
    spectra = joined[["GRB", "SMod", "alpha", "beta", "Ep"]].assign(SType="i", f_SMod="yes")
    bursts = joined.drop(columns=spectra.columns[1:5]).rename(columns={"RA": "_RA", "DE": "_DE"})
    (folder := tmp_path / "konus_wind").mkdir()
    bursts.to_csv(folder / "grbs.csv", index=False)
    pd.concat([spectra.assign(SType="p", alpha=0), spectra]).to_csv(folder / "table3.csv", index=False)
    match_catalogs(folder, published / other).write(tmp_path / "apart.csv", comments=True)
    assert (tmp_path / "apart.csv").read_text() == (tmp_path / "new.csv").read_text()

    ours, reference = matches.table.to_pandas(), pd.read_csv(published / f"reference/{name}.csv")
    both = ours.merge(reference, on="name")
    assert set(reference.name) - set(ours.name) <= dict(matches.dropped).keys()
    for column in ("z", "t90", "fluence_1", "error_1", "fluence_2", "error_2"):
        # The reference rounds 1.6449 to 1.645, and both tables round to five figures.
        np.testing.assert_allclose(both[f"{column}_x"], both[f"{column}_y"], rtol=2e-4)
