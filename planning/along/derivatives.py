"""The joints' values, speeds, accelerations and jerks along a joint path, each with its limits."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cliklab.core.arrays import Array, Indices, Matrices, Matrix, Vector
from cliklab.core.kernels import compiled_entry
from cliklab.planning.along.problem import PathProblem


class Derivative(NamedTuple):
    """Each row is a divided difference of some consecutive postures. Limits have a column for each joint."""

    order: int
    first: Indices  # of those postures
    factors: Matrix
    last: Indices  # the latest that counts in it
    spans: Vector  # the time that each row stands for
    lower: Array
    upper: Array

    def of(self, q: Matrix) -> Matrix:
        return np.asarray(sum(self.factors[:, i, None] * q[self.first + i] for i in range(self.order + 1)))

    def passed(self, q: Matrix) -> NDArray[np.bool_]:
        values = self.of(q)
        return ~((self.lower <= values) & (values <= self.upper))


def derivatives(problem: PathProblem, indices: Indices) -> list[Derivative]:
    """Where the arm rests before or after the path, its first or last posture counts for the time beyond too."""
    arrays, clock, count = problem.arrays, problem.arrays.clock[indices], len(indices)
    rests = problem.rests[0] and indices[0] == 0, problem.rests[1] and indices[-1] == len(problem) - 1
    speed = problem.most_steps(indices) / np.diff(clock)[:, None]
    limits = [
        (arrays.lower, arrays.upper),
        *((-most, most) for most in (speed, problem.acceleration, problem.jerk)),
    ]
    found = []
    for order, (lower, upper) in enumerate(
        limits[: min(count, 4 if any(rests) or np.isfinite(problem.jerk).any() else 3)]
    ):
        before, after = (max(order - 1, 0) * rest for rest in rests)
        t = np.pad(clock, (before, after), "reflect", reflect_type="odd")
        window = np.arange(len(t) - order)[:, None] + np.arange(order + 1)
        gaps = t[window][:, :, None] - t[window][:, None, :] + np.eye(order + 1)
        postures = (window - before).clip(0, count - 1)
        first, factors = np.minimum(postures[:, 0], count - 1 - order), np.zeros(window.shape)
        np.add.at(
            factors, (window[:, :1], postures - first[:, None]), math.factorial(order) / gaps.prod(axis=2)
        )
        spans = (t[order:] - t[:-order]) / order if order else np.gradient(t) if count > 1 else np.ones(1)
        found.append(Derivative(order, first, factors, postures[:, -1], spans, lower, upper))
    return found


@compiled_entry
def add_terms(
    first: Indices, factors: Matrix, slope: Matrix, curvature: Matrix, gradient: Matrix, band: Matrices
) -> None:
    """From a cost's derivatives by the rows to those by the joint values. `band[k, j]` is a column from its diagonal
    down."""
    joints = gradient.shape[1]
    for row in range(len(first)):
        for a in range(factors.shape[1]):
            for j in range(joints):
                gradient[first[row] + a, j] += factors[row, a] * slope[row, j]
                for b in range(a, factors.shape[1]):
                    band[first[row] + a, j, (b - a) * joints] += (
                        factors[row, a] * factors[row, b] * curvature[row, j]
                    )
