"""Gauss-Newton steps within hard limits: each step is a quadratic program, solved by daqp."""

import math
from typing import TYPE_CHECKING, Annotated

import numpy as np

from cliklab.ik.gains import Gain
from cliklab.ik.laws.newton import Newton, still_preferred
from cliklab.ik.linalg import damped_least_norm, inner, length, nearest_solution, transposed_times
from cliklab.ik.rows import AT_LEAST, Gains, Rows
from cliklab.ik.scheme import Arrangement
from cliklab.ik.tasks.clearance import Pairs, keep_apart, pairs_of
from cliklab.ik.tasks.task import TaskPlan
from cliklab.robots.arm import Linkage
from cliklab.robots.arrays import Matrix, Vector
from cliklab.robots.compiled import interpreted, kernel
from cliklab.robots.errors import InputError, within
from cliklab.robots.robot import require
from cliklab.robots.section import NOT_NEGATIVE, JointValue, Length, by_form
from cliklab.robots.signals import Event, Signal

if TYPE_CHECKING:
    from cliklab.ik.problem import Problem

# Entries of `options`; four rows of limits follow, with a column a joint.
_DAMPING, _REACH, _TASK_ROWS, _PASSES, _LIMITS = range(5)
_LOWER, _UPPER, _SPEED, _ACCELERATION = range(4)
_LEAST_DAMPING = 1e-9  # squared; daqp needs a positive definite cost
_LEAST_SHARE = 0.1  # an arm that catches up slowly needs less damping, down to this share
_FLAT = 1e-3  # an arm rests where a radian of motion would gain less than this share of its reach
_UNBOUNDED = 1e30
_MARGIN = 1e-3  # m: added to a clearance, to cover the curvature that one linear step leaves out


@kernel
def qp(task: Rows, gains: Gains) -> Vector:
    """Minimise |J q' - e/dt|^2 + lambda^2 |q' - preferred|^2 within the limits. NaN if they conflict."""
    m = int(gains.options[_TASK_ROWS])
    J, preferred = task.jacobian[:m], still_preferred(task, gains)
    wanted, damping_squared = _aim(task, gains, m)
    dq = nearest_solution(J, wanted, preferred, damping_squared)
    if gains.options[_REACH] * (length(dq) * gains.dt) ** 2 > length(task.error[:m]):  # too long to be linear
        damping_squared = max(damping_squared, gains.options[_REACH] * length(task.error[:m]))
        dq = nearest_solution(J, wanted, preferred, damping_squared)

    lower, upper = bounds(task, gains)
    A, joints = task.jacobian[m:], len(dq)
    allowed = True
    for i in range(len(lower)):
        allowed &= lower[i] <= (dq[i] if i < joints else inner(A[i - joints], dq)) <= upper[i]
    if allowed:
        return dq

    weight = max(damping_squared, _LEAST_DAMPING)
    H, f = np.zeros((joints, joints)), transposed_times(J, wanted)
    for j in range(joints):
        H[j, j], f[j] = weight, -f[j] - weight * preferred[j]
        for i in range(m):
            for k in range(joints):
                H[j, k] += J[i, j] * J[i, k]
    solved = _solve(H, f, A, lower, upper, dq)
    for j in range(joints):
        dq[j] = min(max(dq[j], lower[j]), upper[j]) if solved else np.nan
    return dq


@interpreted
def _solve(H: Matrix, f: Vector, A: Matrix, lower: Vector, upper: Vector, solution: Vector) -> int:
    import daqp

    solution[:], _, status, _ = daqp.solve(H, f, A, upper, lower, primal_tol=1e-9)
    return int(status > 0)


@kernel
def _limits(gains: Gains) -> Matrix:
    return gains.options[_LIMITS:].reshape(4, -1)


