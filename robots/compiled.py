"""One source for each equation: a kernel is plain Python that Numba can also compile.

`@kernel` only marks a function, so importing cliklab neither imports Numba nor compiles anything.
`compiled(function)` compiles it on first use, with the signature its annotations give, and caches the
machine code on disk.
"""

import collections.abc
import functools
import hashlib
import os
import threading
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path
from types import FunctionType
from typing import Annotated, Any, TypeVar, cast, get_args, get_origin, get_type_hints

from cliklab.robots.errors import log

Function = TypeVar("Function", bound=Callable[..., Any])
Value = TypeVar("Value")

# Division by zero gives inf or NaN, as in NumPy: the loop reports that as divergence.
# Kernels are inlined, since passing their tuples of arrays costs more than their arithmetic.
_OPTIONS = {"error_model": "numpy", "forceinline": True, "fastmath": {"contract"}}
# Loops here run over some six rows or joints: too few to repay the set-up of vector instructions.
_SETTINGS = {"LOOP_VECTORIZE": 0}

_kernels: set[Callable[..., Any]] = set()
_specialised: set[Callable[..., Any]] = set()
_interpreted: set[Callable[..., Any]] = set()
_registered: set[Callable[..., Any]] = set()
_leave_uncompiled = ContextVar("leave_uncompiled", default=False)
_lock = threading.RLock()


def kernel(function: Function) -> Function:
    """Mark a function as written in the subset of Python that Numba compiles."""
    _kernels.add(function)
    return function


def specialised(function: Function) -> Function:
    """A kernel that is compiled anew for each constant integer that it is given, so that its loops can be unrolled."""
    _specialised.add(function)
    return kernel(function)


def interpreted(function: Function) -> Function:
    """Mark a function that kernels may call but that stays Python. It must return an integer."""
    _interpreted.add(function)
    return function


def borrowed(value: Value) -> Value:
    """The same arrays, or tuples of them. In machine code they are no longer counted as references, which saves two
    atomic operations an array at every call. So a kernel may borrow only its arguments, and must not return them."""
    return value


def is_kernel(function: object) -> bool:
    return function in _kernels


def compiled(function: Function, count: int = 0) -> Function:
    """The kernel as machine code; any other callable as it is.

    `count` is the length of its `tuple[X, ...]` arguments. Array arguments must be C-contiguous and writable.
    """
    if not is_kernel(function) or _leave_uncompiled.get():
        return function
    with _lock:
        return cast(Function, _compile(function, count))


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


@functools.cache
def _compile(function: Callable[..., Any], count: int) -> Any:
    import numba

    warnings.filterwarnings("ignore", "First-class function type", numba.NumbaExperimentalFeatureWarning)
    _register_borrowed()
    callees = _callees(function)
    for callee in callees - _registered:
        if callee in _interpreted:
            _register_interpreted(callee)
        else:
            _register_kernel(callee)
        _registered.add(callee)

    hints = get_type_hints(function, include_extras=True)
    result = _numba_type(hints.pop("return"), count)
    signature = result(*(_numba_type(hint, count) for hint in hints.values()))
    dispatcher = numba.njit(nogil=True, **_OPTIONS)(function)
    folder = _cache_folder(function, callees, signature)
    if folder is None or not any(folder.rglob("*.nbc")):
        _announce(cached=folder is not None)
    with _numba_settings(CACHE_DIR=str(folder), **_SETTINGS):
        if folder is not None:
            dispatcher.enable_caching()
        dispatcher.compile(signature)
    dispatcher.disable_compile()
    return dispatcher


@contextmanager
def _numba_settings(**settings: object) -> Iterator[None]:
    """Only inside, so that a user's own Numba code is compiled as before."""
    from numba import config

    before = {name: getattr(config, name) for name in settings}
    vars(config).update(settings)
    try:
        yield
    finally:
        vars(config).update(before)


