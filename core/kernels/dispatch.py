"""Handing out a kernel as machine code. Numba is imported only when the first one is asked for."""

import functools
import inspect
import os
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from types import FunctionType
from typing import Any, cast

import numpy as np

from cliklab.core.kernels.marks import Function, Parts, Value, is_kernel, is_machine_code, title_of

_leave_uncompiled = ContextVar("leave_uncompiled", default=False)
_lock = threading.RLock()


def compiled(function: Function) -> Function:
    """The kernel as machine code; any other callable as it is.

    Array arguments must be C-contiguous and writable, unless they are annotated as views.
    """
    if not is_kernel(function) or not is_compiling():
        return function
    with _lock:
        return cast(Function, _once(function))


@functools.cache
def _once(function: Callable[..., Any]) -> Any:
    if is_numba_off():
        return _as_python(function)
    from cliklab.core.kernels.compiler import dispatcher_of  # loads Numba
    from cliklab.core.kernels.signatures import signature_of

    return dispatcher_of(function, signature_of(function), title_of(function))


def is_numba_off() -> bool:
    """By its own switch, whose usual form is read without loading it."""
    if os.environ.get("NUMBA_DISABLE_JIT") == "1":
        return True
    import numba

    return bool(numba.config.DISABLE_JIT)


def _as_python(function: Callable[..., Value]) -> Callable[..., Value]:
    """Overflow and division by zero give inf or NaN in machine code, with no warning."""

    @functools.wraps(function)
    def quiet(*arguments: Any) -> Value:
        with np.errstate(all="ignore"):
            return function(*arguments)

    return quiet


def bound(function: Callable[..., Value], *arguments: object) -> Callable[..., Value]:
    """As `functools.partial` of a kernel, but its calls do not convert or copy these arguments again.

    It is machine code unless an argument is a Python function. The types of the arguments that are left are not
    checked: pass what `core.arrays.shaped` gave for a view, and new arrays for the rest.
    """
    return _in_machine_code(function, arguments, False) or _in_python(function, arguments)


def part(function: Callable[..., float | None], *arguments: object) -> Callable[[int], float]:
    """Likewise, as one of `Parts`. If the function has an argument left, that is the sample."""
    if found := _in_machine_code(function, arguments, True):
        return found
    own = _in_python(function, arguments)
    takes_sample = len(inspect.signature(function).parameters) > len(arguments)
    return lambda sample: (own(sample) if takes_sample else own()) or 0.0


def _in_machine_code(
    function: Callable[..., Any], arguments: tuple[Any, ...], is_part: bool
) -> Callable[..., Any] | None:
    can_be = is_kernel(function) and all(map(is_machine_code, filter(callable, arguments)))
    if not (is_compiling() and can_be) or is_numba_off():
        return None
    with _lock:
        from cliklab.core.kernels.shortcuts import give_up  # loads Numba

        try:
            from cliklab.core.kernels.bound_calls import bound_call

            return bound_call(function, arguments, is_part)
        except Exception as error:
            give_up("bind arguments", type(error).__name__)
    return None


def _in_python(function: Callable[..., Value], arguments: tuple[Any, ...]) -> Callable[..., Value]:
    """With as much compiled as can be."""
    if not any(callable(each) or isinstance(each, list) for each in arguments):
        return functools.partial(compiled(function), *arguments)
    return functools.partial(
        _half_compiled(function) if is_compiling() else function, *map(_if_kernel, arguments)
    )


def _if_kernel(argument: Any) -> Any:
    return compiled(argument) if callable(argument) else argument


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


@functools.cache
def _half_compiled(function: Callable[..., Any]) -> Any:
    """A kernel run as Python, so that it can be given Python functions, with the kernels it calls compiled."""
    names = {
        name: _half_compiled(value)
        if is_kernel(value) and Parts in value.__annotations__.values()
        else compiled(value)
        for name in function.__code__.co_names
        if callable(value := function.__globals__.get(name))
    }
    return FunctionType(function.__code__, function.__globals__ | names)