@kernel
def _aim(task: Rows, gains: Gains, m: int) -> tuple[Vector, float]:
    """The task velocity to ask for, and the squared damping.

    An arm that has fallen behind is damped in proportion to its error, which outweighs the curvature that
    makes Gauss-Newton chatter at a target it cannot reach. It catches up no faster than it could brake, and does
    not creep on for next to nothing.
    """
    error, velocity, dt = task.error[:m], task.velocity[:m], gains.dt
    wanted = error / dt
    if length(error) <= 2 * dt * length(velocity):
        return wanted, gains.options[_DAMPING] ** 2
    ahead = 1.0 if inner(task.step, task.step) == 0 else 0.0  # the first pass has fed the velocity forward
    curvature = gains.options[_REACH] * length(error)
    behind = damped_least_norm(task.jacobian[:m], error - ahead * dt * velocity, _LEAST_SHARE * curvature)
    share, accelerations, passes = 1.0, _limits(gains)[_ACCELERATION], gains.options[_PASSES]
    for j in range(len(behind)):
        share = min(share, dt * math.sqrt(accelerations[j] / (2 * abs(behind[j]) + 1e-300)) / passes)
    damping_squared = gains.options[_DAMPING] ** 2 + max(share, _LEAST_SHARE) * curvature
    share *= min(max(_slope(task, gains, m) / (_FLAT * gains.options[_REACH]) - 1, 0.0), 1.0)
    for i in range(m):
        wanted[i] = ahead * velocity[i] + share * (wanted[i] - ahead * velocity[i])
    return wanted, damping_squared


@kernel
def _slope(task: Rows, gains: Gains, m: int) -> float:
    """How fast the error can fall per unit of joint motion, by the joints that no limit blocks."""
    downhill, limits = transposed_times(task.jacobian[:m], task.error[:m]), _limits(gains)
    for j in range(len(downhill)):
        if abs(task.q[j] - limits[_UPPER if downhill[j] > 0 else _LOWER, j]) < 1e-9:
            downhill[j] = 0.0
    return length(downhill) / length(task.error[:m])


@kernel
def stopping_speed(room: float, acceleration: float, dt: float) -> float:
    """The highest rate for this step from which a joint can still stop within `room`, step by step."""
    if room <= 0 or room == np.inf or acceleration == np.inf:
        return max(room, 0.0) / dt
    steps = math.floor((math.sqrt(1 + 8 * room / (acceleration * dt * dt)) - 1) / 2)
    return room / ((steps + 1) * dt) + acceleration * dt * steps / 2


@kernel
def bounds(task: Rows, gains: Gains) -> tuple[Vector, Vector]:
    """The range of each joint's rate in this pass, and then that of each clearance row."""
    limits, dt, joints, m = _limits(gains), gains.dt, len(task.dq), int(gains.options[_TASK_ROWS])
    lower, upper = np.empty(joints + len(task.error) - m), np.empty(joints + len(task.error) - m)
    for j in range(joints):
        q, acceleration = task.q[j] - task.step[j], limits[_ACCELERATION, j]
        down = min(stopping_speed(q - limits[_LOWER, j], acceleration, dt), limits[_SPEED, j], _UNBOUNDED)
        up = min(stopping_speed(limits[_UPPER, j] - q, acceleration, dt), limits[_SPEED, j], _UNBOUNDED)
        lower[j] = min(max(task.dq[j] - acceleration * dt, -down), up) - task.step[j] / dt
        upper[j] = max(min(task.dq[j] + acceleration * dt, up), -down) - task.step[j] / dt
    first_pass = inner(task.step, task.step) == 0
    for i in range(m, len(task.error)):
        lower[joints + i - m] = gains.kp[i] * task.error[i] + (task.velocity[i] if first_pass else 0.0)
        upper[joints + i - m] = _UNBOUNDED
    return lower, upper


def _conflict(A: Matrix, lower: Vector, upper: Vector) -> list[int]:
    """Constraints that cannot all hold, though any fewer of them can."""
    joints = A.shape[1]

    def feasible(kept: list[int]) -> bool:
        dropped = ~np.isin(np.arange(len(lower)), kept)
        low, high = np.where(dropped, -_UNBOUNDED, lower), np.where(dropped, _UNBOUNDED, upper)
        return bool(_solve(np.eye(joints), np.zeros(joints), A, low, high, np.zeros(joints)))

    kept = list(range(len(lower)))
    if feasible(kept):
        return []
    for candidate in range(len(lower)):
        if not feasible(fewer := [i for i in kept if i != candidate]):
            kept = fewer
    return kept


