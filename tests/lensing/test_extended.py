import numba
import numpy as np
import pytest
from scipy.special import i0e

import picosim
from picosim import InputError, excess_magnification
from picosim.core.threads import ordered_map
from picosim.lensing.extended import empty_table
from picosim.lensing.gaussian import SIGMAS_PER_RADIUS
from picosim.lensing.magnification import excess_at, geometric_magnifier, source_of
from picosim.lensing.projection import project
from picosim.lensing.shapes import SHAPES, soliton

SHELL = picosim.DensityTable(radii=(0, 0.6, 0.8, 1), density=(0, 0, 1, 0))
EVERY_SHAPE = pytest.mark.parametrize("shape", [*SHAPES, SHELL], ids=[*SHAPES, "shell"])


@pytest.mark.parametrize("shape", ["uniform", "nfw", "dressed"])
def test_the_reference_is_matched(reference, shape):
    rows = reference("extended_magnification").query("shape == @shape")
    found = excess_magnification(rows.y, rows.source_radius, shape=shape, r90=rows.r90)
    np.testing.assert_allclose(found, rows.excess, rtol=1e-3)


@EVERY_SHAPE
def test_the_sum_rule(shape):
    for r90, radius in [(0.01, 0.3), (0.4, 0.05), (1.18, 0.02), (3, 30), (200, 0.01), (1e4, 1e3)]:
        y = np.geomspace(1e-3 * radius, 300 * (1 + r90 + radius), 4000)
        excess = excess_magnification(y, radius, shape=shape, r90=r90)
        assert excess.min() > 0
        assert np.trapezoid(excess * y**2, np.log(y)) == pytest.approx(1, rel=1e-3)


@pytest.mark.parametrize("r90", [0.5, 0.97, 1.1, 1.18, 1.19, 1.3])
def test_a_uniform_sphere_near_its_critical_density_and_caustic(r90):
    """Against a plain sum over the image plane, with m(x) in closed form. Critical is R90 = 1.182."""
    sigma, cut, x = 0.004, r90 / 0.9 ** (1 / 3), np.arange(1e-4, 4, 2e-4)
    b = abs(x - (1 - (1 - np.minimum(x / cut, 1) ** 2) ** 1.5) / x)
    y = np.concatenate([np.linspace(0, 0.05, 20), np.linspace(0.05, 1.7, 150)])[:, None]
    summed = np.exp(-0.5 * ((b - y) / sigma) ** 2) * i0e(b * y / sigma**2) @ x * 2e-4 / sigma**2
    found = excess_magnification(y[:, 0], sigma * SIGMAS_PER_RADIUS, shape="uniform", r90=r90)
    np.testing.assert_allclose(found, summed - 1, rtol=1e-3)


def test_a_weak_lens_has_the_right_slope():
    """μ − 1 = 2κ is 1e-6 here, and two lines a millionth of the lens apart differ by its derivative."""
    cut, y = 1500.0, np.linspace(300, 1300, 200)
    near, far = (
        excess_magnification(y + gap, 1, shape="uniform", r90=cut * 0.9 ** (1 / 3)) for gap in (0, 1e-3)
    )
    depth = np.sqrt(1 - (y / cut) ** 2)
    np.testing.assert_allclose(near, 3 * depth / cut**2, rtol=2e-3)
    np.testing.assert_allclose((near - far) / 1e-3, 3 * y / (depth * cut**4), rtol=0.1)


@EVERY_SHAPE
def test_a_small_lens_is_a_point(shape):
    y, radius = np.geomspace(1e-3, 20, 12)[:, None], np.array([1e-3, 0.3, 30])
    found = excess_magnification(y, radius, shape=shape, r90=1e-5)
    np.testing.assert_allclose(found, excess_magnification(y, radius), rtol=1e-3)


@pytest.mark.parametrize(("shape", "cut"), [("uniform", 1.036), ("nfw", 1.450), ("dressed", 1.151)])
def test_the_cut_over_r90(shape, cut):
    assert project(SHAPES[shape])[0, -1, 0] == pytest.approx(cut, abs=5e-4)


def test_the_soliton_is_a_nodeless_state_in_virial_equilibrium():
    r = np.linspace(0, 16, 5000)
    psi, potential, slope, potential_slope = soliton.ground_state()(r)
    mass = np.trapezoid(psi**2 * r**2, r)
    assert psi[:-1].min() > 0
    assert np.trapezoid((psi * r)[r > soliton.CUT] ** 2, r[r > soliton.CUT]) < 1e-7 * mass
    energy = -potential[-1] - r[-1] * potential_slope[-1]  # so that V + E vanishes at infinity
    kinetic = np.trapezoid((slope * r) ** 2, r) / 2
    assert np.trapezoid((potential + energy) * (psi * r) ** 2, r) / 2 == pytest.approx(-2 * kinetic, rel=1e-5)


def test_a_table_gives_the_shape_that_it_samples():
    r = np.geomspace(1e-5, 1, 300)
    table = picosim.DensityTable(radii=(7 * r).tolist(), density=(1e30 * SHAPES["nfw"](r)).tolist())
    y = np.array([0, 0.3, 2, 6])
    found, named = (excess_magnification(y, 0.1, shape=shape, r90=3) for shape in (table, "nfw"))
    np.testing.assert_allclose(found, named, rtol=1e-3)


def test_only_extended_lenses_compile_the_extended_code():
    def has_extended_code(magnifier):
        excess = numba.njit(lambda lens: excess_at(lens, source_of(lens, 0.2, 1.0, 0), 1.0))
        assert excess(magnifier) > 0
        return "asinh" in excess.inspect_llvm(excess.signatures[0])  # Only `extended_sheets` calls it.

    assert not has_extended_code(geometric_magnifier("gaussian"))
    assert has_extended_code(geometric_magnifier("gaussian", "nfw"))


def test_values_do_not_depend_on_which_thread_filled_the_table():
    y, table = np.geomspace(0.01, 10, 300), geometric_magnifier("gaussian", "nfw").table
    alone = excess_magnification(y, 0.2, shape="nfw", r90=2)
    table[:] = empty_table()
    for found in ordered_map(lambda _: excess_magnification(y, 0.2, shape="nfw", r90=2), range(4), 4):
        np.testing.assert_array_equal(found, alone)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"shape": "nfw"}, "need each other"),
        ({"r90": 1}, "need each other"),
        ({"shape": "nwf", "r90": 1}, "Did you mean 'nfw'"),
        ({"shape": "nfw", "r90": np.nan}, "r90 must be"),
        ({"shape": "nfw", "r90": 1, "source_radius": 0}, "source_radius must be"),
        ({"shape": "nfw", "r90": 1, "profile": "disk"}, "cannot honor profile 'disk'"),
    ],
)
def test_refusals(options, cause):
    with pytest.raises(InputError, match=cause):
        excess_magnification(1, **{"source_radius": 1} | options)


@EVERY_SHAPE
def test_extreme_sizes_give_numbers(shape):
    sizes = np.array([1e-30, 1e-9, 1, 1e9, 1e30])
    found = excess_magnification(np.append(sizes, 0)[:, None, None], sizes[:, None], shape=shape, r90=sizes)
    assert np.all(np.isfinite(found) & (found > -1e-9))
