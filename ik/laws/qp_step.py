"""Gauss-Newton steps within hard limits: each step is a quadratic program, solved by daqp."""

import math
from typing import NamedTuple

import numpy as np

from cliklab.core.arrays import Matrix, Vector
from cliklab.core.geometry.linalg import damped_least_norm, inner, length, nearest_solution, transposed_times
from cliklab.core.kernels import interpreted, kernel, unpacked
from cliklab.ik.laws.newton import is_first_pass, still_preferred
from cliklab.ik.tasks.rows import Gains, Rows


class Options(NamedTuple):
    damping: float
    reach: float
    task_rows: int  # the clearances' rows follow these
    passes: int
    lower: Vector  # the limits, one per joint
    upper: Vector
    speed: Vector
    acceleration: Vector


_LEAST_DAMPING = 1e-9  # squared; daqp needs a positive definite cost
_LEAST_SHARE = 0.1  # an arm that catches up slowly needs less damping, down to this share
_FLAT = 1e-3  # an arm rests where a radian of motion would gain less than this share of its reach
_BRAKING_SHARE = 0.15  # of the joints' acceleration, counted on to stop before an obstacle
UNBOUNDED = 1e30
MARGIN = 1e-3  # m: added to a clearance, to cover the curvature that one linear step leaves out


@kernel
def qp(task: Rows, gains: Gains) -> Vector:
    """Minimise |J q' - e/dt|^2 + lambda^2 |q' - preferred|^2 within the limits. NaN if they conflict."""
    options = unpacked(Options, gains.options)
    m = options.task_rows
    J, preferred = task.jacobian[:m], still_preferred(task, gains)
    wanted, damping_squared = _aim(task, gains, options)
    dq = nearest_solution(J, wanted, preferred, damping_squared)
    if options.reach * (length(dq) * gains.dt) ** 2 > length(task.error[:m]):  # too long to be linear
        damping_squared = max(damping_squared, options.reach * length(task.error[:m]))
        dq = nearest_solution(J, wanted, preferred, damping_squared)

    lower, upper = bounds(task, gains)
    A, joints = task.jacobian[m:], len(dq)
    allowed = True
    for i in range(len(lower)):
        allowed &= lower[i] <= (dq[i] if i < joints else inner(A[i - joints], dq)) <= upper[i]
    if allowed:
        return dq

    if _least_squares(J, wanted, preferred, damping_squared, A, lower, upper, dq):
        return dq
    # It closes on something faster than planned. So brake as hard as it can, while the clearance itself holds.
    short = [i for i in range(len(A)) if inner(A[i], task.dq) < lower[joints + i]]
    J, wanted = np.empty((len(short), joints)), np.empty(len(short))
    for row, i in enumerate(short):
        wanted[row] = lower[joints + i]
        for j in range(joints):
            J[row, j] = A[i, j]
    relax(task, gains, lower)
    if not _least_squares(J, wanted, np.zeros(joints), 1e-4, A, lower, upper, dq):
        dq[0] = np.nan
    return dq


@kernel
def _least_squares(
    J: Matrix,
    wanted: Vector,
    preferred: Vector,
    damping_squared: float,
    A: Matrix,
    lower: Vector,
    upper: Vector,
    dq: Vector,
) -> bool:
    joints, weight = len(dq), max(damping_squared, _LEAST_DAMPING)
    H, f = np.zeros((joints, joints)), transposed_times(J, wanted)
    for j in range(joints):
        H[j, j], f[j] = weight, -f[j] - weight * preferred[j]
        for i in range(len(J)):
            for k in range(joints):
                H[j, k] += J[i, j] * J[i, k]
    solved = solve_qp(H, f, A, lower, upper, dq)
    for j in range(joints):
        dq[j] = min(max(dq[j], lower[j]), upper[j])
    return solved > 0


