"""All that picosim uses of numba's private compiler. `core.compiled` imports it only for releases it knows.

numba optimizes every function, with all that it calls, and makes machine code for it. A function five calls
below a kernel is thus compiled six times. Here a helper stops at LLVM's intermediate code, and the kernel
optimizes the whole once. With numba's public options alone, a first run takes about a third longer.
"""

from collections.abc import Callable
from typing import Any

from numba.core import codegen, compiler


class _Unfinished(codegen.JITCodeLibrary):
    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


class _Pipeline(compiler.Compiler):
    def compile_extra(self, function: Callable[..., Any]) -> Any:
        state, context = self.state, self.state.targetctx
        state.library, state.flags.no_compile = _Unfinished(context.codegen(), function.__qualname__), True
        result = super().compile_extra(function)
        # There is no machine code to enter. numba needs only a built-in method of its own to know it by.
        result = result._replace(entry_point=result.library.__sizeof__)
        context.insert_user_function(result.entry_point, result.fndesc, [result.library])
        return result


KERNEL_OPTIONS = {"no_cfunc_wrapper": True}
HELPER_OPTIONS = {"pipeline_class": _Pipeline}
