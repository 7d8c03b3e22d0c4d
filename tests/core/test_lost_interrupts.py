"""An interrupt that comes inside a weak-reference callback, where Python drops every exception."""

import signal
import sys
import weakref

import pytest

import picosim
from picosim.core import hdf5
from picosim.core.files import atomic_write
from picosim.core.interrupts import Watching, uninterrupted
from picosim.core.threads import ordered_map
from picosim.io.store import mock_file


@pytest.fixture(autouse=True)
def usual_handlers():
    """A background job inherits SIG_IGN. Each test must leave the handlers as it found them."""
    before, hook = signal.signal(signal.SIGINT, signal.default_int_handler), sys.unraisablehook
    yield
    assert signal.signal(signal.SIGINT, before) is signal.default_int_handler
    assert (Watching.active, sys.unraisablehook) == (None, hook)


@pytest.fixture
def old(tmp_path):
    (path := tmp_path / "old").write_text("old")
    yield path
    assert (path.read_text(), list(tmp_path.iterdir())) == ("old", [path])


def lose(number=signal.SIGINT):
    doomed = set()
    reference = weakref.ref(doomed, lambda _: signal.raise_signal(number))
    del doomed
    assert reference() is None


def after(action, function):
    return lambda *arguments, **options: (action(), function(*arguments, **options))[1]


def test_no_file_is_replaced(old, capsys):
    with pytest.raises(KeyboardInterrupt), atomic_write(old, True) as scratch:
        lose()
        scratch.write_text("new")
    assert not capsys.readouterr().err


def test_a_later_write_is_not_affected(tmp_path):
    with pytest.raises(KeyboardInterrupt), atomic_write(tmp_path / "a", False):
        lose()
    with atomic_write(tmp_path / "a", False) as scratch:
        scratch.write_text("new")
    assert (tmp_path / "a").read_text() == "new"


@pytest.mark.parametrize("where", ["create_stamped", "_append"], ids=["before the write", "during it"])
def test_a_mock_written_from_python(old, mock, monkeypatch, where):
    monkeypatch.setattr(mock_file, where, after(lose, getattr(mock_file, where)))
    with pytest.raises(KeyboardInterrupt):
        picosim.write_mock(mock, old, overwrite=True)


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM], ids=["Ctrl-C", "SIGTERM"])
def test_a_command_stops_at_its_next_chunk(old, cli, monkeypatch, number):
    calls = []
    monkeypatch.setattr(mock_file, "_append", after(lambda: calls.append(lose(number)), mock_file._append))
    cli("simulate --n-grb 40 --chunk-size 10 --workers 1 --overwrite -o old", status=128 + number)
    assert len(calls) == 3  # the three groups of the first chunk


def test_an_interrupt_is_kept_out_of_hdf5(old, mock, monkeypatch):
    finished = []

    def interrupting(data):
        signal.raise_signal(signal.SIGINT)
        finished.append(True)
        return memoryview(data)

    monkeypatch.setattr(hdf5, "memoryview", interrupting, raising=False)
    with pytest.raises(KeyboardInterrupt):
        picosim.write_mock(mock, old, overwrite=True)
    assert finished


def test_a_long_job_stops_at_its_next_item():
    done = []
    with pytest.raises(KeyboardInterrupt), Watching():
        done.extend(ordered_map(lambda item: lose(), range(5), 1))
    assert len(done) == 1


def test_an_interrupt_that_a_library_turned_into_an_error(old):
    with pytest.raises(KeyboardInterrupt), atomic_write(old, True):
        try:
            signal.raise_signal(signal.SIGINT)
        except KeyboardInterrupt:
            raise RuntimeError("cannot close the file") from None


def test_an_interrupt_waits_only_where_it_must():
    steps = []

    def step():
        signal.raise_signal(signal.SIGINT)
        steps.append(True)

    with pytest.raises(KeyboardInterrupt), Watching():
        uninterrupted(lambda: step())()
        step()
    assert len(steps) == 1


def test_a_users_own_handler_decides(tmp_path):
    calls = []
    before = signal.signal(signal.SIGTERM, lambda *_: calls.append(True))
    try:
        with atomic_write(tmp_path / "a", False) as scratch:
            lose(signal.SIGTERM)
            scratch.touch()
    finally:
        signal.signal(signal.SIGTERM, before)
    assert calls
    assert (tmp_path / "a").exists()
