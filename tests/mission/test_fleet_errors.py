import io
import itertools

import numpy as np
import pytest

import picosim
from picosim import InputError, Mission
from picosim.cli.console import finish


def fleet(**own):
    """Spacecraft in a row, with a list of values for each of their own keys."""
    rows = enumerate(zip(*own.values(), strict=True))
    return [{"position": [0, 1e6 * i, 0], **dict(zip(own, row, strict=True))} for i, row in rows]


@pytest.mark.parametrize("shape", [{"gain_tails": 2}, {"gain_slope": -0.3}], ids=["tails", "slope"])
def test_a_scatter_anywhere_in_the_mission_may_be_shaped(paper, shape):
    scenario = paper.with_options(spacecraft=fleet(gain_scatter=[0.1, None])).with_options(**shape)
    assert not scenario.mission.fully_allowed and scenario.mission.known().fully_allowed
    for without in ({}, {"spacecraft": fleet(gain_scatter=[0, 0]), "gain_scatter": 0.1}):
        with pytest.raises(InputError, match="need a gain_scatter"):
            paper.with_options(**without, **shape)


def test_a_spacecraft_with_tails_needs_its_own_scatter():
    for others in (None, 0.1):
        with pytest.raises(InputError, match=r"spacecraft 1: gain_tails .* needs a gain_scatter"):
            Mission(spacecraft=fleet(gain_tails=[2, None], gain_scatter=[None, others]))
    shared = Mission(spacecraft=fleet(gain_tails=[2, None]), systematics={"gain_scatter": 0.1})
    assert shared.gains.tails.tolist() == [2, np.inf]


@pytest.mark.parametrize("common", [0, 0.1, -0.4])
@pytest.mark.parametrize(
    ("offsets", "allowances"),
    [([0, 0, 0], [0, 0, 0]), ([0, 0.1, 0], [0, 0.1, 0]), ([0.1, 0], [0.1 / np.sqrt(2)] * 2)],
    ids=["alike", "one_off", "pair"],
)
def test_a_common_offset_changes_no_allowance(offsets, allowances, common):
    mission = Mission(spacecraft=fleet(gain_offset=[each + common for each in offsets]))
    assert mission.gains.allowance == pytest.approx(allowances) and mission.gains.covered
    assert mission.replace(systematics={"gain_allowance": 0}).gains.covered == (not any(offsets))


def test_the_default_allowances_cover_every_ratio():
    random = np.random.default_rng(0)
    for count in range(2, 9):
        offsets = random.uniform(0.2, 0.3, count)
        gains = Mission(spacecraft=fleet(gain_offset=offsets, gain_scatter=[0.02] * count)).gains
        assert gains.covered
        for pair in map(list, itertools.combinations(range(count), 2)):
            error = np.hypot(np.ptp(offsets[pair]), 0.02 * np.sqrt(2))
            assert np.hypot(*gains.allowance[pair]) >= error * (1 - 1e-9)


@pytest.mark.parametrize(("allowance", "covered"), [(None, True), (0.1, True), (0.09, False)])
def test_a_pair_allows_for_its_offset_however_it_is_written(allowance, covered):
    told = {"gain_allowance": allowance}
    short = Mission(systematics=told | {"gain_offset": 0.1})
    shared = short.replace(spacecraft=fleet(name=["a", "b"]))
    own = Mission(spacecraft=fleet(gain_offset=[0.35, 0.25]), systematics=told)
    for mission in (short, shared, own):
        assert mission.gains.pair_allowance == pytest.approx(allowance or 0.1)
        assert mission.fully_allowed == covered


@pytest.mark.slow
def test_a_start_is_checked_against_the_data(cli, paper, mock):
    scenario = paper.with_options(spacecraft=fleet(name=["a", "b"]), n_grb=50)
    picosim.write_mock(picosim.simulate_mission(scenario), "fleet.h5")
    picosim.write_mock(mock, "pair.h5")
    line = "exclude --mass 1e-12 --data {}.h5 --start {}-01-01"
    assert "another value, 2030-01-01" in cli(line.format("fleet", 2031), status=2)
    assert "fixed pair" in cli(line.format("pair", 2030), status=2)
    assert cli(line.format("fleet", 2030) + " --json")["limits"]


def test_a_name_is_printed_where_the_terminal_lacks_its_letters(monkeypatch):
    monkeypatch.setattr("sys.stdout", terminal := io.TextIOWrapper(io.BytesIO(), "ascii", write_through=True))
    finish({}, False, ["Vu\xeb"])
    assert terminal.buffer.getvalue().strip() == rb"Vu\xeb"
