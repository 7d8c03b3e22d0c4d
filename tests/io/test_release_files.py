"""The files that ea83f82 wrote open whole, and those that it read give what they gave then."""

import shutil
from pathlib import Path

import h5py
import numpy as np
import pytest
from astropy.table import Table

import picosim

DATA = Path(__file__).parents[1] / "data"


def assert_same_table(new, old):
    """Every column of the stored table, to five figures."""
    new, old = (Table.read(path) for path in (new, old))
    for name, column in old.columns.items():
        assert new[name].unit == column.unit
        if column.dtype.kind == "f":
            now, then = (np.ma.filled(each.value, np.nan) for each in (new[name], column))
            np.testing.assert_allclose(now, then, rtol=1e-5, err_msg=name)
        else:
            assert new[name].tolist() == column.tolist(), name


def test_a_format_2_fleet_mock_opens_whole(tmp_path):
    path = DATA / "fleet_mock_format_2.h5"
    mock = picosim.read_mock(path)
    picosim.write_mock(mock, tmp_path / "again.h5")
    for each in (mock, picosim.read_mock(tmp_path / "again.h5")):
        parts = {"observed": each.observed.columns}
        parts |= {"truth/bursts": each.truth.bursts, "truth/lenses": each.truth.lenses}
        with h5py.File(path) as file:
            assert file.attrs["format_version"] == 2
            for group, columns in parts.items():
                for name, dataset in file[group].items():
                    np.testing.assert_array_equal(columns[name], dataset)
        scenario = each.truth.scenario
        near, moon, far = scenario.mission.spacecraft
        assert (len(each.observed), each.truth.seed, scenario.lenses.mass_msun) == (16, 1, 1e-12)
        assert (near.name, near.duty_cycle, moon.gain_scatter, far.name) == ("near", 0.8, 0.02, "far")
        assert (moon.detector.area.value, scenario.mission.systematics.gain_offset) == (900, 0.01)
        assert each.observed.mission.bands_kev[1] == (20, 200) and len(scenario.sources.catalog) == 20
    again = picosim.simulate_mission(mock.truth.scenario, mock.truth.seed)
    np.testing.assert_array_equal(again.observed["counts"], mock.observed["counts"])


def test_a_chain_with_fitted_errors_opens_whole_and_resumes(root, tmp_path, monkeypatch):
    # Only whole segments are resumed, and one of the usual length would make the file a megabyte.
    monkeypatch.setattr("picosim.inference.sampling.chains.SEGMENT", 10)
    path = shutil.copy(DATA / "fitted_errors_chain.h5", tmp_path)
    old, data = picosim.read_chain(path), picosim.read_counts(root / "data/examples/counts.csv")
    with h5py.File(path) as file:
        np.testing.assert_array_equal(old.positions, file["mcmc/chain"])
        np.testing.assert_array_equal(old.log_probability, file["mcmc/log_prob"])
    assert old.positions.shape == (10, 32, 7) and old.settings["instrument_errors"] == "fit"

    options = {"seed": 1, "instrument_errors": "fit", "max_steps": 20, "chain_file": path, "resume": True}
    chain = picosim.fit_population(data, picosim.Priors(k_s=1), **options).chain
    assert chain.settings == old.settings and len(picosim.read_chain(path).positions) == 20
    np.testing.assert_array_equal(chain.positions[:10], old.positions)
    # A walker that refuses its first step has its probability worked out again, where the release left it.
    stayed = (chain.positions[10] == old.positions[-1]).all(axis=1)
    assert stayed.sum() > 5
    assert chain.log_probability[10, stayed] == pytest.approx(old.log_probability[-1, stayed], abs=1e-3)


@pytest.mark.parametrize(
    ("catalogs", "table"),
    [
        ("konus_wind.csv gbm.csv", "konus_gbm.csv"),
        ("konus_wind.csv swift_bat", "konus_bat.ecsv"),
        ("swift_table.tsv gbm.csv", "swift_gbm.fits"),
    ],
)
def test_the_files_of_match(cli, catalogs, table):
    Path("old").symlink_to(DATA / "match_format_1")
    first, second = catalogs.split()
    cli(f"match old/{first} old/{second} -o {table}{' --comments' if table.endswith('.csv') else ''}")
    if first == "konus_wind.csv":
        # The release used one mean place for Wind. On its orbit, it is near its least distance on the first
        # date and its greatest on the third. GRB 100401A is near the Sun, with an impossible delay.
        options = {"format": "ascii.csv", "comment": "#"} if table.endswith(".csv") else {}
        new, old = (Table.read(path, **options) for path in (table, f"old/{table}"))
        baselines = [1.258e6, 3.4313e5, 1.6511e6][: len(old)]
        assert new["projected_baseline"].tolist() == pytest.approx(baselines, rel=1e-4)
        doubts = old["doubt"].tolist()
        doubts[1] = (
            "Konus-Wind has an impossible light delay: -2.00 s, where its orbit and the burst's direction "
            "give -4.85 s"
        )
        assert new["doubt"].tolist() == doubts
        assert [(each.name, each.unit) for each in new.itercols()] == [
            (each.name, each.unit) for each in old.itercols()
        ]
        for name in set(new.colnames) - {"projected_baseline", "doubt"}:
            assert new[name].tolist() == old[name].tolist()
        comments = old.meta["comments"]
        comments[5:6] = [
            "Konus-Wind: Wind's orbit is fitted to the light delays, and to its distances from D. Svinkin.",
            "Konus-Wind: A light delay over 0.25 s from that orbit's is passed over: "
            f"{', '.join(old['name'])}.",
        ]
        assert new.meta["comments"] == comments
    else:
        assert_same_table(table, f"old/{table}")
    data = picosim.read_counts(f"old/{table}", control=first == "swift_table.tsv")
    assert data["t90"].tolist() == {"konus_gbm.csv": [18] * 3, "konus_bat.ecsv": [18] * 2}.get(
        table, [17, 19]
    )


@pytest.mark.parametrize(
    ("line", "tables"),
    [
        ("bursts.toml -o spectra.ecsv", ["spectra.ecsv"]),
        ("events -o events.csv --control-output control.csv", ["events.csv", "control.csv"]),
    ],
    ids=["spectra", "events"],
)
def test_the_files_of_measure(cli, line, tables):
    Path("old").symlink_to(DATA / "measure_format_1")
    cli(f"measure old/{line} --no-figures")
    for table in tables:
        assert_same_table(table, f"old/{table}")
        data, stored = picosim.read_counts(f"old/{table}", control="control" in table), Table.read(table)
        assert np.divide(*data.fluence.T) == pytest.approx(np.array(stored["ratio"]), rel=1e-5)
