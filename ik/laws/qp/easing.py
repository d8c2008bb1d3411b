"""Catching up under a jerk limit, or without leaving the way to the target.

One step can then change the rates very little, so the best step is no good guide. Instead the arm finds the rates that it
would like to have, as if it could have them at once, and eases into those with all joints in step.
"""

import math

import numpy as np

from cliklab.core.arrays import Vector
from cliklab.core.geometry.linalg import singular_value
from cliklab.core.kernels import kernel
from cliklab.ik.laws.inversion import least_motion
from cliklab.ik.laws.qp.braking import approach_speed, stopping_speed
from cliklab.ik.laws.qp.catching_up import Pursuit, aim
from cliklab.ik.laws.qp.constraints import (
    UNBOUNDED,
    Constraints,
    Options,
    allows,
    least_squares,
    narrow_to_disc,
)
from cliklab.ik.tasks.rows import LawState, Rows

_RESERVE = 0.7  # of the jerk limit, that is planned with when landing on a rate
_REGULAR = 0.08  # a smallest singular value from which on no damping is needed, for an arm of a metre


@kernel
def liked_rates(
    pursuit: Pursuit, task: Rows, state: LawState, options: Options, within: Constraints
) -> Vector:
    """They approach the position limits gently, and keep the speed limits and the clearances."""
    gentle = Constraints(within.rows, within.lower.copy(), within.upper.copy())
    for j in range(len(task.dq)):
        most = UNBOUNDED if options.keep_direction else min(options.speed[j], UNBOUNDED)
        gentle.lower[j] = -min(most, _closing(task.q[j] - options.lower[j], options, j, state.dt))
        gentle.upper[j] = min(most, _closing(options.upper[j] - task.q[j], options, j, state.dt))
    wanted, damping = aim(pursuit, task, state, options)
    J, own, relief = pursuit.jacobian, options.damping**2, 0.0
    if options.keep_direction:  # damping bends the way, so there is none while the arm is far from singular
        regular = _REGULAR * options.least_weight * min(options.reach, 1.0)
        relief = damping * min(singular_value(J, options.rank) / regular, 1.0) ** 2
    dq = least_motion(J, wanted, pursuit.preferred, own + damping - relief, state)
    for _ in range(2):
        if not allows(gentle, dq) and not least_squares(
            J, wanted, pursuit.preferred, own + damping, state, gentle, dq
        ):
            dq[:] = 0.0
        if options.keep_direction:
            return _pace(dq, task, options, state.dt) * dq
        narrow_to_disc(task, state, options, dq, gentle)
    return dq


@kernel
def _closing(room: float, options: Options, j: int, dt: float) -> float:
    return min(room / dt, approach_speed(room, options.acceleration[j], options.jerk[j])) if room > 0 else 0.0


@kernel
def _pace(dq: Vector, task: Rows, options: Options, dt: float) -> float:
    """The share of these rates that keeps the speed limits. If the arm is heading that way already, it is a share that
    the arm can have soon, so that it can turn with its way while it gains or loses speed."""
    share, least, most = 1.0, 0.0, np.inf
    for j in range(len(dq)):
        speed = math.hypot(dq[j], dq[j + 1]) if j == options.disc else abs(dq[j])
        share = min(share, options.speed[j] / (speed + 1e-300))
        acceleration = options.acceleration[j]
        if acceleration < np.inf:
            change = acceleration * (dt + acceleration / (2 * options.jerk[j]))
            rate = math.copysign(1.0, dq[j]) * task.dq[j]
            least = max(least, (rate - change) / (abs(dq[j]) + 1e-100))
            most = min(most, (rate + change) / (abs(dq[j]) + 1e-100))
    return max(min(share, most), least) if least <= most else share


@kernel
def eased_into(
    liked: Vector, drift: Vector, task: Rows, accelerations: Vector, options: Options, dt: float
) -> Vector:
    """The rates of this step on the way to the liked ones, which themselves change at `drift`."""
    gap, pace, turn = liked - task.dq - dt * drift, 1 / dt, 1.0
    for j in range(len(gap)):
        spare = options.acceleration[j] - math.copysign(1.0, gap[j]) * drift[j]
        if gap[j]:
            landing = stopping_speed(abs(gap[j]), _RESERVE * options.jerk[j], dt)
            pace = min(pace, min(spare, landing) / abs(gap[j]))
    change = drift + pace * gap - accelerations
    for j in range(len(gap)):
        turn = min(turn, options.jerk[j] * dt / (abs(change[j]) + 1e-100))
    return task.dq + dt * (accelerations + turn * change)
