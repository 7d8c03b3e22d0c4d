"""A program written against a release keeps working. `promises.py` says how each release was recorded.

Today's code may add names, keys, flags and optional parameters. Never edit a record to make a test pass.
"""

import gzip
import json

import pytest

from tests import promises

RELEASES = {
    path.name.partition(".")[0]: json.loads(gzip.decompress(path.read_bytes()))
    for path in sorted((promises.ROOT / "tests/data/promises").glob("*.json.gz"))
}
SLOW = {"run", "fit", "fit with no lenses", "fit the errors", "fit-event", "search"}
SLOW |= {"limits by likelihood", "limits on extended lenses", "calibrate by likelihood"}
# Workings that a public object leads to, which have changed. A program that used them would break.
NOT_KEPT = (".lenses unpacks to",)


def takes_the_same_calls(old, new):
    """Whether every call that fits the old signature fits the new one, with the same defaults."""
    today = {name: (place, kind, default) for place, (name, kind, default) in enumerate(new)}
    for place, (name, kind, default) in enumerate(old):
        if kind.startswith("VAR_"):
            if kind not in [each[1] for each in new]:
                return False
            continue
        place_now, kind_now, default_now = today.pop(name, (None, None, None))
        if kind_now not in (kind, "POSITIONAL_OR_KEYWORD") or (kind != "KEYWORD_ONLY" and place_now != place):
            return False
        if name == "chunk_size":  # It changes no number, so its default may be tuned.
            default = "optional"
        if default not in ("required", default_now) and (default != "optional" or default_now == "required"):
            return False
    return all(default != "required" or kind.startswith("VAR_") for _, kind, default in today.values())


def broken(promised, today):
    """The promises that are not kept, each with what is there now."""

    def kept(old, new):
        if isinstance(old, list) and isinstance(new, list):
            return takes_the_same_calls(old, new)
        return new is not None and old in ("any", new)

    return [
        f"{path} was {old}, and is {today.get(path, 'gone')}"
        for path, old in promised.items()
        if not kept(old, today.get(path)) and not path.endswith(NOT_KEPT)
    ]


def promised_in(section):
    found = {release: record[section] for release, record in RELEASES.items() if section in record}
    assert found, f"no release has a record of {section}"
    return found


def assert_kept(section, today):
    faults = [
        f"{release}: {section}: {fault}"
        for release, promised in promised_in(section).items()
        for fault in broken(promised, today)
    ]
    assert not faults, "\n".join(faults)


def assert_holds_as_much(section, value):
    wanted = {path for promised in promised_in(section).values() for path in promised}
    assert_kept(section, promises.describe(value, wanted=wanted))


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("promises")
    promises.furnish(folder)
    return folder


@pytest.fixture(scope="module")
def calls():
    return promises.Calls()


def test_every_record_is_checked():
    sections = {"names", "options", "flags"}
    sections |= {f"call {name}" for name in promises.CALLS} | {f"json {name}" for name in promises.COMMANDS}
    assert {"52ba84c", "ea83f82"} <= RELEASES.keys()
    assert {section for record in RELEASES.values() for section in record} == sections


def test_names_and_signatures():
    assert_kept("names", promises.names())


def test_the_options_of_a_scenario():
    assert_kept("options", promises.options())


def test_flags_and_arguments():
    today = promises.flags()
    required = {path for path in today if path.endswith("is required")}
    assert_kept("flags", today | {path.replace("is optional", "is required"): today[path] for path in today})
    for promised in promised_in("flags").values():
        commands = {path.split()[0] for path in promised}
        assert {path for path in required if path.split()[0] in commands} <= promised.keys()


@pytest.mark.parametrize("name", promises.CALLS)
def test_what_a_call_returns(name, calls, folder, monkeypatch):
    monkeypatch.chdir(folder)
    assert_holds_as_much(f"call {name}", calls[name])


@pytest.mark.parametrize(
    "name", [pytest.param(name, marks=[pytest.mark.slow] * (name in SLOW)) for name in promises.COMMANDS]
)
def test_what_a_command_prints(name, folder, monkeypatch):
    monkeypatch.chdir(folder)
    assert_holds_as_much(f"json {name}", promises.printed(promises.COMMANDS[name]))


@pytest.mark.parametrize(
    ("now", "kept"),
    [
        (lambda a, b=1, c=2, *, d=3, e=4, **more: 0, True),
        (lambda a=0, b=1.0, d=3, **options: 0, True),
        (lambda a, c=2, b=1, *, d=3, **options: 0, False),
        (lambda a, b=2, *, d=3, **options: 0, False),
        (lambda a, *, b=1, d=3, **options: 0, False),
        (lambda first, b=1, *, d=3, **options: 0, False),
        (lambda a, b=1, *, d=3, e, **options: 0, False),
        (lambda a, b=1, *, d=3: 0, False),
    ],
)
def test_which_changes_of_a_signature_count(now, kept):
    before = promises.signature(lambda a, b=1, *, d=3, **options: 0)
    assert takes_the_same_calls(before, promises.signature(now)) == kept
