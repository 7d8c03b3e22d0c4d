import json
import shutil

import emcee
import h5py
import numpy as np
import pytest
from astropy.cosmology import Flatw0waCDM
from astropy.io import fits
from hypothesis import given, settings
from hypothesis import strategies as st

import picosim
from picosim import InputError, read_mock, simulate_mission, simulate_to_file, write_mock
from picosim.io.store.scenario_store import fingerprint
from picosim.sources.light_curves import pulse


def assert_same(first, second):
    for part in ("observed", "bursts", "lenses"):
        assert first.to_pandas(part).sort_index(axis=1).equals(second.to_pandas(part).sort_index(axis=1))
    assert fingerprint(first.truth.scenario) == fingerprint(second.truth.scenario)


@settings(max_examples=8)
@given(st.integers(1, 40), st.floats(0, 1), st.floats(-14, -6), st.integers(1, 50), st.integers(0, 2**63 - 1))
def test_a_streamed_file_holds_the_mock(tmp_path_factory, paper, bursts, f_pbh, log_mass, chunk, seed):
    scenario, path = (
        paper.with_options(n_grb=bursts, f_pbh=f_pbh, mass=10**log_mass),
        tmp_path_factory.mktemp("t") / "m.h5",
    )
    simulate_to_file(scenario, path, seed, chunk_size=chunk)
    assert_same(read_mock(path), simulate_mission(scenario, seed))


def test_every_option_survives(tmp_path, small):
    scenario = small.with_options(
        n_grb=9,
        cosmology=Flatw0waCDM(70, 0.3, -0.9, 0.1, Ob0=0.05),
        response=picosim.Response([10, 50, 200], [[300, 10], [5, 200]], [15, 60, 150]),
        mass_function=picosim.MassTable(masses=(1e-12, 1e-11), density=(1, 2)),
        velocity=300,
        off_time=100,
    )
    mock = simulate_mission(scenario)
    write_mock(mock, tmp_path / "m.h5")
    assert_same(read_mock(tmp_path / "m.h5"), mock)
    assert set(read_mock(tmp_path / "m.h5", rows=slice(3, 5)).truth.lenses["burst"]) <= {3, 4}


def test_a_blind_file_holds_nothing_injected(tmp_path, paper):
    simulate_to_file(
        paper.with_options(n_grb=5, mass=1.2345e-11, gain_offset=0.0123, gain_allowance=0.02),
        tmp_path / "m.h5",
        blind=True,
    )
    with h5py.File(tmp_path / "m.h5") as file:
        assert list(file) == ["observed"] and file["observed/counts"].shape == (5, 2)
        assert file["observed/t90"].attrs["unit"] == "s" and "123" not in file.attrs["mission"]
    with pytest.raises(InputError, match="blind"):
        read_mock(tmp_path / "m.h5").to_table("lenses")


def test_a_blind_file_does_not_give_away_the_instrument_errors(tmp_path, paper):
    errors = {"gain_offset": 0.0123, "gain_scatter": 0.0456, "gain_tails": 3.789, "gain_slope": -0.321}
    scenario = paper.with_options(n_grb=50, **errors)
    with pytest.warns(picosim.PicosimWarning, match="give away"):
        simulate_to_file(scenario, tmp_path / "m.h5", blind=True)
    blind, mock = read_mock(tmp_path / "m.h5").observed, simulate_mission(scenario)
    assert blind.mission.systematics == picosim.Systematics(gain_allowance=0)
    assert (
        np.array_equal(blind["counts"], mock.observed["counts"])
        and blind.digest == mock.blind().observed.digest
    )
    first, second = blind["counts"].T
    np.testing.assert_allclose(blind["snr"], (first - second) / np.sqrt(first + second), atol=1e-9)


def test_format_1_campaigns_and_chains_resume(root, paper, tmp_path):
    for name in ("campaign", "chain"):
        shutil.copy(root / f"tests/data/{name}_format_1.h5", tmp_path / f"{name}.h5")
    scenario = paper.with_options(n_grb=40, baseline="AU", mass=1e-10, f_pbh=0.2, gain_scatter=0.01)
    stored = picosim.Campaign(3, checkpoint=tmp_path / "campaign.h5", resume=True).run(scenario)
    assert stored == picosim.Campaign(3).run(scenario)  # The seed still gives the same missions.
    settings = picosim.read_chain(tmp_path / "chain.h5").settings
    data = read_mock(root / "tests/data/mock_format_1.h5").observed
    options = {"seed": settings["seed"], "chain_file": tmp_path / "chain.h5", "resume": True, "max_steps": 20}
    priors, old = picosim.Priors(**settings["priors"]), picosim.read_chain(tmp_path / "chain.h5")
    with pytest.warns(picosim.PicosimWarning, match="likelihood of the release that began it"):
        resumed = picosim.fit_population(data, priors, **options)
    assert resumed.chain.settings == settings
    fresh = picosim.fit_population(data, priors, max_steps=20)
    points = np.tile(priors.log_bounds[0], (len(old.positions[-1]), 1))
    points[:, [not prior.fixed for _, prior in priors]] = old.positions[-1]
    stored = old.log_probability[-1] - priors.log_density(points)
    same, other = (np.ptp(fit.likelihood(points) - stored) for fit in (resumed, fresh))
    assert same < 1e-3 < other and fresh.chain.settings != settings


