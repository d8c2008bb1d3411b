"""All that goes into a function's machine code: its own code, the functions that it calls, and the values that they read.

Numba freezes the value of every global, wherever it was defined. Its own cache would miss an edit to one in another file.
"""

import enum
import functools
import hashlib
import opcode
import sys
from collections.abc import Callable, Iterator
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any, NamedTuple

import numpy as np

from cliklab.core.kernels.marks import MARKS, is_kernel

Function = Callable[..., Any]

_LIBRARIES = {"numpy", "numba", "scipy", *sys.stdlib_module_names}
_PLAIN = (bool, int, float, complex, str, bytes, type(None), type(...), slice, np.dtype)


class Origin(NamedTuple):
    """Two digests. Each holds the values; they differ in how they know the code."""

    by_bytecode: str  # of what is loaded, though its files may have been edited since
    by_source: str  # the same on every release of one Python version, which bytecode is not
    unknown: tuple[str, ...]  # the names of values that can be told apart only within this process


def digest(*parts: object) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()


def is_of_library(module: object) -> bool:
    return str(module).partition(".")[0] in _LIBRARIES


def _codes(code: CodeType) -> Iterator[CodeType]:
    yield code
    for each in code.co_consts:
        if isinstance(each, CodeType):
            yield from _codes(each)


@functools.cache
def _global_names(code: CodeType) -> tuple[str, ...]:
    """`co_names` has the attributes too, and `dis` would take a tenth of a second for a run's kernels."""
    found, loads = [], opcode.opmap["LOAD_GLOBAL"]
    for each in _codes(code):
        high = 0
        for operation, low in zip(each.co_code[::2], each.co_code[1::2], strict=True):
            if operation == loads:
                found.append(each.co_names[(high | low) >> 1])
            high = (high | low) << 8 if operation == opcode.EXTENDED_ARG else 0
    return tuple(sorted(set(found)))


def outer_names(function: Function) -> dict[str, Any]:
    """What it reads of its module and of the functions round it."""
    code, module = function.__code__, function.__globals__
    cells = zip(code.co_freevars, function.__closure__ or (), strict=True)
    found = {name: module[name] for name in _global_names(code) if name in module}
    return found | {name: cell.cell_contents for name, cell in cells}


@functools.cache
def reachable(function: Function) -> frozenset[Function]:
    """The function and every kernel that it can reach."""
    callees = (each for each in outer_names(function).values() if isinstance(each, FunctionType))
    return frozenset({function}.union(*map(reachable, filter(is_kernel, callees))))


def _bytecode(constant: Any) -> Any:
    """With no file name or line, and in an order that is the same in every process."""
    if isinstance(constant, frozenset):
        return sorted(map(repr, constant))
    if not isinstance(constant, CodeType):
        return constant
    names = constant.co_names, constant.co_varnames, constant.co_freevars, constant.co_cellvars
    arguments = constant.co_argcount, constant.co_kwonlyargcount, constant.co_flags
    return constant.co_code, constant.co_exceptiontable, names, arguments, *map(_bytecode, constant.co_consts)


@functools.cache
def _contents(file: str) -> str:
    try:
        return hashlib.sha256(Path(file).read_bytes()).hexdigest()
    except OSError:  # as for a notebook's cell
        return ""


@functools.cache
def _machinery() -> list[str]:
    return [_contents(str(file)) for file in sorted(Path(__file__).parent.glob("*.py"))]


class _Walk:
    """Describes values in the order in which the code names them, so that no address or order of imports plays a part."""

    def __init__(self) -> None:
        self.functions: list[Function] = []
        self.unknown: list[str] = []

    def function(self, function: Function) -> Any:
        if function in self.functions:
            return self.functions.index(function)
        self.functions.append(function)
        attributes = sorted({name for code in _codes(function.__code__) for name in code.co_names})
        defaults = {"a default": (function.__defaults__, *(function.__kwdefaults__ or {}).items())}
        read = outer_names(function) | defaults
        values = [(name, self._value(value, name, attributes)) for name, value in read.items()]
        return function.__qualname__, MARKS.get(function), values

    def _value(self, value: Any, name: str, attributes: list[str]) -> Any:
        """`attributes` are the names that may be read of it."""

        def inner(each: Any) -> Any:
            return self._value(each, name, attributes)

        if isinstance(value, enum.Enum):
            return value.name, inner(value.value)
        if isinstance(value, np.ndarray | np.generic):
            return value.ndim, value.shape, value.dtype.descr, hashlib.sha256(value.tobytes()).hexdigest()
        if isinstance(value, _PLAIN):
            return value
        if isinstance(value, tuple):
            return getattr(value, "_fields", None), *map(inner, value)
        if isinstance(value, ModuleType):
            found = (
                [] if is_of_library(value.__name__) else [each for each in attributes if hasattr(value, each)]
            )
            return value.__name__, *(
                (each, self._value(getattr(value, each), f"{name}.{each}", sorted({*attributes} - {each})))
                for each in found
            )
        if isinstance(value, enum.EnumType):
            return tuple(map(inner, value.__members__.values()))
        if isinstance(value, type) and issubclass(value, tuple) and hasattr(value, "_fields"):
            hints = getattr(value, "__annotations__", {}).values()
            kinds = [hint if isinstance(hint, type | str) else None for hint in hints]
            return value._fields, kinds, inner(tuple(vars(value).get("_field_defaults", {}).items()))
        if "copied_function" in getattr(value, "__dict__", ()):  # see `foreign.py`
            return self.function(value.copied_function)
        home = getattr(value, "__module__", None)
        is_machinery = str(home).startswith(f"{__package__}.") and not is_kernel(value)
        if isinstance(value, np.ufunc):
            return "ufunc", value.__name__
        if (is_machinery or is_of_library(home)) and callable(value) and hasattr(value, "__name__"):
            return home, value.__name__
        if isinstance(value, FunctionType):
            return self.function(value)
        self.unknown.append(name)
        return id(value)


def origin_of(function: Function) -> Origin:
    walk = _Walk()
    values = digest(walk.function(function), _machinery())
    codes = [each.__code__ for each in walk.functions]
    return Origin(
        digest(values, *map(_bytecode, codes)),
        digest(values, *(_contents(code.co_filename) for code in codes)),
        tuple(walk.unknown),
    )
