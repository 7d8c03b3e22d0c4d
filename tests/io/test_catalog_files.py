"""Small made-up files of the kinds that published catalogs and curves come in, and the published ones."""

import runpy
import struct
import sys
from pathlib import Path

import numpy as np
import pytest
from pytest import approx

from picosim import InputError, PicosimWarning, read_bound, read_catalog, read_mass_table, read_mission
from picosim.io.catalogs.redshifts import parse_redshift
from picosim.measure.catalogs.sightings import Unusable

FAULTS = Path(__file__).parents[1] / "data/faults"
PLAIN = {"z": [1.2, 2.4], "t90": [20, 45], "flux": [0.8, 1.6]}


@pytest.fixture
def written(tmp_path):
    def write(text):
        (tmp_path / "table.txt").write_text(text)
        return tmp_path / "table.txt"

    return write


@pytest.mark.parametrize(
    "name, right",
    [
        ("cat_heasarc_duration.txt", {"t90": [40, 80]}),
        ("cat_commented_units.csv", {"t90": [0.2, 0.45], "flux": [0.8, 1.6]}),
        ("cat_grb_table.tsv", {"z": [2.43, 1.1], "alpha": [-1.5, -2], "flux": [1.053, 0.976]}),
        ("cat_redshift_note.tsv", {"z": [2.43]}),
        ("cat_blank_z.csv", {"z": [2.4, 1.1], "t90": [45, 5]}),
        ("cat_gbm_columns.csv", {"flux": [1.746]}),
        *((name, PLAIN) for name in ("cat_vizier.tsv", "cat.vot", "cat.mrt")),
        *((f"bat_{name}", {"flux": [0.4994] * 2}) for name in ("t100_only", "full_tree", "full_tree_headed")),
    ],
)
def test_catalogs_give_their_right_values(name, right):
    catalog = read_catalog(FAULTS / name)
    for column, values in right.items():
        assert getattr(catalog, column) == approx(values, abs=5e-4)


@pytest.mark.parametrize(
    "reader, name, cause",
    [
        (read_catalog, "cat_energy_flux.csv", "looks like erg/cm2/s"),
        (read_catalog, "bat_20ms_only", "20-ms peak table"),
        (read_mass_table, "mf_no_header.txt", r"mf_no_header.txt has no header.*mass \[g\] density"),
    ],
)
def test_refusals_name_the_cause(reader, name, cause):
    with pytest.raises(InputError, match=cause):
        reader(FAULTS / name)


def test_blank_bursts_are_dropped_counted_and_listed():
    with pytest.warns(PicosimWarning, match="2 of 4 bursts"):
        catalog = read_catalog(FAULTS / "cat_blank_z.csv")
    assert list(catalog.name) == ["B2", "B4"] and catalog.dropped == (("B1", "no redshift"), ("B3", "no T90"))


@pytest.mark.parametrize(
    "text, caveat",
    [
        ("z,t90,flux [ph/cm2/s]\n1,1,1e-7\n", "too faint"),
        ("z,t90,flux\n1,20000,1\n", "median t90"),
        ("z,t90,flux,alpha,epeak\n1,20,1,-1,0.2\n", "median epeak"),
    ],
)
def test_unlikely_values_are_not_used_silently(written, text, caveat):
    with pytest.warns(PicosimWarning, match=caveat):
        read_catalog(written(text))


def test_columns_are_mapped_by_hand(written, cli):
    path = written("z,zspec,dur,log_bright\n9,1.5,2000,-1\n")
    summary = cli(f"catalog {path} --column z=zspec --column t90=dur[ms] --column flux=log_bright --json")
    assert [summary[f"mean_{name}"] for name in ("z", "t90", "flux")] == approx([1.5, 2, 0.1])
    assert "Did you mean 'zspec'" in cli(f"catalog {path} --column z=zspek", status=2)
    assert "Did you mean 't90'" in cli(f"catalog {path} --column t9=dur", status=2)
    assert "NAME=HEADING" in cli(f"catalog {path} --column z", status=2)
    assert "not in a folder" in cli(f"catalog {FAULTS / 'bat_t100_only'} --column z=zspec", status=2)
    Path("m.toml").write_text(
        "[sources.catalog]\nfile = 'table.txt'\ncolumns = {z = 'zspec', t90 = 'dur', flux = 'z'}"
    )
    catalog = read_mission("m.toml").sources.catalog
    assert (catalog.z[0], catalog.t90[0], catalog.flux[0]) == (1.5, 2000, 9)


