"""What leans on Numba's internals. Each saves time and nothing else, and is left out if Numba does not behave."""

import functools
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any

import numba
import numpy as np
from numba import extending, types

from cliklab.core.errors import log


@functools.cache
def give_up(what: str, reason: str) -> None:
    note = "Numba %s cannot %s as cliklab expects (%s). Results are the same, but slower."
    log.warning(note, numba.__version__, what, reason)


@contextmanager
def numba_settings(**settings: object) -> Iterator[None]:
    """Only inside, so that a user's own Numba code is compiled as before."""
    before = {name: getattr(numba.config, name, None) for name in settings}
    vars(numba.config).update(settings)
    try:
        yield
    finally:
        vars(numba.config).update(before)


def with_room_for_frames(function: Callable[..., object], *arguments: object) -> None:
    """Python gets memory for its frames in small chunks, and returns each at once. Numba recurses so deeply that it would
    spend a sixth of its time on that. This frame is so large that its chunk has room for all that follow."""
    function(*arguments)


with_room_for_frames.__code__ = with_room_for_frames.__code__.replace(co_stacksize=1 << 16)


def remember_address(dispatcher: Any) -> None:
    """Each time a kernel is passed to another, Numba looks up where its code is, in ten times the time of a call."""
    with suppress(Exception):  # however it fails, Numba's own lookup stays
        (compiled,) = dispatcher.overloads.values()
        compiled.library.get_pointer_to_function = functools.cache(compiled.library.get_pointer_to_function)
        look_up, fitting = dispatcher.get_compile_result, list[Any]()

        def remembered(signature: Any, *others: Any, **named: Any) -> Any:
            if any(signature is known for known in fitting):  # to hash one is what takes the time
                return compiled
            if (found := look_up(signature, *others, **named)) is compiled:
                fitting.append(signature)
            return found

        dispatcher.get_compile_result = remembered


def uncounted(context: Any, builder: Any, kind: Any, value: Any) -> Any:
    """`borrowed` in machine code: every array forgets who owns its memory."""
    if isinstance(kind, types.Array):
        array = context.make_array(kind)(context, builder, value)
        array.meminfo = array.meminfo.type(None)
        return array._getvalue()
    if isinstance(kind, types.BaseTuple):
        for i, part in enumerate(kind):
            entry = uncounted(context, builder, part, builder.extract_value(value, i))
            value = builder.insert_value(value, entry, i)
    return value


@functools.cache
def borrower() -> Any:
    """`borrowed` for kernels to call: without counted references if a trial shows that to work, or else the identity."""
    try:
        forget_owner = extending.intrinsic(
            lambda typing, value: (
                value(value),
                lambda context, builder, signature, values: uncounted(context, builder, value, values[0]),
            )
        )

        def trial(arguments: tuple[Any, float]) -> float:
            values, factor = forget_owner(arguments)
            values[1:][0] *= factor
            return float(values[0])

        values = np.array([2.0, 3.0])
        if numba.njit(trial)((values, 5.0)) != 2.0 or values.tolist() != [2.0, 15.0]:
            raise ValueError("a trial gave the wrong numbers")
    except Exception as error:
        give_up("lend arrays", type(error).__name__)
        return lambda value: value
    return lambda value: forget_owner(value)
