"""The error between two poses over the axes that a task tracks, and the Jacobian that goes with it.

Axes are 0 to 5 for x to rz of the world, or `TOOL` more for those of the desired pose. Of the turn from the actual
frame to the desired one, a task with three rotation axes counts all. One with two counts what is left after the best
spin about the third. One with a single axis counts the twist about it, whatever the swing of that axis.
"""

import math

import numpy as np
from numpy.typing import NDArray

from cliklab.core.arrays import Indices, Matrices, Matrix, Quaternion, Triple, Vector
from cliklab.core.geometry.rotations import (
    conjugate,
    product,
    rotate,
    rotation_vector,
    turn_between,
    vector_part,
)
from cliklab.core.geometry.vectors import (
    add,
    column,
    cross,
    dot,
    entry,
    norm,
    rotated,
    scale,
    subtract,
    triple,
    unit_axis,
    unrotated,
)
from cliklab.core.kernels import borrowed, compiled, compiled_entry, kernel

TOOL = 6
NO_TURN = (1.0, 0.0, 0.0, 0.0)
_NONE = (0.0, 0.0, 0.0)


def is_linear(axes: Indices) -> NDArray[np.bool_]:
    return np.asarray(axes % TOOL < 3)


@kernel
def turning_axes(axes: Indices) -> tuple[int, Triple]:
    """How many rotation axes a task tracks, and the odd one out: the only tracked one, or the only free one."""
    count, x, y, z = 0, 0.0, 0.0, 0.0
    for axis in axes:
        own = axis - TOOL if axis >= TOOL else axis
        count, x, y, z = count + (own >= 3), x + (own == 3), y + (own == 4), z + (own == 5)
    return count, (1 - x, 1 - y, 1 - z) if count == 2 else (x, y, z)


@kernel
def is_plain(axes: Indices) -> bool:
    """Whether the task's rows are simply rows of the pose's error and of the geometric Jacobian."""
    return bool(axes[0] < TOOL and turning_axes(axes)[0] % 3 == 0)


@kernel
def in_axes(T_desired: Matrix, axes: Indices, vector: Triple) -> Triple:
    """A vector of the world in the task's axes."""
    return unrotated(T_desired, vector) if axes[0] >= TOOL else vector


@kernel
def task_turn(T: Matrix, T_desired: Matrix, axes: Indices) -> Quaternion:
    """From the actual frame to the desired one, in the task's axes."""
    turn = turn_between(T, T_desired)
    x, y, z = in_axes(T_desired, axes, vector_part(turn))
    return turn[0], x, y, z


@kernel
def twist_about(turn: Quaternion, axis: Triple) -> Quaternion:
    """The part of a turn that is about a unit axis. Of half a turn across the axis, none is."""
    along = dot(vector_part(turn), axis)
    size = math.sqrt(turn[0] * turn[0] + along * along)
    if size < 1e-12:
        return NO_TURN
    x, y, z = scale(along / size, axis)
    return turn[0] / size, x, y, z


@kernel
def counted_turn(turn: Quaternion, axes: Indices) -> Quaternion:
    count, odd = turning_axes(axes)
    if count == 1:
        return twist_about(turn, odd)
    return product(conjugate(twist_about(turn, odd)), turn) if count == 2 else turn


@kernel
def twist_gradient(turn: Quaternion, axis: Triple, side: float) -> Triple:
    """The twist's angle grows at g(1) . omega_desired - g(-1) . omega. Without swing both are the axis itself."""
    eta, epsilon = turn[0], vector_part(turn)
    along = dot(epsilon, axis)
    total = add(add(scale(eta * eta, axis), scale(side * eta, cross(epsilon, axis))), scale(along, epsilon))
    return scale(1 / max(eta * eta + along * along, 1e-12), total)


@kernel
def pose_rows(T: Matrix, T_desired: Matrix, axes: Indices, J: Matrix, error: Vector, rows: Matrix) -> None:
    """Write each axis's error, a turn as axis times angle, and the row by which the joints reduce it."""
    turn = task_turn(T, T_desired, axes)
    offset = in_axes(T_desired, axes, subtract(column(T_desired, 3), column(T, 3)))
    angles = rotation_vector(counted_turn(turn, axes))
    single = turning_axes(axes)[0] == 1
    plain = is_plain(axes)
    for i in range(len(axes)):
        axis = axes[i] - TOOL if axes[i] >= TOOL else axes[i]
        first = 0 if axis < 3 else 3
        error[i] = entry(angles if first else offset, axis - first)
        if plain:
            for j in range(J.shape[1]):
                rows[i, j] = J[axis, j]
            continue
        direction = unit_axis(axis - first)
        if first and single:
            direction = twist_gradient(turn, direction, -1.0)
        x, y, z = rotated(T_desired, direction) if axes[0] >= TOOL else direction
        for j in range(J.shape[1]):
            rows[i, j] = x * J[first, j] + y * J[first + 1, j] + z * J[first + 2, j]


