"""A kernel's Numba signature, from its annotations."""

import collections.abc
from collections.abc import Callable
from typing import Annotated, Any, get_args, get_origin, get_type_hints

import numba
from numba import types

from cliklab.core.kernels.marks import Parts

_SCALARS = {float: types.float64, int: types.int64, bool: types.boolean, type(None): types.none}


def signature_of(function: Callable[..., Any]) -> Any:
    hints = get_type_hints(function, include_extras=True)
    result = _numba_type(hints.pop("return"))
    return result(*(_numba_type(hint) for hint in hints.values()))


def _numba_type(hint: Any) -> Any:
    origin, arguments = get_origin(hint), get_args(hint)
    if hint == Parts:
        return types.int64[:, ::1]
    if origin is Annotated:
        array, rank, *view = arguments
        scalar = get_args(array)[-1]
        scalar = (get_args(scalar) or [scalar])[0]  # before NumPy 2.5 it stands inside a dtype
        return types.Array(numba.from_dtype(scalar), rank, "A" if view else "C", readonly=bool(view))
    if origin is collections.abc.Callable:
        result = _numba_type(arguments[1] or type(None))
        return types.FunctionType(result(*(_numba_type(part) for part in arguments[0])))
    if origin is tuple:
        return types.BaseTuple.from_types([_numba_type(part) for part in arguments])
    if hint in _SCALARS:
        return _SCALARS[hint]
    fields = get_type_hints(hint, include_extras=True).values()
    return types.BaseTuple.from_types([_numba_type(field) for field in fields], hint)


def field_names(numba_type: Any) -> list[Any]:
    """A type's own text leaves these out."""
    return [getattr(numba_type, "fields", ()), *map(field_names, getattr(numba_type, "types", ()))]
