"""Compiling a kernel only as far as its callers need.

Numba optimises every function, with all that it inlines, and makes machine code of it, though only the outermost is ever
run. This leans on Numba's internals, and is left out if a trial fails.
"""

import functools
from typing import Any

import numba
from numba import extending

from cliklab.core.kernels.shortcuts import give_up


@functools.cache
def _pipeline() -> type:
    from numba.core import codegen, compiler

    class Library(codegen.JITCodeLibrary):  # type: ignore[misc]
        def _optimize_final_module(self) -> None:
            pass

        def _finalize_final_module(self) -> None:
            self._finalize_dynamic_globals()
            self._finalized = True

    class Pipeline(compiler.Compiler):  # type: ignore[misc]
        def __init__(self, typing: Any, target: Any, library: Any, *others: Any) -> None:
            super().__init__(typing, target, library or Library(target.codegen(), "kernel"), *others)
            # This context is a copy. What it returns is never called, but must be a built-in that is like no other.
            self.state.targetctx.get_executable = lambda *arguments: [].clear

    return Pipeline


@functools.cache
def _linking_works() -> bool:
    def double(value: float) -> float:
        return 2 * value

    try:
        extending.overload(double, {"pipeline_class": _pipeline()}, strict=False)(lambda value: double)
        if numba.njit(lambda value: double(value) + 1)(2.0) != 5.0:
            raise ValueError("a trial gave the wrong numbers")
    except Exception as error:
        give_up("link kernels", type(error).__name__)
        return False
    return True


def callee_options() -> dict[str, Any]:
    """Numba's options for a function that only other compiled functions call. The trial waits until one is compiled."""
    try:
        from numba.core.compiler import Compiler
    except ImportError:
        return {}
    return {"pipeline_class": lambda *given: (_pipeline() if _linking_works() else Compiler)(*given)}
