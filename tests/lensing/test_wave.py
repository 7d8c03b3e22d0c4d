import mpmath
import numpy as np
import pytest

from picosim import excess_magnification, wave_excess
from picosim.lensing.gaussian import SIGMAS_PER_RADIUS
from picosim.lensing.magnification import excess_at, source_of
from picosim.mission.exposure import expose
from picosim.sources.spectra import spectral_shape


def test_reference_values(reference):
    rows = reference("wave_optics")
    ours = [float(wave_excess(row.y, row.gaussian_sigma, row.w)) for row in rows.itertuples()]
    np.testing.assert_allclose(ours, rows.excess, atol=1e-4)


@pytest.mark.parametrize("w, y", [(0.01, 3), (1, 1), (7, 0.4)])
def test_a_point_source_matches_the_hypergeometric_function(w, y):
    exact = np.pi * w / -np.expm1(-np.pi * w) * abs(mpmath.hyp1f1(0.5j * w, 1, 0.5j * w * y * y)) ** 2
    assert 1 + wave_excess(y, 0, w) == pytest.approx(float(exact), rel=1e-4)


@pytest.mark.slow
def test_geometric_optics_returns_at_large_w():
    offset = np.array([0.3, 1.0, 2.0])
    np.testing.assert_allclose(
        wave_excess(offset, 0.5, 300), excess_magnification(offset, 0.5 * SIGMAS_PER_RADIUS), atol=1e-3
    )


@pytest.mark.parametrize("w, sigma", [(0.1, 0.5), (2, 0.1), (2, 1)])
@pytest.mark.slow
def test_the_table_averages_over_the_detected_spectrum(paper, w, sigma):
    exposure, catalog, offset = (
        expose(paper.with_options(optics="wave")),
        paper.sources.catalog,
        np.array([0, 0.5, 1.5, 4]),
    )
    energy = np.geomspace(15, 150, 121)[1::2]
    shares = spectral_shape(energy, catalog.alpha[0], catalog.epeak[0]) * energy
    scaled = w * energy / np.average(energy, weights=shares)
    direct = np.average([wave_excess(offset, sigma, each) for each in scaled], axis=0, weights=shares)
    magnifier = exposure.lensing.magnifier
    source = source_of(magnifier, sigma * SIGMAS_PER_RADIUS, float(w), exposure.spectrum[0])
    np.testing.assert_allclose(
        [excess_at(magnifier, source, y) for y in offset], direct, atol=0.01 * direct[0]
    )
