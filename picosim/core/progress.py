"""How long jobs report their progress."""

from collections.abc import Callable

Progress = Callable[[int, int], object]
"""Called with the work done so far, and the total."""


def silent(done: int, total: int) -> None:
    """The default: report nothing."""
