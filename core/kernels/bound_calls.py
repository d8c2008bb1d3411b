"""A kernel with its arguments stored once, in machine form.

To hand a kernel some tuples of arrays takes hundreds of words, which is longer than most kernels run. So each gets an entry
that takes only the address of its stored arguments, and reads what it needs.
"""

import functools
import itertools
from collections.abc import Callable
from types import FunctionType
from typing import Any, NamedTuple

import numpy as np
from llvmlite import ir
from numba import extending, types

from cliklab.core.arrays import Vector
from cliklab.core.kernels import shortcuts
from cliklab.core.kernels.compiler import dispatcher_of
from cliklab.core.kernels.marks import ENTRIES, Parts, bound_entry, call, part_entry, title_of
from cliklab.core.kernels.origin import digest
from cliklab.core.kernels.signatures import field_names, signature_of

Function = Callable[..., Any]

_PART = types.float64(types.intp, types.intp)


class _Entry(NamedTuple):
    function: Function  # for Python, with no check of types
    address: int  # for machine code
    store: Function  # writes the arguments to an address
    words: int  # the room that they need


@extending.intrinsic  # type: ignore[untyped-decorator]
def _write(typing: Any, address: Any, value: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        builder.store(values[1], builder.inttoptr(values[0], values[1].type.as_pointer()))
        return context.get_dummy_value()

    return types.none(address, value), generate


def _reader(stored: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        value = builder.load(builder.inttoptr(values[0], context.get_value_type(stored).as_pointer()))
        return shortcuts.uncounted(context, builder, stored, value)

    return extending.intrinsic(lambda typing, address: (stored(address), generate))


@extending.intrinsic  # type: ignore[untyped-decorator]
def _enter(typing: Any, entry: Any, address: Any, sample: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        convention = context.call_conv
        code = builder.inttoptr(
            values[0], ir.PointerType(convention.get_function_type(_PART.return_type, _PART.args))
        )
        status, result = convention.call_function(builder, code, _PART.return_type, _PART.args, values[1:])
        with builder.if_then(status.is_error, likely=False):
            convention.return_status_propagate(builder, status)
        return result

    return types.float64(types.intp, *_PART.args), generate


extending.overload(call, {"forceinline": True}, strict=False)(
    lambda parts, i, sample: lambda parts, i, sample: _enter(parts[i, 0], parts[i, 1], sample)
)


def _store(address: int, arguments: Any) -> None:
    _write(address, arguments)


@functools.cache
def _storer(stored: Any) -> Any:
    return dispatcher_of(_store, types.none(types.intp, stored), "the storing of arguments")


def _leaves(kind: Any) -> int:
    return sum(map(_leaves, kind)) + 1 if isinstance(kind, types.BaseTuple) else 1


@functools.cache
def entry_of(function: Function, kernels: tuple[Function | None, ...], is_part: bool) -> _Entry:
    """`kernels` has an item for each argument that is bound: the kernel, which is compiled in, or else None."""
    signature, names = signature_of(function), dict[str, Any]()
    stored = types.Tuple([kind for kind, known in zip(signature.args, kernels, strict=False) if not known])
    later, places = [f"later_{i}" for i in range(len(signature.args) - len(kernels))], itertools.count()
    given = [f"kernel_{i}" if known else f"stored[{next(places)}]" for i, known in enumerate(kernels)]
    names |= {f"kernel_{i}": known for i, known in enumerate(kernels)}
    names |= {"function": function, "read": _reader(stored), "__name__": __name__}
    result = f"function({', '.join([*given, *later])})"
    # The name tells it from all others, in the cache and in memory.
    own = [title_of(each) for each in (function, *kernels) if each]
    name = f"{function.__name__}_{digest(own, str(stored), field_names(stored), is_part)[:8]}"
    source = f"""def {name}(address, {", ".join(later or ["sample"] * is_part)}):
        stored = read(address)
        result = {result}
        return {"0.0" if is_part and signature.return_type == types.none else "result"}"""
    exec(compile(source, __file__, "exec"), names)
    whole = _PART if is_part else signature.return_type(types.intp, *signature.args[len(kernels) :])
    nogil = function in ENTRIES and ENTRIES[function].nogil
    (compiled,) = dispatcher_of(names[name], whole, own[-1], nogil).overloads.values()
    address = compiled.library.get_pointer_to_function(compiled.fndesc.llvm_func_name)
    return _Entry(compiled.entry_point, address, _storer(stored), 12 * _leaves(stored))  # no array takes more


def _bound(function: Function, arguments: tuple[Any, ...], is_part: bool) -> Function:
    kernels = tuple(each if isinstance(each, FunctionType) else None for each in arguments)
    entry = entry_of(function, kernels, is_part)
    values = tuple(
        np.array([part.addresses for part in each], dtype=np.int64) if isinstance(each, list) else each
        for each, known in zip(arguments, kernels, strict=True)
        if not known
    )
    room = np.empty(entry.words)
    entry.store(address := room.__array_interface__["data"][0], values)
    found = functools.partial(entry.function, address)
    vars(found).update(addresses=(entry.address, address), borrowed=(arguments, values, room))
    return found


@part_entry()
def _count(counter: Vector, sample: int) -> float:
    counter[0] += sample
    return float(counter[0])


@bound_entry()
def _twice(parts: Parts) -> float:
    return call(parts, 0, 1) * call(parts, 0, 2)


@functools.cache
def _try_out() -> None:
    if _bound(_twice, ([_bound(_count, (np.ones(1),), True)],), False)() != 8.0:
        raise ValueError("a trial gave the wrong numbers")


def bound_call(function: Function, arguments: tuple[Any, ...], is_part: bool) -> Function | None:
    """None where it cannot all be machine code. Raises if this Numba does not behave."""
    parts = [part for each in arguments if isinstance(each, list) for part in each]
    if not all(hasattr(part, "addresses") for part in parts):
        return None
    _try_out()
    return _bound(function, arguments, is_part)
