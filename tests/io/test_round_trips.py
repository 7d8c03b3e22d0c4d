"""Whatever picosim writes as a table, it reads back to the same result."""

import warnings
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from astropy.table import Table
from hypothesis import Phase, example, given, settings
from hypothesis import strategies as st

import picosim
from picosim import Catalog, PicosimWarning, Scenario, read_catalog, read_counts
from picosim.data.controls import samples_for
from picosim.data.observations import with_statistic
from picosim.data.pairing import paired, rows_of_pairs
from picosim.data.pairs import Pair
from picosim.jobs.measurements import Measurements

FORMS = ("csv", "tsv", "ecsv", "fits", "xlsx", "frame", "table", "pandas", "pandas with index", "frame.fits")
LOW = {"altitude": "600 km", "inclination": "20 deg"}
ORBITS = [LOW, "L4", LOW | {"phase": "1 deg"}, "L2", [0, 0, 4e5], [3e6, 0, 0], "L5", [0, 1e7, 0]]


def written(result, form, folder):
    """What a reader is given, once a result has been saved in some form."""
    if form in ("frame", "table"):
        return result.to_pandas() if form == "frame" else result.to_table()
    path = folder / f"t.{'csv' if 'pandas' in form else form}"
    if "pandas" in form:
        result.to_pandas().to_csv(path, index="index" in form)
    elif form == "xlsx":
        result.to_pandas().to_excel(path)
    else:
        picosim.write_table(result.to_pandas() if "frame" in form else result.to_table(), path)
    return path


@cache
def flown(detectors, unlike, options):
    """A scenario and its data. One detector stands for the short form of a pair."""
    fleet = [
        {"orbit": orbit, "duty_cycle": 0.9}
        | ({"area": 500.0 * (i + 1), "background": 12.0 - i, "gain_scatter": 0.01 * i} if unlike else {})
        for i, orbit in enumerate(ORBITS[:detectors])
    ]
    mission = {"spacecraft": fleet} if detectors > 1 else {"baseline": "AU"}
    keys = {
        name: dict(value) if name == "cosmology" and value != "WMAP9" else value for name, value in options
    }
    scenario = Scenario().with_options(**mission, n_grb=80, mass=1e-8, f_pbh=0.5, **keys)
    data = picosim.simulate_mission(scenario, seed=3).observed
    data["z"][::3] = np.nan
    return scenario, data


def as_fluences(data):
    columns = {
        name: each for name, each in data.columns.items() if name not in ("counts", "background", "area")
    }
    columns |= {"fluence": data.fluence * data.seen, "error": np.where(data.seen, np.sqrt(data.variance), 1)}
    return replace(data, columns=with_statistic(columns, data.mission))


def assert_same(back, data):
    """Everything that a verdict, a limit or a fit reads. A spreadsheet keeps 15 digits."""
    for name in (
        data.columns.keys() - {"theta", "azimuth"} - (set() if data.is_fleet else {"time", "ra", "dec"})
    ):
        np.testing.assert_allclose(back[name], data[name], rtol=1e-9, atol=1e-9, err_msg=name)
    assert back.cosmology.is_equivalent(data.cosmology)
    assert (back.mission.snr, back.mission.band_kev) == (data.mission.snr, data.mission.band_kev)
    several = data.is_fleet or len(rows_of_pairs(data)) > 1 or len(data.mission.detectors) == 2
    for known in (True, False) if several else (True,):
        for ours, theirs in zip(samples_for(known, back, None), samples_for(known, data, None), strict=True):
            assert (ours is None) == (theirs is None)
            if ours is not None:
                np.testing.assert_allclose(Pair.of(ours), Pair.of(theirs), rtol=1e-9)
                np.testing.assert_allclose(
                    ours["projected_baseline"], theirs["projected_baseline"], rtol=1e-9
                )


OPTIONS = st.fixed_dictionaries(
    {},
    optional={
        "snr": st.just(3.5),
        "gain_scatter": st.just(0.04),
        "off_time": st.just(30.0),
        "background_allowance": st.just(False),
        "bandpass": st.just((20.0, 200.0)),
        "cosmology": st.sampled_from(["WMAP9", (("H0", 72.0), ("Om0", 0.28))]),
    },
).map(lambda keys: tuple(keys.items()))


