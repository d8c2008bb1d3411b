"""What a user's compiled function gets in place of Numba's own operations.

Its `@` and `numpy.linalg.solve` call BLAS, whose set-up takes longer than small arrays do. Its `10**-n` is 0, and its
`numpy.array` takes no array.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from numba import extending, types


def matmul(a: Any, b: Any) -> Any:
    return a @ b


def solve(a: Any, b: Any) -> Any:
    return np.linalg.solve(a, b)


def power(a: Any, b: Any) -> Any:
    return a**b


def array(a: Any) -> Any:
    return np.array(a)


def _power(a: Any, b: Any) -> Any:
    if isinstance(a, types.Integer) and isinstance(b, types.Integer):
        return lambda a, b: float(a) ** b
    return lambda a, b: a**b


def _array(a: Any) -> Any:
    return (lambda a: a.copy()) if isinstance(a, types.Array) else (lambda a: np.array(a))


def _ranks(a: Any, b: Any) -> tuple[int, int] | None:
    is_plain = all(isinstance(each, types.Array) and each.dtype == types.float64 for each in (a, b))
    return (a.ndim, b.ndim) if is_plain else None


def _product(a: Any, b: Any) -> Any:
    if a.shape[1] != b.shape[0]:
        raise ValueError
    result = np.empty((a.shape[0], b.shape[1]))
    for i in range(a.shape[0]):
        for k in range(b.shape[1]):
            total = 0.0
            for j in range(a.shape[1]):
                total += a[i, j] * b[j, k]
            result[i, k] = total
    return result


def _inner(a: Any, b: Any) -> Any:
    if len(a) != len(b):
        raise ValueError
    total = 0.0
    for j in range(len(a)):
        total += a[j] * b[j]
    return total


def _times(a: Any, b: Any) -> Any:
    if a.shape[1] != len(b):
        raise ValueError
    result = np.empty(a.shape[0])
    for i in range(a.shape[0]):
        total = 0.0
        for j in range(len(b)):
            total += a[i, j] * b[j]
        result[i] = total
    return result


def _times_from_left(a: Any, b: Any) -> Any:
    return matmul(b.T, a)


def provide(eliminate: Callable[..., None]) -> None:
    """Let compiled code call them, given the kernel that solves in place."""

    def solve_many(a: Any, b: Any) -> Any:
        if not a.shape[0] == a.shape[1] == len(b):
            raise ValueError
        x = b.copy()
        eliminate(a.copy(), x)
        return x

    def solve_one(a: Any, b: Any) -> Any:
        if not a.shape[0] == a.shape[1] == len(b):
            raise ValueError
        x = b.copy()
        eliminate(a.copy(), x[:, None])
        return x

    products = {(1, 1): _inner, (2, 1): _times, (1, 2): _times_from_left, (2, 2): _product}
    solvers = {(2, 1): solve_one, (2, 2): solve_many}
    options = {"error_model": "numpy", "boundscheck": False, "fastmath": {"contract"}}
    extending.overload(power, options, strict=False)(_power)
    extending.overload(array, options, strict=False)(_array)
    extending.overload(matmul, options, strict=False)(
        lambda a, b: products.get(_ranks(a, b) or (0, 0), lambda a, b: a @ b)
    )
    extending.overload(solve, options, strict=False)(
        lambda a, b: solvers.get(_ranks(a, b) or (0, 0), lambda a, b: np.linalg.solve(a, b))
    )
