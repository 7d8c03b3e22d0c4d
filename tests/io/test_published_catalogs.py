"""Instruments' catalogs in the forms in which they are published, with the flaws that they have."""

import shutil
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from astropy.io import fits
from astropy.table import Table
from pytest import approx

from picosim import InputError, PicosimWarning, match_catalogs, read_catalog, read_orbit
from picosim.measure.catalogs.pairing import pair_up, window
from picosim.measure.catalogs.sightings import Sighting
from tests.io.test_matching import GBM, KONUS, resting_orbit

FAULTS = Path(__file__).parents[1] / "data/faults/ea83f82"
PARTNER = FAULTS / "gbm_vizier_partner.csv"
APRIL = {"GRB": "100401A"}, {"name": "later", "trigger_time": "2010-04-01 01:00:00"}
HOUR = "2010-03-01 00:30", "2010-03-01 01:29"
SWIFT = {"GRB": "100301A", "Time [UT]": "01:00:00", "BAT RA (J2000)": 270, "BAT Dec (J2000)": 66.56}
SWIFT |= {"BAT T90 [sec]": 18, "BAT Fluence": 100, "BAT Fluence 90% Error": 2, "BAT Photon Index": "2.0, PL"}
SWIFT |= {"Redshift": 1.5}


def frame(usual, *changes):
    return pd.DataFrame([usual | each for each in changes])


def vizier_tables():
    return (pd.read_csv(FAULTS / f"konus_vizier_{name}.csv") for name in ("grbs", "table3"))


def test_only_the_best_spectrum_of_the_whole_burst_is_used():
    catalog = read_catalog(FAULTS / "konus_all_spectra.csv")
    assert catalog.flux == approx([5.982], abs=5e-4) and not catalog.dropped
    assert catalog == read_catalog(FAULTS / "konus_one_spectrum.csv")
    matches = match_catalogs(FAULTS / "konus_all_spectra.csv", FAULTS / "gbm_partner.csv")
    assert matches.table["fluence_1"] * 1e5 == approx([2.867], abs=5e-4)
    assert not matches.doubted and not matches.dropped


@pytest.mark.parametrize(
    "change, cause",
    [
        (lambda rows: rows[rows.f_SMod == "no"], "marked as the best"),
        (lambda rows: rows[rows.SType == "p"], "marked as the best"),
        (lambda rows: rows.drop(columns=["SType", "f_SMod"]), "its rows disagree"),
        (lambda rows: rows.assign(S=[50, 50, 50, 5]), "its rows disagree on fluence"),
    ],
)
def test_no_spectrum_is_guessed(change, cause):
    with pytest.raises(InputError, match=cause):
        read_catalog(change(pd.read_csv(FAULTS / "konus_all_spectra.csv")))


def test_the_cds_flags_and_a_beta_that_is_a_limit():
    rows = pd.read_csv(FAULTS / "konus_all_spectra.csv").assign(
        f_SMod=[0, 1, 1, 0], l_beta=[None, 1, None, 0]
    )
    assert read_catalog(rows) == read_catalog(FAULTS / "konus_one_spectrum.csv")


def as_folder(path):
    for name in ("grbs", "table3"):
        shutil.copy(FAULTS / f"konus_vizier_{name}.csv", path)
    # The other tables, the second catalog and the ReadMe are passed over.
    (path / "table5.csv").write_text('GRB,tjet\n"120101A",1\n"120101A",2\n')
    (path / "second.csv").write_text("ID,z,S,e_S,E_S,Tp1024\nGRB120101A,1.5,7,1,1,0\n")
    (path / "ReadMe").write_text("GRB Geo SMod\n")
    return path


def with_every_column(path):
    """The headings of VizieR's CSV, among which are notes and flags that mark no limit."""
    others = (
        "Cc Nsp Type Inst r_Inst OObs Det Angle n_z r_z f_z t5 e_t5 e_T90 t25 e_t25 T50 e_T50 tlagG2G1 Comm "
        "f_Tp1024 e_Fp1024 E_Fp1024 Tp64 Fp64 Tp64r Fp64r Eiso e_Eiso Liso e_Liso Flim Zmax",
        "e_alpha E_alpha l_beta e_beta E_beta e_Ep E_Ep F e_F E_F chi2 DoF l_P P Comm",
    )
    for name, rows, more in zip(("grbs", "table3"), vizier_tables(), others, strict=True):
        cells = {each: {"n_z": "p", "f_z": "1,10", "Type": "II"}.get(each, 1) for each in more.split()}
        rows.assign(**cells).to_csv(path / f"J_ApJ_850_161_{name}.csv", index=False)
    return path / "J_ApJ_850_161_grbs.csv"


