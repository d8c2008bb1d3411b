"""One source for each equation: a kernel is plain Python that Numba can also compile.

`@kernel` only marks a function, so importing cliklab neither imports Numba nor compiles anything.
`compiled(function)` compiles it on first use, with the signature its annotations give, and caches the
machine code on disk.
"""

import functools
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from types import FunctionType
from typing import Any, Literal, TypeVar, cast

Function = TypeVar("Function", bound=Callable[..., Any])
Value = TypeVar("Value")

MARKS: dict[Callable[..., Any], Literal["kernel", "specialised", "interpreted"]] = {}
_leave_uncompiled = ContextVar("leave_uncompiled", default=False)
_lock = threading.RLock()


def kernel(function: Function) -> Function:
    """Mark a function as written in the subset of Python that Numba compiles."""
    MARKS[function] = "kernel"
    return function


def specialised(function: Function) -> Function:
    """Mark a kernel that is compiled anew for each constant integer it is given, so that its loops unroll."""
    MARKS[function] = "specialised"
    return function


def interpreted(function: Function) -> Function:
    """Mark a function that kernels may call but that stays Python. It must return an integer."""
    MARKS[function] = "interpreted"
    return function


def borrowed(value: Value) -> Value:
    """The same arrays, or tuples of them. In machine code they are no longer counted as references, which saves two
    atomic operations an array at every call. So a kernel may borrow only its arguments, and must not return them."""
    return value


def is_kernel(function: Any) -> bool:
    return MARKS.get(function) in ("kernel", "specialised")


def compiled(function: Function, count: int = 0) -> Function:
    """The kernel as machine code; any other callable as it is.

    `count` is the length of its `tuple[X, ...]` arguments. Array arguments must be C-contiguous and writable,
    unless they are annotated as views.
    """
    if not is_kernel(function) or _leave_uncompiled.get():
        return function
    with _lock:
        return cast(Function, _once(function, count))


@functools.cache
def _once(function: Callable[..., Any], count: int) -> Any:
    from cliklab.robots.machine_code import machine_code  # loads Numba

    return machine_code(function, count)


def bound(function: Callable[..., Value], *arguments: object) -> Callable[[], Value]:
    """As `functools.partial`, for what `compiled` gave. The calls then no longer convert each argument, which for
    the tracking loop takes as long as some hundred steps."""
    if isinstance(function, FunctionType):
        return functools.partial(function, *arguments)
    from cliklab.robots.bound_calls import bound_call

    with _lock:
        return bound_call(function, arguments)


@contextmanager
def uncompiled() -> Iterator[None]:
    """Inside, `compiled` hands kernels back as they are. For a few evaluations that beats loading Numba."""
    token = _leave_uncompiled.set(True)
    try:
        yield
    finally:
        _leave_uncompiled.reset(token)


@functools.cache
def half_compiled(function: Function) -> Function:
    """A kernel run as Python, so that it can be given Python functions, with the kernels it calls compiled."""
    names = {
        name: compiled(value)
        for name in function.__code__.co_names
        if callable(value := function.__globals__.get(name))
    }
    return cast(Function, FunctionType(function.__code__, function.__globals__ | names))
