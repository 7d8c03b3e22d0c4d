import astropy.units as u
import numpy as np
import pytest
from scipy import integrate, stats

import picosim
from picosim import InputError
from picosim.io.catalogs.reader import read_sightings
from picosim.simulate.simulator import Simulator
from picosim.sources.spectra import band_integral
from picosim.theory.measured import possible_redshifts


@pytest.fixture(scope="module")
def bat(paper):
    return paper.with_options(population="bat", baseline="AU", mass=1e-11, f_pbh=0.1)


@pytest.fixture(scope="module")
def drawn():
    return picosim.synthetic_catalog(30_000)


@pytest.fixture(scope="module")
def candles(paper):
    """Long bursts that are all alike at rest, in front of a trigger that misses none."""
    alike = dict.fromkeys(["epeak_scatter", "epeak_slope", "duration_scatter", "fading_scatter"], 0)
    population = {
        "long": alike
        | {"least_luminosity": 1e52, "most_luminosity": 1.0001e52, "duration": 10, "epeak": 500},
        "short": {"local_rate": 0},
        "trigger": {
            "area": 1e8,
            "bandpass": (15, 150),
            "background_rate": 0,
            "sky": np.pi,
            "duty_cycle": 0.5,
        },
    }
    return paper.with_options(population=population)


def test_standard_candles_have_the_flux_and_duration_of_their_redshift(candles):
    bursts = picosim.synthetic_catalog(20, candles)
    assert bursts.t90 == pytest.approx(10 * (1 + bursts.z))
    assert bursts.epeak == pytest.approx(500 / (1 + bursts.z))
    for z, t90, k50, epeak in zip(bursts.z, bursts.t90, bursts.k50, bursts.epeak, strict=True):
        energy = k50 * band_integral(-0.92, epeak, (1 / (1 + z), 1e4 / (1 + z)), 1, -2.25) * u.keV / u.cm**2
        peak = 4 * np.pi * candles.cosmology.luminosity_distance(z) ** 2 * energy * (t90 / 1.024) ** 0.27
        assert peak.to_value(u.erg) == pytest.approx(1e52, rel=1e-3)


def test_a_scenario_with_no_population_triggers_for_itself(paper):
    own = picosim.synthetic_catalog(20, paper.with_options(population="mission"))
    assert picosim.synthetic_catalog(20, paper) == own


def test_the_rate_is_the_integral_over_the_universe(candles):
    z = np.linspace(0.01, 10, 2000)
    density = 0.25 * np.where(z < 3, (1 + z) ** 2.1, 4**3.5 * (1 + z) ** -1.4)
    shells = 4 * np.pi * candles.cosmology.differential_comoving_volume(z).to_value(u.Gpc**3 / u.sr)
    below = integrate.cumulative_trapezoid(density * shells / (1 + z), z, initial=0)
    assert candles.survey.per_year == pytest.approx({"long": below[-1] / 8, "short": 0}, rel=5e-3)
    redshifts = picosim.synthetic_catalog(5000, candles).z
    assert stats.kstest(redshifts, lambda each: np.interp(each, z, below / below[-1])).pvalue > 1e-3


def test_the_weighted_sample_stands_for_the_drawn_bursts(bat, drawn):
    sample, yearly = bat.sources.catalog, bat.survey.per_year
    assert (
        stats.binomtest(int(np.sum(drawn.t90 < 2)), len(drawn), yearly["short"] / sum(yearly.values())).pvalue
        > 1e-3
    )
    for picked in (lambda each: each.z > 3, lambda each: each.t90 < 0.3, lambda each: each.flux > 5):
        share = sample.weight @ picked(sample)
        variance = np.sum((sample.weight * (picked(sample) - share)) ** 2) + share * (1 - share) / len(drawn)
        assert abs(share - picked(drawn).mean()) < 4 * np.sqrt(variance) < 0.4 * share
    summed, direct = picosim.volumes(bat), picosim.volumes(bat.with_options(catalog=drawn[:5000]))
    error = np.hypot(summed.error * summed.mean_optical_depth, stats.sem(direct.optical_depth))
    assert abs(summed.mean_optical_depth - direct.mean_optical_depth) < 4 * error
    assert 0 < summed.error < 0.05


def test_the_yearly_numbers_are_near_the_real_ones(paper, published):
    def yearly(path):
        t90, times = np.transpose([(each.t90, each.trigger) for each in read_sightings(path)[1]])
        return np.array([np.sum(t90 >= 2), np.sum(t90 < 2)]) / (np.nanmax(times) - np.nanmin(times)) * 3.156e7

    bat, gbm = (list(paper.with_options(population=name).survey.per_year.values()) for name in ("bat", "gbm"))
    assert bat == pytest.approx(yearly(published / "swift_bat"), rel=0.25)
    assert sum(gbm) == pytest.approx(yearly(published / "real/catalogs/fermigbrst.xls").sum(), rel=0.35)


