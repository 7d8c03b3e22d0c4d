import pytest

import picosim
from picosim import InputError, Spacecraft

RANGE = (1e-13, 1e-10)
DECAYING = {
    "kind": "two-line",
    "line_1": "1 28485U 04047A   20010.76403232 +.00000826 +00000-0 +25992-2 0  9997",
    "line_2": "2 28485 020.5579 055.7027 0010957 208.9479 151.0347 15.04516653829549",
}


def weakest(scenario):
    return max(each.f_limit for each in picosim.projected_limits(scenario, RANGE))


@pytest.mark.parametrize(
    ("vary", "options"),
    [
        ("n_grb", lambda value: {"n_grb": round(value)}),
        ("duration", lambda value: {"duration": value}),
        ("area", lambda value: {"area": value, "background_area": value * 2400 / 1300}),
        ("baseline", lambda value: {"baseline": f"{value} km"}),
    ],
    ids=["n_grb", "duration", "area", "baseline"],
)
def test_the_answer_is_the_least_that_reaches_the_goal(small, vary, options):
    design = picosim.design_mission(small, 0.2, RANGE, vary)
    enough, short = (weakest(small.with_options(**options(share * design.value))) for share in (1, 0.99))
    assert enough == pytest.approx(design.f_limit) and enough <= 0.2 < short


def test_a_fixed_fleet_keeps_its_shape(small):
    fleet = small.with_options(
        spacecraft=[Spacecraft(position=[0, 5, 0]), Spacecraft(position=[300, 5, 400])]
    )
    value = picosim.design_mission(fleet, 0.2, RANGE, "baseline").value
    assert value == pytest.approx(picosim.design_mission(small, 0.2, RANGE, "baseline").value, rel=3e-3)
    with pytest.raises(InputError, match="orbits set"):
        picosim.design_mission(
            small.with_options(spacecraft=[{"orbit": "L1"}, {"orbit": "L2"}]), 0.2, vary="baseline"
        )


def test_the_search_passes_missions_that_see_nothing(small):
    fleet = [Spacecraft(position=[0, km, 0], trigger=7) for km in (0, 1e6)]
    design = picosim.design_mission(small.with_options(spacecraft=fleet, duration=5), 1000, vary="area")
    assert design.value < 100 and design.f_limit <= 1000


def test_an_unreachable_goal_gives_the_best_to_be_had(cli, paper):
    found = cli("design --reach 1e-4 --mass-range 1e-14 1e-13 --vary baseline --json")
    best = picosim.projected_limit(paper.with_options(mass=1e-14, baseline="1e11 km")).f_limit
    assert (found["value"], found["unit"], found["reachable"]) == (None, "km", False)
    assert found["f_limit"] == pytest.approx(best, rel=0.03) and found["best_value"] < 1e8
    assert "lower mass to a higher" in cli("design --reach 0.1 --mass-range 1e-10 1e-14", status=2)


def test_spacecraft_in_one_place_have_no_shape_to_scale(small):
    def design(km):
        fleet = [Spacecraft(position=[0, each, 0]) for each in (0, km)]
        return picosim.design_mission(small.with_options(spacecraft=fleet), 0.2, vary="baseline")

    with pytest.raises(InputError, match="no shape to scale"):
        design(0)
    assert design(0.01).value == pytest.approx(design(1e6).value, rel=3e-3)


def test_a_decaying_orbit_is_flown_to_its_end(small):
    scenario = small.with_options(spacecraft=[{"orbit": DECAYING}, {"orbit": "L2"}], duration=0.5)
    late = picosim.projected_limit(scenario.with_options(duration=1.8)).f_limit
    assert picosim.design_mission(scenario, late, vary="duration").value == pytest.approx(1.8, rel=0.01)
    best = picosim.design_mission(scenario, 1e-4, vary="duration")
    assert not best.reachable and best.f_limit < late and "no position on 2021-12-02" in best.answer
    with pytest.raises(InputError, match="give no position"):
        picosim.projected_limit(scenario.with_options(duration=1.01 * best.best_value))


def test_the_end_of_the_calendar_is_not_blamed_on_a_file(small):
    scenario = small.with_options(spacecraft=[{"orbit": "L1"}, {"orbit": "L2"}], start="2990-01-01")
    best = picosim.design_mission(scenario, 1e-6, vary="duration")
    assert best.best_value == pytest.approx(10, abs=0.01)
    assert "to 2999-12-31" in best.answer and "file" not in best.answer


def test_only_the_mission_that_is_found_gives_caveats(small):
    fleet = [{"orbit": DECAYING}, {"orbit": "L2"}]
    scenario = small.with_options(spacecraft=fleet, duration=0.01, yearly_rate=1000)
    with pytest.warns(picosim.PicosimWarning) as caught:
        picosim.design_mission(scenario, 1e-4, (1e-16, 1e-16), "duration")
    texts = {str(each.message) for each in caught}
    assert sorted(text[:12] for text in texts) == ["geometric op", "the elements"]


@pytest.mark.parametrize("vary", ["duration", "area"])
def test_a_borrowed_rate_of_bursts_is_told_once(small, vary):
    scenario = small.with_options(duration=1)
    with pytest.warns(picosim.PicosimWarning) as caught:
        picosim.design_mission(scenario, 0.2, vary=vary)
    assert sum("yearly_rate" in str(each.message) for each in caught) == 1
