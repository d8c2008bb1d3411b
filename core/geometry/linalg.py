"""Small dense linear algebra for the laws. At these sizes plain loops beat calls into LAPACK."""

import math

import numpy as np

from cliklab.core.arrays import Matrix, Vector
from cliklab.core.geometry.vectors import add, scale
from cliklab.core.kernels import kernel, not_inlined, specialised

# Cholesky works on the square of J, so it is trusted only while its pivots stay above this share of the
# largest diagonal entry.
LEAST_PIVOT = 1e-7
# Singular values below this share of the largest count as zero.
RANK_TOLERANCE = 1e-9
# The usual number of rows. With it as a constant the compiler unrolls the loops.
_POSE_ROWS = 6


@kernel
def times(A: Matrix, x: Vector) -> Vector:
    """A x."""
    result = np.empty(A.shape[0])
    for i in range(A.shape[0]):
        total = 0.0
        for j in range(A.shape[1]):
            total += A[i, j] * x[j]
        result[i] = total
    return result


@kernel
def transposed_times(A: Matrix, y: Vector) -> Vector:
    """A^T y."""
    result = np.empty(A.shape[1])
    for j in range(A.shape[1]):
        total = 0.0
        for i in range(A.shape[0]):
            total += A[i, j] * y[i]
        result[j] = total
    return result


@kernel
def row_product(A: Matrix, i: int, k: int) -> float:
    total = 0.0
    for j in range(A.shape[1]):
        total += A[i, j] * A[k, j]
    return total


@kernel
def factor_gram(J: Matrix, shift: float, L: Matrix, least_pivot: float) -> bool:
    """Factor J J^T + shift I as L D L^T, with 1/D on L's diagonal. False if it is nearly singular."""
    if len(J) == _POSE_ROWS:
        _pose_gram(J, L)
        return _factor(shift, L, least_pivot, _POSE_ROWS)
    for i in range(len(J)):
        for k in range(i + 1):
            L[i, k] = row_product(J, i, k)
    return _factor(shift, L, least_pivot, len(J))


@kernel
def _pose_gram(J: Matrix, L: Matrix) -> None:
    """The lower triangle of J J^T for six rows, summed in registers. Most processors have too few for a single loop."""
    a = b = c = d = e = f = g = h = k = (0.0, 0.0, 0.0)
    for j in range(J.shape[1]):
        v, w = (J[0, j], J[1, j], J[2, j]), (J[3, j], J[4, j], J[5, j])
        a, b, c = add(a, scale(v[0], v)), add(b, scale(v[1], v)), add(c, scale(v[2], v))
        g, h, k = add(g, scale(w[0], w)), add(h, scale(w[1], w)), add(k, scale(w[2], w))
    L[0, 0], L[1, 0], L[1, 1], L[3, 3], L[4, 3], L[4, 4] = a[0], b[0], b[1], g[0], h[0], h[1]
    for i in range(3):
        L[2, i], L[5, 3 + i] = c[i], k[i]
    for j in range(J.shape[1]):
        v, w = (J[0, j], J[1, j], J[2, j]), (J[3, j], J[4, j], J[5, j])
        d, e, f = add(d, scale(w[0], v)), add(e, scale(w[1], v)), add(f, scale(w[2], v))
    for i in range(3):
        L[3, i], L[4, i], L[5, i] = d[i], e[i], f[i]


@specialised
def _factor(shift: float, L: Matrix, least_pivot: float, rows: int) -> bool:
    largest = 0.0
    for i in range(rows):
        largest = max(largest, L[i, i])
    for i in range(rows):
        pivot = L[i, i] + shift
        for k in range(i):
            scaled = L[i, k]
            for j in range(k):
                scaled -= L[j, i] * L[k, j]
            L[k, i], L[i, k] = scaled, scaled * L[k, k]
            pivot -= scaled * L[i, k]
        if not pivot > least_pivot * largest:
            return False
        L[i, i] = 1 / pivot
    return True


@kernel
def solve_in_place(L: Matrix, x: Vector) -> None:
    """Replace a right-hand side by the solution, with the factors of `factor_gram`."""
    if len(x) == _POSE_ROWS:
        _substitute(L, x, _POSE_ROWS)
    else:
        _substitute(L, x, len(x))


@specialised
def _substitute(L: Matrix, x: Vector, rows: int) -> None:
    for i in range(rows):
        total = x[i]
        for k in range(i):
            total -= L[i, k] * x[k]
        x[i] = total
    for i in range(rows - 1, -1, -1):
        total = x[i] * L[i, i]
        for k in range(rows - 1, i, -1):
            total -= L[k, i] * x[k]
        x[i] = total


