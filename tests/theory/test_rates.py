import numpy as np
import pytest
from scipy import stats

from picosim import CountModel, expected_rates, projected_limit
from picosim.theory import log_transforms
from picosim.theory.rates import LEVELS


def test_the_transforms_invert_a_known_compound_poisson_sum():
    """Normal jumps, three on average, sum to a Poisson mixture of normals."""
    size = np.exp(log_transforms.LOG_JUMP_MIN + log_transforms.STEP * np.arange(log_transforms.JUMPS))
    exponent = (
        3
        * 2
        * stats.norm.pdf(size, scale=0.1)
        * size
        * log_transforms.STEP
        @ log_transforms.exponent_matrix()
    )
    x, jumps = np.exp(log_transforms.LOG_X)[100:], np.arange(1, 40)[:, None]
    exact = np.sum(stats.poisson.pmf(jumps, 3) * 2 * stats.norm.sf(x, scale=0.1 * np.sqrt(jumps)), axis=0)
    np.testing.assert_allclose((-np.expm1(exponent) @ log_transforms.tail_matrix())[100:], exact, atol=1e-5)


@pytest.mark.slow
def test_reference_rates(paper, reference):
    for row in reference("mock_rates").itertuples():
        rates = expected_rates(
            paper.with_options(baseline=f"{row.baseline_km} km", mass=row.mass_msun, f_pbh=row.f_pbh)
        )
        np.testing.assert_allclose([getattr(rates, level) for level in LEVELS], row[5:], rtol=0.03)
        assert rates.false_alarms == pytest.approx(3000 * 2 * stats.norm.sf(5))


def test_rare_lenses_give_the_volume(small):
    rates = expected_rates(small.with_options(f_pbh=1e-5, baseline="AU", mass=1e-11))
    assert rates.noiseless == pytest.approx(rates.lenses_in_volume, rel=0.01)


def test_limits_from_counts(small):
    model, projected = CountModel(small), projected_limit(small).f_limit
    assert model.upper_limit(0, "paper") == pytest.approx(projected)
    assert model.upper_limit(3, "paper") / projected == pytest.approx(
        stats.chi2.ppf(0.95, 8) / 2 / np.log(20), rel=1e-3
    )
    found = model.exclusion(10, "calibrated")
    means = [expected_rates(small.with_options(f_pbh=f)).observed for f in (found.f_low, found.f_high)]
    np.testing.assert_allclose(
        means, 3000 * stats.beta.ppf([0.025, 0.975], [10, 11], [2991, 2990]), rtol=2e-3
    )
    assert model.upper_limit(2000, "calibrated") == np.inf


def test_false_alarms_weaken_a_discovery(small):
    result = CountModel(small.with_options(snr=3)).exclusion(8, "calibrated")
    assert result.f_low == 0 and result.f_upper > 0
    assert result.p_value == pytest.approx(stats.binom.sf(7, 3000, 2 * stats.norm.sf(3)))
