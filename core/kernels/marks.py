"""Marking functions as kernels. Nothing here imports Numba."""

from collections.abc import Callable
from typing import Annotated, Any, Literal, NamedTuple, TypeVar

Function = TypeVar("Function", bound=Callable[..., Any])
Value = TypeVar("Value")
MARKS: dict[Callable[..., Any], Literal["kernel", "specialised", "not inlined"]] = {}


def kernel(function: Function) -> Function:
    """Mark a function as written in the subset of Python that Numba compiles."""
    MARKS[function] = "kernel"
    return function


def specialised(function: Function) -> Function:
    """Mark a kernel that is compiled anew for each constant integer it is given, so that its loops unroll."""
    MARKS[function] = "specialised"
    return function


def not_inlined(function: Function) -> Function:
    """Mark a kernel that is long, or is seldom reached. A copy in each caller would only slow the compiler."""
    MARKS[function] = "not inlined"
    return function


class Entry(NamedTuple):
    """How a kernel is reached from Python. All that are so marked are compiled when the package is built."""

    by: Literal["compiled", "bound", "part", "plug"]
    left: int = 0  # the arguments that `bound` leaves for each call
    nogil: bool = False  # a short call should keep Python's lock


ENTRIES: dict[Callable[..., Any], Entry] = {}


def _marking(entry: Entry) -> Callable[[Function], Function]:
    def mark(function: Function) -> Function:
        MARKS.setdefault(function, "kernel")
        ENTRIES[function] = entry
        return function

    return mark


def compiled_entry(function: Function) -> Function:
    """Mark a kernel that is given to `compiled`."""
    return _marking(Entry("compiled"))(function)


def bound_entry(left: int = 0, nogil: bool = False) -> Callable[[Function], Function]:
    """Mark a kernel that is given to `bound`."""
    return _marking(Entry("bound", left, nogil))


def part_entry(nogil: bool = False) -> Callable[[Function], Function]:
    """Mark a kernel that is given to `part`, with all its arguments but a last one named `sample`."""
    return _marking(Entry("part", nogil=nogil))


def plug(function: Function) -> Function:
    """Mark a law or a task: a kernel that is an argument of a part, and is compiled into it."""
    return _marking(Entry("plug"))(function)


def title_of(function: Callable[..., Any]) -> str:
    return f"{function.__module__}.{function.__name__}".removeprefix("cliklab.")


def borrowed(value: Value) -> Value:
    """The same arrays, or tuples of them. In machine code they are no longer counted as references, which saves two
    atomic operations an array at every call. So a kernel may borrow only its arguments, and must not return them."""
    return value


def is_kernel(function: Any) -> bool:
    return function in MARKS


def is_machine_code(function: Any) -> bool:
    """Whether compiled code can be given it: it is a kernel, or is compiled already."""
    return is_kernel(function) or hasattr(function, "nopython_signatures")


# Kernels with their arguments bound, for another to `call`. In machine code it is a table of their addresses.
Parts = Annotated[list[Callable[[int], float]], "parts"]


def call(parts: Parts, i: int, sample: int) -> float:
    return parts[i](sample)
