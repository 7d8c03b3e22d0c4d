"""Every public result gives a table, says what it assumed, has a short repr, and draws on a user's axes."""

import inspect
import pickle
import typing
from dataclasses import replace

import numpy as np
import pytest
from astropy.table import Table
from matplotlib.figure import Figure

import picosim
from picosim import plots
from picosim.core.results import Result

MISSION = {"n_grb", "area_cm2", "band_kev"}
MODEL = MISSION | {"size_law"}
LIMIT = MODEL | {"confidence"}
MASSES = [1e-13, 1e-12, 1e-11, 1e-10]

# These give a part of a scenario, a curve, a stored chain, plain quantities or photons, and no result.
INPUTS = {"Scenario", "Response", "LightCurve", "MassTable", "LensDensity", "DensityTable", "Bound", "Chain"}
PLAIN = {"EinsteinRadii", "PhotonList"}


def classes_in(annotation):
    origin, parts = typing.get_origin(annotation), typing.get_args(annotation)
    own = [origin or annotation] if inspect.isclass(origin or annotation) else []
    return own + [each for part in parts for each in classes_in(part)]


def test_every_public_function_returns_results():
    functions = [each for name in picosim.__all__ if inspect.isfunction(each := getattr(picosim, name))]
    returned = {each.__name__: classes_in(each.__annotations__["return"]) for each in functions}
    del returned["read_orbit"]
    ours = {kind for each in returned.values() for kind in each if kind.__module__.startswith("picosim")}
    assert {kind.__name__ for kind in ours if not issubclass(kind, Result)} <= INPUTS | PLAIN
    results = {kind for kind in ours if issubclass(kind, Result)}
    assert len(results) > 15
    assert all(
        kind.__repr__ in (Result.__repr__, picosim.LimitSet.__repr__) for kind in results - {picosim.Catalog}
    )
    assert [name for name, kinds in returned.items() if list in kinds and results & set(kinds)] == []


@pytest.fixture(scope="module")
def made(small, mock):
    scenario, data = small.with_options(baseline="AU", mass=1e-11, n_grb=100), mock.observed
    few = picosim.Campaign(missions=5, workers=1)
    fit = picosim.fit_population(data.rows(slice(60)), picosim.Priors(), max_steps=20, workers=1)
    return {
        "limit": picosim.projected_limit(scenario),
        "limits": picosim.projected_limits(scenario, MASSES, k_s=[1, 10]),
        "volumes": picosim.volumes(scenario),
        "rates": picosim.expected_rates(scenario),
        "rate check": picosim.check_rates(scenario, few),
        "exclusions": picosim.limits_from_count(scenario, 1),
        "likelihood limits": picosim.likelihood_limits(data.rows(slice(60)), masses=[1e-11]),
        "calibration": picosim.calibrate(scenario, few),
        "design": picosim.design_mission(scenario, 0.01),
        "mock": mock,
        "observations": data,
        "verdict": picosim.check_data(data),
        "fit": fit,
        "prediction": picosim.posterior_predictive(fit, data.rows(slice(60)), draws=2),
        "catalog": scenario.sources.catalog,
    }


CASES = {
    "limit": (1, LIMIT),
    "limits": (8, LIMIT),
    "volumes": (20, MODEL),
    "rates": (1, MODEL),
    "rate check": (11, MODEL),
    "exclusions": (2, LIMIT),
    "likelihood limits": (1, LIMIT),
    "calibration": (2, LIMIT),
    "design": (1, LIMIT),
    "mock": (250, MISSION),
    "observations": (250, MISSION),
    "verdict": (1, MISSION),
    "fit": (512, MODEL),
    "prediction": (60, MODEL),
    "catalog": (20, set()),
}


@pytest.mark.parametrize("name", CASES)
def test_a_result_gives_tables_with_its_assumptions(made, name, tmp_path):
    result, (rows, assumed) = made[name], CASES[name]
    table, frame = result.to_table(), result.to_pandas()
    assert len(table) == len(frame) == rows and len(repr(result)) < 300
    picosim.write_table(table, tmp_path / "result.fits")
    stored = Table.read(tmp_path / "result.fits", unit_parse_strict="silent").meta.get("ASSUMED", "")
    for text in (table.meta.get("assumed", ""), frame.attrs.get("assumed", ""), stored):
        assert assumed <= {each.partition(" = ")[0] for each in text.split("; ")}


