"""A named tuple of settings as one vector.

Every law has settings of its own, yet all laws must have one signature, or the loop would be compiled once for each.
A field is a `float`, `int`, `bool` or `Vector`. The vector begins with each field's value, or with where its entries lie.
"""

import functools
from collections.abc import Callable
from typing import Any, TypeVar, get_type_hints

import numpy as np

from cliklab.core.arrays import Vector
from cliklab.core.kernels.marks import borrowed

Record = TypeVar("Record", bound=tuple[Any, ...])

_SCALARS = {float: "values[{}]", int: "int(values[{}])", bool: "values[{}] != 0"}
_VECTOR = "borrowed(values)[int(values[{}]) : int(values[{}])]"


def packed(record: tuple[Any, ...]) -> Vector:
    head: list[float] = []
    vectors = [field for field in record if np.ndim(field)]
    end = len(record) + len(vectors)
    for field in record:
        head += [end, end := end + len(field)] if np.ndim(field) else [field]
    return np.concatenate([head, *vectors], dtype=float)


def unpacked(kind: type[Record], values: Vector) -> Record:
    """The record that was packed. Kernels may call this; its vectors are views of `values`."""
    record: Record = reader(kind)(kind, values)
    return record


@functools.cache
def reader(kind: type) -> Callable[[type, Vector], Any]:
    """`unpacked` for one kind, written out field by field, since machine code cannot loop over unlike types."""
    fields, at = [], 0
    for hint in get_type_hints(kind).values():
        fields.append(_SCALARS.get(hint, _VECTOR).format(at, at + 1))
        at += 1 if hint in _SCALARS else 2
    read: Callable[[type, Vector], Any] = eval(
        f"lambda kind, values: kind({', '.join(fields)})", {"borrowed": borrowed}
    )
    return read
