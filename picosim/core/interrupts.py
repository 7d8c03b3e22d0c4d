"""Ctrl-C and SIGTERM that cannot get lost.

Python raises a signal's exception wherever the main thread happens to be. In a weak-reference callback, a
finalizer or a call back from C, it prints the exception and goes on. So the exception is remembered, and
`stop_if_interrupted` raises it again from a safe place.
"""

import signal
import sys
import threading
import traceback
from collections.abc import Callable
from types import CodeType, FrameType
from typing import Any, ClassVar, TypeVar

Function = TypeVar("Function", bound=Callable[..., Any])

_UNINTERRUPTED: set[CodeType] = set()


def uninterrupted(function: Function) -> Function:
    """Mark a short function that no exception may cut off. While `Watching`, an interrupt in it waits."""
    _UNINTERRUPTED.add(function.__code__)
    return function


class Watching:
    """A block that an interrupt always ends, at the latest when the block is over.

    The handlers that were set still decide what a signal does: one that raises nothing is no interrupt.
    Only the outermost block of the main thread does anything, and it covers the other threads too.
    """

    active: ClassVar["Watching | None"] = None

    def __init__(self) -> None:
        self.interrupt: BaseException | None = None
        self._handlers: dict[int, Any] = {}
        self._hook = sys.unraisablehook

    @uninterrupted
    def __enter__(self) -> None:
        if Watching.active is None and threading.current_thread() is threading.main_thread():
            for number in (signal.SIGINT, signal.SIGTERM):
                if callable(handler := signal.getsignal(number)):
                    self._handlers[number] = handler
                    signal.signal(number, self._handle)
            Watching.active, sys.unraisablehook = self, self._report_others

    @uninterrupted
    def __exit__(self, kind: object, error: BaseException | None, trace: object) -> None:
        if Watching.active is not self:
            return
        Watching.active, sys.unraisablehook = None, self._hook
        for number, handler in reversed(self._handlers.items()):
            if signal.getsignal(number) == self._handle:
                signal.signal(number, handler)
        if self.interrupt is not None and error is not self.interrupt:
            raise self.interrupt from None  # A library may have turned it into an error of its own.

    def _handle(self, number: int, frame: FrameType | None) -> None:
        try:
            self._handlers[number](number, frame)
        except BaseException as interrupt:
            self.interrupt = interrupt
            if not any(each.f_code in _UNINTERRUPTED for each, _ in traceback.walk_stack(frame)):
                raise

    def _report_others(self, lost: Any) -> None:
        if self.interrupt is None or lost.exc_value is not self.interrupt:
            self._hook(lost)


def stop_if_interrupted() -> None:
    """Raise any interrupt that came during the `Watching` block that is open."""
    if (watching := Watching.active) is not None and watching.interrupt is not None:
        raise watching.interrupt
