"""Damped least squares (Robot Kinematics chapter, sections 19.6.3 and 19.6.4)."""

import math
from typing import Annotated, NamedTuple

import numpy as np

from cliklab.core.arrays import Matrix, Vector
from cliklab.core.errors import InputError
from cliklab.core.geometry.linalg import (
    LEAST_PIVOT,
    factor_gram,
    inner,
    length,
    nearest_by_factors,
    singular_value,
    solve_factored,
    times,
)
from cliklab.core.geometry.vectors import column, cross, unit
from cliklab.core.kernels import kernel, plug, unpacked
from cliklab.core.settings.section import NOT_NEGATIVE, POSITIVE, Number, by_form, named
from cliklab.core.signals import Remedies, Signal
from cliklab.ik.laws.inversion import Inverting, least_motion_in, resolved_velocity
from cliklab.ik.laws.scheme import LawSetup, require_whole_pose
from cliklab.ik.laws.with_gains import FirstOrder
from cliklab.ik.problem import Problem
from cliklab.ik.tasks.rows import LawState, Rows

_ESTIMATES = ("svd", "smallest", "two_smallest")  # by how many singular values they track


class _Options(NamedTuple):
    most: float  # lambda, or its largest value
    region: float
    tracked: int  # how many singular values are estimated
    rank: int
    reach: float
    wrist_weight: float
    weights: Vector  # the matrix W, row by row; empty for the identity


# Entries of `memory`, which the singular vectors follow.
_DAMPING, _SIGMA, _VECTORS = range(3)


@plug
def damped(task: Rows, state: LawState) -> Vector:
    """q' = J^T (J J^T + lambda^2 I)^-1 (xd' + K e) (19.86), with both sides weighted by W (19.102)."""
    options, J = unpacked(_Options, state.options), task.jacobian
    wanted = resolved_velocity(task, state)
    L, last_damping = state.factors, state.memory[_DAMPING]
    factored = options.tracked > 0 and factor_gram(J, last_damping**2, L, LEAST_PIVOT)
    sigma = smallest_singular_value(L, state) if factored else singular_value(J, options.rank)
    state.memory[_SIGMA] = sigma
    nearness = max(1 - (sigma / options.region) ** 2, 0.0)  # 19.92; an infinite region is constant damping
    damping_squared = nearness * options.most**2
    if options.region < np.inf:
        # Beyond the print: held against the edge of its reach, an arm with less damping than this chatters.
        damping_squared = max(
            damping_squared, options.reach * _feedback(task, state) * state.dt / 2 - sigma**2
        )
    state.memory[_DAMPING] = math.sqrt(damping_squared)
    if len(options.weights):
        W = options.weights.copy().reshape(len(J), len(J))
        if options.wrist_weight < 1:
            _weigh_wrist(W, J, 1 - (1 - options.wrist_weight) * math.sqrt(nearness))  # 19.106
        J, wanted = _product(W, J), times(W, wanted)
    elif factored and state.memory[_DAMPING] == last_damping and not len(state.mobility):
        return nearest_by_factors(J, wanted, task.preferred, L)
    return least_motion_in(L, J, wanted, task.preferred, damping_squared, state)


@kernel
def _feedback(task: Rows, state: LawState) -> float:
    square = 0.0
    for i in range(len(task.error)):
        square += (state.kp[i] * task.error[i]) ** 2
    return math.sqrt(square)


@kernel
def _product(W: Matrix, J: Matrix) -> Matrix:
    result = np.zeros(J.shape)
    for i in range(len(W)):
        for k in range(len(W)):
            for j in range(J.shape[1]):
                result[i, j] += W[i, k] * J[k, j]
    return result


@kernel
def _weigh_wrist(W: Matrix, J: Matrix, weight: float) -> None:
    """Scale the angular velocity that a singular wrist cannot give, square to its first two axes (19.105)."""
    lost = unit(cross(column(J[3:], J.shape[1] - 3), column(J[3:], J.shape[1] - 2)))
    for i in range(6):
        along = W[i, 3] * lost[0] + W[i, 4] * lost[1] + W[i, 5] * lost[2]
        for k in range(3):
            W[i, 3 + k] -= (1 - weight) * along * lost[k]


