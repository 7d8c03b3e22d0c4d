"""Compiled functions that kernels call by address.

A function is compiled into every kernel that can reach it, whether or not it will run. Called by address, a
large one is compiled once, and only by those who need it.
"""

from collections.abc import Callable
from functools import cache
from typing import Any

import numba
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from picosim.core.compiled import cached_options

POINTER = types.CPointer(types.float64)


@cache
def _compiled(function: Callable[..., float], arguments: tuple[Any, ...]) -> Any:
    with cached_options(function) as options:
        return numba.cfunc(types.float64(*arguments), **options)(function)


def address_of(function: Callable[..., float], *arguments: Any) -> int:
    """Compile a function of these numba types that returns a float. The address holds in this process."""
    return _compiled(function, arguments).address


@intrinsic
def call_at(_: Any, address: Any, arguments: Any) -> Any:
    """In compiled code, call the function at `address` on a tuple. An array goes as a `POINTER`."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        passed = [builder.extract_value(values[1], i) for i in range(len(arguments))]
        for i, kind in enumerate(arguments):
            if isinstance(kind, types.Array):
                passed[i] = context.make_array(kind)(context, builder, passed[i]).data
        function = ir.FunctionType(ir.DoubleType(), [each.type for each in passed])
        return builder.call(builder.inttoptr(values[0], function.as_pointer()), passed)

    return types.float64(address, arguments), generate