@functools.cache
def _register_borrowed() -> None:
    from numba import extending, types

    def uncounted(context: Any, builder: Any, kind: Any, value: Any) -> Any:
        if isinstance(kind, types.Array):
            array = context.make_array(kind)(context, builder, value)
            array.meminfo = array.meminfo.type(None)
            return array._getvalue()
        for i, part in enumerate(kind if isinstance(kind, types.BaseTuple) else ()):
            value = builder.insert_value(
                value, uncounted(context, builder, part, builder.extract_value(value, i)), i
            )
        return value

    extending.type_callable(borrowed)(lambda context: lambda value: value)
    extending.lower_builtin(borrowed, types.Any)(
        lambda context, builder, signature, values: uncounted(context, builder, signature.args[0], values[0])
    )


def _register_kernel(function: Callable[..., Any]) -> None:
    from numba.extending import overload

    register = overload(function, jit_options=_OPTIONS, strict=False, prefer_literal=function in _specialised)
    register(lambda *arguments: function)


def _register_interpreted(function: Callable[..., int]) -> None:
    import numba

    def call(*arguments: Any) -> int:
        with numba.objmode(result="int64"):
            result = function(*arguments)
        return result  # noqa: RET504 (objmode hands over variables)

    numba.extending.overload(function, strict=False)(lambda *arguments: call)


@functools.cache
def _announce(cached: bool) -> None:
    later = "Later runs use the cache." if cached else "No cache folder is writable: set NUMBA_CACHE_DIR."
    log.warning("Compiling for this machine, which takes some seconds. %s", later)


def _globals_of(function: Callable[..., Any]) -> list[Any]:
    return [function.__globals__.get(name) for name in function.__code__.co_names]


def _callees(function: Callable[..., Any]) -> set[Callable[..., Any]]:
    """The function and every kernel it can reach."""
    found = {function}
    for value in _globals_of(function) if is_kernel(function) else ():
        if callable(value) and value in _kernels | _interpreted:
            found |= _callees(value)
    return found


def _cache_folder(
    function: Callable[..., Any], callees: set[Callable[..., Any]], signature: Any
) -> Path | None:
    """A writable folder named after all the source that goes into the function.

    Numba's own cache would miss an edit to a callee, a constant or a record type in another file.
    """
    import numba

    digest = hashlib.sha256(f"{numba.__version__} {signature} {_OPTIONS} {_SETTINGS}".encode())
    for file in sorted({callee.__code__.co_filename for callee in callees}):
        digest.update(file.encode() + Path(file).read_bytes())
    constants = (value for callee in callees for value in _globals_of(callee))
    digest.update(repr(sorted(value for value in constants if isinstance(value, int | float))).encode())
    digest.update(repr([_field_names(argument) for argument in signature.args]).encode())
    try:
        root = numba.config.CACHE_DIR or os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache"
        folder = Path(root) / "cliklab" / f"{function.__name__}-{digest.hexdigest()[:16]}"
        folder.mkdir(parents=True, exist_ok=True)
    except (OSError, RuntimeError):
        return None
    return folder if os.access(folder, os.W_OK) else None


def _field_names(numba_type: Any) -> list[Any]:
    return [getattr(numba_type, "fields", ()), *map(_field_names, getattr(numba_type, "types", ()))]


def _numba_type(hint: Any, count: int) -> Any:
    import numba
    from numba import types

    simple = {float: types.float64, int: types.int64, bool: types.boolean, type(None): types.none}
    origin, arguments = get_origin(hint), get_args(hint)
    if origin is Annotated:
        scalar = get_args(arguments[0])[-1]
        scalar = (get_args(scalar) or [scalar])[0]  # before NumPy 2.5 it stands inside a dtype
        return types.Array(numba.from_dtype(scalar), arguments[1], "C")
    if origin is collections.abc.Callable:
        result = _numba_type(arguments[1] or type(None), count)
        return types.FunctionType(result(*(_numba_type(part, count) for part in arguments[0])))
    if origin is tuple:
        parts = [arguments[0]] * count if arguments[-1] is Ellipsis else arguments
        return types.BaseTuple.from_types([_numba_type(part, count) for part in parts])
    if hint in simple:
        return simple[hint]
    fields = get_type_hints(hint, include_extras=True).values()
    return types.BaseTuple.from_types([_numba_type(field, count) for field in fields], hint)
