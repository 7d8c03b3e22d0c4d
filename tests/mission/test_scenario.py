import astropy.units as u
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from picosim import InputError, Mission
from picosim.data.observations import with_statistic


@pytest.mark.parametrize(
    "options, cause",
    [
        ({"mass": -1}, "mass"),
        ({"mass": "3 km"}, "converted"),
        ({"f_pbh": 1.5}, "f_pbh"),
        ({"f_pbh": np.nan}, "f_pbh"),
        ({"baseline": "Mars"}, "unknown baseline"),
        ({"baseline": 7e5}, "needs a unit"),
        ({"n_grb": 10**12}, "n_grb"),
        ({"bandpass": (150, 15)}, "bandpass"),
        ({"optics": "wave", "profile": "disk"}, "disk"),
        ({"basline": "AU"}, "Did you mean 'baseline'"),
    ],
)
def test_bad_options_name_their_cause(paper, options, cause):
    with pytest.raises(InputError, match=cause):
        paper.with_options(**options)


def test_units_are_converted(paper):
    scenario = paper.with_options(mass="2e21 g", baseline=1 * u.au, background="1e5 ph/(m2 s)")
    assert scenario.lenses.mass_msun == pytest.approx(1.0058e-12, rel=1e-4)
    assert scenario.mission.baseline.value == pytest.approx(1.495978707e8)
    assert scenario.mission.detectors[1].background_rate == pytest.approx(24_000)


@given(st.integers(0, 10**9), st.integers(1, 10**9), st.floats(0, 1e6))
def test_equal_detectors_give_the_papers_statistic(first, second, background):
    columns = {
        "counts": np.array([[first, second]]),
        "background": np.full((1, 2), background),
        "t90": np.ones(1),
    }
    snr = with_statistic(columns | {"area": np.full((1, 2), 1300.0)}, Mission())["snr"]
    assert snr[0] == pytest.approx((first - second) / np.sqrt(first + second), abs=1e-6)
