import numpy as np
import pytest
from scipy import stats

from picosim import Response
from picosim.measure.counts import Counts, Spectra, off_burst_fit
from picosim.measure.ratio import compare
from picosim.measure.spectral_fit import Shape, View, fit_spectrum

BAND, UNLIKELY = (20.0, 300.0), 1e-3
EDGES = np.geomspace(*BAND, 13)


def observe(random, slope, flux, shape):
    """A detector whose area goes as E^slope, with a background that is known from as long a time."""
    response = Response.from_points(np.array(BAND), 100 * (np.array(BAND) / 80) ** slope)
    view = View(
        Counts(1.0, *np.zeros((4, 12))),
        EDGES[:-1],
        EDGES[1:],
        *response.folding_rule(EDGES, np.ones(12, bool)),
    )
    total, off = random.poisson(flux * view.folded(shape, BAND) + 200) * 1.0, random.poisson(200, 12) * 1.0
    return view._replace(counts=Counts(1.0, total, total, off, off))


@pytest.mark.slow
def test_errors_hold_when_the_responses_differ_so_much_that_the_shape_matters():
    random, shape, pulls, counting, flat = np.random.default_rng(0), Shape(-0.8, 150, -2.4), [], [], []
    for _ in range(150):
        views = observe(random, -1, 60, shape), observe(random, 1, 50, shape)
        fluxes = compare(views, fit_spectrum(views, BAND), BAND)
        assert np.hypot(*fluxes.error / fluxes.flux) == pytest.approx(fluxes.whole.error / fluxes.whole.ratio)
        pulls.append((fluxes.whole.ratio - 1.2) / fluxes.whole.error)
        relative = [
            np.sqrt(np.sum(each.counts.total + each.counts.background)) / each.counts.net.sum()
            for each in views
        ]
        counting.append((fluxes.whole.ratio / 1.2 - 1) / np.hypot(*relative))
        flat.append(fluxes.flat_p_value)
    assert abs(np.mean(pulls)) < 3 / np.sqrt(150) and abs(np.std(pulls) - 1) < 3 / np.sqrt(300)
    assert np.std(counting) - 1 > 3 / np.sqrt(300)
    assert stats.kstest(flat, "uniform").pvalue > UNLIKELY


def test_a_ratio_that_changes_with_energy_is_caught():
    random = np.random.default_rng(0)
    views = observe(random, 0, 300, Shape(-1.0)), observe(random, 0, 300, Shape(-1.15))
    fluxes = compare(views, fit_spectrum(views, BAND), BAND)
    assert fluxes.flat_p_value < 1e-6
    assert fluxes.bands[0].ratio < 1 < fluxes.bands[2].ratio


def test_a_background_is_unbiased_with_few_counts_and_knows_its_variance():
    edges = np.array([*range(-20, 1, 2), *range(10, 61, 5)], float)
    expected = np.diff(0.3 * edges + 0.004 * edges**2 + 1e-4 * edges**3)[:, None]
    counts = np.random.default_rng(0).poisson(0.8 * expected, (len(expected), 20_000)) * 1.0
    spectra = Spectra(edges[:-1], edges[1:], 0.8 * np.diff(edges), counts, counts)
    fitted, _, p_value = off_burst_fit(spectra, (0, 10), [(-20, -2), (15, 60)], 2)
    assert fitted.background.mean() == pytest.approx(0.8 * 3.5, abs=3 * stats.sem(fitted.background))
    assert fitted.background.var() == pytest.approx(
        fitted.background_variance.mean(), rel=3 * np.sqrt(2 / 20_000)
    )
    assert p_value > UNLIKELY > off_burst_fit(spectra, (0, 10), [(-20, -2), (15, 60)], 1)[2]
