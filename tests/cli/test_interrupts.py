import os
import signal
import subprocess
import sys

import pytest

# Its workers stand for threads that compile: nothing can stop them.
STUCK_COMMAND = """
import os, signal, sys, time
import picosim
from picosim import cli
from picosim.core import files, threads

def stuck(item=0):
    time.sleep(0.2)
    if item == 1:
        os.kill(os.getpid(), int(sys.argv[1]))
    time.sleep(600)

def run_mission(*arguments, **options):
    with files.atomic_write(sys.argv[2], False) as scratch:
        scratch.touch()
        threads.aside(stuck, 2)
        list(threads.ordered_map(stuck, range(2), 2))

signal.signal(signal.SIGINT, signal.default_int_handler)  # A background job inherits SIG_IGN.
picosim.run_mission = run_mission
cli.main(["run"])
"""


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM], ids=["Ctrl-C", "SIGTERM"])
def test_an_interrupted_command_cleans_up_and_waits_for_no_thread(tmp_path, root, number):
    done = subprocess.run(
        [sys.executable, "-c", STUCK_COMMAND, str(number.value), tmp_path / "result"],
        env={**os.environ, "PYTHONPATH": str(root)},
        capture_output=True,
        text=True,
        timeout=60,
        check=False,
    )
    assert (done.returncode, done.stderr) == (128 + number, "Running one mission\n")
    assert not list(tmp_path.iterdir())