def test_a_list_of_limits_is_still_a_list(made):
    limits = made["limits"]
    assert isinstance(limits, list) and list(limits.to_table()["f_limit"]) == [x.f_limit for x in limits]
    assert len((limits[:2] + limits[5:]).to_pandas()) == len(pickle.loads(pickle.dumps(limits[:5]))) == 5
    assert limits.to_pandas().attrs["units"] == {"baseline_km": "km", "mass_msun": "solMass"}


def test_assumptions_follow_the_scenario(small):
    changed = small.with_options(n_grb=77, area=500, bandpass=(20, 200))
    limits = picosim.LimitSet(
        [picosim.projected_limit(small), picosim.projected_limit(changed, confidence=0.9)]
    )
    expected = {"n_grb": 77, "area_cm2": "500", "band_kev": "20-200", "confidence": 0.9}
    assert expected.items() <= limits[1].assumed.items() and limits.assumed["n_grb"] == [3000, 77]
    (note,) = plots.limits_figure(limits[1]).texts
    assert "90% confidence; 77 bursts; 500 cm²; 20-200 keV" in note.get_text()
    with pytest.raises(picosim.InputError, match="two values at one mass"):
        plots.limits_figure(limits)


FIGURES = [
    *(("limits", name, 1) for name in ("limits", "exclusions", "likelihood limits", "design")),
    ("calibration", "calibration", 3),
    ("corner", "fit", 16),
    ("trace", "fit", 3),
    ("predictive", "prediction", 1),
    ("counts", "mock", 1),
    ("snr", "observations", 1),
]


@pytest.mark.parametrize(("figure", "name", "panels"), FIGURES)
def test_a_result_draws_on_a_users_axes(made, figure, name, panels):
    draw, page = getattr(plots, f"{figure}_figure"), Figure()
    spare, *own = page.subplots(1, 1 + panels)
    assert draw(made[name], ax=own[0] if panels == 1 else own) is page
    assert len(page.axes) == 1 + panels and not (spare.has_data() or page.texts)
    assert all(axes.has_data() for axes in own if axes.get_visible())
    assert any("bursts;" in text.get_text().replace("\n", " ") for axes in own for text in axes.texts)


def test_limits_on_extended_lenses_draw_alone(made):
    limits = picosim.LimitSet(
        replace(limit, scenario=limit.scenario.with_options(shape="nfw", r90=r90))
        for r90 in (0.1, 1)
        for limit in made["limits"][:4]
    )
    assert list(limits.to_table()["r90_rsun"]) == [0.1] * 4 + [1] * 4
    assert plots.reach_figure(limits).axes[0].get_ylim() == pytest.approx((0.1, 1))
    labels = plots.limits_figure(limits).axes[0].get_legend_handles_labels()[1]
    assert "1 AU apart, R90 = 0.1 solRad" in labels and "Excluded: Evaporation" not in labels


def test_every_figure_takes_axes():
    names = [name for name in plots.__all__ if name.endswith("_figure")]
    assert [name for name in names if "ax" not in inspect.signature(getattr(plots, name)).parameters] == []


def test_a_subfigure_is_filled_and_wrong_axes_are_refused(made):
    page = Figure()
    left, right = page.subfigures(1, 2)
    assert plots.trace_figure(made["fit"], ax=right) is page and (len(left.axes), len(right.axes)) == (0, 3)
    for wrong, message in ((right, "has axes already"), (left.subplots(2), "must be 3 axes")):
        with pytest.raises(picosim.InputError, match=message):
            plots.trace_figure(made["fit"], ax=wrong)


def test_a_drawn_curve_passes_through_the_limits(made):
    line = plots.limits_figure(made["limits"]).axes[0].lines[1]
    assert line.get_label() == "1 AU apart, burst sizes × 10"
    marked = line.get_xydata()[:: line.get_markevery()]
    assert marked == pytest.approx(
        np.array([[x.mass_msun, x.f_limit] for x in made["limits"][4:]]), rel=1e-9, abs=0
    )