def test_a_campaign_resumes_on_a_processor_whose_exp_rounds_differently(root, paper, tmp_path, monkeypatch):
    own = pulse()
    # Stored campaigns count this curve as theirs, so it may change only in its last bits.
    assert own.window_phases(3) == pytest.approx(
        [0.1021906651998, 0.2867800842938, 0.5841712779032], rel=1e-11
    )
    scenario = paper.with_options(n_grb=40, baseline="AU", mass=1e-10, f_pbh=0.2, gain_scatter=0.01)
    path, expected = tmp_path / "campaign.h5", picosim.Campaign(4).run(scenario)

    def resumed(scenario, stored_as):
        shutil.copy(root / "tests/data/campaign_format_1.h5", path)
        with h5py.File(path, "a") as file:
            file.attrs["settings"] = json.dumps(json.loads(file.attrs["settings"]) | stored_as)
        return picosim.Campaign(4, checkpoint=path, resume=True).run(scenario)

    # What the first release stores where numpy has no AVX-512. The sample was made with it.
    without = {"scenario": "73fbee7f24b96ad1ca7f3e0c16a713801974b4023f191ccc05c8e59c0670376c"}
    assert resumed(scenario, {}) == resumed(scenario, without) == expected
    other = picosim.LightCurve(own.phase, np.nextafter(own.cumulative, 0.5))
    elsewhere, here = scenario.with_options(light_curve=other), fingerprint(scenario)
    with pytest.raises(picosim.InputError, match="different scenario"):
        resumed(elsewhere, {})
    monkeypatch.setattr("picosim.io.store.scenario_store.pulse", lambda: other)
    assert resumed(elsewhere, {}) == resumed(elsewhere, without) == expected
    assert fingerprint(elsewhere) == here


def test_a_format_1_mission_file_opens(root):
    scenario = picosim.read_mission(root / "tests/data/mission_format_1.toml")
    assert (scenario.mission.baseline.value, scenario.mission.n_grb) == (1.5e8, 3000)


def test_unreadable_files_get_a_clear_message(tmp_path, mock):
    path = tmp_path / "m.h5"
    write_mock(mock, path)
    whole = path.read_bytes()
    with h5py.File(path, "a") as file:
        file.attrs["format_version"] = 99
    h5py.File(tmp_path / "foreign.h5", "w").close()
    (tmp_path / "short.h5").write_bytes(whole[: len(whole) // 2])
    (tmp_path / "text.h5").write_text("hello")
    for name, cause in (
        ("m", "Upgrade"),
        ("foreign", "another program"),
        ("short", "truncated"),
        ("text", "not HDF5"),
    ):
        with pytest.raises(InputError, match=cause):
            read_mock(tmp_path / f"{name}.h5")


def test_format_1_files_open_whole(root):
    mock = read_mock(root / "tests/data/mock_format_1.h5")
    with h5py.File(root / "tests/data/mock_format_1.h5") as file:
        for group, columns in (
            ("observed", mock.observed.columns),
            ("truth/bursts", mock.truth.bursts),
            ("truth/lenses", mock.truth.lenses),
        ):
            for name, dataset in file[group].items():
                np.testing.assert_array_equal(columns[name], dataset)
    assert (len(mock.observed), mock.truth.seed, mock.truth.scenario.lenses.mass_msun) == (12, 1, 1e-10)
    chain = picosim.read_chain(root / "tests/data/chain_format_1.h5")
    assert chain.positions.shape == (10, 32, 3) and chain.settings["data"] == [mock.observed.digest]
    assert emcee.backends.HDFBackend(root / "tests/data/chain_format_1.h5", read_only=True).iteration == 10


@pytest.mark.slow
def test_stingray_reads_the_event_files(tmp_path, paper):
    from stingray import EventList

    photons = picosim.photon_lists(
        simulate_mission(paper.with_options(n_grb=1, catalog=paper.sources.catalog[:1])), 0
    )[1]
    picosim.write_events(photons, tmp_path / "e.fits")
    with fits.open(tmp_path / "e.fits") as hdus:
        hdus.verify("exception")
        assert [hdu.name for hdu in hdus[1:]] == ["EVENTS", "GTI", "EBOUNDS"]
        events, bounds = hdus["EVENTS"].data, hdus["EBOUNDS"].data
        assert np.all(
            (bounds["E_MIN"][events["PI"]] <= events["ENERGY"])
            & (events["ENERGY"] <= bounds["E_MAX"][events["PI"]])
        )
    curve = EventList.read(str(tmp_path / "e.fits"), "hea").to_lc(0.5)
    np.testing.assert_array_equal(
        curve.counts, photons.histogram(np.append(curve.time - 0.25, curve.time[-1] + 0.25))
    )