class QP(Newton):
    """Gauss-Newton within hard limits on position, speed, acceleration and clearance"""

    law = qp

    position_limits: bool = True
    speed_limits: bool = True
    max_acceleration: (
        Annotated[JointValue | list[JointValue], by_form(single=JointValue, list=list[JointValue])] | None
    ) = None
    clearance: Annotated[Length, NOT_NEGATIVE] = 0.02
    self_clearance: Annotated[Length, NOT_NEGATIVE] | None = None
    approach_gain: Gain = 10.0

    def arrange(self, problem: "Problem") -> Arrangement:
        constraints = []
        if problem.obstacles:
            constraints.append(self._keep_apart(problem.obstacle_pairs, self.clearance, None))
        if self.self_clearance is not None:
            with within("self_clearance"):
                pairs = pairs_of(
                    require(Linkage, problem.robot, "self-clearance"),
                    (),
                    apart_at=(problem.configuration, 0.0),
                )
            signal = Signal("self_clearance", "clearance between links", "m", "least")
            constraints.append(self._keep_apart(pairs, self.self_clearance, signal))
        return Arrangement([problem.main, constraints], problem.secondary)

    def _keep_apart(self, pairs: Pairs, distance: float, signal: Signal | None) -> TaskPlan:
        return TaskPlan(
            keep_apart,
            np.full(len(pairs.names), min(self.approach_gain, 1 / (self.dt * self.iterations))),
            role=AT_LEAST,
            reference=pairs.motion,
            values=pairs.values,
            target=distance + _MARGIN,
            signal=signal,
            row_names=pairs.names,
        )

    def options(self, problem: "Problem") -> list[float]:
        robot, joints = problem.robot, len(problem.robot.joints)
        limits = np.full((4, problem.jacobian_at_start.shape[1]), np.inf)
        limits[_LOWER] = -np.inf
        if self.position_limits:
            limits[_LOWER, :joints], limits[_UPPER, :joints] = robot.lower, robot.upper
        if self.speed_limits:
            limits[_SPEED, :joints] = robot.max_speed
        if (given := self.max_acceleration) is not None:
            values = given if isinstance(given, list) else [given] * joints
            if len(values) != joints or min(value.value for value in values) <= 0:
                raise InputError(f"needs one positive number, or {joints}: one a joint.", "max_acceleration")
            kinds = ("acceleration" if joint.slides else "angular acceleration" for joint in robot.joints)
            limits[_ACCELERATION, :joints] = [
                v.to(k, "max_acceleration") for v, k in zip(values, kinds, strict=True)
            ]
        return [self.damping, robot.reach, len(problem.jacobian_at_start), self.iterations, *limits.ravel()]

    def refusal(self, problem: "Problem", task: Rows, gains: Gains, t: float) -> Event | None:
        lower, upper = bounds(task, gains)
        A, joints = task.jacobian[len(problem.jacobian_at_start) :], len(task.dq)
        conflict = _conflict(A, lower, upper)
        if not conflict:
            return None
        pairs = [name for plan in problem.arrangement.levels[1] for name in plan.row_names]
        names = [f"the clearance between {pairs[i - joints]}" for i in conflict if i >= joints]
        push = sum(A[i - joints] for i in conflict if i >= joints) * np.ones(joints)
        limits = _limits(gains)
        for j in (i for i in conflict if i < joints):
            side = math.copysign(1, push[j])
            rate = (upper[j] if side > 0 else lower[j]) + task.step[j] / self.dt
            reached = {
                "speed": side * limits[_SPEED, j],
                "acceleration": task.dq[j] + side * limits[_ACCELERATION, j] * self.dt,
            }
            kind = next(
                (kind for kind, value in reached.items() if math.isclose(rate, value, abs_tol=1e-12)),
                "position",
            )
            names.append(f"the {kind} limit of {problem.robot.joint_names[j]}")
        return Event(
            "infeasible",
            t,
            f"At {t:.4g} s no motion keeps {'; '.join(dict.fromkeys(names))}. "
            "Move or slow the obstacle, lower ik.clearance or ik.approach_gain, or allow the joints more.",
        )
