"""What an arm that has fallen behind its target should aim at."""

import math
from typing import NamedTuple

import numpy as np

from cliklab.core.arrays import Matrix, Vector
from cliklab.core.geometry.linalg import inner, length, scaled_rows
from cliklab.core.kernels import kernel
from cliklab.ik.laws.inversion import least_motion
from cliklab.ik.laws.newton import is_first_pass, still_preferred
from cliklab.ik.laws.qp.braking import approach_speed
from cliklab.ik.laws.qp.constraints import Options
from cliklab.ik.tasks.rows import LawState, Rows

_LEAST_SHARE = 0.1  # an arm that catches up slowly needs less damping, down to this share
_FLAT = 1e-3  # an arm rests where a radian of motion would gain less than this share of its reach


class Pursuit(NamedTuple):
    """The main task's rows, each times its weight."""

    jacobian: Matrix
    error: Vector
    velocity: Vector
    preferred: Vector
    curvature: float  # at most what the error adds to the Hessian, which Gauss-Newton leaves out


@kernel
def pursuit_of(task: Rows, state: LawState, options: Options, caution: float) -> Pursuit:
    m, weights = options.task_rows, options.weights
    J, error, velocity, cheapest = task.jacobian[:m], task.error[:m], task.velocity[:m], 1.0
    if options.eases:  # the velocity in the middle of the step
        velocity = velocity - state.dt / 2 * task.acceleration[:m]
    size = length(error)
    if len(weights):
        J, error, velocity = scaled_rows(weights, J), weights * error, weights * velocity
        size = length(weights * error)
    for mobility in state.mobility:
        cheapest = max(cheapest, mobility * mobility)
    return Pursuit(
        J, error, velocity, still_preferred(task, state), (1 + caution) * cheapest * options.reach * size
    )


@kernel
def is_on_path(pursuit: Pursuit, dt: float) -> bool:
    return length(pursuit.error) <= 2 * dt * length(pursuit.velocity)


@kernel
def aim(pursuit: Pursuit, task: Rows, state: LawState, options: Options) -> tuple[Vector, float]:
    """The task velocity to ask for, and the squared damping to add.

    The arm is damped in proportion to its error, which outweighs the curvature that makes Gauss-Newton chatter at a
    target it cannot reach. It catches up no faster than it could brake, and does not creep on for next to nothing.
    """
    J, error, velocity, _, curvature = pursuit
    ahead, dt = 1.0 if is_first_pass(task) else 0.0, state.dt  # the first pass has fed the velocity forward
    share, brakes = 1.0, options.eases
    for j in range(len(task.dq)):
        brakes |= min(options.acceleration[j], options.jerk[j]) < np.inf
    if brakes:
        behind = least_motion(
            J, error - ahead * dt * velocity, np.zeros(len(task.dq)), _LEAST_SHARE * curvature, state
        )
        for j in range(len(behind)):
            distance = abs(behind[j]) + 1e-100
            speed = approach_speed(distance, options.acceleration[j], options.jerk[j])
            if options.eases:
                share = min(share, dt * min(speed, 2 * options.speed[j]) / distance)
            else:
                share = min(share, dt * speed / distance / options.passes)
    damping_squared = max(share, _LEAST_SHARE) * curvature
    share *= min(max(_slope(pursuit, task, options) / (_FLAT * options.reach) - 1, 0.0), 1.0)
    wanted = state.wanted[: len(error)]
    for i in range(len(error)):
        wanted[i] = ahead * velocity[i] + share * (error[i] / dt - ahead * velocity[i])
    return wanted, damping_squared


@kernel
def _slope(pursuit: Pursuit, task: Rows, options: Options) -> float:
    """How fast the error can fall per unit of joint motion, by the joints that no limit blocks."""
    square = 0.0
    for j in range(len(task.dq)):
        downhill = inner(pursuit.jacobian[:, j], pursuit.error)
        if abs(task.q[j] - (options.upper[j] if downhill > 0 else options.lower[j])) >= 1e-9:
            square += downhill * downhill
    size = length(options.weights * pursuit.error if len(options.weights) else pursuit.error)
    return math.sqrt(square) / (size + 1e-300)
