"""Smoothing a joint path: least motion and acceleration, by Gauss-Newton steps on all its postures at once.

The task is a stiff spring, so that near a singularity the joints need not chase the last digits of a pose. Limits and
clearances push from within a margin, which shrinks until they hold. Costs are in radians of motion.
"""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from cliklab.core.arrays import Array, Matrix
from cliklab.core.kernels import compiled
from cliklab.planning.along.beam import JointPath
from cliklab.planning.along.derivatives import Derivative, add_terms, derivatives
from cliklab.planning.along.faults import faulty
from cliklab.planning.along.postures import Postures, on_poses, settled
from cliklab.planning.along.problem import PathProblem

_ROUNDING = 0.25  # rad of motion: changes of speed are spread over at least this much
_SQUARED_SHARE = 0.25  # of the speed's square in the cost
_SOFTNESS = 0.05  # of the mean speed: below this the cost is all square
_TASK_STIFFNESS, _SOFT = 1e8, 1e-3  # and the share of it to begin with
_MARGINS = (0.02, 0.04, 0.003)  # rad from a position limit, share of another limit, m from a clearance
_ROUNDS, _STEPS, _HALVINGS = 8, 30, 8
_ONSET = 5  # poses
_LONGEST_MOVE = 0.4  # rad in one step
_GAIN = 1e-3  # a step that saves less than this share of the cost is the last


class _State(NamedTuple):
    postures: Postures
    cost: float
    terms: list[tuple[Matrix, Matrix]]  # slope and curvature by each row of each derivative


