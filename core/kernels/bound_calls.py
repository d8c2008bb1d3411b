"""A compiled kernel with its arguments converted once, for calls that are too short to convert them each time."""

import functools
from collections.abc import Callable
from typing import Any

import numpy as np
from numba import types
from numba.experimental import structref

from cliklab.core.arrays import Vector
from cliklab.core.kernels.compiler import dispatcher_of, machine_code
from cliklab.core.kernels.marks import kernel


@structref.register
class CallType(types.StructRef):  # type: ignore[misc]
    """A function and its arguments, in machine form."""


class Call(structref.StructRefProxy):  # type: ignore[misc]
    """The same, as Python holds it."""


structref.define_proxy(Call, CallType, ["function", "arguments"])


def _pack(function: Any, arguments: Any) -> Any:
    return Call(function, arguments)


def _make(call: Any) -> Any:
    return call.function(*call.arguments)


@functools.cache
def _machine_code(signature: Any) -> tuple[Any, Any]:
    parts = types.FunctionType(signature), types.Tuple(signature.args)
    call = CallType(list(zip(("function", "arguments"), parts, strict=True)))
    make = dispatcher_of(_make, signature.return_type(call))
    (compiled,) = make.overloads.values()
    return dispatcher_of(_pack, call(*parts)), compiled.entry_point  # which skips the check of types


def _bound(dispatcher: Any, arguments: tuple[Any, ...]) -> Callable[[], Any]:
    pack, make = _machine_code(*dispatcher.nopython_signatures)
    return functools.partial(make, pack(dispatcher, arguments))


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


def bound_call(dispatcher: Any, arguments: tuple[Any, ...]) -> Callable[[], Any]:
    """Raises if this Numba does not behave."""
    _try_out()
    return _bound(dispatcher, arguments)
