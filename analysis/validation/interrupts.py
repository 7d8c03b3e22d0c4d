"""Whether Ctrl-C or SIGTERM is ever ignored while a mock is written over an old file.

Each try forks this process, which has compiled everything, and signals the child at a random moment of
its write. A signal that comes after the file was replaced is too late to test anything, and is drawn again.
The rows without the watch switch `core/interrupts.py` off, and show that the study can see the fault.
"""

import contextlib
import io
import itertools
import mmap
import os
import signal
import sys
import tempfile
import time
from collections import Counter
from pathlib import Path

import numpy as np
from study import Skipped, few, save, sized

import picosim
from picosim import cli
from picosim.core.interrupts import Watching

TRIES = sized(200, 2)
BURSTS, CHUNK = sized(2000, 200), sized(250, 100)
OLD = b"the old file"
PATIENCE_S = 120


def from_the_command_line(path):
    flags = f"simulate --n-grb {BURSTS} --chunk-size {CHUNK} --mass 1e-10 --f-pbh 0.1 --overwrite -o"
    with contextlib.redirect_stdout(io.StringIO()), contextlib.redirect_stderr(io.StringIO()):
        try:
            cli.main([*flags.split(), str(path)])
        except SystemExit as stop:
            return stop.code


def from_python(path):
    scenario = picosim.Scenario().with_options(n_grb=BURSTS, mass=1e-10, f_pbh=0.1)
    try:
        picosim.simulate_to_file(scenario, path, overwrite=True, chunk_size=CHUNK)
    except KeyboardInterrupt:
        return 128 + signal.SIGINT
    return 0


def child(job, path, watched, begun, replaced_at):
    """Run the job, tell when its write begins and ends, and exit with its status."""

    def note(event, arguments):
        if event == "open" and str(arguments[0]).endswith(".partial"):
            os.write(begun, b".")
        elif event == "os.rename" and str(arguments[0]).endswith(".partial"):
            replaced_at[0] = time.monotonic()

    status = 1
    try:
        signal.alarm(PATIENCE_S)
        signal.signal(signal.SIGINT, signal.default_int_handler)  # A background job inherits SIG_IGN.
        sys.stderr = io.StringIO()
        if not watched:
            Watching.__enter__ = lambda self: None
        sys.addaudithook(note)
        status = job(path)
    finally:
        os._exit(status)


def one_try(job, path, number=None, delay=0.0, watched=True):
    """How a child ends, and for how long it wrote. It gets the signal `number`, `delay` s into its write."""
    path.write_bytes(OLD)
    replaced_at, (wait, begun) = np.frombuffer(mmap.mmap(-1, 8)), os.pipe()
    if not (pid := os.fork()):
        child(job, path, watched, begun, replaced_at)
    os.close(begun)
    os.read(wait, 1)
    start = time.monotonic()
    if number:
        time.sleep(delay)
        os.kill(pid, number)
    sent, status = time.monotonic(), os.waitstatus_to_exitcode(os.waitpid(pid, 0)[1])
    os.close(wait)
    left = [each.unlink() for each in path.parent.glob(".*.partial")]
    if not number or 0 < replaced_at[0] < sent:
        return "late", replaced_at[0] - start
    if path.read_bytes() != OLD:
        return "ignored", 0.0
    return "stopped" if status == 128 + number and not left else "unclean", 0.0


def row(job, number, watched, path):
    job(path)
    seconds = np.median([one_try(job, path)[1] for _ in range(sized(5, 1))])
    random = np.random.default_rng(number)
    endings = (one_try(job, path, number, random.uniform(0, seconds), watched)[0] for _ in range(20 * TRIES))
    counts = Counter(itertools.islice((each for each in endings if each != "late"), TRIES))
    labels = {"run": job.__name__.replace("_", " "), "signal": number.name, "watch": watched}
    return labels | {"write_s": seconds} | {each: counts[each] for each in ("stopped", "ignored", "unclean")}


if not hasattr(os, "fork"):
    raise Skipped("this system cannot fork")
CASES = [(from_the_command_line, signal.SIGINT), (from_the_command_line, signal.SIGTERM)]
CASES = few([*CASES, (from_python, signal.SIGINT)], 0)
with tempfile.TemporaryDirectory() as folder:
    rows = [row(*case, watched, Path(folder, "mock.h5")) for case in CASES for watched in (True, False)]
save("interrupts", None, rows)
if any(each["ignored"] or each["unclean"] for each in rows if each["watch"]):
    raise AssertionError("an interrupt was ignored, or did not end its job cleanly")
