"""Decorators for compiled code: `kernel` for a function that Python calls, and the rest for its helpers.

A kernel releases the GIL, so plain threads run it in parallel. A helper is compiled into each kernel that
calls it, and may not allocate or return arrays. Called from Python, it runs as Python.
"""

import inspect
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar

import numba
from numba.extending import overload

from picosim.core.kernel_cache import folder_for

Function = TypeVar("Function", bound=Callable[..., Any])

_KNOWN_NUMBA = (0, 61), (0, 68)  # The first and last releases that `core.linking` was tried with

# Reassociation is left out: it would let results depend on how a loop is vectorized.
_FAST_MATH = {"contract", "arcp", "nsz"}
_OPTIONS = {"nogil": True, "error_model": "numpy", "fastmath": _FAST_MATH}


def _shortcuts() -> tuple[dict[str, Any], dict[str, Any]]:
    """Private options that save time, for kernels and for helpers. None if this numba may lack them."""
    with suppress(Exception):
        if _KNOWN_NUMBA[0] <= numba.version_info.short <= _KNOWN_NUMBA[1]:
            from picosim.core import linking

            return linking.KERNEL_OPTIONS, linking.HELPER_OPTIONS
    return {}, {}


_KERNEL_SHORTCUTS, _HELPER_SHORTCUTS = _shortcuts()


def kernel(function: Function) -> Function:
    """Compile a function that Python calls, and cache it on disk where a folder is writable."""
    options = _OPTIONS | _KERNEL_SHORTCUTS
    folder = folder_for(function.__module__, Path(inspect.getfile(function)))
    # numba has one setting for the folder, which it reads as it decorates. Its own choice could be stale.
    if folder is None or not hasattr(numba.config, "CACHE_DIR"):
        return numba.njit(**options)(function)
    previous, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder)
    try:
        return numba.njit(cache=True, **options)(function)
    finally:
        numba.config.CACHE_DIR = previous


def _helper(function: Function, choose: Callable[..., Any] | None = None, **options: Any) -> Function:
    """Let kernels call `function`. They get the body that `choose` picks from its arguments' numba types."""
    # `_nrt` is in the docstring of numba's `register_jitable`. Counting references to arrays would make the
    # simulator four times slower.
    options = _OPTIONS | _HELPER_SHORTCUTS | {"_nrt": False} | options
    overload(function, jit_options=options, strict=False)(choose or (lambda *types, **named: function))
    return function


def inner(function: Function) -> Function:
    """The usual helper, which is inlined."""
    return _helper(function, forceinline=True)


def outlined(function: Function) -> Function:
    """A helper that is left as a call. That keeps large or seldom-used code from slowing compilation."""
    return _helper(function, forceinline=False)  # Unless told, it takes its caller's choice.


def vectorized(function: Function) -> Function:
    """A helper whose sums are reordered for SIMD. The last digits then depend on the processor."""
    return _helper(function, fastmath=_FAST_MATH | {"reassoc"})


def unless(kind: type, other: Function) -> Callable[[Function], Function]:
    """Like `inner`, but kernels get `other` if the first argument is a named tuple of class `kind`."""

    def decorate(usual: Function) -> Function:
        return _helper(
            usual, lambda first, *rest: other if first.instance_class is kind else usual, forceinline=True
        )

    return decorate
