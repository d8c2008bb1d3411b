"""Compiling a kernel with Numba."""

import functools
import shutil
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numba
import numpy as np
from numba import extending

from cliklab.core.errors import log
from cliklab.core.kernels import shortcuts
from cliklab.core.kernels.cache import cache_folder, reachable
from cliklab.core.kernels.linking import callee_options
from cliklab.core.kernels.marks import MARKS, borrowed
from cliklab.core.kernels.records import reader, unpacked
from cliklab.core.kernels.signatures import signature_of

Function = Callable[..., Any]

# Division by zero gives inf or NaN, as in NumPy: the loop reports that as divergence.
# Kernels are inlined, since passing their tuples of arrays costs more than their arithmetic.
_OPTIONS = {"error_model": "numpy", "forceinline": True, "fastmath": {"contract"}}
# A callee that inlines more kernels than this is optimised only as a part of its caller. Were the small ones left too, the
# loop would be a tenth slower.
_FEW = 8
# Loops here run over some six rows or joints: too few to repay the set-up of vector instructions.
_SETTINGS = {"LOOP_VECTORIZE": 0}

extending.overload(borrowed, _OPTIONS, strict=False)(lambda value: shortcuts.borrower())
extending.overload(unpacked, _OPTIONS, strict=False)(lambda kind, values: reader(kind.instance_class))


def machine_code(function: Function, count: int) -> Any:
    if numba.config.DISABLE_JIT:
        return _as_python(function)
    for callee in reachable(function):
        register(callee)
    return dispatcher_of(function, signature_of(function, count))


def _as_python(function: Function) -> Function:
    """Overflow and division by zero give inf or NaN in machine code, with no warning."""

    @functools.wraps(function)
    def quiet(*arguments: Any) -> Any:
        with np.errstate(all="ignore"):
            return function(*arguments)

    return quiet


def dispatcher_of(function: Function, signature: Any, nogil: bool = True) -> Any:
    """From the cache; or else compiled into it; or else by Numba's documented interface alone."""
    warnings.filterwarnings("ignore", "First-class function type")
    try:
        folder = cache_folder(function, signature)
        if folder is not None and any(folder.rglob("*.nbc")):
            try:
                return tuned(function, signature, folder, nogil)
            except Exception:  # a damaged file fails in many ways, and any other fault will show again below
                shutil.rmtree(folder, ignore_errors=True)
                folder = cache_folder(function, signature)
        _announce(cached=folder is not None)
        return tuned(function, signature, folder, nogil)
    except Exception as error:
        plain = numba.njit(signature, nogil=nogil, **_OPTIONS)(
            function
        )  # raises if the fault is the kernel's
        shortcuts.give_up("cache machine code", type(error).__name__)
        return plain


def tuned(function: Function, signature: Any, folder: Path | None, nogil: bool) -> Any:
    dispatcher = numba.njit(nogil=nogil, **_OPTIONS)(function)
    with shortcuts.numba_settings(CACHE_DIR=str(folder), **_SETTINGS):
        if folder is not None:
            dispatcher.enable_caching()
            shortcuts.load_without_compiler(dispatcher)
        dispatcher.compile(signature)
    dispatcher.disable_compile()
    shortcuts.remember_address(dispatcher)
    return dispatcher


@functools.cache
def _announce(cached: bool) -> None:
    later = "Later runs use the cache." if cached else "No cache folder is writable: set NUMBA_CACHE_DIR."
    log.warning("Compiling for this machine, which can take a minute. %s", later)


@functools.cache
def register(function: Function) -> None:
    """Let other kernels call it."""
    options = _OPTIONS | callee_options(optimised=len(reachable(function)) <= _FEW)
    options["forceinline"] = MARKS[function] != "not inlined"
    overload = extending.overload(
        function, options, strict=False, prefer_literal=MARKS[function] == "specialised"
    )
    overload(lambda *arguments: function)
