"""Decorators for numba kernels. Kernels release the GIL, so plain threads run them in parallel."""

import hashlib
import inspect
import os
import tempfile
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar

import numba

Function = TypeVar("Function", bound=Callable[..., Any])

# Reassociation is left out: it would let results depend on how a loop is vectorized.
_OPTIONS = {"nogil": True, "error_model": "numpy", "fastmath": {"contract", "arcp", "nsz"}}


def inner(function: Function) -> Function:
    """Compile a function into the kernels that call it. It may not allocate or return arrays.

    Without reference counting, threads do not contend for the counts of the tables they share.
    """
    return numba.njit(_nrt=False, forceinline=True, **_OPTIONS)(function)


def outlined(function: Function) -> Function:
    """Like `inner`, but left as a call. That keeps large or seldom-used code from slowing compilation."""
    return numba.njit(_nrt=False, **_OPTIONS)(function)


def vectorized(function: Function) -> Function:
    """Like `outlined`, with sums reordered for SIMD. The last digits then depend on the processor."""
    options = {**_OPTIONS, "fastmath": {"contract", "arcp", "nsz", "reassoc"}}
    return numba.njit(_nrt=False, **options)(function)


def kernel(function: Function) -> Function:
    """Compile a function that Python calls, and cache it on disk where a folder is writable.

    numba notices a change only in a kernel's own file. The cache folder is therefore named after
    the source of every module that the kernel's module takes compiled code from.
    """
    root = _cache_root()
    if root is None:
        return numba.njit(**_OPTIONS)(function)
    sources = b"".join(Path(name).read_bytes() for name in sorted(_source_files(function, set())))
    previous = numba.config.CACHE_DIR
    numba.config.CACHE_DIR = str(root / hashlib.sha256(sources).hexdigest()[:16])
    try:
        return numba.njit(cache=True, **_OPTIONS)(function)
    finally:
        numba.config.CACHE_DIR = previous


def _source_files(function: Callable[..., Any], found: set[str]) -> set[str]:
    found |= {__file__, inspect.getfile(function)}
    for value in list(function.__globals__.values()):
        if numba.extending.is_jitted(value) and inspect.getfile(value.py_func) not in found:
            _source_files(value.py_func, found)
    return found


@cache
def _cache_root() -> Path | None:
    user_cache = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")  # noqa: PTH111
    root = Path(os.environ.get("NUMBA_CACHE_DIR") or user_cache) / "picosim"
    try:
        root.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=root).close()
    except OSError:
        return None
    return root
