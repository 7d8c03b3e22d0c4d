import contextlib
import gzip

import astropy.units as u
import numpy as np
import openpyxl
import pytest
from astropy.table import Table
from hypothesis import given
from hypothesis import strategies as st

import picosim
from picosim import Catalog, InputError, PicosimWarning, read_catalog, write_table

CLEAN = "name,z,t90,flux\nA,1.5,20.25,0.5\nBé,0.25,1200.5,3\n"
EXPECTED = Catalog([1.5, 0.25], [20.25, 1200.5], [0.5, 3])


def read(folder, content):
    (folder / "bursts.csv").write_bytes(content.encode() if isinstance(content, str) else content)
    return read_catalog(folder / "bursts.csv")


@pytest.mark.parametrize(
    "content",
    [
        *(CLEAN.encode(code) for code in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252")),
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace(",", "\t"),
        CLEAN.replace(",", "   "),
        CLEAN.replace(",", ";").replace(".", ","),
        CLEAN.replace(",", ";").replace(".", ",").replace("1200", "1.200"),
        CLEAN.replace("1200.5", '"1,200.5"'),
        gzip.compress(CLEAN.encode(), mtime=0),
        "# T90 in a band of 15-150 keV\n" + CLEAN,
        CLEAN.replace("20.25", "2.025D+01"),
        "name,z,t90,flux,duration,log_t90\nA,1.5,20.25,0.5,1,1\nBé,0.25,1200.5,3,1,1\n",
        "# t90 is in ms\nname,z,t90,flux\nA,1.5,20250,0.5\nBé,0.25,1200500,3\n",
        "name z t90 [ms] flux\nA 1.5 20250 0.5\nBé 0.25 1200500 3\n",
        "NAME,Z,T90 [MSEC],FLUX\nA,1.5,20250,0.5\nBé,0.25,1200500,3\n",
        "name,z,t90/ms,flux\nA,1.5,20250,0.5\nBé,0.25,1200500,3\n",
        "name,z,t90,flux\n,,[ms],\nA,1.5,20250,0.5\nBé,0.25,1200500,3\n",
        "My bursts, by z\n\n" + CLEAN.replace("\nB", "\n,,,\n\nB"),
        "# z is the redshift and t90 the duration\n# " + CLEAN,
        " GRB Name , Redshift,T90 (ms),Photon Flux [ph/cm2/s],index\nA,1.5,20250,0.5,x\nBé,0.25,1200500,3\n",
    ],
)
def test_untidy_files_give_the_clean_result(tmp_path, content):
    catalog = read(tmp_path, content)
    assert catalog == EXPECTED and list(catalog.name) == ["A", "Bé"]


@pytest.mark.parametrize(
    "content, cause",
    [
        ("", "empty"),
        ("z,t90,flux\n", "empty"),
        ("z,flux\n1,1\n", "no column named t90"),
        ("z,redshift,t90,flux\n1,2,3,4\n", "both give z"),
        (CLEAN + "Total,1.75,1220.75,3.5\n", "line 4: a row of 'Total'"),
        ("z,t90,flux\n,1,1\n", "no burst has both"),
        ("z,duration,gbm_t90,flux\n1,2,3,4\n", "'duration' and 'gbm_t90' both give t90"),
        ("z,t90,flux (50-300 keV) [ph/cm2/s]\n1,1,1\n", "cannot be converted"),
        ("z,t90,flux\n#,kg,ph/cm2/s\n1,1,1\n", "unit 'kg'"),
        ("z,t90,k50,alpha,epeak,beta\n1,1,1,-1,100,-0.5\n", "line 2: a Band spectrum needs"),
        ("z,t90,k50,alpha,epeak,model\n1,1,1,-1,100,Band\n", "beta is missing"),
        ('<VOTABLE><STREAM href="rows.fits"/></VOTABLE>', "follows no link"),
        (CLEAN.replace("A", '"A'), "line 2: a quote"),
        ("z;t90;flux\n1;1,200;3\n", "line 2: t90 = '1,200' is ambiguous"),
        ("z,t90 (kg),flux\n1,1,1\n", "unit 'kg'"),
        ("z,t90,flux,alpha,k50\n1,1,1,-1.5,1\n", "the spectrum gives"),
    ],
)
def test_bad_files_name_the_file_the_row_and_the_cause(tmp_path, content, cause):
    with pytest.raises(InputError, match=f"bursts.csv.*{cause}"):
        read(tmp_path, content)


@pytest.mark.parametrize(
    "row, cause",
    [
        ("C,#DIV/0!,1,1", "z = '#DIV/0!'"),
        ("C,<2,1,1", "z = '<2'"),
        ("C,1.2.3,,1", "z = '1.2.3'"),
        ("C,1,-1,1", "t90 must be"),
        ("C,1,1,", "a burst needs a flux"),
        ("C,1,1,2e-7", "a flux of 2e-07 photons/cm2/s is too faint"),
        ("C,1,5,1,1", "it has 5 values"),
    ],
)
def test_a_bad_row_is_dropped_with_its_cause(tmp_path, row, cause):
    with pytest.warns(PicosimWarning, match="1 of 3 bursts are dropped"):
        catalog = read(tmp_path, CLEAN + row)
    assert catalog == EXPECTED and dict(catalog.dropped)["C"].startswith(cause)


@pytest.mark.parametrize("suffix", ["ecsv", "fits", "vot"])
def test_units_are_honored(tmp_path, suffix):
    Table(
        {"Z": EXPECTED.z, "T90": EXPECTED.t90 * 1e3 * u.ms, "flux": EXPECTED.flux * 1e4 * u.ph / u.m**2 / u.s}
    ).write(tmp_path / f"c.{suffix}", format={"vot": "votable"}.get(suffix))
    catalog = read_catalog(tmp_path / f"c.{suffix}")
    np.testing.assert_allclose([catalog.t90, catalog.flux], [EXPECTED.t90, EXPECTED.flux])


def test_a_workbook(tmp_path):
    book = openpyxl.Workbook()
    sheet = book.create_sheet("Bursts")
    for row in (["Title"], [], ["z", "T90", "flux"], [1.5, 20.25, "0.5"], [], [0.25, 1200.5, 3]):
        sheet.append(row)
    book.save(tmp_path / "c.xlsx")
    assert read_catalog(tmp_path / "c.xlsx") == EXPECTED


def test_the_xspec_sign_convention_is_noticed(tmp_path):
    with pytest.warns(PicosimWarning, match="XSPEC"):
        read(tmp_path, "z,t90,alpha,k50\n1,1,1.5,0.01\n2,3,1.9,0.01\n")


def test_size_limits(tmp_path, monkeypatch):
    monkeypatch.setattr("picosim.io.catalogs.plain_table.MAX_CATALOG_BURSTS", 1)
    with pytest.raises(InputError, match="limit"):
        read(tmp_path, CLEAN)
    with (tmp_path / "huge.csv").open("wb") as stream:
        stream.truncate(600_000_000)
    with pytest.raises(InputError, match="limit"):
        read_catalog(tmp_path / "huge.csv")


@pytest.mark.parametrize("suffix", ["csv", "tsv", "ecsv", "fits"])
def test_a_catalog_survives_writing(tmp_path, suffix):
    names = ["=1+1", "#2", 'a,"b"', "@x"]
    bursts = picosim.swift_bat_catalog()[20:24]
    catalog = Catalog(bursts.z, bursts.t90, bursts.flux, bursts.alpha, [50, np.nan, 70, np.nan], names)
    write_table(catalog.to_table(), tmp_path / f"c.{suffix}")
    back = read_catalog(tmp_path / f"c.{suffix}")
    assert back == catalog and list(back.name) == names
    assert b"\n=1" not in (tmp_path / f"c.{suffix}").read_bytes()


@given(
    st.lists(
        st.tuples(st.floats(0.01, 20), st.floats(0.01, 1e4), st.floats(1e-3, 1e3)), min_size=1, max_size=5
    ),
    st.sampled_from(",;\t|"),
)
def test_any_numbers_are_read_exactly(tmp_path_factory, rows, delimiter):
    text = "\n".join(delimiter.join(map(str, row)) for row in [("z", "t90", "flux"), *rows])
    assert read(tmp_path_factory.mktemp("t"), text) == Catalog(*np.transpose(rows))


@given(
    st.binary(max_size=60),
    st.sampled_from([b"", b"z,t90,flux\n", b"PK\x03\x04", b"SIMPLE  ", b"# %ECSV", b"\xff\xfe"]),
)
def test_any_bytes_give_a_catalog_or_an_input_error(tmp_path_factory, junk, start):
    with contextlib.suppress(InputError):
        assert len(read(tmp_path_factory.mktemp("t"), start + junk)) > 0


def test_a_table_of_counts(tmp_path, mock):
    frame = mock.to_pandas().drop(columns=["area_1", "area_2", "snr", "detected"])
    frame.to_csv(tmp_path / "counts.csv", index=False)
    assert picosim.read_counts(tmp_path / "counts.csv").digest == mock.observed.digest
    frame.assign(counts_1=frame.counts_1 - 0.5).to_csv(tmp_path / "counts.csv", index=False)
    with pytest.raises(InputError, match="line 2: counts must be whole"):
        picosim.read_counts(tmp_path / "counts.csv")