class _Smoother:
    def __init__(self, problem: PathProblem, path: JointPath, pinned: bool) -> None:
        self.problem, self.indices, self.start = problem, path.indices, path.q[0] if pinned else None
        self.derivatives = derivatives(problem, path.indices)
        spans, arrays = self.derivatives[0].spans, problem.arrays
        motion = max(float((np.abs(np.diff(path.q, axis=0)) @ arrays.weights).sum()), 1e-3)
        self.speed = motion / spans.sum()
        self.time = max(
            min(_ROUNDING / self.speed, spans.sum() / 10), math.sqrt(arrays.abruptness * self.speed)
        )
        self.shares = self.speed * spans
        # Where the arm rests before or after, jerk counts too, so that self-motion sets in gently.
        onset = min(self.time / 3, _ONSET * float(np.median(spans))) * any(problem.rests)
        self.factors = (0.0, _SQUARED_SHARE, self.time**2, (self.time * onset) ** 2)
        self.stiffness = _TASK_STIFFNESS * self.shares + 1e3 * (self.time**2 + self.factors[3] / spans**2) / (
            self.speed * spans**3
        )
        self.scale = 1.0

    def _costs(self, derivative: Derivative, q: Matrix) -> tuple[Array, Array, Array]:
        """For each row and joint the cost, its slope, and a curvature that bounds it."""
        values, arrays, speed = derivative.of(q), self.problem.arrays, self.speed
        if derivative.order:
            margin = self.scale * _MARGINS[1] * np.minimum(derivative.upper, 1e100)
        else:
            margin = self.scale * np.minimum(
                _MARGINS[0] * arrays.unit, (arrays.upper - arrays.lower) / 10 + 1e-12
            )
        depth = (values - np.clip(values, derivative.lower + margin, derivative.upper - margin)) / margin
        cost = speed * depth**2
        slope = 2 * speed * depth / margin
        curvature = 2 * speed * (depth != 0) / margin**2
        if derivative.order or arrays.pull.any():
            factor = (
                arrays.weights * self.factors[derivative.order] / speed
                if derivative.order
                else speed * arrays.pull
            )
            cost = cost + factor * values**2
            slope = slope + 2 * factor * values
            curvature = curvature + 2 * factor
        if derivative.order == 1:
            size = np.sqrt(values**2 + (_SOFTNESS * speed) ** 2)
            factor = arrays.weights / size
            cost, slope, curvature = cost + arrays.weights * size, slope + factor * values, curvature + factor
        spans = derivative.spans[:, None]
        return spans * cost, spans * slope, spans * curvature

    def _settled(self, q: Matrix, **how: Any) -> Postures:
        postures = settled(self.problem, JointPath(self.indices, q), margin=self.scale * _MARGINS[2], **how)
        if self.start is not None:
            postures.q[0], postures.error[0] = self.start, 0.0
        return postures

    def _state(self, q: Matrix, left: Matrix | None) -> _State:
        """With `left`, after a correction that takes the curvature of the kinematics out of a step."""
        postures = self._settled(q, steps=0 if left is None else 4, damping=1e-2, left=left)
        costs = [self._costs(each, postures.q) for each in self.derivatives]
        total = self.stiffness @ (postures.error**2).sum(axis=1) + self.shares @ postures.crowding
        return _State(
            postures, float(total + sum(each[0].sum() for each in costs)), [each[1:] for each in costs]
        )

    def _newton_step(self, state: _State, caution: float) -> Matrix:
        from scipy.linalg import solveh_banded

        postures, (count, joints) = state.postures, state.postures.q.shape
        J, task, room = postures.jacobian, 2 * self.stiffness[:, None], 2 * self.shares[:, None]
        gradient = room * postures.crowding_slope - task * (postures.error[:, None] @ J)[:, 0]
        blocks = room[..., None] * postures.crowding_curvature + task[..., None] * (J.mT @ J)
        band = np.zeros((count, joints, self.derivatives[-1].order * joints + 1))
        for j in range(joints):
            band[:, j, : joints - j] = blocks[:, j:, j]
        for derivative, (slope, curvature) in zip(self.derivatives, state.terms, strict=True):
            compiled(add_terms)(derivative.first, derivative.factors, slope, curvature, gradient, band)
        band[..., 0] += (
            1e-13 * band[..., 0].max(axis=1, keepdims=True) + caution * room / self.problem.arrays.unit**2
        )
        if self.start is not None:
            band[0, :, 0] = 1e100
        step = solveh_banded(band.reshape(count * joints, -1).T, -gradient.ravel(), True, True, True, False)
        return np.asarray(step.reshape(count, joints))

    def _descended(self, q: Matrix) -> Matrix:
        state, caution = self._state(q, None), 1e-2
        for _ in range(_STEPS):
            before, step = state, self._newton_step(state, caution)
            share = min(_LONGEST_MOVE / (np.abs(step / self.problem.arrays.unit).max() + 1e-300), 1.0)
            change = (before.postures.jacobian @ step[..., None])[..., 0]
            for _ in range(_HALVINGS):
                trial = self._state(before.postures.q + share * step, before.postures.error - share * change)
                if trial.cost < before.cost:
                    state = trial
                    break
                share /= 2.5
            caution = max(caution * (0.2 if share == 1 else 3.0), 1e-4)
            if before.cost - state.cost <= _GAIN * before.cost * share:
                break
        return state.postures.q

    def paths(self, q: Matrix) -> Iterator[JointPath]:
        """After a first descent with a soft task, ever stricter about whatever is still broken."""
        stiffness, self.stiffness = self.stiffness, _SOFT * self.stiffness
        q, self.stiffness = self._descended(q), stiffness
        for _ in range(_ROUNDS):
            q = self._descended(q)
            postures = self._settled(q)
            yield JointPath(self.indices, postures.q)
            missed = postures.miss / self.problem.arrays.tolerance
            if missed.max() > 1:
                self.stiffness = self.stiffness * np.clip(2 * missed, 1.0, 5.0) ** 2
            else:
                self.scale /= 3


def smoothed(problem: PathProblem, path: JointPath, pinned: bool) -> JointPath | None:
    """None if no smooth joint path was found that keeps the task, the clearances, and the limits of position and speed.
    It keeps those of acceleration and jerk too where it can."""
    if len(path.indices) < 4:
        return None
    fallback = None
    for each in _Smoother(problem, path, pinned).paths(path.q):
        if not faulty(problem, each).any():
            return each
        if not faulty(problem, mended := on_poses(problem, each), (0, 1)).any():
            fallback = mended
    return fallback


def filled_in(problem: PathProblem, path: JointPath) -> JointPath:
    """At every pose from its first to its last."""
    from scipy.interpolate import make_interp_spline

    indices, clock = np.arange(path.indices[0], path.indices[-1] + 1), problem.arrays.clock
    if len(indices) == len(path.indices):
        return path
    rests = problem.rests[0] and indices[0] == 0, problem.rests[1] and indices[-1] == len(problem) - 1
    degree, still = 5 if len(path.q) > 5 else 3, np.zeros(path.q.shape[1])
    orders = [((1, 2) if rest else (3, 4)) if degree == 5 else (1 if rest else 2,) for rest in rests]
    ends: Any = [[(order, still) for order in each] for each in orders]
    guesses = make_interp_spline(clock[path.indices], path.q, degree, bc_type=ends)(clock[indices])
    q = settled(problem.without_clearances(), JointPath(indices, guesses)).q
    q[0] = path.q[0]
    return JointPath(indices, q)
