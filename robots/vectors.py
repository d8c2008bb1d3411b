"""Three-vectors as tuples, for use inside kernels."""

import math

from cliklab.robots.arrays import Matrix, Triple, Vector
from cliklab.robots.compiled import kernel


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
def column(T: Matrix, index: int) -> Triple:
    """An axis (0 to 2) or the origin (3) of a pose."""
    return T[0, index], T[1, index], T[2, index]


@kernel
def triple(values: Vector, first: int) -> Triple:
    return values[first], values[first + 1], values[first + 2]
