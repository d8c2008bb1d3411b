"""Handing out a kernel as machine code. Numba is imported only when the first one is asked for."""

import functools
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from types import FunctionType
from typing import Any, cast

from cliklab.core.kernels.marks import Function, Value, is_kernel

_leave_uncompiled = ContextVar("leave_uncompiled", default=False)
_lock = threading.RLock()


def compiled(function: Function, count: int = 0) -> Function:
    """The kernel as machine code; any other callable as it is.

    `count` is the length of its `tuple[X, ...]` arguments. Array arguments must be C-contiguous and writable,
    unless they are annotated as views.
    """
    if not is_kernel(function) or not is_compiling():
        return function
    with _lock:
        return cast(Function, _once(function, count))


@functools.cache
def _once(function: Callable[..., Any], count: int) -> Any:
    from cliklab.core.kernels.compiler import machine_code  # loads Numba

    return machine_code(function, count)


def bound(function: Callable[..., Value], *arguments: object) -> Callable[..., Value]:
    """As `functools.partial`, for what `compiled` gave. The calls then no longer convert each argument, which for
    the tracking loop takes as long as some hundred steps.

    Two or three arguments may be left for the call. Their types are not checked: pass what `core.arrays.shaped` gave
    for a view, and new arrays for the rest.
    """
    if not isinstance(function, FunctionType):
        with _lock:
            from cliklab.core.kernels.shortcuts import give_up

            try:
                from cliklab.core.kernels.bound_calls import bound_call

                return bound_call(function, arguments)
            except Exception as error:
                give_up("bind arguments", type(error).__name__)
    return functools.partial(function, *arguments)


def is_compiling() -> bool:
    return not _leave_uncompiled.get()


@contextmanager
def uncompiled(leave: bool = True) -> Iterator[None]:
    """Inside, `compiled` hands kernels back as they are, or with False no longer. For a few evaluations that beats
    loading Numba."""
    token = _leave_uncompiled.set(leave)
    try:
        yield
    finally:
        _leave_uncompiled.reset(token)


def half_compiled(function: Function) -> Function:
    """A kernel run as Python, so that it can be given Python functions, with the kernels it calls compiled."""
    return cast(Function, _with_compiled_callees(function)) if is_compiling() else function


@functools.cache
def _with_compiled_callees(function: Callable[..., Any]) -> Any:
    names = {
        name: compiled(value)
        for name in function.__code__.co_names
        if callable(value := function.__globals__.get(name))
    }
    return FunctionType(function.__code__, function.__globals__ | names)
