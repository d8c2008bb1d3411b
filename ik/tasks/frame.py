"""A frame that follows a reference, with each orientation error of the Robot Kinematics chapter (19.7.4).

The chapter writes the resolved angular velocity as a feed-forward plus B K e, with a matrix B that depends on
the error. The rows here hold B e, which is the same where the three orientation gains are equal.
"""

import math

from cliklab.core.arrays import Matrix, Quaternion, Triple
from cliklab.core.geometry.rotations import (
    conjugate,
    euler_accelerations,
    euler_from_matrix,
    euler_from_quaternion,
    euler_omega,
    euler_rates,
    product,
    quaternion_from_matrix,
    quaternion_of_turn,
    rotate,
    rotation_vector,
    turn_between,
    vector_part,
    wrapped,
    write_rotation,
)
from cliklab.core.geometry.vectors import column, cross, dot, entry, norm, rotated, scale, subtract, triple
from cliklab.core.kernels import kernel, plug
from cliklab.ik.tasks.rows import Rows
from cliklab.ik.tasks.task import Task, TaskFunction
from cliklab.robots.model.kinematics import Chain, Frames, twist_of


@kernel
def _wanted(task: Task, frames: Frames, sample: int) -> tuple[Quaternion, Triple, Triple]:
    """The turn from the actual frame to the desired one, and the desired angular velocity and acceleration."""
    turn = turn_between(frames.pose[task.frame], task.reference.pose[sample])
    return turn, triple(task.reference.velocity[sample], 3), triple(task.reference.acceleration[sample], 3)


@kernel
def _write(
    task: Task, frames: Frames, sample: int, rows: Rows, turn: Triple, omega: Triple, omega_rate: Triple
) -> float:
    """Write the tracked rows, given those of the orientation. Returns the error's norm."""
    reference, J = task.reference, frames.jacobian[task.frame]
    square = 0.0
    for i in range(len(task.axes)):
        row, axis = task.first + i, task.axes[i]
        if axis < 3:
            error = reference.pose[sample, axis, 3] - frames.pose[task.frame, axis, 3]
            velocity, acceleration = reference.velocity[sample, axis], reference.acceleration[sample, axis]
        else:
            error = entry(turn, axis - 3)
            velocity = entry(omega, axis - 3)
            acceleration = entry(omega_rate, axis - 3)
        rows.error[row], rows.velocity[row], rows.acceleration[row] = error, velocity, acceleration
        rows.bias[row] = frames.bias[task.frame, axis]
        source, target = J[axis], rows.jacobian[row]
        for j in range(len(target)):
            target[j] = source[j]
        square += error * error
    return math.sqrt(square)


@plug
def quaternion(task: Task, chain: Chain, frames: Frames, sample: int, rows: Rows) -> float:
    """The vector part of the quaternion (19.146), signed to take the short way."""
    turn, omega, omega_rate = _wanted(task, frames, sample)
    return _write(task, frames, sample, rows, vector_part(turn), omega, omega_rate)


@plug
def whole_angle(task: Task, chain: Chain, frames: Frames, sample: int, rows: Rows) -> float:
    """Axis times angle: the motion that closes the error, for schemes that close it in one step."""
    turn, omega, omega_rate = _wanted(task, frames, sample)
    return _write(task, frames, sample, rows, rotation_vector(turn), omega, omega_rate)


@plug
def angle_axis(task: Task, chain: Chain, frames: Frames, sample: int, rows: Rows) -> float:
    """e = r sin(theta), resolved as L^-1 (L^T omega_d + K e) (19.140 to 19.143).

    With R the turn, L = (trace(R) I - R) / 2, which is singular at 90 and 180 degrees.
    """
    turn, omega, omega_rate = _wanted(task, frames, sample)
    trace = 4 * turn[0] ** 2 - 1
    error = scale(2 * turn[0], vector_part(turn))
    feedforward = scale(0.5, subtract(scale(trace, omega), rotate(conjugate(turn), omega)))
    return _write(task, frames, sample, rows, _solve_l(turn, error), _solve_l(turn, feedforward), omega_rate)


