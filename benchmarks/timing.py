"""What the benchmarks share."""

import os
import platform
import resource
import sys
import time
import warnings
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import picosim

PAPER = picosim.Scenario()
CORES = 2

warnings.simplefilter("ignore", picosim.PicosimWarning)


def timed(function, *arguments, **options):
    """The seconds that a call takes, and its result."""
    start = time.perf_counter()
    result = function(*arguments, **options)
    return time.perf_counter() - start, result


def _measure(function, arguments):
    seconds, result = timed(function, *arguments)
    return (
        seconds,
        resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3),
        result,
    )


def in_fresh_process(function, *arguments):
    """The seconds, the peak memory in MB and the result of a call, in a process with no tables built."""
    with ProcessPoolExecutor(1, get_context("forkserver")) as pool:
        return pool.submit(_measure, function, arguments).result()


def report(name, value, unit, least=None, most=None):
    """Print a figure beside its target."""
    target = (
        ""
        if least is None and most is None
        else f" (target: at least {least:,})"
        if most is None
        else f" (target: at most {most:,})"
    )
    missed = (least is not None and value < least) or (most is not None and value > most)
    print(
        f"{name}: {value:,.{0 if value >= 100 else 2}f} {unit}{target}{' MISSED' if missed else ''}",
        flush=True,
    )


def describe_machine():
    print(
        f"{platform.machine()}, {os.cpu_count()} cores of which {CORES} are used, Python "
        f"{platform.python_version()}"
    )
