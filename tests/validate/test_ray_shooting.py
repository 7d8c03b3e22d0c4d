import numpy as np
import pytest

import picosim
from picosim.lensing.gaussian import SIGMAS_PER_RADIUS
from picosim.validate.ray_shooting import shoot


@pytest.mark.parametrize("einstein, offset", [(100, 1), (100, 0.1), (3, 1), (1, 0.5), (0.2, 3)])
def test_one_lens_gives_the_known_magnification(einstein, offset):
    traced = shoot(np.array([[0.4, 0.6 * offset * einstein, 0.8 * offset * einstein, einstein**2]]))
    assert traced == pytest.approx(
        1 + picosim.excess_magnification(offset, SIGMAS_PER_RADIUS / einstein), rel=2e-3
    )


def test_two_lenses_at_one_place_act_as_one():
    assert shoot(np.array([[0.4, 3.0, 0, 4.0]] * 2)) == pytest.approx(
        shoot(np.array([[0.4, 3.0, 0, 8.0]])), rel=2e-3
    )


def test_a_large_source_behind_two_planes_gains_each_lenss_sum_rule():
    assert shoot(np.array([[0.3, 0.5, 0, 0.01], [0.7, -1.0, 0, 0.02]])) - 1 == pytest.approx(
        0.01 * np.exp(-0.125) + 0.02 * np.exp(-0.5), rel=0.05
    )


def test_weak_lenses_multiply(paper):
    mock = picosim.simulate_mission(paper.with_options(mass=1e-11, f_pbh=0.2, n_grb=200))
    product, several = mock.truth.bursts["magnification"], mock.truth.bursts["n_drawn"] > 1
    error = np.abs(picosim.ray_shot_magnifications(mock) / product - 1)[several]
    assert several.sum() > 20 and 0 < np.median(error) < 0.1 * np.median(product[several] - 1)