def as_fits(path):
    tables = [fits.table_to_hdu(Table.from_pandas(each)) for each in vizier_tables()]
    fits.HDUList([fits.PrimaryHDU(), *tables]).writeto(path / "asu.fit")
    return path / "asu.fit"


def as_text(path):
    text = "#RESOURCE=yCat_18500161\n"
    bursts, spectra = vizier_tables()
    bursts = bursts.assign(Trig="10:00:02.000", Geo="10:00:00.000")
    units = {"Trig": '"h:m:s"', "Geo": '"h:m:s"', "Ep": "keV", **dict.fromkeys(("S", "e_S", "E_S"), "nJ/m2")}
    for name, rows in (("grbs", bursts), ("table3", spectra)):
        top = (rows.columns, [units.get(each, " ") for each in rows], ["---"] * rows.shape[1])
        text += f"#Table\tJ_ApJ_850_161_{name}:\n#Name: J/ApJ/850/161/{name}\n"
        text += "".join("\t".join(line) + "\n" for line in top)
        text += rows.to_csv(sep="\t", header=False, index=False) + "\n"
    (path / "asu.tsv").write_text(text)
    return path / "asu.tsv"


def as_cds_files(path):
    bursts, spectra = vizier_tables()
    clocks = {"Trig.h": 10, "Trig.m": 0, "Trig.s": 2.0, "Geo.h": 10, "Geo.m": 0, "Geo.s": 0.0}
    rule, readme = "-" * 80 + "\n", ""
    for name, rows in (
        ("table1", bursts.drop(columns=["Trig", "Geo"]).assign(**clocks)),
        ("table3", spectra),
    ):
        readme += (
            f"Byte-by-byte Description of file: {name}.dat\n{rule} Bytes Format Units Label Explanations\n"
        )
        readme += rule
        for i, (label, column) in enumerate(rows.items()):
            kind = "F10.3" if column.dtype.kind in "if" else "A10"
            unit = {"S": "10-9J/m2", "e_S": "10-9J/m2", "E_S": "10-9J/m2", "Ep": "keV"}.get(label, "---")
            readme += f"{11 * i + 1:4}-{11 * i + 10:3} {kind} {unit} {label} ? Text\n"
        readme += rule + "\n"
        lines = (" ".join(f"{cell:>10}" for cell in row) for row in rows.astype(object).fillna("").values)
        (path / f"{name}.dat").write_text("\n".join(lines) + "\n")
    (path / "ReadMe").write_text(readme)
    return path


@pytest.mark.parametrize(
    "form",
    [
        as_folder,
        with_every_column,
        as_fits,
        as_text,
        as_cds_files,
        lambda _: FAULTS / "konus_vizier_grbs.csv",
        lambda _: FAULTS / "konus_vizier_table3.csv",
        lambda _: pd.merge(*vizier_tables(), on="GRB"),
    ],
)
def test_viziers_tables_apart_or_joined(form, tmp_path):
    matches = match_catalogs(given := form(tmp_path), PARTNER)
    assert matches.table["fluence_1"] * 1e5 == approx([2.62], abs=5e-3) and not matches.dropped
    assert read_catalog(given).epeak == approx([240])


def test_one_table_alone_asks_for_the_other():
    for table in vizier_tables():
        with pytest.raises(InputError, match="put both in a folder"):
            read_catalog(table)


