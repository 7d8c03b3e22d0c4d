import emcee
import h5py
import numpy as np
import pytest
from scipy import stats
from scipy.special import softmax

import picosim
from picosim import InputError, PicosimWarning, PopulationLikelihood, Prior, Priors, fit_population
from picosim.data.observations import Observations
from picosim.inference.sampling import ensemble as sampling

NARROW = Priors(mass=(1e-13, 1e-9), f_pbh=(0.05, 1), k_s=(0.3, 3))


@pytest.fixture(scope="module")
def fit(mock):
    return fit_population(mock.observed, NARROW)


def test_emcee_matches_a_brute_force_grid(fit):
    axes = [np.linspace(low, high, 201)[1::2] for low, high in zip(*NARROW.log_bounds, strict=True)]
    grid = np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1).reshape(-1, 3)
    weight = softmax(fit.likelihood(grid))
    assert fit.converged
    for column, samples in zip(grid.T, fit.samples.values(), strict=False):
        for level in (0.025, 0.16, 0.5, 0.84, 0.975):
            nodes, mass = np.unique(column), np.bincount(np.unique(column, return_inverse=True)[1], weight)
            quantile = np.interp(level, np.cumsum(mass), nodes + (nodes[1] - nodes[0]) / 2)
            assert abs(np.mean(samples < quantile) - level) < 4 * np.sqrt(
                level * (1 - level) / fit.effective_samples
            )


def test_the_likelihood_does_not_depend_on_its_grid(mock, fit):
    points = np.column_stack(list(fit.samples.values())[:3])[::500]
    other = PopulationLikelihood(mock.observed, Priors(mass=(7e-14, 1.7e-9), f_pbh=(0.04, 1), k_s=(0.26, 3)))
    np.testing.assert_allclose(other(points), fit.likelihood(points), atol=0.05)
    assert fit.likelihood([-20, -1, 0]) == -np.inf and fit.likelihood(np.zeros((2, 5, 3))).shape == (2, 5)


@pytest.mark.slow
def test_a_small_simulation_based_calibration(paper):
    ranks = []
    for number, (mass, f_pbh, k_s) in enumerate(10 ** NARROW.draw(np.random.default_rng(0), 16)):
        mock = picosim.simulate_mission(
            paper.with_options(baseline="AU", mass=mass, f_pbh=f_pbh, k_s=k_s, n_grb=280), mission=number
        )
        fit, truth = fit_population(mock.observed, NARROW, seed=number), picosim.true_population(mock)
        ranks.append([np.mean(values < truth[name]) for name, values in fit.samples.items()])
    for scores in stats.norm.ppf(ranks).T:
        assert abs(scores.mean()) < 3.5 / 4 and 1e-3 < stats.chi2.cdf(scores @ scores, 16) < 1 - 1e-3


@pytest.mark.slow
def test_noisy_bursts_do_not_raise_f(paper):
    """Conditioned on the fainter flux, f_PBH comes out high by 0.04 dex here, which is over 4σ."""
    truth = {"mass": 1e-12, "k_s": 1}
    scenario = paper.with_options(baseline="AU", area=400, f_pbh=0.5, n_grb=40_000, **truth)
    data, offsets = picosim.simulate_mission(scenario).observed, np.linspace(-0.1, 0.1, 201)
    likelihood = PopulationLikelihood(data, Priors(f_pbh=(0.35, 0.7), **truth))
    weight = softmax(likelihood(np.column_stack(np.broadcast_arrays(-12, np.log10(0.5) + offsets, 0))))
    mean = weight @ offsets
    assert abs(mean) < 3 * np.sqrt(weight @ (offsets - mean) ** 2) < 0.03


@pytest.mark.slow
def test_the_fit_is_informative_and_names_the_ridge(paper):
    mock = picosim.simulate_mission(paper.with_options(baseline="AU", mass=1e-12, f_pbh=0.5))
    fit, truth = fit_population(mock.observed), picosim.true_population(mock)
    for name in ("log10_mass_over_k_s2", "log10_f_pbh"):
        assert fit.quantiles[name]["q84"] - fit.quantiles[name]["q16"] < 0.6
        assert abs(fit.samples[name].mean() - truth[name]) < 3.5 * fit.samples[name].std()
    assert any(
        "lower end of log10_mass is set by the prior's lower bound on k_s" in note for note in fit.prior_notes
    )
    assert not any("log10_mass_over_k_s2" in note for note in fit.prior_notes)


@pytest.mark.slow
def test_a_resumed_chain_ends_as_an_unbroken_one(mock, tmp_path, monkeypatch):
    path = tmp_path / "chain.h5"
    monkeypatch.setattr(sampling, "EFFECTIVE_SAMPLES", np.inf)
    whole = fit_population(mock.observed, NARROW, max_steps=1000).chain
    with pytest.warns(PicosimWarning, match="not converged"):
        assert not fit_population(mock.observed, NARROW, max_steps=540, chain_file=path).converged
    with pytest.raises(InputError, match="already holds 540 steps"):
        fit_population(mock.observed, NARROW, max_steps=10, chain_file=path, resume=True)
    with pytest.raises(InputError, match="different seed"):
        fit_population(mock.observed, NARROW, seed=1, chain_file=path, resume=True)
    with pytest.raises(InputError, match="different data"):
        fit_population(first(mock.observed, 100), NARROW, chain_file=path, resume=True)
    with h5py.File(path, "a") as file:  # A mark, which only a chain that is really continued keeps
        file["mcmc/chain"][7, 3, 0] = whole.positions[7, 3, 0] = -10.0
    fit_population(mock.observed, NARROW, max_steps=1000, chain_file=path, resume=True, workers=1)
    backend = emcee.backends.HDFBackend(path, read_only=True)
    np.testing.assert_array_equal(backend.get_chain(), whole.positions)
    np.testing.assert_array_equal(backend.accepted, whole.accepted)
    with h5py.File(path, "a") as file:
        file["mcmc/chain"][...] = np.nan
    with pytest.raises(InputError, match="damaged"):
        fit_population(mock.observed, NARROW, chain_file=path, resume=True)


