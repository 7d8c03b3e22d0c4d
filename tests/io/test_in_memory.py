"""Each reader takes a DataFrame or an astropy Table in the place of a file."""

import astropy.units as u
import numpy as np
import pandas as pd
import pytest
from astropy.table import MaskedColumn, QTable, Table
from astropy.time import Time

import picosim
from picosim import Catalog, InputError, read_catalog, read_counts

BURSTS = {"name": ["A", "B", "C"], "z": [1.5, 9.0, 0.25], "t90": [2000.0, 1.0, 500.0], "flux": [0.5, 1, 3]}
NO_Z = [False, True, False]


def masked(kind):
    return kind(BURSTS | {"z": MaskedColumn(BURSTS["z"], mask=NO_Z, unit=u.one)}, units={"t90": "ms"})


def frame(**changes):
    return pd.DataFrame(BURSTS | {"z": pd.array([1.5, None, 0.25], "Float64")} | changes)


def with_attrs():
    table = frame()
    table.attrs["units"] = {"t90": "ms"}
    return table


@pytest.mark.parametrize(
    "make",
    [
        pytest.param(lambda: masked(Table), id="Table"),
        pytest.param(lambda: masked(QTable), id="QTable"),
        pytest.param(with_attrs, id="attrs"),
        pytest.param(lambda: frame().rename(columns={"t90": "T90 [ms]"}).set_index("name"), id="index"),
        pytest.param(lambda: frame(t90=pd.to_timedelta(BURSTS["t90"], "ms")), id="timedelta"),
    ],
)
def test_units_and_masks_are_honored(make):
    catalog = read_catalog(make())
    assert catalog == Catalog([1.5, 0.25], [2.0, 0.5], [0.5, 3])
    assert (list(catalog.name), catalog.dropped) == (["A", "C"], (("B", "no redshift"),))


@pytest.mark.parametrize("form", [pd.read_csv, Table.read], ids=["DataFrame", "Table"])
@pytest.mark.parametrize(
    ("reader", "name", "values"),
    [
        ("read_catalog", "catalog", lambda result: result.flux),
        ("read_counts", "counts", lambda result: result["snr"]),
        ("read_light_curve", "light_curve", lambda result: result.phase),
        ("read_mass_table", "mass_function", lambda result: result.masses),
        ("read_density_table", "lens_shape", lambda result: result.radii),
        ("read_lens_density", "lens_density", lambda result: result.distance_mpc),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_table_reads_as_its_file(root, form, reader, name, values):
    path, read = root / "data/examples" / f"{name}.csv", getattr(picosim, reader)
    assert values(read(form(path, comment="#"))) == pytest.approx(values(read(path)), rel=1e-12, abs=0)


def test_a_response_from_a_table():
    response = picosim.read_response(Table({"energy": [0.01, 0.2] * u.MeV, "area": [0.1, 0.1] * u.m**2}))
    assert response.area_at(np.array([100.0])) == pytest.approx(1000)


def test_a_bound_is_read_by_name_or_else_in_order():
    grams, f = np.array([1e20, 1e22]), [0.1, 0.2]
    for table in (
        Table({"other": [5, 6], "f_pbh": f, "mass": grams * u.g}),
        pd.DataFrame({"log10(x/g)": np.log10(grams), "y": f}),
    ):
        bound = picosim.read_bound(table)
        assert bound.mass_msun * u.M_sun.to(u.g) == pytest.approx(grams) and list(bound.f_pbh) == f


def test_bands_of_a_light_curve_add_with_their_errors():
    time = np.arange(200.0)
    rate = 100 * np.exp(-(((time - 80) / 5) ** 2)) + np.random.default_rng(0).normal(0, 5, 200)
    whole = Table({"time": time, "rate": rate, "error": np.full(200, 5.0)})
    bands = Table({"time": time, "rate": np.outer(rate, [0.4, 0.6]), "error": np.tile([3.0, 4], (200, 1))})
    assert picosim.read_light_curve(bands).phase == pytest.approx(picosim.read_light_curve(whole).phase)


def test_results_read_back():
    data, catalog = picosim.real_bursts(), picosim.swift_bat_catalog()
    for form in ("to_table", "to_pandas"):
        assert read_counts(getattr(data, form)()).digest == data.digest
        assert read_catalog(getattr(catalog, form)()) == catalog


def fluences(*units):
    names = ("fluence_1", "error_1", "fluence_2", "error_2")
    table = Table({"t90": [10.0], "projected_baseline": [1e6]} | {name: [2.0] for name in names})
    for name, unit in zip(names, units, strict=True):
        table[name].unit = unit
    return table


def test_fluences_share_a_unit_of_any_kind():
    data = read_counts(fluences("1 / cm2", None, "2e4 / m2", "1 / m2"))
    assert data["fluence"][0] == pytest.approx([2, 4]) and data["error"][0] == pytest.approx([2, 2e-4])
    with pytest.raises(InputError, match="column fluence_2 has the unit 'erg / cm2'"):
        read_counts(fluences("1 / cm2", None, "erg / cm2", None))


def test_fluences_beside_counts_are_passed_over(root):
    table = pd.read_csv(root / "data/examples/counts.csv", comment="#")
    assert read_counts(table.assign(fluence_1="bright", error_1="?")).digest == read_counts(table).digest


@pytest.mark.parametrize(
    ("read", "given", "message"),
    [
        (read_catalog, frame(t90=["long"] * 3), "^the DataFrame, row 0: t90 = 'long'"),
        (read_catalog, frame()[:0], "^the DataFrame is empty"),
        (read_catalog, Table(BURSTS, units={"t90": "kg"}), "^the Table: column t90 has the unit 'kg'"),
        (read_counts, BURSTS, "not a dict$"),
        (picosim.read_bound, Table({"x": [1, 2]}), "^the Table has no column for f_pbh"),
        (
            picosim.read_light_curve,
            Table({"time": Time([6e4, 6.1e4, 6.2e4], format="mjd"), "rate": [1, 2, 1]}),
            "row 0: time = '2023-02-25",
        ),
    ],
    ids=["text", "empty", "unit", "dict", "narrow", "dates"],
)
def test_a_bad_table_is_refused_in_a_short_message(read, given, message):
    with pytest.raises(InputError, match=message):
        read(given)


def test_instruments_catalogs_match_from_memory():
    konus = {"GRB": "100301A", "Trig": 3600000, "Geo": 3600000, "z": 1.5, "t0": -1, "T100": 21, "T90": 18}
    konus |= {"S": 30, "e_S": 1.2, "E_S": 1.8, "RA": 270, "DE": 66.5607, "SMod": "PL", "alpha": -2}
    gbm = {"ra": 271, "dec": 65, "trigger_time": pd.Timestamp("2010-03-01 01:00:00.5"), "t90": 16}
    gbm |= {"t90_start": 0, "fluence": 1e-5, "fluence_error": 1e-7, "flnc_plaw_index": -1}
    matches = picosim.match_catalogs(Table([konus]), pd.DataFrame([gbm]))
    frame = matches.to_pandas()  # A flat E²N has two of its three decades in the common band.
    assert (frame.fluence_1[0], frame.fluence_2[0]) == pytest.approx((2e-5, 1e-5), rel=1e-3)
    assert "10 to 1000 keV" in frame.attrs["assumed"] and len(repr(matches)) < 100
