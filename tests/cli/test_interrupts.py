import os
import signal
import subprocess
import sys

import pytest

# Its workers stand for threads that compile: nothing can stop them.
STUCK_COMMAND = """
import os, signal, sys, time
import picosim
from picosim import __main__, cli
from picosim.core import files, threads

def stuck(item=0):
    time.sleep(0.2)
    if item == 1:
        os.kill(os.getpid(), int(target[0]))
    time.sleep(600)

def run_mission(*arguments, **options):
    with files.atomic_write(target[1], False) as scratch:
        scratch.touch()
        threads.aside(stuck, 2)
        list(threads.ordered_map(stuck, range(2), 2))

signal.signal(signal.SIGINT, signal.default_int_handler)  # A background job inherits SIG_IGN.
picosim.run_mission = run_mission
target = sys.argv[1:]
sys.argv[1:] = ["run"]
"""

PYTHON_CALLER = """
try:
    cli.main(["run"])
except SystemExit as stop:
    print("still here after", stop.code, flush=True)
os._exit(0)  # The stuck threads would hold the test up.
"""


def interrupted(ending, number, tmp_path, root):
    return subprocess.run(
        [sys.executable, "-c", STUCK_COMMAND + ending, str(number.value), tmp_path / "result"],
        env={**os.environ, "PYTHONPATH": str(root)},
        capture_output=True,
        text=True,
        timeout=60,
        check=False,
    )


def test_an_interrupted_command_leaves_a_python_caller_running(tmp_path, root):
    done = interrupted(PYTHON_CALLER, signal.SIGINT, tmp_path, root)
    assert (done.returncode, done.stdout) == (0, "still here after 130\n")
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM], ids=["Ctrl-C", "SIGTERM"])
def test_an_interrupted_command_cleans_up_and_waits_for_no_thread(tmp_path, root, number):
    done = interrupted("__main__.run()", number, tmp_path, root)
    assert (done.returncode, done.stderr) == (128 + number, "Running one mission\n")
    assert not list(tmp_path.iterdir())
