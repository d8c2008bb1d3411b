"""A compiled kernel with its arguments converted once, for calls that are too short to convert them each time."""

import functools
from collections.abc import Callable
from typing import Any

from numba import types
from numba.experimental import structref

from cliklab.robots.machine_code import cached_dispatcher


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
    make = cached_dispatcher(_make, signature.return_type(call))
    (compiled,) = make.overloads.values()
    return cached_dispatcher(_pack, call(*parts)), compiled.entry_point  # which skips the check of types


def bound_call(dispatcher: Any, arguments: tuple[Any, ...]) -> Callable[[], Any]:
    pack, make = _machine_code(*dispatcher.nopython_signatures)
    return functools.partial(make, pack(dispatcher, arguments))
