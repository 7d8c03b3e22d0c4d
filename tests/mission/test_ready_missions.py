import numpy as np
import pytest
from matplotlib.figure import Figure

import picosim

KONUS_PER_YEAR = 125  # NASA's GCN mission page


def test_konus_and_gbm_share_the_real_number_of_bursts(root, published):
    folder, scenario = published / "real/catalogs", picosim.read_mission(root / "mocks/konus_gbm.toml")
    names = np.loadtxt(folder / "konus_wind.csv", str, delimiter=",", skiprows=1, usecols=0)
    share_with_redshift = np.sum(names >= "080714") / (KONUS_PER_YEAR * scenario.mission.duration.value)
    real = len(picosim.match_catalogs(folder / "konus_wind.csv", folder / "fermigbrst.xls").table)
    assert 0.5 < scenario.mission.n_grb * share_with_redshift / real < 2


def test_the_earth_leaves_opposite_satellites_a_belt_of_sky(root):
    mission = picosim.read_mission(root / "mocks/daksha_leo.toml").mission
    belt = np.sqrt(1 - (6478 / 7028.137) ** 2)
    assert mission.sky.chances[0b11] == pytest.approx(0.8**2 * belt, rel=0.01)


def test_the_figures_show_the_fleet(small):
    fleet = [{"orbit": {"altitude": 600}}, {"orbit": "L2"}]
    scenario = small.with_options(spacecraft=fleet, duration=4, yearly_rate=1000)
    figure = Figure()
    orbits, baselines, years = figure.subplots(3)
    assert picosim.plots.orbits_figure(scenario, ax=orbits) is figure
    assert 1000 * 10 ** np.hypot(*orbits.lines[2].get_data()) == pytest.approx(1.5e6, rel=0.03)
    picosim.plots.baselines_figure(scenario, ax=baselines)
    share, edges, _ = baselines.patches[0].get_data()
    # The mean sine of an isotropic angle is π/4.
    mean = np.sum(share * np.diff(np.log10(edges)) * np.sqrt(edges[1:] * edges[:-1]))
    assert mean == pytest.approx(np.pi / 4 * 1.51e6, rel=0.02)
    picosim.plots.years_figure(scenario, years=[4, 1], ax=years, workers=1)
    last = picosim.projected_limit(scenario, workers=1).f_limit
    assert years.lines[0].get_xydata().ravel() == pytest.approx([1, 4 * last, 4, last], rel=0.01)
    with pytest.raises(picosim.InputError, match="no orbits"):
        picosim.plots.orbits_figure(small)


@pytest.mark.slow
def test_the_legend_of_eight_spacecraft_hides_no_baselines(paper):
    fleet = [{"name": f"spacecraft {n}", "position": [0, 10.0**n, 0]} for n in range(8)]
    figure = picosim.plots.baselines_figure(paper.with_options(spacecraft=fleet))
    figure.draw_without_rendering()
    (axes,) = figure.axes
    legend = axes.get_legend().get_window_extent()
    assert not legend.overlaps(axes.bbox) and axes.bbox.height > 3.5 * figure.dpi
    assert figure.bbox.count_contains(legend.corners()) == 4