@kernel
def _solve_l(turn: Quaternion, b: Triple) -> Triple:
    """L^-1 b, by Cramer's rule."""
    trace = 4 * turn[0] ** 2 - 1
    x = subtract((trace, 0.0, 0.0), rotate(turn, (1.0, 0.0, 0.0)))
    y = subtract((0.0, trace, 0.0), rotate(turn, (0.0, 1.0, 0.0)))
    z = subtract((0.0, 0.0, trace), rotate(turn, (0.0, 0.0, 1.0)))
    return scale(2 / dot(x, cross(y, z)), (dot(b, cross(y, z)), dot(b, cross(z, x)), dot(b, cross(x, y))))


@kernel
def _euler_angles(task: Task, frames: Frames, sample: int) -> tuple[Triple, Triple]:
    """The actual ones, and the desired."""
    return euler_from_matrix(frames.pose[task.frame]), euler_from_matrix(task.reference.pose[sample])


@kernel
def _euler_difference(desired: Triple, actual: Triple) -> Triple:
    return wrapped(desired[0] - actual[0]), desired[1] - actual[1], wrapped(desired[2] - actual[2])


@plug
def euler(task: Task, chain: Chain, frames: Frames, sample: int, rows: Rows) -> float:
    """The difference of XYZ Euler angles, resolved as T (phi_d' + K e) (19.130, 19.131)."""
    _, omega, omega_rate = _wanted(task, frames, sample)
    actual, desired = _euler_angles(task, frames, sample)
    error = euler_omega(actual, _euler_difference(desired, actual))
    return _write(
        task, frames, sample, rows, error, euler_omega(actual, euler_rates(desired, omega)), omega_rate
    )


@plug
def euler_error(task: Task, chain: Chain, frames: Frames, sample: int, rows: Rows) -> float:
    """The XYZ Euler angles of Re^T Rd, resolved as omega_d + Re T K e (19.136, 19.137)."""
    _, omega, omega_rate = _wanted(task, frames, sample)
    R_world_actual = frames.pose[task.frame]
    actual = quaternion_from_matrix(R_world_actual)
    desired = quaternion_from_matrix(task.reference.pose[sample])
    angles = euler_from_quaternion(product(conjugate(actual), desired))
    error = rotated(R_world_actual, euler_omega(angles, angles))
    return _write(task, frames, sample, rows, error, omega, omega_rate)


@plug
def analytical(task: Task, chain: Chain, frames: Frames, sample: int, rows: Rows) -> float:
    """Position and XYZ Euler angles as the task's coordinates, with the analytical Jacobian (19.67, 19.107)."""
    _, omega, omega_rate = _wanted(task, frames, sample)
    actual, desired = _euler_angles(task, frames, sample)
    rates, accelerations = euler_rates(desired, omega), euler_accelerations(desired, omega, omega_rate)
    size = _write(task, frames, sample, rows, _euler_difference(desired, actual), rates, accelerations)
    J_angular = frames.jacobian[task.frame, 3:]
    actual_omega = twist_of(frames.jacobian[task.frame], rows.dq)[1]
    bias = euler_accelerations(actual, actual_omega, triple(frames.bias[task.frame], 3))
    for i in range(len(task.axes)):
        if task.axes[i] >= 3:
            rows.bias[task.first + i] = bias[task.axes[i] - 3]
            for j in range(len(rows.dq)):
                rows.jacobian[task.first + i, j] = euler_rates(actual, column(J_angular, j))[task.axes[i] - 3]
    return size


@kernel
def aimed_pose(task: Rows) -> Matrix:
    """The pose that `whole_angle` rows lead to, for a pose or a position task."""
    T = task.pose.copy()
    turn = triple(task.error, 3) if len(task.error) == 6 else (0.0, 0.0, 0.0)
    if norm(turn) > 0:
        write_rotation(product(quaternion_of_turn(turn), quaternion_from_matrix(T)), T)
    for i in range(3):
        T[i, 3] += task.error[i]
    return T


ORIENTATIONS: dict[str, TaskFunction] = {
    "quaternion": quaternion,
    "angle_axis": angle_axis,
    "euler": euler,
    "euler_error": euler_error,
}