def test_the_acceptance_counts_hold_the_first_step(fit):
    unseen = fit.chain.accepted - np.any(np.diff(fit.chain.positions, axis=0), axis=2).sum(axis=0)
    assert set(unseen) == {0, 1}


def test_arviz_gets_each_walkers_own_history(fit):
    import arviz

    data = fit.to_arviz()
    kept = fit.chain.positions[-data.posterior.sizes["draw"] :]
    np.testing.assert_array_equal(data.posterior["log10_k_s"][5], kept[:, 5, 2])
    assert set(data.posterior.data_vars) == set(fit.samples) and float(arviz.rhat(data)["log10_f_pbh"]) < 1.05


def first(data, count, start=0, **changes):
    columns = {name: values[start:count] for name, values in data.columns.items()}
    return Observations(columns | changes, data.mission, data.cosmology)


def test_a_joint_likelihood_is_the_sum(mock, fit):
    halves = [first(mock.observed, 100), first(mock.observed, 250, 100)]
    assert PopulationLikelihood(halves, NARROW)([-11, -0.3, 0]) == pytest.approx(
        fit.likelihood([-11, -0.3, 0])
    )
    with pytest.raises(InputError, match="twice"):
        PopulationLikelihood([mock.observed, mock.observed])


def test_an_unknown_redshift_is_marginalized(mock, paper):
    burst, point = (
        int(np.flatnonzero(mock.observed["detected"])[0]),
        Priors(mass=1e-11, f_pbh=(0.1, 0.5), k_s=1),
    )

    def chance(z):
        return np.exp(
            PopulationLikelihood(first(mock.observed, burst + 1, burst, z=np.array([z])), point)(
                [-11, -0.5, 0]
            )
        )

    redshifts = np.quantile(paper.sources.catalog.z, np.arange(0.5, 40) / 40)
    assert chance(np.nan) == pytest.approx(np.mean([chance(z) for z in redshifts]), rel=0.05)


def test_fixed_and_log_normal_priors(mock):
    fit = fit_population(
        mock.observed, NARROW.replace(f_pbh=0.5, k_s=Prior(low=0.3, high=3, median=1, width=0.02))
    )
    assert set(fit.samples["log10_f_pbh"]) == {np.log10(0.5)}
    assert fit.samples["log10_k_s"].std() == pytest.approx(0.02, rel=0.1)
    assert "f_pbh is fixed at 0.5." in fit.prior_notes


@pytest.mark.slow
def test_the_upper_limit_of_an_empty_mission(paper):
    """With no event, L = e^(−events). Lenses under 5σ count in part, and those under 2σ hardly at all."""
    scenario = paper.with_options(f_pbh=0, n_grb=280, baseline="AU", mass=1e-10)
    data = picosim.simulate_mission(scenario).observed
    fit = fit_population(data, Priors(mass=1e-10, k_s=1))
    limit = fit.summary()["upper_limits"][0]["f_upper"]
    low, high = (picosim.CountModel(scenario.with_options(snr=snr), data=data)._depth for snr in (5, 2))
    assert low < -np.log(0.05) / limit / len(data) < high
    f_pbh = 10 ** fit.samples["log10_f_pbh"]  # Weighted by f, the samples follow a flat prior.
    error = np.sqrt(0.05 * np.mean(f_pbh**2) / f_pbh.mean() ** 2 / fit.effective_samples)
    assert abs(f_pbh[f_pbh > limit].sum() / f_pbh.sum() - 0.05) < 4 * error


@pytest.mark.parametrize(
    "options, priors",
    [
        (
            {"optics": "wave", "mass": 1e-15, "k_s": 0.01},
            Priors(mass=(3e-16, 3e-15), f_pbh=(0.1, 1), k_s=0.01),
        ),
        (
            {"mass": 1e-11, "mass_function": picosim.LogNormal(width=1)},
            Priors(mass=(1e-12, 1e-10), f_pbh=(0.1, 1), k_s=1, width=(0.5, 1.2)),
        ),
    ],
)
@pytest.mark.slow
def test_fits_in_wave_optics_and_with_a_log_normal(paper, options, priors):
    scenario = paper.with_options(baseline="AU", f_pbh=0.5, n_grb=120, **options)
    mock = picosim.simulate_mission(scenario)
    fit, truth = fit_population(mock.observed, priors, scenario), picosim.true_population(mock)
    assert fit.converged and fit.conclusion.goodness_of_fit > 1e-3 and fit.samples["log10_f_pbh"].std() < 0.2
    for name, values in fit.samples.items():
        assert abs(values.mean() - truth[name]) <= 3.5 * values.std() + 1e-9
    assert np.isfinite(picosim.posterior_predictive(fit, mock.observed, scenario, draws=2).predicted).all()


def test_options_that_a_fit_lacks_are_refused_by_name(mock, paper):
    with pytest.raises(InputError, match="velocity"):
        fit_population(mock.observed, model=paper.with_options(velocity=100))
    for fit in (PopulationLikelihood, lambda data, **model: picosim.fit_event(data, 0, **model)):
        for name, value in (("optics", "wave"), ("mass_function", picosim.LogNormal(width=1))):
            with pytest.raises(InputError, match=name):
                fit(mock.observed, model=paper.with_options(**{name: value}))
