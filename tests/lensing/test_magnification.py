import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import k1e

from picosim import InputError, excess_magnification
from picosim.lensing.gaussian import SIGMAS_PER_RADIUS

PROFILES = ["gaussian", "disk"]


def test_reference_values(reference):
    for profile, rows in reference("magnification").groupby("profile"):
        ours = excess_magnification(rows.y, rows.source_radius, "disk" if profile == "disk" else "gaussian")
        np.testing.assert_allclose(ours, rows.excess, rtol=1e-4)


@pytest.mark.parametrize("profile", PROFILES)
@pytest.mark.parametrize("radius", [0, 0.01, 1, 30, 1e4])
def test_the_sum_rule(profile, radius):
    offset = np.geomspace(1e-7, 1e8, 2_000_000)
    total = np.trapezoid(excess_magnification(offset, radius, profile) * offset**2, np.log(offset))
    assert total == pytest.approx(1, rel=1e-4)


def test_closed_forms_at_the_center():
    radius = np.geomspace(1e-4, 100, 40)
    sigma = radius / SIGMAS_PER_RADIUS
    np.testing.assert_allclose(
        excess_magnification(0, radius, "disk"), np.sqrt(1 + 4 / radius**2) - 1, rtol=1e-4
    )
    gaussian = k1e(sigma**-2) / sigma**2 - 1
    np.testing.assert_allclose(excess_magnification(0, radius), gaussian, rtol=1e-4)


@given(st.floats(-5, 5), st.floats(-5, 6), st.sampled_from(PROFILES))
def test_magnification_is_positive_and_falls_with_distance(log_radius, log_offset, profile):
    near, far = excess_magnification(10**log_offset * np.array([1, 1.5]), 10**log_radius, profile)
    assert 0 < far <= near * (1 + 1e-6)


@pytest.mark.parametrize("arguments", [(-1, 1), (1, -1), (np.nan, 1), (1, 1, "square")])
def test_bad_input(arguments):
    with pytest.raises(InputError):
        excess_magnification(*arguments)
