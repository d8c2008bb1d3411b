"""Marking functions as kernels. Nothing here imports Numba."""

from collections.abc import Callable
from typing import Annotated, Any, Literal, TypeVar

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