@kernel
def solve_factored(L: Matrix, b: Vector) -> Vector:
    """The solution stands in the last row of `room_for_factors`, until that is next used."""
    x: Vector = L[-1, : len(b)]
    for i in range(len(b)):
        x[i] = b[i]
    solve_in_place(L, x)
    return x


@kernel
def eliminate(A: Matrix, B: Matrix) -> None:
    """Replace B by A^-1 B, by Gaussian elimination with partial pivoting. A is overwritten."""
    n = len(A)
    for k in range(n):
        pivot = k
        for i in range(k + 1, n):
            if abs(A[i, k]) > abs(A[pivot, k]):
                pivot = i
        if pivot != k:
            for j in range(k, n):
                A[k, j], A[pivot, j] = A[pivot, j], A[k, j]
            for j in range(B.shape[1]):
                B[k, j], B[pivot, j] = B[pivot, j], B[k, j]
        A[k, k] = 1 / A[k, k]
        for i in range(k + 1, n):
            share = A[i, k] * A[k, k]
            for j in range(k + 1, n):
                A[i, j] -= share * A[k, j]
            for j in range(B.shape[1]):
                B[i, j] -= share * B[k, j]
    for j in range(B.shape[1]):
        for i in range(n - 1, -1, -1):
            total = B[i, j]
            for k in range(i + 1, n):
                total -= A[i, k] * B[k, j]
            B[i, j] = total * A[i, i]


@not_inlined
def orthogonalise(A: Matrix, b: Vector) -> None:
    """Rotate pairs of A's rows, and b's entries with them, until the rows are orthogonal.

    This is the one-sided Jacobi SVD: A becomes Sigma V^T, so its row norms are the singular values, and b
    becomes U^T b.
    """
    negligible = 0.0
    for i in range(len(A)):
        negligible += 1e-30 * row_product(A, i, i)
    for _ in range(40):
        done = True
        for i in range(len(A)):
            for k in range(i):
                ii, kk, ik = row_product(A, i, i), row_product(A, k, k), row_product(A, i, k)
                if min(ii, kk) > negligible and ik * ik > 1e-30 * ii * kk:
                    done = False
                    zeta = (kk - ii) / (2 * ik)
                    tangent = math.copysign(1.0, zeta) / (abs(zeta) + math.sqrt(1 + zeta * zeta))
                    c = 1 / math.sqrt(1 + tangent * tangent)
                    s = c * tangent
                    b[i], b[k] = c * b[i] - s * b[k], s * b[i] + c * b[k]
                    for j in range(A.shape[1]):
                        A[i, j], A[k, j] = c * A[i, j] - s * A[k, j], s * A[i, j] + c * A[k, j]
        if done:
            return


@kernel
def damped_least_norm(J: Matrix, wanted: Vector, damping_squared: float) -> Vector:
    """J^T (J J^T + lambda^2 I)^-1 wanted (19.86). With no damping it is J^+ wanted, at any rank."""
    return nearest_solution(J, wanted, np.zeros(J.shape[1]), damping_squared)


@not_inlined
def _by_svd(J: Matrix, wanted: Vector, damping_squared: float) -> Vector:
    A, b = J.copy(), wanted.copy()
    orthogonalise(A, b)
    largest = 0.0
    for i in range(len(A)):
        largest = max(largest, row_product(A, i, i))
    for i in range(len(A)):
        square = row_product(A, i, i)
        b[i] = 0.0 if square <= RANK_TOLERANCE**2 * largest else b[i] / (square + damping_squared)
    return transposed_times(A, b)


@kernel
def least_norm(J: Matrix, wanted: Vector) -> Vector:
    """J^+ wanted: the inverse where there is one, else the least-squares solution of least norm (19.75)."""
    return damped_least_norm(J, wanted, 0.0)


@kernel
def nearest_solution(J: Matrix, wanted: Vector, preferred: Vector, damping_squared: float) -> Vector:
    """J^+ wanted + (I - J^+ J) preferred: of all solutions, the nearest to the preferred one (19.79)."""
    return nearest_solution_in(room_for_factors(J), J, wanted, preferred, damping_squared)


@kernel
def nearest_solution_in(
    L: Matrix, J: Matrix, wanted: Vector, preferred: Vector, damping_squared: float
) -> Vector:
    """With `room_for_factors` at hand. The result lasts until that is next used."""
    if factor_gram(J, damping_squared, L, LEAST_PIVOT):
        return nearest_by_factors(J, wanted, preferred, L)
    return preferred + _by_svd(J, wanted - times(J, preferred), damping_squared)