@pytest.mark.parametrize(
    "text, right",
    [
        ("~2.7 (UVOT)|2.77 (A: absorption)| 2.78 (B)", 2.77),
        ("4.18 (A: photometric)|4.042 (B: absorption)", 4.042),
        (">2.145 (A: absorption)|2.142 (B: absorption)", 2.142),
        ("possible redshift:|1.497 (A: emission)", "doubtful"),
        ("0.847 (A)|0.40 (B: emission)", "disagree"),
        ("1.0 < z < 2.7 (A)", "limit"),
        ("2.3 (lower limit)", "limit"),
    ],
)
def test_redshifts_with_notes(text, right):
    if isinstance(right, str):
        with pytest.raises(Unusable, match=right):
            parse_redshift(text)
    else:
        assert parse_redshift(text) == right


def test_gbm_takes_its_best_model_and_its_fluence(written):
    header = "name,z,t90,fluence,flnc_best_fitting_model,flnc_plaw_index,flnc_band_ampl,flnc_band_alpha"
    rows = "A,1,10,1e-6,flnc_plaw,-2,9,-1,200,-2.5\nB,1,10,,flnc_sbpl,-2,0.01,-1,50,-2\n"
    catalog = read_catalog(written(f"{header},flnc_band_epeak,flnc_band_beta\n{rows}"))
    power_law = 1e-7 / 1.602176634e-9 / np.log(100) * (1 / 15 - 1 / 150)
    # Band's function, with its break at 50 keV and its amplitude at 100 keV.
    below = np.geomspace(15, 50, 2000)
    band = np.trapezoid(np.exp(-below / 50) / below, below) + 50 / np.e * (1 / 50 - 1 / 150)
    assert catalog.flux == approx([power_law, band], rel=1e-4) and catalog.beta[1] == -2


def test_a_catalog_with_no_redshifts_borrows_swifts(written):
    row = "2008-09-16 09:45:19,40,1e-5,-1.5"
    text = (
        f"name|ra|dec|trigger_time,t90,fluence,flnc_plaw_index\nA|22 25 12|-57 00 00|{row}\nB|90|20|{row}\n"
    )
    with pytest.warns(PicosimWarning) as caught:
        catalog = read_catalog(written(text.replace(",", "|")))
    assert "1 are taken from the bundled Swift/BAT list" in str(caught[0].message)
    assert catalog.z == approx([0.689], abs=1e-3) and catalog.dropped == (("B", "no redshift"),)


def test_an_old_excel_sheet(tmp_path):
    def record(kind, body=b""):
        return struct.pack("<HH", kind, len(body)) + body

    def sheet(last):
        """A worksheet in BIFF2, the simplest of the xls formats."""
        names = [
            record(4, struct.pack("<HH3xB", 0, i, len(name)) + name)
            for i, name in enumerate([b"z", b"t90", b"flux"])
        ]
        numbers = [record(3, struct.pack("<HH3xd", 1, i, value)) for i, value in enumerate([1.5, 20.0])]
        return b"".join([record(9, struct.pack("<HH", 7, 16)), *names, *numbers, last, record(10)])

    (tmp_path / "c.xls").write_bytes(sheet(record(3, struct.pack("<HH3xd", 1, 2, 0.5))))
    assert read_catalog(tmp_path / "c.xls").flux == [0.5]
    (tmp_path / "c.xls").write_bytes(sheet(record(5, struct.pack("<HH3xBB", 1, 2, 7, 1))))
    with pytest.raises(InputError, match="flux = '#DIV/0!'"):
        read_catalog(tmp_path / "c.xls")


@pytest.mark.parametrize(
    "name, center",
    [
        *((name, 5.029e-13) for name in ("ok.csv", "grams_comment.txt", "f_pbh.csv", "grams_bare.csv")),
        *((name, 1e-12) for name in ("log10.csv", "fortran.txt")),
    ],
)
def test_mass_functions(name, center):
    table = read_mass_table(FAULTS / f"mf_{name}")
    assert table.mean_mass_msun / center == approx(1, rel=1e-4) and table.density == approx([0.1, 1, 0.1])