@interpreted
def solve_qp(H: Matrix, f: Vector, A: Matrix, lower: Vector, upper: Vector, solution: Vector) -> int:
    import daqp

    solution[:], _, status, _ = daqp.solve(H, f, A, upper, lower, primal_tol=1e-9)
    return int(status > 0)


@kernel
def _aim(task: Rows, gains: Gains, options: Options) -> tuple[Vector, float]:
    """The task velocity to ask for, and the squared damping.

    An arm that has fallen behind is damped in proportion to its error, which outweighs the curvature that
    makes Gauss-Newton chatter at a target it cannot reach. It catches up no faster than it could brake, and does
    not creep on for next to nothing.
    """
    m = options.task_rows
    error, velocity, dt = task.error[:m], task.velocity[:m], gains.dt
    wanted = error / dt
    if length(error) <= 2 * dt * length(velocity):
        return wanted, options.damping**2
    ahead = 1.0 if is_first_pass(task) else 0.0  # the first pass has fed the velocity forward
    curvature = options.reach * length(error)
    behind = damped_least_norm(task.jacobian[:m], error - ahead * dt * velocity, _LEAST_SHARE * curvature)
    share, accelerations, passes = 1.0, options.acceleration, options.passes
    for j in range(len(behind)):
        share = min(share, dt * math.sqrt(accelerations[j] / (2 * abs(behind[j]) + 1e-300)) / passes)
    damping_squared = options.damping**2 + max(share, _LEAST_SHARE) * curvature
    share *= min(max(_slope(task, options) / (_FLAT * options.reach) - 1, 0.0), 1.0)
    for i in range(m):
        wanted[i] = ahead * velocity[i] + share * (wanted[i] - ahead * velocity[i])
    return wanted, damping_squared


@kernel
def _slope(task: Rows, options: Options) -> float:
    """How fast the error can fall per unit of joint motion, by the joints that no limit blocks."""
    m = options.task_rows
    downhill = transposed_times(task.jacobian[:m], task.error[:m])
    for j in range(len(downhill)):
        if abs(task.q[j] - (options.upper[j] if downhill[j] > 0 else options.lower[j])) < 1e-9:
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
    options = unpacked(Options, gains.options)
    dt, joints, m = gains.dt, len(task.dq), options.task_rows
    lower, upper = np.empty(joints + len(task.error) - m), np.empty(joints + len(task.error) - m)
    for j in range(joints):
        q, acceleration = task.q[j] - task.step[j], options.acceleration[j]
        down = min(stopping_speed(q - options.lower[j], acceleration, dt), options.speed[j], UNBOUNDED)
        up = min(stopping_speed(options.upper[j] - q, acceleration, dt), options.speed[j], UNBOUNDED)
        lower[j] = min(max(task.dq[j] - acceleration * dt, -down), up) - task.step[j] / dt
        upper[j] = max(min(task.dq[j] + acceleration * dt, up), -down) - task.step[j] / dt
    first_pass = is_first_pass(task)
    for i in range(m, len(task.error)):
        approach, braking = task.velocity[i] if first_pass else 0.0, 0.0
        for j in range(joints):
            braking += (
                _BRAKING_SHARE * abs(task.jacobian[i, j]) * options.acceleration[j]
                if task.jacobian[i, j]
                else 0.0
            )
        stoppable = math.sqrt(2 * braking * -task.error[i]) if task.error[i] < 0 else 0.0
        lower[joints + i - m] = max(
            gains.kp[i] * task.error[i] + approach, min(approach, 0.0) - stoppable / options.passes
        )
        upper[joints + i - m] = UNBOUNDED
    return lower, upper


@kernel
def relax(task: Rows, gains: Gains, lower: Vector) -> None:
    """Ask of each clearance only that it holds at the next sample."""
    m = unpacked(Options, gains.options).task_rows
    for i in range(m, len(task.error)):
        row = len(task.dq) + i - m
        lower[row] = min(lower[row], (task.error[i] - MARGIN) / gains.dt)
