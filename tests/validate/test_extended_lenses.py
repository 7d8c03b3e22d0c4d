import numpy as np
import pytest

import picosim
from picosim import InputError
from picosim.lensing.shapes import SHAPES


@pytest.fixture(scope="module")
def forty(paper):
    return paper.with_options(catalog=paper.sources.catalog[:40])


@pytest.mark.parametrize("row", [1, 2, 5])
@pytest.mark.slow
def test_the_reference_limits(forty, reference, row):
    known = reference("extended_limits").iloc[row]
    scenario = forty.with_options(
        shape=known["shape"], r90=known.r90_rsun, mass=known.mass_msun, baseline=f"{known.baseline_km} km"
    )
    assert picosim.projected_limit(scenario).f_limit == pytest.approx(known.f_limit, rel=0.03)


@pytest.mark.parametrize("shape", SHAPES)
def test_a_small_lens_gives_the_point_masses_limit(forty, shape):
    point = forty.with_options(baseline="AU", mass=1e-10)
    found = picosim.projected_limit(point.with_options(shape=shape, r90=0.003)).f_limit
    assert found == pytest.approx(picosim.projected_limit(point).f_limit, rel=2e-3)


@pytest.mark.parametrize(
    "options",
    [{"shape": "uniform", "r90": 4, "mass": 1e-10}, {"shape": "nfw", "r90": 30, "mass": 1e-11}],
    ids=["critical", "cusp"],
)
@pytest.mark.slow
def test_mock_and_analytic_rates_agree(small, options):
    scenario = small.with_options(baseline="AU", f_pbh=0.3, **options)
    levels = picosim.check_rates(scenario, picosim.Campaign(10, seed=1)).levels
    assert len(levels) == 4
    for rate in levels.values():
        assert rate.analytic > 20
        assert abs(rate.pull) < 3.5


def test_a_mock_keeps_its_table_of_density(small, root, tmp_path):
    shape = picosim.read_density_table(root / "data/examples/lens_shape.csv")
    mock = picosim.simulate_mission(small.with_options(shape=shape, r90="1e5 km", n_grb=5), seed=1)
    picosim.write_mock(mock, tmp_path / "a.h5")
    assert picosim.read_mock(tmp_path / "a.h5").truth.scenario.lenses == mock.truth.scenario.lenses
    assert np.all(mock.observed["counts"] > 0)
    with pytest.raises(InputError, match="another shape or r90"):
        picosim.report_fit([mock], tmp_path / "fit")


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("limits --shape nfw", "needs r90"),
        ("limits --r90 1", "shape 'point' cannot honor r90"),
        ("limits --shape nwf --r90 1", "Did you mean 'nfw'"),
        ("limits --shape nfw --r90 1 --r90 1kg", "r90"),
        ("limits --shape nfw --r90 1 --optics wave", "optics 'wave' cannot honor shape 'nfw'"),
        ("limits --shape nfw --r90 1 --profile disk", "cannot honor profile 'disk'"),
        ("limits --shape nfw --r90 1 --mass 1e-10 --method monte-carlo", "monte-carlo cannot honor shape"),
        ("limits --shape nfw --r90 1 --r90 2 --k-s 1 --k-s 2 --curves out", "one baseline and one k_S"),
    ],
)
def test_refusals(cli, line, cause):
    assert cause in " ".join(cli(line, 2).split())


@pytest.mark.slow
def test_the_reach_is_written_as_a_table_a_figure_and_curves(cli, tmp_path):
    grid = "--shape nfw --r90 1 --r90 10 --mass 1e-11 --mass 1e-9"
    rows = cli(f"limits {grid} --curves out --plot reach.png -o reach.csv --json")["limits"]
    assert [row["r90_rsun"] for row in rows] == [1, 1, 10, 10]
    assert rows[2]["f_limit"] > rows[0]["f_limit"]
    curves = picosim.read_edo_bounds(tmp_path / "out", "nfw")
    np.testing.assert_allclose(curves[1].f_pbh, [row["f_limit"] for row in rows[:2]], rtol=1e-5)
    assert (tmp_path / "reach.png").stat().st_size > 10_000
