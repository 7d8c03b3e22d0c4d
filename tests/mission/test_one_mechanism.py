"""Flags follow from fields, a pair is a fleet, and one table says what each job refuses."""

import re
import subprocess
import sys
from typing import Annotated

import numpy as np
import pytest
import typer

import picosim
from picosim import Detector, InputError, Lenses, Mission
from picosim.cli import program
from picosim.core.values import Flag
from picosim.mission import options, requirements
from picosim.mission.sky import Platform, Sky


def test_a_marked_field_is_a_flag_of_the_commands_from_its_stage_on(monkeypatch):
    class Spinning(Lenses):
        spin: Annotated[float, Flag("How fast.", "theory")] = 0.5
        color: str = "black"

    monkeypatch.setitem(options.SECTIONS, "lenses", Spinning)
    commands = typer.main.get_command(program()).commands
    helps = {name: {each.name: each.help for each in commands[name].params} for name in commands}
    assert helps["limits"]["spin"] == helps["simulate"]["spin"] == "How fast. [default: 0.5]"
    assert "spin" not in helps["fit"] and "color" not in helps["simulate"]
    assert picosim.Scenario(lenses=Spinning()).with_options(spin=0.9).lenses.spin == 0.9


def test_a_file_its_flags_and_python_give_one_scenario(tmp_path, cli):
    (tmp_path / "m.toml").write_text(
        "mission = {n_grb = 5, bandpass = [20, 200]}\ndetector = {area = 900, scale_background = true}\n"
        'lenses = {f_pbh = 0, mass_function = "powerlaw:-0.5:2"}'
    )
    flags = "--n-grb 5 --bandpass 20,200 --area 900 --scale-background --f-pbh 0"
    cli(f"simulate {flags} --mass-function powerlaw:-0.5:2 -o flags.h5")
    typed = picosim.read_mock("flags.h5").truth.scenario
    given = picosim.Scenario().with_options(
        n_grb=5, bandpass=(20, 200), area=900, scale_background=True, f_pbh=0
    )
    given = given.with_options(mass_function=picosim.PowerLaw(slope=-0.5, decades=2))
    assert picosim.read_mission("m.toml") == given
    assert (typed.mission, typed.lenses) == (given.mission, given.lenses)


def test_listing_the_commands_imports_no_physics():
    code = "import sys, picosim.cli as c; c.program(['--help']); sys.exit('numpy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0


def test_a_pair_is_a_fleet_of_two_and_its_closed_forms_are_the_general_ones():
    pair = Mission.pair("EM", (Detector(), Detector(area=50)))
    fleet = Mission(spacecraft=pair.fleet)
    assert (fleet.baseline, fleet.detectors) == (pair.baseline, pair.detectors)
    assert pair.is_fixed_pair and fleet.is_fixed_pair and pair.is_short_form and not fleet.is_short_form
    general = Sky(tuple(map(Platform.of, pair.fleet)), pair.start_mjd, pair.days)
    np.testing.assert_array_equal(pair.sky.chances, general.chances)


def test_a_pairs_mock_has_the_events_of_a_fleet(mock):
    data = mock.observed
    np.testing.assert_allclose(data.events.geometry.baseline_km, data["projected_baseline"], rtol=1e-9)


def test_what_follows_from_other_fields_is_not_given_and_changes_no_argument():
    mission = Mission(spacecraft=[{"position": [0, 0, 0]}, {"position": [0, 0, 1e6]}], duration=2)
    derived = picosim.Scenario(mission=mission).mission
    assert derived.model_fields_set == {"spacecraft", "duration"}
    assert (mission.n_grb, derived.n_grb) == (3000, 1304)


def test_an_orbit_that_fails_is_not_blamed_on_the_baseline():
    with pytest.raises(InputError, match=r"^spacecraft 1: the orbit"):
        Mission(spacecraft=[{"orbit": "L2"}, {"orbit": "Moon"}], start="2999-06-01", duration=100)


def test_a_refusal_names_every_cause(paper):
    scenario = paper.with_options(velocity=100, mass_function="lognormal:1")
    with pytest.raises(InputError, match="a cross section cannot honor velocity, mass_function: lenses move"):
        picosim.cross_section(scenario, 0.5)
    with pytest.raises(InputError, match="mine cannot honor velocity"):
        scenario.require_static_lenses("mine")


def test_every_purpose_in_the_source_is_in_the_table_and_takes_the_papers_model(root, paper):
    source = "".join(path.read_text() for path in (root / "picosim").rglob("*.py"))
    purposes = set(re.findall(r'\b(?:require|unhonored)\([\w.]+, "([^"]+)"', source))
    assert len(purposes) > 10
    assert [requirements.unhonored(paper, each) for each in purposes] == [[]] * len(purposes)


def test_a_new_mass_table_sets_the_mass_unless_the_scenario_had_its_own():
    table = picosim.MassTable(masses=(1e-11, 1e-9), density=(1, 1))
    plain = picosim.Scenario()
    for others in ({}, {"lenses": Lenses(mass=1e-7)}):
        assert plain.with_options(mass_function=table, **others).lenses.mass_msun == table.mean_mass_msun
    assert plain.with_options(mass=1e-7).with_options(mass_function=table).lenses.mass_msun == 1e-7
