"""The error between two poses, over the axes that a task tracks: 0 to 5 for x to rz."""

import math

import numpy as np

from cliklab.core.arrays import Indices, Matrices, Matrix, Quaternion, Triple, Vector
from cliklab.core.geometry.rotations import product, rotate, rotation_vector, turn_between
from cliklab.core.geometry.vectors import column, norm, subtract, triple
from cliklab.core.kernels import borrowed, compiled, kernel

NO_TURN = (1.0, 0.0, 0.0, 0.0)


@kernel
def free_turn(turn: Quaternion, axes: Indices) -> Quaternion:
    """The turn to give the desired frame, about a task's one free rotation axis, that brings it nearest.

    `turn` leads from the actual frame to the desired one. Without this, the error about the two tracked
    axes would point the wrong way once the tool has spun far about the third. With no free rotation axis,
    or several, it is the identity.
    """
    tracked, free = 0, 3 + 4 + 5
    for axis in axes:
        if axis >= 3:
            tracked, free = tracked + 1, free - axis
    if tracked != 2:
        return NO_TURN
    x, y, z = turn[1] * (free == 3), turn[2] * (free == 4), turn[3] * (free == 5)
    size = math.sqrt(turn[0] * turn[0] + x * x + y * y + z * z)
    if size < 1e-12:
        return NO_TURN
    return turn[0] / size, -x / size, -y / size, -z / size


@kernel
def _size(vector: Triple, counted: Triple) -> float:
    return norm((counted[0] * vector[0], counted[1] * vector[1], counted[2] * vector[2]))


@kernel
def _norms(
    desired: Matrices, desired_twist: Matrix, pose: Matrices, twist: Matrix, axes: Indices, norms: Matrix
) -> None:
    """A row each for position, velocity, orientation and angular velocity."""
    desired, desired_twist, pose, twist, axes = borrowed((desired, desired_twist, pose, twist, axes))
    tracked = np.zeros(6)
    for axis in axes:
        tracked[axis] = 1.0
    linear, angular = triple(tracked, 0), triple(tracked, 3)
    for k in range(len(pose)):
        turn, omega = turn_between(pose[k], desired[k]), triple(desired_twist[k], 3)
        slack = free_turn(turn, axes)
        if slack != NO_TURN:
            turn, omega = product(slack, turn), rotate(slack, omega)
        norms[0, k] = _size(subtract(column(desired[k], 3), column(pose[k], 3)), linear)
        norms[1, k] = _size(subtract(triple(desired_twist[k], 0), triple(twist[k], 0)), linear)
        norms[2, k] = _size(rotation_vector(turn), angular)
        norms[3, k] = _size(subtract(omega, triple(twist[k], 3)), angular)


def pose_errors(
    desired: Matrices, desired_twist: Matrix, pose: Matrices, twist: Matrix, axes: Indices
) -> dict[str, Vector]:
    """The error norms of a frame's motion, over the tracked axes only. Orientation is the true angle."""
    norms, tracked = np.empty((4, len(pose))), np.repeat([(axes < 3).any(), (axes >= 3).any()], 2)
    a, b, c, d = (np.require(array, float, ["C", "W"]) for array in (desired, desired_twist, pose, twist))
    compiled(_norms)(a, b, c, d, axes, norms)
    names = ("position", "velocity", "orientation", "angular_velocity")
    return {name: norms[i] for i, name in enumerate(names) if tracked[i]}