def test_masses_too_large_for_solar_masses(written):
    with pytest.warns(PicosimWarning, match="grams are assumed"):
        read_mass_table(FAULTS / "mf_grams_bare.csv")
    with pytest.warns(PicosimWarning, match="grams are assumed"):
        assert read_bound(written("2e21 1\n2e22 0.1")).mass_msun[0] * 1e12 == approx(1.006, abs=5e-4)
    with pytest.raises(InputError, match="more than a galaxy"):
        read_bound(written("# mass [Msun], f\n2e21 1\n2e22 0.1"))


@pytest.mark.parametrize(
    "name, mass, f_pbh",
    [
        ("grams", [1.006, 10.06, 100.6], [1, 0.01, 1]),
        ("three_columns", [1, 10, 100], [1, 0.01, 1]),
        ("closed_contour", [1, 10, 100, 10, 1], [0.03, 0.01, 0.03, 0.1, 0.03]),
    ],
)
def test_bounds(name, mass, f_pbh):
    bound = read_bound(FAULTS / f"bound_{name}.txt")
    assert bound.mass_msun * 1e12 == approx(mass, rel=5e-4) and list(bound.f_pbh) == f_pbh


@pytest.mark.parametrize(
    "text",
    [
        "# For a log-normal mass function\n1e-12, 0.1 # a note\n1D-11, 1",
        "# log10(M/Msun) log10(f)\n-12 -1\n-11 0",
        "mass [kg];f\n1,98841e18;0,1\n1,98841e19;1",
        "f_PBH,M\n0.1,1e-12\n1,1e-11",
    ],
)
def test_bounds_in_other_forms(written, text):
    bound = read_bound(written(text))
    assert bound.mass_msun * 1e12 == approx([1, 10]) and bound.f_pbh == approx([0.1, 1])


@pytest.mark.parametrize("text", ["1e-13 x 2\n1e-12 1 2\n1e-11 1 2", "1e-12 1\n1e-11 0", "1e-12 1\n1e-11"])
def test_a_garbled_bound_stops_the_read(written, text):
    with pytest.raises(InputError, match="line"):
        read_bound(written(text))


@pytest.mark.parametrize(
    "name, kept, rows",
    [
        ("konus_wind.csv", 123, 124),
        ("fermigbrst.xls", 122, 4041),
        ("fermigbrst_with_z.csv", 127, 127),
        ("swift_grb_table.txt", 350, 1394),
    ],
)
def test_published_catalogs_account_for_every_row(published, name, kept, rows):
    catalog = read_catalog(published / "real/catalogs" / name)
    assert (len(catalog), len(catalog) + len(catalog.dropped)) == (kept, rows)


def test_published_bounds_give_their_first_two_columns(published):
    files = [file for file in published.glob("*_bounds/**/*.txt") if file.name != "Citation.txt"]
    curves = [file for file in files if b"Graphics[" not in file.read_bytes()]  # One is a saved plot.
    assert len(curves) == len(files) - 1 > 40
    for file in curves:
        lines = file.read_text(errors="replace").replace(",", " ").split("\n")
        np.testing.assert_array_equal(read_bound(file)[1:], np.loadtxt(lines, usecols=(0, 1)).T)


def test_the_bundled_redshifts_are_rebuilt(published, root, monkeypatch, capsys):
    monkeypatch.setattr(sys, "argv", ["", str(published / "swift_bat")])
    runpy.run_path(str(root / "data/list_redshifts.py"))
    assert capsys.readouterr().out == (root / "picosim/io/data/swift_bat_redshifts.csv").read_text()


def test_heasarcs_own_dump(written):
    fields = "".join(f"field[{each}\n" for each in ("z] = float8", "bat_t90] = float8_ms", "flux] = float8"))
    text = f"<HEADER>\ntable_name = heasarc_x\n{fields}line[1] = z bat_t90 flux\n<DATA>\n1.2|500|0.8|\n<END>"
    pytest.importorskip("astropy.io.ascii.tdat", reason="astropy reads TDAT from 7.1 on")
    assert read_catalog(written(text)).t90 == approx([0.5])
