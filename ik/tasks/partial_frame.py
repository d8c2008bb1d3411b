"""A frame of which one or two rotation axes are tracked, or whose tracked axes are its own.

The rows are the derivatives of the error that `pose_error` defines. In the tool's axes that is the error as seen from the
desired frame, whose own motion then enters the feed-forward.
"""

import math

from cliklab.core.arrays import Indices, Quaternion, Triple
from cliklab.core.geometry.linalg import length
from cliklab.core.geometry.pose_error import (
    TOOL,
    in_axes,
    is_plain,
    pose_rows,
    task_turn,
    turning_axes,
    twist_about,
    twist_gradient,
)
from cliklab.core.geometry.rotations import conjugate, rotate, vector_part
from cliklab.core.geometry.vectors import (
    add,
    column,
    cross,
    dot,
    scale,
    subtract,
    triple,
    unit_axis,
    unrotated,
)
from cliklab.core.kernels import kernel, plug
from cliklab.ik.tasks import frame
from cliklab.ik.tasks.rows import Rows
from cliklab.ik.tasks.task import Task, TaskFunction
from cliklab.robots.model.kinematics import Chain, Frames

_NONE = (0.0, 0.0, 0.0)


@kernel
def _gradient_rate(turn: Quaternion, axis: Triple, side: float, wanted: Triple, omega: Triple) -> Triple:
    """Of `twist_gradient`, while the desired and the actual frame turn at these rates."""
    eta, epsilon, relative = turn[0], vector_part(turn), subtract(wanted, omega)
    d_eta = -dot(epsilon, relative) / 2
    d_epsilon = scale(0.5, add(scale(eta, relative), cross(add(wanted, omega), epsilon)))
    along, d_along = dot(epsilon, axis), dot(d_epsilon, axis)
    across = cross(add(scale(d_eta, epsilon), scale(eta, d_epsilon)), axis)
    total = add(
        add(scale(2 * eta * d_eta, axis), scale(side, across)),
        add(scale(d_along, epsilon), scale(along, d_epsilon)),
    )
    total = subtract(total, scale(2 * (eta * d_eta + along * d_along), twist_gradient(turn, axis, side)))
    return scale(1 / max(eta * eta + along * along, 1e-12), total)


@kernel
def _motion(task: Task, frames: Frames, sample: int, rows: Rows) -> None:
    """Write the feed-forward and J' q' of every row."""
    axes, T, J = task.axes, task.reference.pose[sample], frames.jacobian[task.frame]
    v = omega = _NONE
    for j in range(len(rows.dq)):
        v, omega = add(v, scale(rows.dq[j], column(J, j))), add(omega, scale(rows.dq[j], column(J[3:], j)))
    velocity, wanted = triple(task.reference.velocity[sample], 0), triple(task.reference.velocity[sample], 3)
    acceleration = triple(task.reference.acceleration[sample], 0)
    alpha = triple(task.reference.acceleration[sample], 3)
    carried = carried_rate = _NONE
    if axes[0] >= TOOL:
        offset = subtract(column(T, 3), column(frames.pose[task.frame], 3))
        swept = cross(wanted, offset)
        apparent = add(
            cross(alpha, offset), cross(wanted, subtract(scale(2.0, subtract(velocity, v)), swept))
        )
        velocity = unrotated(T, subtract(velocity, swept))
        acceleration = unrotated(T, subtract(acceleration, apparent))
        carried, carried_rate = unrotated(T, wanted), unrotated(T, add(alpha, cross(wanted, omega)))
        wanted, alpha, omega = _NONE, _NONE, unrotated(T, subtract(omega, wanted))
    turn, (count, odd) = task_turn(frames.pose[task.frame], T, axes), turning_axes(axes)
    if count == 2:  # the desired frame spins with the tool about the free axis
        spin = conjugate(twist_about(turn, odd))
        wanted = rotate(spin, wanted)
        alpha = add(rotate(spin, alpha), scale(dot(subtract(omega, wanted), odd), cross(odd, wanted)))
    bias = frames.bias[task.frame]
    linear_bias, angular_bias = in_axes(T, axes, triple(bias, 0)), in_axes(T, axes, triple(bias, 3))
    for i in range(len(axes)):
        row, axis = task.first + i, axes[i] % TOOL
        of_desired = of_actual = unit_axis(axis % 3)
        if axis < 3:
            rows.velocity[row] = dot(of_actual, velocity)
            rows.acceleration[row] = dot(of_actual, acceleration)
            rows.bias[row] = dot(of_actual, linear_bias)
            continue
        desired_rate = actual_rate = _NONE
        if count == 1:
            of_desired = twist_gradient(turn, odd, 1.0)
            desired_rate = _gradient_rate(turn, odd, 1.0, wanted, omega)
            of_actual = twist_gradient(turn, odd, -1.0)
            actual_rate = _gradient_rate(turn, odd, -1.0, wanted, omega)
        rows.velocity[row] = dot(of_desired, wanted) + dot(of_actual, carried)
        rows.acceleration[row] = (
            dot(of_desired, alpha) + dot(desired_rate, wanted) + dot(of_actual, carried_rate)
        )
        rows.bias[row] = dot(of_actual, angular_bias) + dot(actual_rate, omega)


@plug
def whole_angle(task: Task, chain: Chain, frames: Frames, sample: int, rows: Rows) -> float:
    """Axis times angle."""
    error, J = rows.error[task.first : task.first + task.rows], rows.jacobian[task.first :]
    pose_rows(
        frames.pose[task.frame], task.reference.pose[sample], task.axes, frames.jacobian[task.frame], error, J
    )
    _motion(task, frames, sample, rows)
    return length(error)


@plug
def quaternion(task: Task, chain: Chain, frames: Frames, sample: int, rows: Rows) -> float:
    """Axis times the sine of half the angle (19.146)."""
    whole_angle(task, chain, frames, sample, rows)
    error, square = rows.error[task.first : task.first + task.rows], 0.0
    for i in range(len(error)):
        square += (task.axes[i] % TOOL >= 3) * error[i] ** 2
    for i in range(len(error)):
        if task.axes[i] % TOOL >= 3 and square > 0:
            error[i] *= math.sin(math.sqrt(square) / 2) / math.sqrt(square)
    return length(error)


def for_axes(function: TaskFunction, axes: Indices) -> TaskFunction:
    """The version of one of the functions in `frame` that is right for these axes, where there is one."""
    if is_plain(axes):
        return function
    if function is frame.whole_angle:
        return whole_angle
    return quaternion if function is frame.quaternion else function
