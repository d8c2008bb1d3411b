"""Three-vectors as tuples, for use inside kernels."""

import math

from cliklab.core.arrays import Matrix, Triple, Vector
from cliklab.core.kernels import kernel


@kernel
def add(a: Triple, b: Triple) -> Triple:
    return a[0] + b[0], a[1] + b[1], a[2] + b[2]


@kernel
def subtract(a: Triple, b: Triple) -> Triple:
    return a[0] - b[0], a[1] - b[1], a[2] - b[2]


@kernel
def scale(factor: float, a: Triple) -> Triple:
    return factor * a[0], factor * a[1], factor * a[2]


@kernel
def dot(a: Triple, b: Triple) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


@kernel
def cross(a: Triple, b: Triple) -> Triple:
    return a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]


@kernel
def norm(a: Triple) -> float:
    return math.sqrt(dot(a, a))


@kernel
def unit(a: Triple) -> Triple:
    return scale(1 / norm(a), a)


@kernel
def across(a: Triple, axis: Triple) -> Triple:
    """The part of a vector that is square to a unit axis."""
    return subtract(a, scale(dot(a, axis), axis))


@kernel
def column(T: Matrix, index: int) -> Triple:
    """An axis (0 to 2) or the origin (3) of a pose."""
    return T[0, index], T[1, index], T[2, index]


@kernel
def triple(values: Vector, first: int) -> Triple:
    return values[first], values[first + 1], values[first + 2]


@kernel
def rotated(T: Matrix, a: Triple) -> Triple:
    """R a, for a rotation or a pose."""
    return add(add(scale(a[0], column(T, 0)), scale(a[1], column(T, 1))), scale(a[2], column(T, 2)))


@kernel
def unrotated(T: Matrix, a: Triple) -> Triple:
    """R^T a."""
    return dot(column(T, 0), a), dot(column(T, 1), a), dot(column(T, 2), a)


@kernel
def placed(T_a_b: Matrix, point_b: Triple) -> Triple:
    return add(rotated(T_a_b, point_b), column(T_a_b, 3))


@kernel
def entry(a: Triple, index: int) -> float:
    """a[index], which compiled would be a slow jump."""
    return a[0] if index == 0 else a[1] if index == 1 else a[2]


@kernel
def unit_axis(index: int) -> Triple:
    return 1.0 * (index == 0), 1.0 * (index == 1), 1.0 * (index == 2)


@kernel
def combined(a: Triple, b: Triple, c: Triple, factors: Triple) -> Triple:
    """The matrix with these columns, times a vector."""
    return add(scale(factors[0], a), add(scale(factors[1], b), scale(factors[2], c)))


@kernel
def solved(a: Triple, b: Triple, c: Triple, products: Triple) -> Triple:
    """The vector that has these dot products with the three, by Cramer's rule."""
    return scale(1 / dot(a, cross(b, c)), combined(cross(b, c), cross(c, a), cross(a, b), products))