@kernel
def smallest_singular_value(L: Matrix, state: LawState) -> float:
    """One pass of inverse iteration a step, on the singular vectors kept in `memory` (19.93 to 19.99).

    It works on the factors of J J^T + lambda^2 I, since J^T J of a redundant arm is always singular.
    The second vector is kept square to the first, where the printed 19.96 deflates the matrix and makes it singular.
    The two swap as they cross.
    """
    m, tracked, shift = len(L) - 2, unpacked(_Options, state.options).tracked, state.memory[_DAMPING] ** 2
    last, second = state.memory[_VECTORS : _VECTORS + m], state.memory[_VECTORS + m :]
    square = _iterate(solve_factored(L, last), last) - shift
    if tracked == 2:
        _remove(last, second)
        size = length(second)
        grown = solve_factored(L, second)
        _remove(last, grown)
        other = size * _iterate(grown, second) - shift
        if other < square:
            square = other
            for i in range(m):
                last[i], second[i] = second[i], last[i]
    return math.sqrt(max(square, 0.0))


@kernel
def _iterate(grown: Vector, vector: Vector) -> float:
    """Put the normalised `grown` into `vector`, and return the eigenvalue that its length implies."""
    eigenvalue = 1 / length(grown)
    for i in range(len(vector)):
        vector[i] = eigenvalue * grown[i]
    return eigenvalue


@kernel
def _remove(direction: Vector, vector: Vector) -> None:
    along = inner(direction, vector)
    for i in range(len(vector)):
        vector[i] -= along * direction[i]


_SIGNALS = (
    Signal("damping", "damping factor"),
    Signal("sigma_estimate", "estimate of the smallest singular value"),
)
_WeightRow = Annotated[
    float | list[float], by_form(single=Annotated[Number, NOT_NEGATIVE], list=list[Number])
]


class Damped(Inverting, FirstOrder):
    """Damped least squares: gives up some accuracy to pass singularities at bounded speed"""

    law = damped
    passes_singularities = True

    damping: Annotated[Number, NOT_NEGATIVE] = 0.04
    """Lambda, or its largest value."""
    variable: bool = True
    """Whether to damp only within the singular region."""
    region: Annotated[Number, POSITIVE] = 0.04
    """The smallest singular value at which that region begins."""
    estimate: Annotated[str, named("estimate", _ESTIMATES)] = "two_smallest"
    """How that value is found."""
    weights: list[_WeightRow] | None = None
    """A number per axis, or a matrix: where accuracy matters most."""
    wrist_weight: Annotated[Number, POSITIVE] | None = None
    """The least weight on the turn that a singular wrist cannot make."""

    def tunable(self) -> dict[str, tuple[float, float]]:
        return super().tunable() | {"damping": (1e-3, 0.3)}

    def remedies(self) -> Remedies:
        return super().remedies()._replace(closer="lower {ik}damping, or raise {ik}gain")

    def _options(self, problem: Problem) -> _Options:
        rows = len(problem.jacobian_at_start)
        # The recursion needs a task of full rank, and two rows to have two singular values.
        tracked = min(_ESTIMATES.index(self.estimate), rows) if problem.rank == rows else 0
        region = self.region if self.variable else math.inf
        wrist_weight, reach = self.wrist_weight or 1.0, problem.robot.reach
        options = _Options(self.damping, region, tracked, problem.rank, reach, wrist_weight, np.zeros(0))
        if self.wrist_weight is not None:
            require_whole_pose(problem, "the wrist weighting", "wrist_weight")
            wrist = problem.jacobian_at_start[3:, -3:-1].T
            if self.wrist_weight > 1:
                raise InputError("is the least weight of the lost direction, so at most 1.", "wrist_weight")
            if problem.rank < 6 or problem.robot.floats or np.linalg.norm(np.cross(*wrist)) < 0.1:
                raise InputError(
                    "needs an arm on a fixed base that ends in a three-joint wrist.", "wrist_weight"
                )
        elif self.weights is None:
            return options
        shape = [len(row) if isinstance(row, list) else 0 for row in self.weights or [1.0] * rows]
        if shape not in ([0] * rows, [rows] * rows):
            raise InputError(
                f"needs {rows} numbers, one for each axis of the task, or {rows} rows of them.", "weights"
            )
        W = np.array(self.weights or [1.0] * rows)
        return options._replace(weights=(W if W.ndim == 2 else np.diag(W)).ravel())

    def set_up(self, problem: Problem) -> LawSetup:
        """The estimates start from one SVD, nudged so that none is exactly square to a later direction."""
        U = np.linalg.svd(problem.jacobian_at_start)[0][:, ::-1][:, :2].T
        U = U + 1e-3 * np.cos(np.arange(U.size)).reshape(U.shape)
        memory = [0.0, 0.0, *(U / np.linalg.norm(U, axis=1, keepdims=True)).ravel()]
        return (
            super().set_up(problem)._replace(options=self._options(problem), memory=memory, signals=_SIGNALS)
        )
