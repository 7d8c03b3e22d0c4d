import astropy.units as u
import numpy as np
import pytest
from astropy.table import Table
from scipy import stats

import picosim
from picosim import InputError
from picosim.theory.averaging import sample_bursts

C = 299792.458
NAN = np.nan
PRIORS = picosim.Priors(mass=(1e-12, 1e-12), f_pbh=(0.1, 1), k_s=(1, 1))


def tenfold(z, t90):
    return 10 * C * t90 / (1 + z)


def with_sizes(catalog, **columns):
    return picosim.Catalog(**catalog.columns | columns)


@pytest.fixture(scope="module")
def near(small):
    return small.with_options(baseline="AU", mass=1e-12, f_pbh=0.5, n_grb=40)


@pytest.mark.parametrize(
    ("law", "light_seconds"),
    [
        (None, [0.25, 10]),
        ("t90:2:10", [2.5, 20]),
        ("t90:short=10", [2.5, 10]),
        ("variability", [3, 13.5]),
        ({"kind": "variability", "long_time": "90 ms", "short_lorentz_factor": 100}, [1, 27]),
        (lambda z, t90: z * u.lsec, [1, 3]),
    ],
)
def test_each_law_gives_its_formula_times_k_s(law, light_seconds):
    sources = picosim.Sources(catalog=picosim.Catalog([1, 3], [0.5, 40], [1, 1]), size_law=law, k_s=2)
    assert sources.diameters.to_value(u.lsec) == pytest.approx(2 * np.array(light_seconds))


def test_a_catalogs_own_sizes_are_used_and_named(cli, tmp_path):
    (tmp_path / "own.csv").write_text(
        "z,t90,flux,size [cm],variability [ms],lorentz_factor\n"
        "1,10,1,3e10,50,100\n1,10,1,,50,100\n1,10,1,,50,\n1,10,1,,,\n"
    )
    catalog = picosim.read_catalog(tmp_path / "own.csv")
    sources = picosim.Sources(catalog=catalog)
    assert sources.diameters.value == pytest.approx([3e5, 2.5 * C, 7.5 * C, 5 * C])
    assert sources.sizes.spread == pytest.approx([0, 0, 0.25 * np.log(10), 0])
    assert sources.replace(size_law="t90").diameters.value == pytest.approx(5 * C)
    assert (
        "their own size for 1 bursts"
        in cli("limits --catalog own.csv --mass 1e-12 --json")["assumed"]["size_law"]
    )
    assert "own size" in cli("catalog own.csv -o again.ecsv --json")["size_law"]
    assert picosim.read_catalog(tmp_path / "again.ecsv") == catalog
    assert "1 have none" in cli("limits --catalog own.csv --size-law catalog", 2)


@pytest.mark.slow
def test_equal_sizes_give_equal_results_however_they_are_given(near):
    catalog = near.sources.catalog
    ways = [
        near.with_options(size_law=tenfold),
        near.with_options(size_law="t90:10:10"),
        near.with_options(catalog=with_sizes(catalog, size=tenfold(catalog.z, catalog.t90))),
        near.with_options(
            catalog=with_sizes(catalog, variability=catalog.t90 / 10, lorentz_factor=0 * catalog.z + 100)
        ),
    ]
    scaled = near.with_options(k_s=10)
    mock, limit = picosim.simulate_mission(scaled), picosim.projected_limit(scaled).f_limit
    (from_data,) = picosim.likelihood_limits(mock.observed, scaled)
    for scenario in ways:
        own = picosim.simulate_mission(scenario)
        assert own.truth.bursts["magnification"] == pytest.approx(mock.truth.bursts["magnification"])
        assert own.truth.bursts["size"] == pytest.approx(tenfold(own.observed["z"], own.observed["t90"]))
        assert picosim.projected_limit(scenario).f_limit == pytest.approx(limit)
        # The model has the law and no sizes, so measured ones must come from the data.
        model = near.with_options(size_law=scenario.sources.size_law)
        assert picosim.likelihood_limits(own.observed, model)[0].f_upper == pytest.approx(
            from_data.f_upper, 1e-4
        )


def test_a_tables_sizes_reach_its_limit_and_its_digest(near, tmp_path):
    table = Table({"z": [1, NAN], "t90": [10, 20], "projected_baseline": [1e8, 1e8]})
    for detector in "12":
        table[f"fluence_{detector}"], table[f"error_{detector}"] = 1.0, 0.01
    found = []
    for columns in ({}, {"size": [NAN, NAN]}, {"variability": [0.1, 0.2], "lorentz_factor": [1000, 1000]}):
        picosim.write_table(Table(dict(table.columns) | columns), tmp_path / "t.csv", overwrite=True)
        found.append(picosim.read_counts(tmp_path / "t.csv"))
    assert found[0].digest == found[1].digest != found[2].digest
    scaled, own = (
        picosim.limits_from_count(near.with_options(k_s=k_s, n_grb=2), 0, data=data)[0].f_upper
        for k_s, data in ((10, found[0]), (1, found[2]))
    )
    assert own == pytest.approx(scaled)