@pytest.mark.slow
@settings(max_examples=60, deadline=None, derandomize=True, phases=[Phase.explicit, Phase.generate])
@given(
    detectors=st.integers(1, 8),
    unlike=st.booleans(),
    options=OPTIONS,
    kind=st.sampled_from(["counts", "paired", "fluences"]),
    form=st.sampled_from(FORMS),
    with_mission=st.booleans(),
)
@example(
    detectors=8, unlike=True, options=(("off_time", 30.0),), kind="counts", form="fits", with_mission=False
)
@example(detectors=3, unlike=False, options=(("snr", 3.5),), kind="fluences", form="xlsx", with_mission=True)
@example(detectors=4, unlike=True, options=(), kind="paired", form="ecsv", with_mission=False)
def test_observations_read_back(tmp_path_factory, detectors, unlike, options, kind, form, with_mission):
    scenario, data = flown(detectors, unlike, options)
    data = {"counts": data, "paired": paired(data), "fluences": as_fluences(data)}[kind]
    source = written(data, form, tmp_path_factory.mktemp("t"))
    with warnings.catch_warnings(record=True, action="always") as caught:
        back = read_counts(source, scenario if with_mission else None)
    assert not [each for each in caught if "holds its own pairs" not in str(each.message)]
    assert_same(back, data)
    assert_same(read_counts(back.to_pandas()), data)


@st.composite
def catalogs(draw):
    size = draw(st.integers(1, 6))

    def column(low, high, blank=False):
        number = st.floats(low, high)
        return np.array(
            draw(st.lists(number | st.just(np.nan) if blank else number, min_size=size, max_size=size))
        )

    alpha = column(-1.9, -0.1, blank=True)
    epeak = column(10, 5000, blank=True) + 0 * alpha
    more = {"size": column(1e3, 1e9, True), "variability": column(1e-3, 1, True), "weight": column(1e-9, 1e3)}
    names = st.text("GRB019 =+#,;'\"-", min_size=1, max_size=6).map(lambda text: f"{text}A".lstrip(" '"))
    return Catalog(
        column(0.01, 12),
        column(0.01, 1000),
        column(1e-3, 1e3),
        alpha,
        epeak,
        draw(st.lists(names, min_size=size, max_size=size)),
        beta=column(-9, -2, blank=True) + 0 * epeak,
        **{name: more[name] for name in draw(st.sets(st.sampled_from(sorted(more))))},
    )


def assert_same_catalog(back, catalog):
    assert back.columns.keys() == catalog.columns.keys() and not back.dropped
    for name, values in catalog.columns.items():
        np.testing.assert_allclose(back.columns[name], values, rtol=1e-14, err_msg=name)
    assert back.name.tolist() == catalog.name.tolist()


@pytest.mark.slow
@settings(max_examples=60, deadline=None, derandomize=True)
@given(catalogs(), st.sampled_from(FORMS))
def test_catalogs_read_back(tmp_path_factory, catalog, form):
    assert_same_catalog(read_catalog(written(catalog, form, tmp_path_factory.mktemp("t"))), catalog)


@pytest.mark.slow
@pytest.mark.parametrize("form", FORMS)
def test_a_synthetic_catalog_keeps_its_weights(tmp_path, form):
    catalog = Scenario().with_options(population="bat").sources.catalog[:300]
    assert catalog.weight is not None
    assert_same_catalog(read_catalog(written(catalog, form, tmp_path)), catalog)


@pytest.mark.parametrize("form", FORMS)
def test_what_match_and_measure_write_reads_back(tmp_path, root, form):
    table = Table.read(root / "picosim/io/data/konus_gbm.csv", format="ascii.csv", comment="#")
    matches = picosim.Matches(table, ("a", "b"), (10.0, 1000.0), (), (0, 0), (), ("Errors are 1 sigma.",))
    real = picosim.real_bursts()
    assert_same(read_counts(written(matches, form, tmp_path)), real)
    bursts = [
        {"name": f"b{row}", "z": real["z"][row] if row % 2 else None, "t90": real["t90"][row]}
        | {"projected_baseline_km": real["projected_baseline"][row], "seen_by": [1, 2, 3], "doubt": ""}
        | dict.fromkeys(("ratio", "ratio_error", "flat_p_value"), 0.5)
        | {
            "detectors": [
                {"fluence": real["fluence"][row, i], "fluence_error": real["error"][row, i], "spacecraft": at}
                for i, at in enumerate((1 + row % 2, 3))
            ]
        }
        for row in range(6)
    ]
    (tmp_path / "m").mkdir()
    back = read_counts(written(Measurements(bursts), form, tmp_path / "m"))
    np.testing.assert_allclose(back["snr"], real["snr"][:6], rtol=1e-9)
    assert back["pair"].tolist() == [[1, 3], [2, 3]] * 3 and np.isnan(back["z"][::2]).all()


