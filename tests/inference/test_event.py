import itertools

import numpy as np
import pytest
from scipy import stats

import picosim
from picosim import InputError, Priors, fit_event


@pytest.mark.slow
def test_a_small_simulation_based_calibration(paper):
    priors, random, ranks = (
        Priors(mass=(1e-12, 1e-9), f_pbh=(0.1, 1), k_s=(0.3, 3)),
        np.random.default_rng(0),
        [],
    )
    for number in itertools.takewhile(lambda _: len(ranks) < 25, itertools.count()):
        mass, f_pbh, k_s = 10 ** priors.draw(random, 1)[0]
        mock = picosim.simulate_mission(
            paper.with_options(baseline="AU", mass=mass, k_s=k_s, f_pbh=f_pbh, n_grb=2), mission=number
        )
        for burst in np.flatnonzero(mock.observed["detected"]):
            fit, truth = (
                fit_event(mock.observed, burst, priors, effective_samples=100, workers=1),
                picosim.true_event(mock, burst),
            )
            ranks.append([np.mean(values < truth[name]) for name, values in fit.samples.items()])
    for column in np.transpose(ranks):
        assert stats.kstest(column, "uniform").pvalue > 1e-3


def test_with_no_other_lens_the_samples_reproduce_the_two_counts(mock):
    data = mock.observed
    burst = np.abs(data["snr"]).argmax()
    samples = fit_event(data, burst, Priors(f_pbh=1e-6), effective_samples=200).samples
    brighter = 1 + picosim.excess_magnification(
        10 ** samples["log10_offset"], 10 ** samples["log10_source_radius"]
    )
    error = np.sqrt(data["counts"][burst].sum()) / 1300
    fluence = brighter * 10 ** samples["log10_flux"] * data["t90"][burst]
    assert np.mean(np.abs(fluence - data.fluence[burst].max()) < 3 * error) > 0.98


def test_a_burst_that_was_not_detected_is_refused(mock):
    with pytest.raises(InputError, match="not a detection"):
        fit_event(mock.observed, mock.observed["detected"].argmin())
