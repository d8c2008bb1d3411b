"""All that goes into a function's machine code: its own code, the functions that it calls, and the values that they read.

Numba freezes the value of every global, wherever it was defined. Its own cache would miss an edit to one in another file.
"""

import dis
import enum
import functools
import hashlib
import sys
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any, NamedTuple

import numpy as np

from cliklab.core.kernels.marks import MARKS, is_kernel

Function = Callable[..., Any]

_LIBRARIES = ("numpy", "numba", "scipy")
_READS = ("LOAD_ATTR", "LOAD_METHOD")
_PLAIN = (bool, int, float, complex, str, bytes, type(None), type(...), slice, np.dtype)


class Origin(NamedTuple):
    """Two digests. Each holds the values; they differ in how they know the code."""

    by_bytecode: str  # of what is loaded, though its files may have been edited since
    by_source: str  # the same on every release of one Python version, which bytecode is not
    unknown: tuple[str, ...]  # the names of values that can be told apart only within this process


def digest(*parts: object) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()


def is_of_library(value: object) -> bool:
    """Of a module, or of what is defined in one. A user's file may be named like one of Python's, as `profile.py` is."""
    name = value.__name__ if isinstance(value, ModuleType) else getattr(value, "__module__", None)
    if (package := str(name).partition(".")[0]) not in sys.stdlib_module_names:
        return package in _LIBRARIES
    home = value if isinstance(value, ModuleType) else sys.modules.get(package)
    file = value.__code__.co_filename if isinstance(value, FunctionType) else getattr(home, "__file__", "")
    return not str(file).endswith(".py") or Path(file).is_relative_to(Path(enum.__file__).parent)


def _codes(code: CodeType) -> Iterator[CodeType]:
    yield code
    for each in code.co_consts:
        if isinstance(each, CodeType):
            yield from _codes(each)


@functools.cache
def _global_names(code: CodeType) -> tuple[str, ...]:
    """`co_names` has the attributes too, and `dis` would take a tenth of a second for a run's kernels."""
    found, loads = [], dis.opmap["LOAD_GLOBAL"]
    for each in _codes(code):
        high = 0
        for operation, low in zip(each.co_code[::2], each.co_code[1::2], strict=True):
            if operation == loads:
                found.append(each.co_names[(high | low) >> 1])
            high = (high | low) << 8 if operation == dis.EXTENDED_ARG else 0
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
        self._modules: list[ModuleType] = []
        self._words: set[str] = set()  # any of which may name what is read of a module, also by `getattr`

    def function(self, function: Function) -> Any:
        if function in self.functions:
            return self.functions.index(function)
        self.functions.append(function)
        values = [(name, self._outer(value, name)) for name, value in outer_names(function).items()]
        defaults = function.__defaults__, *(function.__kwdefaults__ or {}).items()
        return function.__qualname__, MARKS.get(function), values, self._value(defaults, "a default")

    def attributes(self) -> list[Any]:
        """Of the modules that were met. A function may hand one to another, so this waits for all their words."""
        found: dict[tuple[int, str], Any] = {}
        for function in self.functions if self._modules else ():
            for code in _codes(function.__code__):
                read = (each.argval for each in dis.get_instructions(code) if each.opname in _READS)
                self._words.update(read, _texts(code.co_consts))
        while fresh := [
            (i, word)
            for i, module in enumerate(self._modules)
            for word in sorted(self._words)
            if (i, word) not in found and hasattr(module, word)
        ]:
            for i, word in fresh:
                module = self._modules[i]
                found[i, word] = self._value(getattr(module, word), f"{module.__name__}.{word}")
        return list(found.items())

    def _outer(self, value: Any, name: str) -> Any:
        """Only a function that is called by its own name is compiled from its own code. Any other, Numba knew before."""
        if "copied_function" in getattr(value, "__dict__", ()):  # see `foreign.py`
            return self.function(value.copied_function)
        if isinstance(value, FunctionType) and not _is_known_by_name(value):
            return self.function(value)
        return self._value(value, name)

    def _value(self, value: Any, name: str) -> Any:
        if isinstance(value, enum.Enum):
            return value.name, self._value(value.value, name)
        if isinstance(value, np.ndarray | np.generic):
            return value.shape, value.dtype, hashlib.sha256(value.tobytes()).hexdigest()
        if isinstance(value, _PLAIN):
            self._words.update(_texts((value,)))
            return value
        if isinstance(value, tuple):
            return getattr(value, "_fields", None), *(self._value(each, name) for each in value)
        if isinstance(value, ModuleType):
            if not is_of_library(value) and value not in self._modules:
                self._modules.append(value)
            return value.__name__
        if isinstance(value, enum.EnumType):
            return self._value(tuple(value.__members__.values()), name)
        if isinstance(value, type) and issubclass(value, tuple) and hasattr(value, "_fields"):
            hints = getattr(value, "__annotations__", {}).values()
            kinds = [hint if isinstance(hint, type | str) else None for hint in hints]
            return (
                value._fields,
                kinds,
                self._value(tuple(getattr(value, "_field_defaults", {}).items()), name),
            )
        if isinstance(value, np.ufunc):
            return "ufunc", value.__name__
        if _is_known_by_name(value):
            return value.__module__, value.__name__
        self.unknown.append(name)
        return id(value)


def _texts(constants: Iterable[Any]) -> Iterator[str]:
    for each in constants:
        if isinstance(each, tuple):
            yield from _texts(each)
        elif isinstance(each, str) and each.isidentifier():
            yield each


def _is_known_by_name(value: Any) -> bool:
    """A library's function or class, or one of this package, whose files are in every digest."""
    is_machinery = str(getattr(value, "__module__", "")).startswith(f"{__package__}.") and not is_kernel(
        value
    )
    return callable(value) and hasattr(value, "__name__") and (is_machinery or is_of_library(value))


def origin_of(function: Function) -> Origin:
    walk = _Walk()
    values = digest(walk.function(function), walk.attributes(), _machinery())
    codes = [each.__code__ for each in walk.functions]
    return Origin(
        digest(values, *map(_bytecode, codes)),
        digest(values, *(_contents(code.co_filename) for code in codes)),
        tuple(walk.unknown),
    )
