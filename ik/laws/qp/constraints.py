"""The constraints of one step of `qp`, and the least squares within them."""

import math
from typing import NamedTuple

import numpy as np

from cliklab.core.arrays import Matrix, Vector
from cliklab.core.geometry.linalg import inner, transposed_times
from cliklab.core.geometry.quadratic import solve_qp
from cliklab.core.kernels import kernel, not_inlined
from cliklab.ik.laws.newton import is_first_pass
from cliklab.ik.laws.qp.braking import RateLimits, approach_speed, rate_range
from cliklab.ik.tasks.rows import LawState, Rows

UNBOUNDED = 1e30
MARGIN = 1e-3  # by which a bound may be passed, since one linear step leaves out the curvature. A clearance adds it.
_LEAST_DAMPING = 1e-9  # squared; the solver needs a positive definite cost
_BRAKING_SHARE = 0.15  # of the joints' acceleration, counted on to stop before a row's bound


class Options(NamedTuple):
    damping: float
    reach: float
    task_rows: int  # the constraints' rows follow these
    rank: int
    least_weight: float
    passes: int
    eases: bool  # whether it catches up by `easing`, as under a jerk limit
    keep_direction: bool
    never_refuses: bool  # where the constraints cannot all hold, it comes as near as it can
    disc: int  # the first of two velocities whose norm has the speed limit, as for a base on wheels; or -1
    weights: Vector  # one per task row, or none
    lower: Vector  # the limits, one per joint
    upper: Vector
    speed: Vector
    acceleration: Vector
    jerk: Vector


class Constraints(NamedTuple):
    """Bounds on each joint's rate in this pass, followed by those on each of the rows."""

    rows: Matrix
    lower: Vector
    upper: Vector


@kernel
def constraints_of(task: Rows, state: LawState, options: Options, accelerations: Vector) -> Constraints:
    """`accelerations` are the joints' in the step before."""
    dt, joints, m = state.dt, len(task.dq), options.task_rows
    bounds = np.empty((2, joints + len(task.error) - m))
    lower, upper = bounds[0], bounds[1]
    for j in range(joints):
        q = task.q[j] - task.step[j]
        limits = RateLimits(options.speed[j], options.acceleration[j], options.jerk[j])
        low, high = rate_range(
            q - options.lower[j], options.upper[j] - q, task.dq[j], accelerations[j], limits, dt
        )
        lower[j] = max(low, -UNBOUNDED) - task.step[j] / dt
        upper[j] = min(high, UNBOUNDED) - task.step[j] / dt
    first_pass = is_first_pass(task)
    for i in range(m, len(task.error)):
        approach, braking, jerk = task.velocity[i] if first_pass else 0.0, 0.0, 0.0
        for j in range(joints):
            if task.jacobian[i, j]:
                braking += _BRAKING_SHARE * abs(task.jacobian[i, j]) * options.acceleration[j]
                jerk += _BRAKING_SHARE * abs(task.jacobian[i, j]) * options.jerk[j]
        below, above = task.error[i] + state.bounds[i, 0], -task.error[i] - state.bounds[i, 1]
        low = _least_rate(below, approach, state.kp[i], braking, jerk, options.passes)
        high = -_least_rate(above, -approach, state.kp[i], braking, jerk, options.passes)
        if low > high:  # it is led back to one bound no faster than it could stop before the other
            low = high = high if below > 0 else low
        lower[joints + i - m], upper[joints + i - m] = low, high
    return Constraints(task.jacobian[m:], lower, upper)


@kernel
def _least_rate(
    below: float, approach: float, gain: float, braking: float, jerk: float, passes: int
) -> float:
    """Of a value that lies this far below its lower bound. One that is above it closes in no faster than it can stop."""
    if below == -np.inf:
        return -UNBOUNDED
    stoppable = approach_speed(-below, 4 * braking, jerk) if below < 0 else 0.0
    return max(gain * below + approach, min(approach, 0.0) - stoppable / passes)


@kernel
def relax(task: Rows, state: LawState, options: Options, within: Constraints) -> None:
    """Ask of each constraint only that it holds at the next sample."""
    for i in range(options.task_rows, len(task.error)):
        row, error = len(task.dq) + i - options.task_rows, task.error[i]
        low = (error + state.bounds[i, 0] - MARGIN) / state.dt
        high = (error + state.bounds[i, 1] + MARGIN) / state.dt
        within.lower[row] = min(within.lower[row], max(low, -UNBOUNDED))
        within.upper[row] = max(within.upper[row], min(high, UNBOUNDED))


@kernel
def allows(within: Constraints, dq: Vector) -> bool:
    allowed = True
    for i in range(len(within.lower)):
        rate = dq[i] if i < len(dq) else inner(within.rows[i - len(dq)], dq)
        allowed &= within.lower[i] <= rate <= within.upper[i]
    return allowed


@kernel
def disc_share(task: Rows, state: LawState, options: Options, dq: Vector) -> float:
    """Of two velocities that have one speed limit together, the share that keeps it."""
    j = options.disc
    if j < 0:
        return 1.0
    speed = math.hypot(dq[j] + task.step[j] / state.dt, dq[j + 1] + task.step[j + 1] / state.dt)
    return float(options.speed[j] / speed) if speed > options.speed[j] * (1 + 1e-12) else 1.0


@kernel
def narrow_to_disc(task: Rows, state: LawState, options: Options, dq: Vector, within: Constraints) -> None:
    """If they pass it, narrow their bounds to the direction that they have."""
    share = disc_share(task, state, options, dq)
    if share == 1:
        return
    for j in range(options.disc, options.disc + 2):
        taken = task.step[j] / state.dt
        most = share * abs(dq[j] + taken)
        within.lower[j], within.upper[j] = -most - taken, most - taken


@not_inlined
def least_squares(
    J: Matrix,
    wanted: Vector,
    preferred: Vector,
    damping_squared: float,
    state: LawState,
    within: Constraints,
    dq: Vector,
) -> bool:
    """Minimise |J dq - wanted|^2 + damping |dq - preferred|^2, the latter by the joints' weights."""
    joints = len(dq)
    H, f = np.zeros((joints, joints)), transposed_times(J, wanted)
    for j in range(joints):
        weight = max(damping_squared, _LEAST_DAMPING) / (
            state.mobility[j] ** 2 if len(state.mobility) else 1.0
        )
        H[j, j], f[j] = weight, -f[j] - weight * preferred[j]
        for i in range(len(J)):
            for k in range(joints):
                H[j, k] += J[i, j] * J[i, k]
    solved = solve_qp(H, f, within.rows, within.lower, within.upper, dq)
    clamp(within, dq)
    return solved


@kernel
def clamp(within: Constraints, dq: Vector) -> None:
    for j in range(len(dq)):
        dq[j] = min(max(dq[j], within.lower[j]), within.upper[j])