@kernel
def room_for_factors(J: Matrix) -> Matrix:
    """With a spare row to work in and one for a solution, since an allocation takes as long as a solve."""
    return np.empty((len(J) + 2, max(len(J), J.shape[1])))


@kernel
def nearest_by_factors(J: Matrix, wanted: Vector, preferred: Vector, L: Matrix) -> Vector:
    """The result stands in `room_for_factors`."""
    missing: Vector = L[-1, : len(J)]
    result: Vector = L[-2, : len(preferred)]
    for i in range(len(J)):
        missing[i] = wanted[i] - inner(J[i], preferred)
    solve_in_place(L, missing)
    for j in range(len(result)):  # `transposed_times` and the sum in one pass, which saves 2% of a step
        total = preferred[j]
        for i in range(len(J)):
            total += J[i, j] * missing[i]
        result[j] = total
    return result


@kernel
def self_motion(J: Matrix, preferred: Vector) -> Vector:
    """(I - J^+ J) preferred. It costs nothing where nothing is preferred."""
    if inner(preferred, preferred) == 0:
        return preferred
    return nearest_solution(J, np.zeros(len(J)), preferred, 0.0)


@kernel
def inner(a: Vector, b: Vector) -> float:
    total = 0.0
    for i in range(len(a)):
        total += a[i] * b[i]
    return total


@kernel
def length(a: Vector) -> float:
    return math.sqrt(inner(a, a))


@kernel
def _least_eigenvalue(J: Matrix) -> float:
    """Of J J^T, by Laguerre's method from below. NaN if it is nearly zero, or repeated so that the method is slow."""
    n, L, below = len(J), room_for_factors(J), 0.0
    if not factor_gram(J, 0.0, L, LEAST_PIVOT):
        return math.nan
    x: Vector = L[-1, :n]
    for _ in range(8):
        trace = squares = 0.0  # of the shifted matrix's inverse
        for i in range(n):
            for k in range(n):
                x[k] = 1.0 if k == i else 0.0
            solve_in_place(L, x)
            trace, squares = trace + x[i], squares + inner(x, x)
        above = below + trace / squares
        below += n / (trace + math.sqrt((n - 1) * max(n * squares - trace * trace, 0.0)))
        if above - below <= 1e-10 * below or not factor_gram(J, -below, L, 0.0):
            return below
    return math.nan


@not_inlined
def singular_value(J: Matrix, rank: int) -> float:
    """The rank-th largest."""
    square = _least_eigenvalue(J) if rank == len(J) else math.nan
    if square > 0:
        return math.sqrt(square)
    A = J.copy()
    orthogonalise(A, np.zeros(len(A)))
    return math.sqrt(row_product(A, ranked_row(A, rank), ranked_row(A, rank)))


@not_inlined
def volume(J: Matrix, rank: int, pinv_transposed: Matrix) -> float:
    """The product of the `rank` largest singular values. Fills a matrix of zeros with the transpose of J^+ at that rank."""
    L, product = room_for_factors(J), 1.0
    if rank == len(J) and factor_gram(J, 0.0, L, LEAST_PIVOT):
        for j in range(J.shape[1]):
            solution = solve_factored(L, J[:, j])
            for i in range(rank):
                pinv_transposed[i, j] = solution[i]
        for i in range(rank):
            product /= math.sqrt(L[i, i])
        return product
    A = J.copy()
    orthogonalise(A, np.zeros(len(A)))
    for place in range(1, rank + 1):
        direction = A[ranked_row(A, place)]
        square, left = inner(direction, direction), times(J, direction)
        product *= math.sqrt(square)
        for i in range(len(J)):
            for j in range(J.shape[1]):
                pinv_transposed[i, j] += left[i] * direction[j] / max(square, 1e-24) ** 2
    return product


@kernel
def ranked_row(A: Matrix, rank: int) -> int:
    """The index of the rank-th longest row, counted from 1."""
    for i in range(len(A)):
        longer = 0
        for k in range(len(A)):
            longer += (row_product(A, k, k), i) > (row_product(A, i, i), k)
        if longer == rank - 1:
            return i
    return 0


@kernel
def scaled_rows(factors: Vector, A: Matrix) -> Matrix:
    result = np.empty(A.shape)
    for i in range(A.shape[0]):
        for j in range(A.shape[1]):
            result[i, j] = factors[i] * A[i, j]
    return result


@kernel
def scaled_columns(A: Matrix, factors: Vector) -> Matrix:
    result = np.empty(A.shape)
    for i in range(A.shape[0]):
        for j in range(A.shape[1]):
            result[i, j] = A[i, j] * factors[j]
    return result
