"""Decorators for numba kernels. Kernels release the GIL, so plain threads run them in parallel."""

import inspect
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TypeVar, cast

import numba

from picosim.core.kernel_cache import folder_for
from picosim.core.linking import KNOWN_NUMBA, Linked

Function = TypeVar("Function", bound=Callable[..., Any])

# Reassociation is left out: it would let results depend on how a loop is vectorized.
_ARITHMETIC = {"error_model": "numpy", "fastmath": {"contract", "arcp", "nsz"}}
_OPTIONS = {"nogil": True, **_ARITHMETIC}


def _helper(function: Function, **options: Any) -> Function:
    if KNOWN_NUMBA[0] <= numba.version_info.short <= KNOWN_NUMBA[1]:
        return cast(Function, Linked(function, _nrt=False, **options))
    return numba.njit(_nrt=False, **options)(function)


def inner(function: Function) -> Function:
    """Compile a function into the kernels that call it. It may not allocate or return arrays.

    Without reference counting, threads do not contend for the counts of the tables they share.
    """
    return _helper(function, forceinline=True, **_OPTIONS)


def outlined(function: Function) -> Function:
    """Like `inner`, but left as a call. That keeps large or seldom-used code from slowing compilation."""
    return _helper(function, forceinline=False, **_OPTIONS)  # Unless told, it takes its caller's choice.


def vectorized(function: Function) -> Function:
    """Like `inner`, with sums reordered for SIMD. The last digits then depend on the processor."""
    options = {**_OPTIONS, "fastmath": {"contract", "arcp", "nsz", "reassoc"}}
    return _helper(function, **options)


@contextmanager
def cached_options(function: Callable[..., Any]) -> Iterator[dict[str, Any]]:
    """The options for a numba decorator, which within the block caches the function in its own folder."""
    folder = folder_for(function.__module__, Path(inspect.getfile(function)))
    previous, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder or "")
    try:
        yield {"cache": folder is not None, **_ARITHMETIC}
    finally:
        numba.config.CACHE_DIR = previous


def kernel(function: Function) -> Function:
    """Compile a function that Python calls, and cache it on disk where a folder is writable."""
    with cached_options(function) as options:
        return numba.njit(nogil=True, no_cfunc_wrapper=True, **options)(function)
