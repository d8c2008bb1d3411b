"""A compiled kernel with its arguments converted once, for calls that are too short to convert them each time."""

import functools
from collections.abc import Callable
from typing import Any

import numpy as np
from numba import types
from numba.experimental import structref

from cliklab.core.arrays import Vector
from cliklab.core.kernels.compiler import dispatcher_of, machine_code
from cliklab.core.kernels.marks import borrowed, kernel


@structref.register
class CallType(types.StructRef):  # type: ignore[misc]
    """A function and its arguments, in machine form."""


class Call(structref.StructRefProxy):  # type: ignore[misc]
    """The same, as Python holds it."""


structref.define_proxy(Call, CallType, ["function", "arguments"])


def _pack(function: Any, arguments: Any) -> Any:
    return Call(function, borrowed(arguments))


def _make(call: Any) -> Any:
    return call.function(*call.arguments)


def _make_with_two(call: Any, first: Any, second: Any) -> Any:
    return call.function(*call.arguments, first, second)


def _make_with_three(call: Any, first: Any, second: Any, third: Any) -> Any:
    return call.function(*call.arguments, first, second, third)


_MAKERS: dict[int, Callable[..., Any]] = {0: _make, 2: _make_with_two, 3: _make_with_three}


@functools.cache
def _machine_code(signature: Any, count: int) -> tuple[Any, Any]:
    """For the first `count` arguments. The call keeps Python's lock: to take it back can take a thousand calls' time."""
    parts, later = (
        (types.FunctionType(signature), types.Tuple(signature.args[:count])),
        signature.args[count:],
    )
    call = CallType(list(zip(("function", "arguments"), parts, strict=True)))
    make = dispatcher_of(_MAKERS[len(later)], signature.return_type(call, *later), nogil=False)
    (compiled,) = make.overloads.values()
    return dispatcher_of(_pack, call(*parts)), compiled.entry_point  # which skips the check of types


def _bound(dispatcher: Any, arguments: tuple[Any, ...]) -> Callable[..., Any]:
    pack, make = _machine_code(*dispatcher.nopython_signatures, len(arguments))
    call = functools.partial(make, pack(dispatcher, arguments))
    vars(call)["arguments"] = arguments  # the machine form only borrows them
    return call


@kernel
def _count(counter: Vector) -> float:
    counter[0] += 1.0
    return float(counter[0])


@functools.cache
def _try_out() -> None:
    counter = np.zeros(1)
    call = _bound(machine_code(_count, 0), (counter,))
    if [call(), call(), counter[0]] != [1.0, 2.0, 2.0]:
        raise ValueError("a trial gave the wrong numbers")


def bound_call(dispatcher: Any, arguments: tuple[Any, ...]) -> Callable[..., Any]:
    """Raises if this Numba does not behave."""
    _try_out()
    return _bound(dispatcher, arguments)
