"""The absolute and the relative frame of two tools (survey, eqs 44 to 48)."""

import numpy as np

from cliklab.core.arrays import Array
from cliklab.core.geometry.rotations import matrix_from_quaternion
from cliklab.core.geometry.transforms import transform


def half_turn(quat_wxyz: Array) -> Array:
    """The rotation by half the angle about the same axis."""
    halfway = quat_wxyz + np.array([1.0, 0, 0, 0])
    return matrix_from_quaternion(halfway / np.linalg.norm(halfway, axis=-1, keepdims=True))


def cooperative_poses(T_1: Array, T_2: Array, quat_1_2: Array) -> tuple[Array, Array]:
    """The absolute and the relative pose of two tools (eqs 44 to 48)."""
    R_1, p_1, p_2 = T_1[..., :3, :3], T_1[..., :3, 3], T_2[..., :3, 3]
    R_absolute = R_1 @ half_turn(quat_1_2)
    apart = (R_absolute.mT @ (p_2 - p_1)[..., None])[..., 0]
    return transform((p_1 + p_2) / 2, R_absolute), transform(apart, R_1.mT @ T_2[..., :3, :3])


def tool_poses(absolute: Array, relative: Array, quat_1_2: Array) -> tuple[Array, Array]:
    """The inverse of `cooperative_poses`."""
    R_1 = absolute[..., :3, :3] @ half_turn(quat_1_2).mT
    half = (absolute[..., :3, :3] @ relative[..., :3, 3:])[..., 0] / 2
    middle = absolute[..., :3, 3]
    return transform(middle - half, R_1), transform(middle + half, R_1 @ relative[..., :3, :3])