@pytest.fixture(scope="module")
def near_pair(root):
    scenario = picosim.read_mission(root / "tests/data/faults/ea83f82/fleet_near_pair.toml")
    scenario = scenario.with_options(n_grb=300, mass=1e-12, f_pbh=1)
    return scenario, picosim.simulate_mission(scenario, seed=1).observed


@pytest.mark.slow
@pytest.mark.parametrize("errors", ["known", "profile"])
def test_a_fleet_saved_as_csv_gives_its_own_verdict_and_limit(tmp_path, near_pair, errors):
    scenario, data = near_pair
    data.to_pandas().to_csv(tmp_path / "t.csv")
    own, *others = (
        picosim.report_exclusion(
            Scenario(), [1e-12], data=each, statistic="likelihood", instrument_errors=errors
        )
        for each in (data, read_counts(tmp_path / "t.csv"), read_counts(tmp_path / "t.csv", scenario))
    )
    assert own.verdict.verdict == "lenses" and own[0].f_limit >= 1
    for limits in others:
        assert limits.verdict == own.verdict
        assert (limits[0].f_limit, limits[0].f_low) == pytest.approx((own[0].f_limit, own[0].f_low))


@pytest.mark.slow
def test_a_fleets_table_gives_its_own_fit(near_pair):
    data = near_pair[1].rows(slice(60))
    own, back = (
        picosim.fit_population(each, instrument_errors="known", max_steps=200, seed=1)
        for each in (data, read_counts(data.to_pandas()))
    )
    for name, values in own.samples.items():
        np.testing.assert_allclose(back.samples[name], values, rtol=1e-6)


def test_a_table_from_other_spacecraft_keeps_its_own(near_pair):
    scenario, data = near_pair
    moved = scenario.with_options(spacecraft=[{"orbit": each} for each in ("L1", "L2", "L4")])
    with pytest.warns(
        PicosimWarning, match="spacecraft do not apply to it, since it has them in other places"
    ):
        assert_same(read_counts(data.to_pandas(), moved), data)


def test_a_fleets_table_that_has_lost_some_columns(near_pair):
    frame = near_pair[1].to_pandas()
    assert_same(read_counts(frame.drop(columns=["seen_1", "seen_2", "seen_3"])), near_pair[1])
    with pytest.raises(picosim.InputError, match="no column named position_1_1"):
        read_counts(frame.drop(columns=[name for name in frame if "position" in name]))


def test_blanks_stand_for_a_detector_that_missed_a_burst(near_pair):
    data = near_pair[1]
    frame = data.to_pandas().astype(float)
    assert not data["seen"].all()
    for i in (1, 2, 3):
        own = [name for name in frame if name.startswith(tuple(f"{each}_{i}" for each in data.columns))]
        frame.loc[frame[f"seen_{i}"] == 0, own] = np.nan
    back = read_counts(frame.drop(columns=["seen_1", "seen_2", "seen_3", "projected_baseline", "time"]))
    for name in ("seen", "snr", "projected_baseline"):
        np.testing.assert_allclose(back[name], data[name], rtol=1e-9)
    assert (
        paired(back, known_errors=False)["pair"].tolist() == paired(data, known_errors=False)["pair"].tolist()
    )


@pytest.mark.parametrize("own", [{}, {"area": 200.0}, {"background": 90.0}, {"gain_scatter": 0.05}], ids=str)
@pytest.mark.parametrize("kind", ["paired", "fluences"])
def test_a_table_shows_whether_its_near_pair_is_a_fair_control(own, kind):
    fleet = [{"orbit": LOW} | own, {"orbit": "L4", "duty_cycle": 0.6}, {"orbit": ORBITS[2]} | own]
    data = picosim.simulate_mission(Scenario().with_options(spacecraft=fleet, n_grb=150, f_pbh=0), seed=1)
    data = paired(data.observed) if kind == "paired" else as_fluences(data.observed)
    for each in (data, read_counts(data.to_pandas())):
        assert (samples_for(False, each, None)[1] is None) == bool(own)


def test_a_blind_mocks_table_holds_no_true_error():
    scenario = Scenario().with_options(n_grb=20, gain_scatter=0.0437)
    table = picosim.simulate_mission(scenario, seed=1).blind().to_table()
    assert "gain_allowance" not in table.colnames and "437" not in str(table.meta).replace(".", "")