@kernel
def squared_errors(axes: Indices, error: Vector) -> tuple[float, float]:
    """The squared distance and the squared angle in the errors of `pose_rows`."""
    distance = angle = 0.0
    for i in range(len(axes)):
        is_turn = axes[i] % TOOL >= 3
        distance, angle = distance + (not is_turn) * error[i] ** 2, angle + is_turn * error[i] ** 2
    return distance, angle


@compiled_entry
def _all_rows(poses: Matrices, desired: Matrices, axes: Indices, jacobians: Matrices, rows: Matrices) -> None:
    error = np.empty(len(axes))
    for k in range(len(poses)):
        pose_rows(poses[k], desired[k], axes, jacobians[k], error, rows[k])


def task_jacobians(
    poses: Matrices, axes: Indices, jacobians: Matrices, desired: Matrices | None = None
) -> Matrices:
    """The rows of `pose_rows` at many poses. With no desired ones, each is taken to be on its target."""
    if desired is not None and not is_plain(axes):
        rows = np.empty((len(poses), len(axes), jacobians.shape[2]))
        compiled(_all_rows)(poses, np.array(desired), axes, jacobians, rows)
        return rows
    if axes[0] >= TOOL:
        jacobians = np.concatenate(
            [poses[:, :3, :3].mT @ part for part in np.split(jacobians, 2, axis=1)], axis=1
        )
    return jacobians[:, axes % TOOL]


@kernel
def _size(vector: Triple, counted: Triple) -> float:
    return norm((counted[0] * vector[0], counted[1] * vector[1], counted[2] * vector[2]))


@compiled_entry
def _norms(
    desired: Matrices, desired_twist: Matrix, pose: Matrices, twist: Matrix, axes: Indices, norms: Matrix
) -> None:
    """A row each for position, velocity, orientation and angular velocity."""
    desired, desired_twist, pose, twist, axes = borrowed((desired, desired_twist, pose, twist, axes))
    tracked, (count, odd), plain = np.zeros(6), turning_axes(axes), is_plain(axes)
    for axis in axes:
        tracked[axis % TOOL] = 1.0
    linear, angular = triple(tracked, 0), triple(tracked, 3)
    for k in range(len(pose)):
        T, wanted, omega = desired[k], triple(desired_twist[k], 3), triple(twist[k], 3)
        offset = subtract(column(T, 3), column(pose[k], 3))
        rate = subtract(triple(desired_twist[k], 0), triple(twist[k], 0))
        turn = turn_between(pose[k], T) if plain else task_turn(pose[k], T, axes)
        if not plain:
            if axes[0] >= TOOL:  # seen from the desired frame, the target is at rest
                offset, rate = unrotated(T, offset), unrotated(T, subtract(rate, cross(wanted, offset)))
                wanted, omega = _NONE, unrotated(T, subtract(omega, wanted))
            if count == 2:
                wanted = rotate(conjugate(twist_about(turn, odd)), wanted)
            elif count == 1:
                wanted = scale(dot(twist_gradient(turn, odd, 1.0), wanted), odd)
                omega = scale(dot(twist_gradient(turn, odd, -1.0), omega), odd)
            turn = counted_turn(turn, axes)
        norms[0, k], norms[1, k] = _size(offset, linear), _size(rate, linear)
        norms[2, k] = _size(rotation_vector(turn), angular)
        norms[3, k] = _size(subtract(wanted, omega), angular)


def pose_errors(
    desired: Matrices, desired_twist: Matrix, pose: Matrices, twist: Matrix, axes: Indices
) -> dict[str, Vector]:
    """The error norms of a frame's motion, over the tracked axes only. Orientation is the true angle."""
    norms = np.empty((4, len(pose)))
    tracked = np.repeat([is_linear(axes).any(), not is_linear(axes).all()], 2)
    a, b, c, d = (np.require(array, float, ["C", "W"]) for array in (desired, desired_twist, pose, twist))
    with np.errstate(all="ignore"):
        compiled(_norms)(a, b, c, d, axes, norms)
    names = ("position", "velocity", "orientation", "angular_velocity")
    return {name: norms[i] for i, name in enumerate(names) if tracked[i]}


def pose_misses(desired: Matrices, pose: Matrices, axes: Indices) -> dict[str, Vector]:
    """Of `pose_errors`, those of position and orientation alone."""
    norms = pose_errors(desired, still := np.zeros((len(pose), 6)), pose, still, axes)
    return {name: norms[name] for name in ("position", "orientation") if name in norms}