@pytest.mark.parametrize(
    "konus, gbm, reason",
    [
        ({"Tp1024": 35, "T100": 41}, {}, "Fermi/GBM's ends 17 s before the peak in Konus-Wind"),
        # As for GRB 160623A, whose main pulse GBM caught only the end of.
        (
            {"Tp1024": 9.9},
            {"t90_start": 10, "flnc_spectrum_start": 10, "flux_1024_time": 11},
            "Fermi/GBM's starts 10 s after the onset in Konus-Wind",
        ),
        ({"Fp1024": 300}, {}, "in Konus-Wind, the fluence contradicts the peak flux: the brightest second"),
        ({"Fp1024": 0.03}, {}, "in Konus-Wind, the fluence contradicts the peak flux: 21 s at that flux"),
        ({}, {"flux_1024": 900}, "in Fermi/GBM, the fluence contradicts the peak flux"),
        ({"S": "3O"}, {}, "in Konus-Wind, fluence = '3O'"),
        ({"Geo": "01:00"}, {}, "its seconds are missing"),
        ({"DE": 166}, {}, "dec must be from -90 to 90"),
        ({}, {"t90_start": "#REF!"}, "t90_start = '#REF!'"),
    ],
)
def test_a_needed_flaw_drops_its_row(konus, gbm, reason):
    matches = match_catalogs(frame(KONUS, konus, APRIL[0]), frame(GBM, gbm, APRIL[1]))
    ((name, why),) = matches.dropped
    assert name == "GRB100301A" and reason in why and list(matches.table["name"]) == ["GRB100401A"]


def test_a_flaw_that_a_match_does_not_need():
    konus, gbm = {"T90": "1B", "Fp1024": "?"}, {"flnc_plaw_index": "x", "flnc_plaw_ampl": "x"}
    matches = match_catalogs(frame(KONUS, konus), frame(GBM, gbm))
    assert matches.table["t90"].tolist() == [16] and not matches.dropped and not matches.doubted


def test_a_catalog_needs_no_time():
    swift = frame(SWIFT, {"Time [UT]": "05:53:0", "BAT RA (J2000)": "TBD"}, APRIL[0])
    assert len(read_catalog(swift)) == 2
    ((name, why),) = match_catalogs(swift, frame(GBM, {}, APRIL[1])).dropped
    assert name == "GRB100301A" and "in Swift/BAT" in why


@pytest.mark.parametrize("column", ["BAT T90 [sec]", "BAT Fluence", "BAT Photon Index", "Redshift"])
def test_a_catalog_lists_a_bad_cell_that_it_needs(column):
    catalog = read_catalog(frame(SWIFT, {column: "#REF!"}, APRIL[0]))
    assert len(catalog) == 1 and "#REF!" in dict(catalog.dropped)["GRB100301A"]


def test_gbms_bad_cell_matters_only_in_the_fit_that_is_used():
    usual = pd.read_csv(FAULTS / "gbm_model_fluence.csv").iloc[0].to_dict() | {"flnc_plaw_index": -1.5}
    catalog = read_catalog(frame(usual, {"flnc_plaw_index": "x"}, {"name": "bad", "flnc_band_beta": "x"}))
    assert len(catalog) == 1 and "flnc_band_beta" in dict(catalog.dropped)["bad"]


def test_a_slipped_fluence():
    with pytest.raises(InputError, match=r"peak flux: .* 1\.9e-07 erg/cm2, and the fluence is 9e-08"):
        match_catalogs(FAULTS / "swift_table_slipped_fluence.tsv", FAULTS / "konus_one_spectrum.csv")


def test_a_fitted_fluence_outranks_the_amplitude():
    path = FAULTS / "gbm_model_fluence.csv"
    assert read_catalog(path).flux == approx([0.835], abs=5e-4)
    with pytest.warns(PicosimWarning, match="amplitude"):
        assert read_catalog(pd.read_csv(path).drop(columns="flnc_band_ergflnc")).flux == approx(
            [8.35], abs=5e-3
        )


def test_a_spreadsheets_dates():
    with pytest.raises(InputError, match=r"YYYY-MM-DD hh:mm:ss.*seconds are missing"):
        match_catalogs(FAULTS / "konus_one_spectrum.csv", FAULTS / "gbm_spreadsheet_dates.csv")
    rounded = frame(GBM, *({"trigger_time": f"2010-03-0{day} 01:00:00"} for day in range(1, 7)))
    with pytest.warns(PicosimWarning, match="rounded to whole minutes"):
        match_catalogs(frame(KONUS, {}), rounded)


def test_an_impossible_delay():
    matches = match_catalogs(FAULTS / "konus_impossible_delay.csv", FAULTS / "gbm_partner_antisun.csv")
    ((_, doubt),) = matches.doubted
    assert "impossible light delay: 0.00 s" in doubt and float(doubt.split()[-2]) > 4


