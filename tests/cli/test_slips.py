"""Slips that a careless user makes, and the messages that they get."""

import shutil
from pathlib import Path

import pytest

import picosim
from picosim import InputError, PicosimWarning, Spacecraft

FAULTS = Path(__file__).parents[1] / "data/faults/ea83f82"
SHOWN = pytest.mark.filterwarnings("always::picosim.PicosimWarning")


@SHOWN
@pytest.mark.parametrize(
    ("first", "last", "shown"),
    [
        ("--area 200", "--area=400", "--area 200 and as --area 400"),
        ("-oa.h5", "--output b.h5", "-o a.h5 and as --output b.h5"),
        ("--bandpass 20 200", "--bandpass 15,150", "--bandpass 20 200 and as --bandpass 15 150"),
        ("--scale-background", "--no-scale-background", "--scale-background and as --no-scale-background"),
    ],
)
def test_a_flag_given_twice(cli, monkeypatch, first, last, shown):
    calls = []

    def simulate(scenario, path, **options):
        calls.append((scenario.mission, path))
        raise InputError("stop")

    monkeypatch.setattr(picosim, "simulate_to_file", simulate)
    output = "" if "-o" in last else "-o b.h5"
    assert f"{shown}. Only the last is used" in cli(f"simulate {first} {output} {last}", status=2)
    assert "Only the last" not in cli(f"simulate {output} {last}", status=2)
    assert calls[0] == calls[1]


@SHOWN
def test_a_flag_that_repeats_gives_no_warning(cli):
    assert "Only the last" not in cli("limits --mass 1e-12 --mass 1e-11 --confidence 2", status=2)


def test_two_files_for_one_radius(tmp_path):
    curves = picosim.published_edo_bounds("nfw")
    picosim.write_edo_bounds(curves, tmp_path, "nfw")
    shutil.copy(tmp_path / "NFW/r2.txt", tmp_path / "NFW/r1.0.txt")
    with pytest.warns(
        PicosimWarning, match=r"r1.0.txt and r1.txt are for one R90, 10 solRad. Only r1.txt is"
    ):
        assert picosim.read_edo_bounds(tmp_path, "nfw")[10].f_pbh == pytest.approx(curves[10].f_pbh, rel=1e-3)


def test_the_warning_of_geometric_optics_is_public(small):
    with pytest.warns(picosim.GeometricOpticsWarning):
        picosim.projected_limit(small.with_options(mass=1e-16))


@pytest.mark.parametrize(
    "command", ["limits --mass 1e-12", "design --reach 1", "exclude --detections 0", "calibrate"]
)
def test_spacecraft_in_one_place_give_no_limit(cli, command):
    assert "spacecraft that coincide" in cli(f"{command} {FAULTS}/fleet_one_place.toml", status=2)


@SHOWN
def test_spacecraft_in_one_place_are_simulated_with_a_warning(cli):
    assert "Warning: the spacecraft coincide" in cli(f"simulate {FAULTS}/fleet_one_place.toml -o a.h5")


def test_a_near_pair_in_a_wider_fleet_is_not_in_one_place(paper):
    for orbits, expected in [("L2 L2 L2", True), ("L2 L2 L1", False)]:
        fleet = [Spacecraft(orbit=each) for each in orbits.split()]
        assert paper.with_options(spacecraft=fleet).mission.is_in_one_place == expected
    assert not paper.with_options(baseline="1 km").mission.is_in_one_place


def test_a_fleet_that_sleeps(cli):
    message = cli(f"limits {FAULTS}/fleet_asleep.toml", status=2)
    assert "1e-08 of the time, so raise their duty_cycle" in message
    assert "field_of_view" not in message


@pytest.mark.parametrize(
    ("duty_cycle", "field_of_view", "blamed"),
    [(0.9, 1e-3, ["field_of_view"]), (0.05, 0.1, ["duty_cycle", "field_of_view"])],
)
def test_what_keeps_bursts_out_of_view(paper, duty_cycle, field_of_view, blamed):
    own = {"duty_cycle": duty_cycle, "field_of_view": field_of_view, "pointing": (0, 0)}
    with pytest.raises(InputError) as error:
        paper.with_options(spacecraft=[Spacecraft(position=(0, 0, z), **own) for z in (0, 1e6)], duration=1)
    assert [key for key in own if f"their {key}" in str(error.value)] == blamed


def test_the_detector_that_gets_no_counts_is_named(cli):
    message = cli(f"limits {FAULTS}/fleet_unlike_bands.toml", status=2)
    assert "spacecraft 2 gets no counts: in its bandpass of 100000 to 1e+06 keV" in message
