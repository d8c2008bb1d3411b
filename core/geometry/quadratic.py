"""Small dense quadratic programs, by the dual active-set method of Goldfarb and Idnani (Mathematical Programming 27, 1983).

With H = L L^T the cost is a squared distance in the coordinates L^T x. From the optimum without constraints, the one
that is most broken joins the active set, and any whose multiplier falls to zero on the way leaves it.
"""

import math
from typing import NamedTuple

import numpy as np

from cliklab.core.arrays import Indices, Matrix, Vector
from cliklab.core.geometry.linalg import inner
from cliklab.core.kernels import kernel, not_inlined

_TOLERANCE = 1e-9  # by which a constraint may be broken
_DEPENDENT = 1e-20  # the share of its square that is left of a normal which the active ones span


class _Active(NamedTuple):
    """A row for each active constraint, and then one for the constraint that is joining."""

    normals: Matrix  # in the coordinates L^T x, toward the allowed side
    basis: Matrix  # orthonormal, of the normals so far
    parts: Matrix  # each normal in that basis
    multipliers: Vector
    which: Indices


@not_inlined
def solve_qp(H: Matrix, f: Vector, A: Matrix, lower: Vector, upper: Vector, x: Vector) -> bool:
    """Write the x that minimises x^T H x / 2 + f^T x. False if there is none. H is positive definite, and is overwritten.

    `lower` and `upper` bound each entry of x, and then each row of A x.
    """
    n, count = len(x), 0
    room = np.empty((3 * n + 6, n + 1))
    active = _Active(
        room[: n + 1], room[n + 1 : 2 * n + 2], room[2 * n + 2 : -3], room[-3], np.empty(n + 1, np.int64)
    )
    move, shares = room[-2, :n], room[-1]
    _factor(H)
    for j in range(n):
        x[j] = -f[j]
    _forward(H, x)
    _backward(H, x)
    for _ in range(10 * (n + len(lower))):
        joining, side, gap = _most_broken(A, lower, upper, x, active.which[:count])
        if joining < 0:
            return gap == 0
        for j in range(n):
            active.normals[count, j] = side * (A[joining - n, j] if joining >= n else 1.0 * (j == joining))
        _forward(H, active.normals[count, :n])
        active.which[count], active.multipliers[count] = joining, 0.0
        while True:
            left = _orthonormalise(active, count, n)
            leaving, most = _first_to_leave(active, count, shares)
            whole = gap / left**2 if left else np.inf
            step = min(whole, most)
            if step == np.inf:
                return False
            for j in range(n):
                move[j] = step * left * active.basis[count, j]
            _backward(H, move)
            for j in range(n):
                x[j] += move[j]
            for k in range(count):
                active.multipliers[k] -= step * shares[k]
            active.multipliers[count] += step
            if whole <= most:
                count += 1
                break
            gap -= step * left**2
            _drop(active, leaving, count, n)
            count -= 1
    return False


@kernel
def _factor(H: Matrix) -> None:
    """L takes the place of the lower triangle, with the inverses of its diagonal."""
    for i in range(len(H)):
        for k in range(i + 1):
            total = H[i, k]
            for j in range(k):
                total -= H[i, j] * H[k, j]
            H[i, k] = total * H[k, k] if k < i else 1 / math.sqrt(max(total, 1e-15 * H[i, i]))


@kernel
def _forward(L: Matrix, x: Vector) -> None:
    for i in range(len(x)):
        total = x[i]
        for k in range(i):
            total -= L[i, k] * x[k]
        x[i] = total * L[i, i]


@kernel
def _backward(L: Matrix, x: Vector) -> None:
    for i in range(len(x) - 1, -1, -1):
        total = x[i]
        for k in range(i + 1, len(x)):
            total -= L[k, i] * x[k]
        x[i] = total * L[i, i]


@kernel
def _most_broken(
    A: Matrix, lower: Vector, upper: Vector, x: Vector, active: Indices
) -> tuple[int, float, float]:
    """The constraint, the direction in which it must go, and how far. With none it is -1, and the last is NaN if no x
    will do."""
    worst, side, gap = -1, 0.0, 0.0
    for i in range(len(lower)):
        value = x[i] if i < len(x) else inner(A[i - len(x)], x)
        if math.isnan(value) or not lower[i] <= upper[i] + _TOLERANCE:
            return -1, 0.0, np.nan
        beyond = max(lower[i] - value, value - upper[i])
        if beyond > max(gap, _TOLERANCE):
            is_active = False
            for each in active:
                is_active |= each == i
            if not is_active:
                worst, side, gap = i, 1.0 if value < lower[i] else -1.0, beyond
    return worst, side, gap


@kernel
def _orthonormalise(active: _Active, row: int, n: int) -> float:
    """Gram-Schmidt, twice over for its rounding. Returns the length of what the earlier normals leave of this one."""
    normal, rest = active.normals[row, :n], active.basis[row, :n]
    for j in range(n):
        rest[j], active.parts[row, j] = normal[j], 0.0
    for _ in range(2):
        for k in range(row):
            along = inner(rest, active.basis[k])
            active.parts[row, k] += along
            for j in range(n):
                rest[j] -= along * active.basis[k, j]
    square = inner(rest, rest)
    if row == n or not square > _DEPENDENT * inner(normal, normal):
        return 0.0
    left = active.parts[row, row] = math.sqrt(square)
    for j in range(n):
        rest[j] /= left
    return left


@kernel
def _first_to_leave(active: _Active, count: int, shares: Vector) -> tuple[int, float]:
    """Write how fast each multiplier falls as the new one grows. Returns which reaches zero first, and when."""
    leaving, most = -1, np.inf
    for k in range(count - 1, -1, -1):
        total = active.parts[count, k]
        for i in range(k + 1, count):
            total -= active.parts[i, k] * shares[i]
        shares[k] = total / active.parts[k, k]
        if shares[k] > 0 and active.multipliers[k] < most * shares[k]:
            leaving, most = k, max(active.multipliers[k], 0.0) / shares[k]
    return leaving, most


@kernel
def _drop(active: _Active, leaving: int, count: int, n: int) -> None:
    for k in range(leaving, count):
        active.which[k], active.multipliers[k] = active.which[k + 1], active.multipliers[k + 1]
        for j in range(n):
            active.normals[k, j] = active.normals[k + 1, j]
        if k < count - 1:
            _orthonormalise(active, k, n)
