"""Homogeneous transforms (19.22). `T_a_b` is frame b seen from frame a."""

import numpy as np
from numpy.typing import ArrayLike

from cliklab.core.arrays import Array, Matrices, Matrix, MatrixView, Triple, unmasked
from cliklab.core.errors import InputError
from cliklab.core.geometry.vectors import column, cross, dot, norm, placed, rotated, subtract
from cliklab.core.kernels import compiled, compiled_entry, kernel

_UPRIGHT = np.eye(3)

Columns = tuple[Triple, Triple, Triple, Triple]


def transform(position: ArrayLike = (0, 0, 0), R: ArrayLike | None = None) -> Array:
    """A 4 x 4 pose; an N x 3 array of positions gives N of them."""
    origin = np.asarray(position, dtype=float)
    T = np.zeros((*origin.shape[:-1], 4, 4))
    T[..., :3, :3] = _UPRIGHT if R is None else R
    T[..., :3, 3] = origin
    T[..., 3, 3] = 1.0
    return T


def inverse(T: Array) -> Array:
    R = T[..., :3, :3].mT
    return transform((-R @ T[..., :3, 3:])[..., 0], R)


@kernel
def composed(T_a_b: Matrix, T_b_c: Matrix) -> Columns:
    """The columns of T_a_c."""
    return (
        rotated(T_a_b, column(T_b_c, 0)),
        rotated(T_a_b, column(T_b_c, 1)),
        rotated(T_a_b, column(T_b_c, 2)),
        placed(T_a_b, column(T_b_c, 3)),
    )


@kernel
def write_pose(columns: Columns, T: Matrix) -> None:
    """T's last row must already be 0 0 0 1."""
    x, y, z, origin = columns
    T[0, 0], T[0, 1], T[0, 2], T[0, 3] = x[0], y[0], z[0], origin[0]
    T[1, 0], T[1, 1], T[1, 2], T[1, 3] = x[1], y[1], z[1], origin[1]
    T[2, 0], T[2, 1], T[2, 2], T[2, 3] = x[2], y[2], z[2], origin[2]


def checked_poses(pose: ArrayLike) -> Array:
    """A user's pose, or a batch of them."""
    try:
        T = np.array(unmasked(pose), dtype=float, order="C")
    except (TypeError, ValueError):
        raise InputError("a pose is a 4 x 4 array of numbers.") from None
    if T.shape[-2:] != (4, 4):
        hint = ""
        if T.shape[-1:] == (3,):
            hint = ' For a position alone, put it in a pose and pass task="position".'
        raise InputError(f"a pose is a 4 x 4 matrix, not of shape {T.shape}.{hint}")
    if (k := compiled(_first_bad_pose)(T.reshape(-1, 4, 4))) >= 0:
        raise InputError(
            f"{'the pose' if T.ndim == 2 else f'pose {k}'} is no rigid transform: it needs finite numbers with no mask, "
            "right-handed unit axes, to four decimals, in its first three columns, and 0 0 0 1 as its last row."
        )
    return T


@compiled_entry
def _first_bad_pose(poses: Matrices) -> int:
    for k in range(len(poses)):
        if not is_rigid(poses[k]):
            return k
    return -1


@kernel
def is_rigid(T: Matrix) -> bool:
    x, y, z = column(T, 0), column(T, 1), column(T, 2)
    fault = abs(dot(x, x) - 1) + abs(dot(y, y) - 1) + abs(dot(x, y)) + norm(subtract(cross(x, y), z))
    fault += abs(T[3, 0]) + abs(T[3, 1]) + abs(T[3, 2]) + abs(T[3, 3] - 1)
    return bool(fault < 2e-3 and norm(column(T, 3)) < 1e100)


@kernel
def copy_pose(given: MatrixView, T: Matrix) -> bool:
    """Whether it is one."""
    for i in range(4):
        for j in range(4):
            T[i, j] = given[i, j]
    return is_rigid(T)