@pytest.mark.parametrize("scatter", [0, 0.5])
def test_the_simulator_draws_what_the_theory_sums_over(near, scatter):
    scenario = near.with_options(size_law="variability", scatter=scatter, k_s=2, f_pbh=0, n_grb=20_000)
    mock, sample = picosim.simulate_mission(scenario), sample_bursts(scenario)
    drawn = np.log10(mock.truth.bursts["k_s"] / 2)
    variance = (0.5**2 + 0.25**2) * stats.truncnorm.var(-2.5, 2.5) + scatter**2 / 3
    assert sample.weight @ np.log10(sample.k_s / 2) ** 2 == pytest.approx(variance)
    for power in (1, 2, 4):
        expected = sample.weight @ np.log10(sample.k_s / 2) ** power
        assert abs(np.mean(drawn**power) - expected) < 4 * stats.sem(drawn**power)
    assert not {"size", "variability", "k_s"} & mock.observed.columns.keys()


@pytest.mark.slow
def test_mock_rates_match_the_theory_with_drawn_sizes(near):
    scenario = near.with_options(size_law="variability", mass=1e-14, f_pbh=0.3, n_grb=3000)
    check = picosim.check_rates(scenario, picosim.Campaign(missions=30))
    assert check.agrees
    assert check.levels["lenses_in_volume"].error < 0.05 * check.levels["lenses_in_volume"].mock


@pytest.mark.slow
def test_an_events_fit_widens_by_the_drawn_size(near):
    model = near.with_options(size_law="variability")
    data = picosim.simulate_mission(model).observed
    burst = int(np.abs(data["snr"]).argmax())
    fixed, drawn = (
        picosim.fit_event(
            data, burst, PRIORS, model.with_options(size_law=law), effective_samples=100
        ).samples
        for law in ("variability:time_scatter=0:lorentz_scatter=0", "variability")
    )
    assert np.ptp(fixed["log10_k_s"]) == 0
    assert 0.1 < drawn["log10_k_s"].std() < 0.6
    assert np.abs(drawn["log10_k_s"]).max() < 2.5 * np.hypot(0.5, 0.25)


def test_an_events_fit_takes_a_measured_size(near):
    catalog = near.sources.catalog
    sized = near.with_options(catalog=with_sizes(catalog, size=tenfold(catalog.z, catalog.t90)))
    fits = []
    for scenario, k_s in ((sized, 1), (near.with_options(k_s=10), 10)):
        data = picosim.simulate_mission(scenario.with_options(n_grb=400)).observed
        priors = PRIORS.replace(k_s=(k_s, k_s))
        fits.append(
            picosim.fit_event(data, int(np.abs(data["snr"]).argmax()), priors, near, effective_samples=10)
        )
    assert fits[0].samples["log10_source_radius"] == pytest.approx(fits[1].samples["log10_source_radius"])
    assert "own size" in fits[0].summary()["assumed"]["size_law"]


def test_nothing_resumes_under_another_law_or_population(near, tmp_path):
    model, chain, saved = near.with_options(size_law=tenfold), tmp_path / "chain.h5", tmp_path / "campaign.h5"
    data = picosim.simulate_mission(model).observed

    def impostor(z, t90):
        return 2 * tenfold(z, t90)

    impostor.__name__ = "tenfold"
    for run in (
        lambda each: picosim.fit_population(data, PRIORS, each, max_steps=10, chain_file=chain, resume=True),
        lambda each: picosim.Campaign(2, checkpoint=saved, resume=True).run(each),
    ):
        run(model)
        run(model)
        for change in ({"size_law": None}, {"size_law": impostor}, {"population": "bat"}):
            with pytest.raises(InputError, match="cannot resume"):
                run(model.with_options(**change))


def test_a_file_keeps_a_law_and_what_a_function_gave(near, tmp_path):
    for law in ("variability:long_time=0.1", tenfold):
        scenario = near.with_options(size_law=law)
        picosim.simulate_to_file(scenario, tmp_path / "mock.h5", overwrite=True)
        mock = picosim.read_mock(tmp_path / "mock.h5")
        assert callable(law) or mock.truth.scenario.sources == scenario.sources
    assert mock.truth.bursts["size"] == pytest.approx(tenfold(mock.observed["z"], mock.observed["t90"]))
    with pytest.raises(InputError, match="tenfold, which no file holds"):
        picosim.simulate_mission(mock.truth.scenario)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"size_law": "variabilty"}, "Did you mean 'variability'"),
        ({"size_law": "t90:1:2:3"}, "at most"),
        ({"size_law": "t90:1:long=2"}, "twice"),
        ({"size_law": 3}, "expected a size law"),
        ({"size_law": lambda z, t90: -t90}, "A size must be"),
        ({"size_law": lambda z, t90: t90 * u.s}, "one length for each"),
        ({"size_law": "variability", "min_size": "1e5 km"}, "cannot honor min_size"),
    ],
)
def test_bad_laws_are_refused(near, options, cause):
    with pytest.raises(InputError, match=cause):
        picosim.projected_limit(near.with_options(**options))
