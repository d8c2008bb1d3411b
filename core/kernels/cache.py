"""Where a kernel's machine code is kept, and what it was made from."""

import functools
import hashlib
import os
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from types import FunctionType
from typing import Any

import numba
from llvmlite import binding

from cliklab.core.files.locating import cache_root
from cliklab.core.kernels.marks import is_kernel

Function = Callable[..., Any]


def _globals_of(function: Function) -> list[Any]:
    return [function.__globals__.get(name) for name in function.__code__.co_names]


@functools.cache
def reachable(function: Function) -> frozenset[Function]:
    """The function and every kernel that it can reach."""
    callees = (
        value for value in _globals_of(function) if isinstance(value, FunctionType) and is_kernel(value)
    )
    return frozenset({function}.union(*map(reachable, callees)))


@functools.cache
def _processor() -> str:
    """Machines that share a home folder may differ in their instructions."""
    chosen = numba.config.CPU_NAME, numba.config.CPU_FEATURES
    with suppress(RuntimeError):  # some systems do not list the features
        return f"{binding.get_host_cpu_name()} {binding.get_host_cpu_features().flatten()} {chosen}"
    return f"{binding.get_host_cpu_name()} {chosen}"


def cache_folder(function: Function, signature: Any) -> Path | None:
    """A writable folder named after all the source that goes into the function.

    Numba's own cache would miss an edit to a callee, a constant or a record type in another file.
    """
    callees = reachable(function)
    digest = hashlib.sha256(f"{numba.__version__} {_processor()} {signature}".encode())
    machinery = map(str, Path(__file__).parent.glob("*.py"))
    for file in sorted({*machinery, *(callee.__code__.co_filename for callee in callees)}):
        digest.update(file.encode() + Path(file).read_bytes())
    constants = [value for callee in callees for value in _globals_of(callee)]
    digest.update(repr(sorted({value._fields for value in constants if hasattr(value, "_fields")})).encode())
    digest.update(repr(sorted(value for value in constants if isinstance(value, int | float))).encode())
    digest.update(repr([field_names(argument) for argument in signature.args]).encode())
    try:
        root = Path(numba.config.CACHE_DIR, "cliklab") if numba.config.CACHE_DIR else cache_root()
        folder = root / f"{function.__name__}-{digest.hexdigest()[:16]}"
        folder.mkdir(parents=True, exist_ok=True)
    except (OSError, RuntimeError):
        return None
    return folder if os.access(folder, os.W_OK) else None


def field_names(numba_type: Any) -> list[Any]:
    return [getattr(numba_type, "fields", ()), *map(field_names, getattr(numba_type, "types", ()))]