def test_the_orbit_gives_a_delay_that_is_blank():
    # The light passes Wind 4.7 s after the Earth, and this short burst's windows meet only if that is known.
    konus = pd.read_csv(FAULTS / "konus_impossible_delay.csv").assign(Geo=None, T100=2, T90=1)
    gbm = pd.read_csv(FAULTS / "gbm_partner_antisun.csv").assign(t90=1, flux_1024=None, flux_1024_time=0)
    matches = match_catalogs(konus, gbm)
    assert len(matches.table) == 1 and not matches.dropped


def test_each_detector_takes_an_ephemeris(cli):
    frame(KONUS, {}, APRIL[0]).to_csv("konus.csv")
    frame(GBM, {}, APRIL[1]).to_csv("gbm.csv")
    Path("wind.oem").write_text(resting_orbit((1.2e6, 0, 0), last="2010-03-15"))
    Path("low.oem").write_text(
        resting_orbit((0, 7000, 0), *HOUR, name="SWIFT")
        + resting_orbit((-7000, 0, 0), *HOUR, name="FERMI")[21:]
    )
    with warnings.catch_warnings(action="error", category=PicosimWarning):
        summary = cli("match konus.csv gbm.csv --orbit-1 wind.oem --orbit-2 low.oem -o t.csv --json")
        swapped = match_catalogs("gbm.csv", "konus.csv", orbit_2=read_orbit("wind.oem"))
    assert pd.read_csv("t.csv").projected_baseline.tolist() == [1.207e6]
    assert swapped.table["projected_baseline"].tolist() == [1.2e6] and not swapped.doubted
    assert "covers 2010-02-01 to 2010-03-15" in summary["dropped"][0]["reason"]
    with pytest.warns(PicosimWarning, match="Fermi/GBM orbits the Earth"):
        match_catalogs("konus.csv", "gbm.csv", orbit_2="wind.oem")
    assert "absent.oem" in cli("match konus.csv gbm.csv --orbit-1 absent.oem", status=2)


def test_delays_are_checked_against_an_ephemeris(tmp_path):
    (tmp_path / "o.oem").write_text(resting_orbit((0, 0, 1e6)))
    with pytest.warns(PicosimWarning, match="1 of 1 of Konus-Wind's light delays disagree"):
        matches = match_catalogs(frame(KONUS, {}), frame(GBM, {}), orbit_1=tmp_path / "o.oem")
    assert "give -3.06 s" in matches.doubted[0][1]


def test_many_delays_that_miss_the_fitted_orbit_warn():
    days = range(1, 7)
    konus = frame(KONUS, *({"GRB": f"10030{day}A", "Geo": 3_600_000 + (-1) ** day * 3000} for day in days))
    gbm = frame(GBM, *({"trigger_time": f"2010-03-0{day} 01:00:00.5"} for day in days))
    with pytest.warns(PicosimWarning, match="6 of 6 of Konus-Wind's light delays .* rounded or swapped"):
        match_catalogs(konus, gbm)


def test_two_low_orbits_are_still_a_control(tmp_path):
    (tmp_path / "o.oem").write_text(resting_orbit((7000, 0, 0), *HOUR))
    matches = match_catalogs(frame(SWIFT, {}), frame(GBM, {}), orbit_1=tmp_path / "o.oem")
    assert matches.control and matches.table["projected_baseline"] == approx([np.hypot(7000, 5650)], rel=1e-4)


def test_the_sweep_finds_what_comparing_all_pairs_does():
    random = np.random.default_rng(0)
    bursts, others = (
        [
            Sighting(f"{i}", t90=random.choice([np.nan, 10, 3000]), trigger=trigger, ra=0, dec=0)
            for i, trigger in enumerate([np.nan, *500.0 * random.integers(200, size=60)])
        ]
        for _ in range(2)
    )
    every = [(one, other, np.array([window(one), window(other)])) for one in bursts for other in others]
    overlaps = [(ends[:, 1].min() - ends[:, 0].max(), one.name, other.name) for one, other, ends in every]
    expected = sorted((each for each in overlaps if each[0] > -1000), key=lambda each: -each[0])
    found = [(one.name, other.name) for one, other in pair_up(bursts, others, 1)[0]]
    assert found == [each[1:] for each in expected] and len(found) > 100
