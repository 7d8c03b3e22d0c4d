import json
import subprocess
import sys

import numpy as np
import pytest
from scipy import stats

from picosim import InputError, Prior, Priors
from picosim.cli.priors import build_priors
from picosim.inference.likelihood import instrument
from picosim.inference.likelihood.base import Space
from picosim.inference.likelihood.instrument import ERRORS, Errors
from picosim.inference.parameters import BASIC, POPULATION, LinearPrior
from picosim.plots.corners import label_of

# A new record and its formula, and nothing else. It comes first, so that whatever counts columns goes wrong.
WITH_A_NEW_PARAMETER = """
import json, numpy as np, picosim
from picosim.inference import parameters
from picosim.inference.parameters import LinearPrior

shift = parameters.Parameter("shift", (-2, 2), LinearPrior(low=-1, high=1), "A shift", optional=True)
parameters.POPULATION = parameters.Parameters([shift, *parameters.POPULATION])

from picosim.inference.likelihood.lens_model import LensModel

def points(self, rows, plain=LensModel.points):
    lenses, named = plain(self, rows), self.parameters.named(np.atleast_2d(rows))
    return lenses._replace(f_pbh=lenses.f_pbh * 10 ** named.get("shift", 0))

LensModel.points = points

from picosim.cli.priors import build_priors

def refusal(function, *arguments):
    try:
        function(*arguments)
    except picosim.InputError as error:
        return str(error)

scenario = picosim.Scenario().with_options(baseline="AU", mass=1e-11, f_pbh=0.5, n_grb=100)
data = picosim.simulate_mission(scenario).observed
priors = build_priors(["mass=1e-11", "f_pbh=0.05", "k_s=1"], ["shift=-0.5:2"], None)
fit = picosim.fit_population(data, priors, max_steps=50)
print(json.dumps(fit.summary() | {
    "labels": [axes.get_ylabel() for axes in picosim.plots.trace_figure(fit).axes],
    "predicted": picosim.posterior_predictive(fit, data, draws=2).predicted.shape,
    "refusals": [
        refusal(picosim.PopulationLikelihood, data, priors),
        refusal(picosim.fit_event, data, 0, priors),
        refusal(build_priors, ["shift=3"], None, None),
        refusal(build_priors, None, None, ["shift=1:1"]),
    ],
}))
"""


def test_a_record_and_a_formula_are_all_that_a_new_parameter_needs():
    run = subprocess.run([sys.executable, "-c", WITH_A_NEW_PARAMETER], capture_output=True, text=True)
    assert run.returncode == 0, run.stderr
    found = json.loads(run.stdout)
    shift = found["parameters"]["shift"]  # It must make up the factor of 10 that f_PBH lacks.
    assert abs(shift["q50"] - 1) < 3.5 * (shift["q84"] - shift["q16"]) / 2 < 0.6
    assert found["parameters"]["log10_mass_over_k_s2"]["q50"] == -11
    assert found["priors"]["shift"] == "uniform from -0.5 to 2"
    assert found["labels"] == ["A shift"] and found["predicted"] == [2, 60]
    causes = "cannot honor shift", "cannot honor shift", "between -2 and 2", "takes no log-normal prior"
    for cause, refusal in zip(causes, found["refusals"], strict=True):
        assert cause in refusal


def test_points_and_names_are_inverses():
    points = BASIC.points({"log10_k_s": [1, 2], "log10_f_pbh": -1, "log10_mass": -12})
    assert points.tolist() == [[-12, -1, 1], [-12, -1, 2]]
    np.testing.assert_array_equal(BASIC.points(BASIC.named(points)), points)


def test_the_errors_follow_their_records():
    rows = instrument.draw(np.random.default_rng(0), 2000)
    coordinates, records = ERRORS.named(rows), instrument.records(rows)
    for each in ERRORS:
        own = each.prior.draw(np.random.default_rng(1), 2000)
        assert stats.ks_2samp(coordinates[each.key], own).pvalue > 1e-3
        np.testing.assert_array_equal(records[each.key], coordinates[each.key])
    slopes = coordinates["brightness_slope"] ** 2 + coordinates["duration_slope"] ** 2
    np.testing.assert_allclose(ERRORS.log_prior(rows), -0.5 * slopes / 0.3**2)
    assert Errors.sample_of(instrument.named(rows), 7) == pytest.approx(rows[7])


def test_the_sampler_sees_the_free_parameters_and_each_pairs_errors():
    space = Space(Priors(mass=1e-12, width=(0.5, 1)), pairs=2)
    drawn = space.draw(np.random.default_rng(0), 3)
    sampled, full = dict(zip(space.names, drawn.T, strict=True)), space.full(drawn)
    assert "log10_mass" not in sampled and set(POPULATION.named(full)["log10_mass"]) == {-12}
    np.testing.assert_array_equal(POPULATION.named(full)["log10_width"], sampled["log10_width"])
    second = ERRORS.named(space.errors_of(full)[:, 1])
    np.testing.assert_array_equal(second["log10_tails"], sampled["log10_tails_2"])
    assert label_of("log10_tails_2") == r"$\log_{10}$ tails 2"


def test_a_linear_prior_may_be_negative():
    prior = LinearPrior(low=-3, high=1, median=-1, width=0.2)
    assert stats.kstest(prior.draw(np.random.default_rng(0), 2000), stats.norm(-1, 0.2).cdf).pvalue > 1e-3
    assert str(prior) == "normal about -1 with 0.2 from -3 to 1"
    with pytest.raises(InputError, match="greater than 0"):
        Prior(low=-3, high=1)


def test_the_flags_change_the_records_priors(cli):
    assert build_priors(None, None, None) == Priors() and Priors().width is None
    priors = build_priors(["k-s=2"], ["mass=2e18 g:1e-10"], ["width=1:0.1"])
    assert priors.k_s == Prior(low=2, high=2) and priors.mass.low == pytest.approx(1e-15, rel=0.01)
    assert priors.width == Prior(low=0.1, high=2, median=1, width=0.1)
    with pytest.raises(InputError, match="k_s was already set"):
        build_priors(["k_s=2"], ["k_s=1:2"], None)
    shown = "".join(cli("fit --help").split())
    for name, prior in Priors():
        assert f"{name}={prior.low:g}:{prior.high:g}".replace("e-0", "e-") in shown
