"""A wrong type, given to any public function."""

import inspect
import pickle
from types import SimpleNamespace

import pytest
from matplotlib.figure import Figure

import picosim
from picosim import InputError, formulas, plots
from picosim.core.public import SOURCES, kinds_in, name_of, public

PUBLIC = [getattr(module, name) for module in (picosim, plots) for name in module.__all__]
FUNCTIONS = [each for each in PUBLIC if inspect.isfunction(each)]
CALLS = [*FUNCTIONS, picosim.CountModel, picosim.PopulationLikelihood, formulas.limiting_volume]
PLAIN = {"burst": 0, "fraction": 0.5, "reach": 1, "n_detected": 0, "count": 5, "regime": "point-wide"}
PLAIN |= {"path": "out.csv", "folder": "out", "shape": "nfw"}


def objects_taken(parameter):
    kinds = set(map(name_of, kinds_in(parameter.annotation)))
    return set() if "str" in kinds else kinds & SOURCES.keys()


def cases(optional):
    return [
        pytest.param(call, each, id=f"{call.__name__}-{each.name}")
        for call in CALLS
        for each in inspect.signature(call).parameters.values()
        if objects_taken(each) and (each.default is not each.empty) == optional
    ]


@pytest.fixture
def call_with(mock, small, tmp_path, monkeypatch):
    """Call a function with one wrong argument, and sound ones for the others that it needs."""
    monkeypatch.chdir(tmp_path)
    sound = PLAIN | {"mock": mock, "mocks": [mock], "scenario": small.with_options(n_grb=20), "curves": []}
    sound |= {
        "data": mock.observed,
        "observations": mock.observed,
        "fit": None,
        "axes": Figure().add_subplot(),
    }

    def call_with(call, parameter, wrong):
        parameters = inspect.signature(call).parameters.values()
        needed = [each.name for each in parameters if each.default is each.empty and each.name in sound]
        with pytest.raises(
            InputError, match=f"{call.__name__}: {parameter.name} must be .*, not .*Get one from"
        ):
            call(**{parameter.name: wrong} | {name: sound[name] for name in needed if name != parameter.name})
        assert not list(tmp_path.iterdir())

    return call_with


@pytest.mark.parametrize(("call", "parameter"), cases(optional=False))
def test_every_object_that_is_needed(call_with, call, parameter, mock):
    for wrong in ("x.toml", 3, None, picosim.Lenses(), mock.to_pandas()):
        call_with(call, parameter, wrong)


@pytest.mark.parametrize(("call", "parameter"), cases(optional=True))
def test_every_object_that_is_optional(call_with, call, parameter):
    for wrong in ("x.toml", 3):
        call_with(call, parameter, wrong)


@pytest.mark.parametrize("function", [each for each in FUNCTIONS if each.__name__.startswith("read_")])
def test_an_object_for_a_path(function, paper):
    with pytest.raises(InputError, match=r"(must be a path|expected a file's name).*not a Scenario"):
        function(paper, *["nfw"] * (function is picosim.read_edo_bounds))


def test_the_message_says_what_to_pass(mock, paper):
    for call, message in [
        (lambda: picosim.check_data(mock), r"data must be Observations, not a Mock\. .* mock\.observed"),
        (lambda: picosim.projected_limit("x.toml"), r"a Scenario, not 'x.toml'\. .*read_mission\(path\)"),
        (lambda: picosim.simulate_mission(picosim.Scenario), "not the class Scenario itself"),
        (lambda: picosim.simulate_mission(paper.mission), "a Scenario, not a Mission"),
        (lambda: picosim.write_mock("a.h5", mock), "mock must be a Mock, not 'a.h5'"),
        (lambda: picosim.report_fit([mock.observed], "out"), "each a Mock, not a list of Observations"),
        (lambda: picosim.projected_limit(paper, confidence="95%"), "confidence must be a number, not '95%'"),
        (lambda: picosim.Campaign().run("x.toml", 1), r"Campaign\.run: scenario must be a Scenario"),
    ]:
        with pytest.raises(InputError, match=message):
            call()


def test_every_class_that_is_taken_has_a_source():
    for call in CALLS:
        for each in inspect.signature(call).parameters.values():
            ours = {
                x.__name__ for x in kinds_in(each.annotation) if "picosim" in getattr(x, "__module__", "")
            }
            assert ours <= {"InMemory"} or ours & SOURCES.keys(), (call, each.name)


def test_functions_keep_their_identity_signatures_and_docs():
    for each in FUNCTIONS:
        assert pickle.loads(pickle.dumps(each)) is each
        assert inspect.signature(each) == inspect.signature(inspect.unwrap(each))
        assert each.__doc__ == inspect.unwrap(each).__doc__


def test_a_look_alike_still_works(mock, tmp_path):
    picosim.write_mock(SimpleNamespace(observed=mock.observed, truth=None), tmp_path / "a.h5")
    assert len(picosim.read_mock(tmp_path / "a.h5").observed) == len(mock.observed)


def test_other_errors_are_left_as_they_are(paper):
    def broken(scenario: picosim.Scenario, size: float = 1.0) -> None:
        raise KeyError("a bug")

    with pytest.raises(KeyError, match="a bug"):
        public(broken, __name__)(paper, 2)
    with pytest.raises(InputError, match=r"^confidence must lie"):
        picosim.projected_limit(paper, confidence=2)
    with pytest.raises(TypeError, match="missing 1 required"):
        picosim.projected_limit()
