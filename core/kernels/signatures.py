"""A kernel's Numba signature, from its annotations."""

import collections.abc
from collections.abc import Callable
from typing import Annotated, Any, get_args, get_origin, get_type_hints

import numba
from numba import types

from cliklab.core.kernels.marks import Parts

_SCALARS = {float: types.float64, int: types.int64, bool: types.boolean, type(None): types.none}


def signature_of(function: Callable[..., Any], count: int) -> Any:
    """`count` is the length of its `tuple[X, ...]` arguments."""
    hints = get_type_hints(function, include_extras=True)
    result = _numba_type(hints.pop("return"), count)
    return result(*(_numba_type(hint, count) for hint in hints.values()))


def _numba_type(hint: Any, count: int) -> Any:
    origin, arguments = get_origin(hint), get_args(hint)
    if hint == Parts:
        return types.int64[:, ::1]
    if origin is Annotated:
        array, rank, *view = arguments
        scalar = get_args(array)[-1]
        scalar = (get_args(scalar) or [scalar])[0]  # before NumPy 2.5 it stands inside a dtype
        return types.Array(numba.from_dtype(scalar), rank, "A" if view else "C", readonly=bool(view))
    if origin is collections.abc.Callable:
        result = _numba_type(arguments[1] or type(None), count)
        return types.FunctionType(result(*(_numba_type(part, count) for part in arguments[0])))
    if origin is tuple:
        parts = [arguments[0]] * count if arguments[-1] is Ellipsis else arguments
        return types.BaseTuple.from_types([_numba_type(part, count) for part in parts])
    if hint in _SCALARS:
        return _SCALARS[hint]
    fields = get_type_hints(hint, include_extras=True).values()
    return types.BaseTuple.from_types([_numba_type(field, count) for field in fields], hint)
