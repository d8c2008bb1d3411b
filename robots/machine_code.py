"""Compiling a kernel with Numba, and keeping the result on disk."""

import collections.abc
import functools
import hashlib
import os
import shutil
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Annotated, Any, get_args, get_origin, get_type_hints

import numba
from numba import extending, types

from cliklab.robots.compiled import MARKS, borrowed, is_kernel
from cliklab.robots.errors import log

Function = Callable[..., Any]

# Division by zero gives inf or NaN, as in NumPy: the loop reports that as divergence.
# Kernels are inlined, since passing their tuples of arrays costs more than their arithmetic.
_OPTIONS = {"error_model": "numpy", "forceinline": True, "fastmath": {"contract"}}
# Loops here run over some six rows or joints: too few to repay the set-up of vector instructions.
_SETTINGS = {"LOOP_VECTORIZE": 0}
_SCALARS = {float: types.float64, int: types.int64, bool: types.boolean, type(None): types.none}


def machine_code(function: Function, count: int) -> Any:
    hints = get_type_hints(function, include_extras=True)
    result = _numba_type(hints.pop("return"), count)
    for callee in _callees(function):
        _register(callee)
    return cached_dispatcher(function, result(*(_numba_type(hint, count) for hint in hints.values())))


def cached_dispatcher(function: Function, signature: Any) -> Any:
    warnings.filterwarnings("ignore", "First-class function type", numba.NumbaExperimentalFeatureWarning)
    folder = _cache_folder(function, signature)
    if folder is not None and any(folder.rglob("*.nbc")):
        try:
            return _dispatcher(function, signature, folder)
        except Exception:  # a damaged file fails in many ways, and any other fault will show again below
            shutil.rmtree(folder, ignore_errors=True)
            folder = _cache_folder(function, signature)
    _announce(cached=folder is not None)
    return _dispatcher(function, signature, folder)


def _dispatcher(function: Function, signature: Any, folder: Path | None) -> Any:
    dispatcher = numba.njit(nogil=True, **_OPTIONS)(function)
    with _numba_settings(CACHE_DIR=str(folder), **_SETTINGS):
        if folder is not None:
            dispatcher.enable_caching()
            _load_without_compiler(dispatcher)
        dispatcher.compile(signature)
    dispatcher.disable_compile()
    _remember_address(dispatcher)
    return dispatcher


def _remember_address(dispatcher: Any) -> None:
    """Each time a kernel is passed to another, Numba looks up where its code is, in ten times the time of a call."""
    with suppress(AttributeError):
        (compiled,) = dispatcher.overloads.values()
        compiled.library.get_pointer_to_function = functools.cache(compiled.library.get_pointer_to_function)
        look_up, fitting = dispatcher.get_compile_result, list[Any]()

        def remembered(signature: Any) -> Any:
            if not any(signature is known for known in fitting):  # to hash one is what takes the time
                look_up(signature)  # raises if it does not fit
                fitting.append(signature)
            return compiled

        dispatcher.get_compile_result = remembered


def _load_without_compiler(dispatcher: Any) -> None:
    """Before it loads cached code Numba sets up its whole compiler, which takes a seventh of a short run. The code
    needs only the runtime. A Numba that is laid out otherwise goes its own way."""
    with suppress(AttributeError, ImportError):
        from numba.core.runtime import rtsys

        rtsys.initialize(dispatcher.targetctx)
        dispatcher._cache.load_overload = dispatcher._cache._load_overload


@contextmanager
def _numba_settings(**settings: object) -> Iterator[None]:
    """Only inside, so that a user's own Numba code is compiled as before."""
    before = {name: getattr(numba.config, name) for name in settings}
    vars(numba.config).update(settings)
    try:
        yield
    finally:
        vars(numba.config).update(before)


@functools.cache
def _announce(cached: bool) -> None:
    later = "Later runs use the cache." if cached else "No cache folder is writable: set NUMBA_CACHE_DIR."
    log.warning("Compiling for this machine, which takes some seconds. %s", later)


@functools.cache
def _register(function: Function) -> None:
    """Let other kernels call it."""

    def through_python(*arguments: Any) -> Any:
        with numba.objmode(result="int64"):
            result = function(*arguments)
        return result  # noqa: RET504 (objmode hands over variables)

    if is_kernel(function):
        literal = MARKS[function] == "specialised"
        overload = extending.overload(function, _OPTIONS, strict=False, prefer_literal=literal)
        overload(lambda *arguments: function)
    else:
        extending.overload(function, strict=False)(lambda *arguments: through_python)


def _uncounted(context: Any, builder: Any, kind: Any, value: Any) -> Any:
    """`borrowed` in machine code: every array forgets who owns its memory."""
    if isinstance(kind, types.Array):
        array = context.make_array(kind)(context, builder, value)
        array.meminfo = array.meminfo.type(None)
        return array._getvalue()
    if isinstance(kind, types.BaseTuple):
        for i, part in enumerate(kind):
            entry = _uncounted(context, builder, part, builder.extract_value(value, i))
            value = builder.insert_value(value, entry, i)
    return value


extending.type_callable(borrowed)(lambda context: lambda value: value)
extending.lower_builtin(borrowed, types.Any)(
    lambda context, builder, signature, values: _uncounted(context, builder, signature.args[0], values[0])
)


def _globals_of(function: Function) -> list[Any]:
    return [function.__globals__.get(name) for name in function.__code__.co_names]


@functools.cache
def _callees(function: Function) -> frozenset[Function]:
    """The function and every marked one that it can reach."""
    found = {function}
    if is_kernel(function):
        for value in _globals_of(function):
            if callable(value) and value in MARKS:
                found |= _callees(value)
    return frozenset(found)


def _cache_folder(function: Function, signature: Any) -> Path | None:
    """A writable folder named after all the source that goes into the function.

    Numba's own cache would miss an edit to a callee, a constant or a record type in another file.
    """
    callees, digest = _callees(function), hashlib.sha256(f"{numba.__version__} {signature}".encode())
    for file in sorted({__file__, *(callee.__code__.co_filename for callee in callees)}):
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
    origin, arguments = get_origin(hint), get_args(hint)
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
