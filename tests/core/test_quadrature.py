import numpy as np
import pytest

from picosim.core.quadrature import gauss_for


def test_the_gauss_rule_of_a_sample_keeps_its_moments():
    samples = np.random.default_rng(0).gamma(2, size=200)
    nodes, weights = gauss_for(samples, np.ones(200), 3)
    assert [weights @ nodes**power for power in range(6)] == pytest.approx(
        [np.sum(samples**power) for power in range(6)]
    )
