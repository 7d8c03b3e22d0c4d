"""How long jobs report their progress, and foretell their length."""

import time
from collections.abc import Callable

from picosim.core.errors import warn
from picosim.core.interrupts import stop_if_interrupted

Progress = Callable[[int, int], object]
"""Called with the work done so far, and the total."""

_SECONDS_TO_TIME = 2.0
_LONG_JOB_S = 600.0


def silent(done: int, total: int) -> None:
    """The default: report nothing. Like any report, it is a moment at which a lost interrupt is raised."""
    stop_if_interrupted()


class Pace:
    """Times a job from its first report, which leaves out the compiling before that."""

    def __init__(self) -> None:
        self._first: tuple[float, int, int] | None = None

    def seconds_left(self, done: int, total: int) -> float | None:
        """At the mean rate so far, or None if it is too soon to say."""
        now = time.monotonic()
        if self._first is None or total != self._first[2] or done < self._first[1]:  # A new stage
            self._first = now, done, total
        seconds, work = now - self._first[0], done - self._first[1]
        return seconds * (total - done) / work if work and seconds >= _SECONDS_TO_TIME else None


def in_words(seconds: float) -> str:
    """A rough length of time."""
    for unit, size in (("days", 86400), ("hours", 3600), ("minutes", 60)):
        if seconds >= 2 * size:
            return f"{seconds / size:,.0f} {unit}"
    return f"{seconds:.0f} s"


def foretelling(progress: Progress, things: str) -> Progress:
    """`progress`, with one early warning if the job will take more than ten minutes."""
    pace, told = Pace(), False

    def report(done: int, total: int) -> None:
        nonlocal told
        left = pace.seconds_left(done, total)
        if left and left > _LONG_JOB_S and not told:
            told = True
            warn(f"at this rate, the {total:,} {things} will take about {in_words(left)} more")
        progress(done, total)

    return report
