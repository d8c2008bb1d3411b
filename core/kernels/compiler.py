"""A function's machine code: loaded where it has been kept, or else compiled with Numba and then kept."""

import warnings
from collections.abc import Callable
from typing import Any

import numba
from numba import extending

from cliklab.core.kernels import notices, shortcuts
from cliklab.core.kernels.linking import callee_options
from cliklab.core.kernels.marks import MARKS, borrowed
from cliklab.core.kernels.origin import Origin, origin_of, reachable
from cliklab.core.kernels.records import reader, unpacked
from cliklab.core.kernels.serialising import restore, serialised
from cliklab.core.kernels.signatures import field_names
from cliklab.core.kernels.store import Place, Places, places_of, why_not_prebuilt

Function = Callable[..., Any]

# Division by zero gives inf or NaN, as in NumPy: the loop reports that as divergence.
# Kernels are inlined, since passing their tuples of arrays costs more than their arithmetic.
_OPTIONS = {"error_model": "numpy", "forceinline": True, "fastmath": {"contract"}}
# Loops here run over some six rows or joints: too few to repay the set-up of vector instructions.
_SETTINGS = {"LOOP_VECTORIZE": 0}

_registered: dict[Function, Origin] = {}  # Numba compiles a callee once, as it was then

# What this process has done, for `ahead.py`.
files_used: set[str] = set()
titles_compiled: list[str] = []
faults: list[str] = []  # of keeping code

extending.overload(borrowed, _OPTIONS, strict=False)(lambda value: shortcuts.borrower())
extending.overload(unpacked, _OPTIONS, strict=False)(lambda kind, values: reader(kind.instance_class))


def dispatcher_of(
    function: Function, signature: Any, title: str, nogil: bool = True, is_users: bool = False
) -> Any:
    """`title` is what the user is told that it is."""
    warnings.filterwarnings("ignore", "First-class function type")
    names = [field_names(argument) for argument in signature.args]
    origin = origin_of(function)
    places = places_of(function.__name__, origin, str(signature), names, nogil)
    dispatcher = numba.njit(nogil=nogil, **_OPTIONS)(function)
    kept = [*places.prebuilt, *filter(None, [places.writable])]
    if not any(_load(dispatcher, signature, place, is_users) for place in kept):
        if not is_users:
            _announce(places)
        with notices.compiling(title), shortcuts.numba_settings(**_SETTINGS):
            is_current = all([register(callee) for callee in reachable(function) - {function}])  # noqa: C419
            shortcuts.with_room_for_frames(dispatcher.compile, signature)
        titles_compiled.append(title)
        if is_current and not origin.unknown:
            _keep(dispatcher, places.writable)
    dispatcher.disable_compile()
    shortcuts.remember_address(dispatcher)
    return dispatcher


def _load(dispatcher: Any, signature: Any, place: Place, is_users: bool) -> bool:
    if (contents := place.read()) is None:
        return False
    try:
        restore(dispatcher, signature, contents, is_users)
    except Exception as error:  # the file is whole, so the fault is in how Numba is reached
        shortcuts.give_up("cache machine code", type(error).__name__)
        return False
    files_used.add(place.file.name)
    return True


def _keep(dispatcher: Any, place: Place | None) -> None:
    try:
        if place is None:
            raise OSError("there is no home folder")
        if contents := serialised(dispatcher):
            place.write(contents)
            files_used.add(place.file.name)
    except OSError as error:
        faults.append(
            f"Machine code cannot be kept ({error}), so every run compiles. "
            "Set NUMBA_CACHE_DIR to a folder that can be written."
        )
        notices.say_once("not kept", faults[-1])
    except Exception as error:
        faults.append(f"Machine code cannot be kept with Numba {numba.__version__} ({error}).")
        shortcuts.give_up("cache machine code", type(error).__name__)


def _announce(places: Places) -> None:
    later = " Later runs use the cache, which `cliklab compile` fills at once."
    notices.say_once(
        "compiling",
        f"Compiling cliklab for this machine, because {why_not_prebuilt(places)}. That can take a minute."
        + later * bool(places.writable and places.writable.is_writable()),
    )


def register(function: Function) -> bool:
    """Let other kernels call it. False if it has changed since that was first done."""
    origin = origin_of(function)
    if function not in _registered:
        options = _OPTIONS | callee_options()
        options["forceinline"] = MARKS[function] != "not inlined"
        overload = extending.overload(
            function, options, strict=False, prefer_literal=MARKS[function] == "specialised"
        )
        overload(lambda *arguments: function)
    return _registered.setdefault(function, origin) == origin
