"""Every kind of limit gives one result, and a command gives what its function gives."""

import json
import pickle
import re
import warnings
from pathlib import Path

import pandas as pd
import pytest
from astropy.table import Table

import picosim
from picosim.io.tables.output import to_json

MASSES = [1e-13, 1e-11]
FLAGS = "--catalog few.csv --mass 1e-13 --mass 1e-11"


@pytest.fixture
def few(small, cli):
    """The scenario of `--catalog few.csv`."""
    picosim.write_table(small.sources.catalog[:3].to_table(), "few.csv")
    return picosim.Scenario().with_options(catalog=picosim.read_catalog("few.csv"))


def printed(result):
    return json.loads(to_json(result.summary()))


def files_in(folder):
    return {path.relative_to(folder): path.read_bytes() for path in Path(folder).rglob("*.*")}


def test_every_kind_has_the_documented_names_and_its_own_curve(few, root):
    scenario = few.with_options(baseline="AU", k_s=2, n_grb=6000, f_pbh=0.01)
    data = picosim.simulate_mission(scenario.with_options(n_grb=60)).observed
    sets = [
        picosim.report_limits(scenario, MASSES, statistic="likelihood"),
        picosim.projected_limits(scenario, MASSES),
        picosim.limits_from_count(scenario, 1, MASSES),
        picosim.likelihood_limits(data, scenario, MASSES),
    ]
    assert {type(each) for each in sets} == {picosim.LimitSet}
    limits = sum(sets, picosim.LimitSet())
    curves = limits.curves()
    assert [each.kind for each in curves] == ["expected", "projected", "paper", "calibrated", "likelihood"]
    for curve in curves:
        assert (curve.baseline_km, curve.k_s, curve.r90_rsun, list(curve.mass_msun)) == (
            1.5e8,
            2,
            None,
            MASSES,
        )
        assert list(curve.f_pbh) == [each.f_limit for each in limits if each.kind == curve.kind]
        assert bool(curve.bands) == (curve.kind in ("expected", "likelihood"))
    listed = set(re.findall(r"`(\w+)`", (root / "docs/limits.md").read_text()))
    assert set(limits.to_table().colnames) - listed == {"expected_q16", "expected_q50", "expected_q84"}
    labels = picosim.plots.limits_figure([sets[0], curves[-1]]).axes[0].get_legend_handles_labels()[1]
    starts = ["1 AU apart, by likelihood", "1 AU apart, by count", "Likelihood of every burst"]
    assert labels[:3] == [f"{start}, burst sizes × 2" for start in starts]


def test_limits_is_report_limits(cli, few):
    found = cli(f"limits {FLAGS} --baseline AU --k-s 1,2 --f-pbh 0.1 -o a/t.ecsv --curves a --json")
    scenario = few.with_options(f_pbh=0.1)
    limits = picosim.report_limits(scenario, MASSES, "AU", [1, 2], output="b/t.ecsv", curves="b")
    assert found == printed(limits) == printed(pickle.loads(pickle.dumps(limits)))
    assert files_in("a") == files_in("b") and len(files_in("a")) == 3
    assert limits[0].lenses_in_volume == pytest.approx(0.1 * 2.9957 / limits[0].f_limit, rel=1e-4)
    assert cli("limits --catalog few.csv --json") == printed(picosim.report_limits(few))


@pytest.mark.parametrize(("statistic", "errors"), [("count", "known"), ("likelihood", "profile")])
def test_exclude_is_report_exclusion(cli, few, statistic, errors):
    """A mock's count takes its allowance for the true error, and a table's likelihood fits the errors."""
    cli("simulate --catalog few.csv -o m.h5 --baseline AU --n-grb 60 --f-pbh 0 --gain-scatter 0.05")
    data, name = picosim.read_mock("m.h5").observed, "m.h5"
    if statistic == "likelihood":
        picosim.write_table(data.to_table(), name := "t.csv")
        data = picosim.read_counts(name)
    found = cli(f"exclude {FLAGS} --data {name} --snr 2 --statistic {statistic} --json")
    limits = picosim.report_exclusion(few.with_options(snr=2), MASSES, data=data, statistic=statistic)
    assert found == printed(limits) and found["n_detected"] > data.n_detected
    assert (limits.assumed["instrument_errors"], limits.verdict.verdict) == (errors, found["verdict"])
    if statistic == "count":
        assert limits[0].scenario.mission.systematics.gain_scatter == 0.05
        with pytest.raises(picosim.InputError, match="cannot honor baseline"):
            picosim.report_exclusion(few.with_options(baseline="L2"), data=data)


def test_the_other_commands_are_their_functions(cli, few):
    scenario, flags = (
        few.with_options(baseline="AU", n_grb=100),
        "--catalog few.csv --baseline AU --n-grb 100",
    )
    calibration = picosim.report_calibration(scenario, "out", missions=5)
    assert cli(f"calibrate {flags} --missions 5 --json") == printed(calibration)
    assert json.loads(Path("out/calibration.json").read_text()) == printed(calibration)
    assert cli(f"rates {flags} --json") == printed(picosim.check_rates(scenario))
    design = picosim.design_mission(scenario, 0.1, vary="area")
    assert cli(f"design {flags} --reach 0.1 --vary area --json") == printed(design)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"seed": 1}, "needs --statistic likelihood"),
        ({"plots": "limits.png"}, "must be lists"),
        ({"output": "a.csv", "curves": "a.csv"}, "two outputs"),
    ],
)
def test_report_limits_refuses_what_it_cannot_honor(few, options, cause):
    with pytest.raises(picosim.InputError, match=cause):
        picosim.report_limits(few, **options)


def test_only_the_masses_that_are_scanned_get_a_caveat(few):
    def caveats(own, scanned):
        with warnings.catch_warnings(record=True, action="always") as caught:
            picosim.expected_limits(few.with_options(mass=own, baseline="AU", n_grb=6000), [scanned])
        return sum("geometric optics fails" in str(each.message) for each in caught)

    assert (caveats(1e-16, 1e-12), caveats(1e-12, 1e-16)) == (0, 1)


def test_limits_says_where_its_count_departs_from_the_papers(cli, few, root):
    assert not {"criterion", "lens_density"} & cli(f"limits {FLAGS} --json")["assumed"].keys()
    Path("density.csv").write_bytes((root / "data/examples/lens_density.csv").read_bytes())
    assumed = cli(f"limits {FLAGS} --criterion no-single-lens --density density.csv --json")["assumed"]
    assert (assumed["criterion"], assumed["lens_density"]) == ("no-single-lens", "varies along the sightline")


def test_a_table_gives_r90_its_unit(cli, few):
    cli(f"limits {FLAGS} --shape nfw --r90 1 -o t.ecsv")
    assert Table.read("t.ecsv")["r90_rsun"].unit == "solRad"


def test_pandas_finds_a_limits_released_fields(few):
    """`pandas.DataFrame` reads a dataclass's fields, and not its properties."""
    planned = pd.DataFrame(picosim.projected_limits(few, MASSES, "AU", 2))
    assert planned[["baseline_km", "k_s"]].to_numpy().tolist() == [[1.5e8, 2]] * 2
    found = picosim.limits_from_count(few, 1)
    assert list(pd.DataFrame(found)["f_upper"]) == [each.f_limit for each in found]