def test_a_missions_own_detector_decides_what_it_sees(bat):
    own = bat.with_options(population="mission")
    assert own.survey.per_year == bat.survey.per_year == bat.with_options(area=100).survey.per_year
    smaller, noisier = own.with_options(area=130), own.with_options(background=1000)
    assert smaller.survey.per_year["long"] < 0.4 * own.survey.per_year["long"]
    assert smaller.survey.per_year == pytest.approx(noisier.survey.per_year)  # Only A/√B matters.
    hard, soft = (
        each.sources.catalog.typical.epeak for each in (own.with_options(bandpass=(300, 1000)), own)
    )
    assert np.median(hard) > 2 * np.median(soft)


def test_a_mock_repeats_no_burst_and_hides_most_redshifts(bat, drawn, tmp_path):
    mock = picosim.simulate_mission(bat, workers=1)
    data, z = mock.observed, mock.truth.bursts["z"]
    assert np.unique(data["t90"]).size == len(data) == 3000
    assert np.array_equal(z, drawn.z[:3000])
    known = ~np.isnan(data["z"])
    assert np.array_equal(data["z"][known], z[known])
    assert stats.binomtest(int(known.sum()), 3000, 1 / 3).pvalue > 1e-3
    assert not np.isin(picosim.simulate_mission(bat, mission=1).observed["t90"], data["t90"]).any()

    picosim.simulate_to_file(bat, tmp_path / "mock.h5", workers=2, chunk_size=700)
    again = picosim.read_mock(tmp_path / "mock.h5")
    assert again.observed.digest == data.digest == Simulator(bat).observations(0, 0).digest
    assert again.truth.scenario.sources == bat.sources
    assert not np.isnan(picosim.simulate_mission(bat.with_options(redshift_share=1)).observed["z"]).any()


def test_a_hidden_redshift_is_inferred_from_like_bursts(bat):
    mock = picosim.simulate_mission(bat.with_options(redshift_share=0, f_pbh=0, n_grb=6000))
    data, truth = mock.observed, mock.truth.bursts
    burst, z, chance = possible_redshifts(data, bat.sources)
    assert np.bincount(burst, chance) == pytest.approx(1)
    residual = np.log(truth["z"]) - np.bincount(burst, chance * np.log(z))
    for rows in (data["t90"] < 2, (data["t90"] > 2) & (truth["flux"] > 2)):
        error, if_any_burst = (
            stats.sem(residual[rows]),
            np.log(truth["z"][rows]).mean() - np.log(truth["z"]).mean(),
        )
        assert abs(residual[rows].mean()) < 4 * error < abs(if_any_burst) / 3


def test_the_command_line_writes_and_uses_a_population(cli, drawn, tmp_path):
    written = cli("catalog --synthetic 50 -o bursts.csv --json")
    assert (written["n_bursts"], written["population"]) == (50, "bat")
    assert picosim.read_catalog(tmp_path / "bursts.csv").flux == pytest.approx(drawn.flux[:50])
    assert cli("catalog --synthetic 50 --seed 1 --json")["mean_z"] != written["mean_z"]
    assert cli("catalog --synthetic 50 --population gbm --json")["long_per_year"] > written["long_per_year"]
    (tmp_path / "m.toml").write_text("[sources]\npopulation = {trigger = 'gbm', sample_size = 50}\n")
    assert cli("limits m.toml --mass 1e-12 --json")["assumed"]["population"] == "gbm"
    assert "population" not in cli("limits m.toml --mass 1e-12 --catalog bursts.csv --json")["assumed"]
    assert "not both" in cli("limits --population bat --catalog bursts.csv", 2)
    assert "need --synthetic" in cli("catalog --seed 1", 2)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"population": "batse"}, "unknown trigger"),
        ({"population": "bat", "min_size": "1 km"}, "cannot honor min_size"),
        ({"redshift_share": 0.5}, "needs a population"),
        ({"population": "mission", "area": 0.01}, "sees under"),
        ({"population": {"trigger": {"area": 10}}}, "all of area, bandpass and background_rate"),
        ({"population": {"long": {"local_rate": 0}, "short": {"local_rate": 0}}}, "local_rate above zero"),
    ],
)
def test_bad_populations_are_refused(paper, options, cause):
    with pytest.raises(InputError, match=cause):
        paper.with_options(**options)
