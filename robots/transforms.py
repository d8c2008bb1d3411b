"""Homogeneous transforms (19.22). `T_a_b` is frame b seen from frame a."""

import numpy as np
from numpy.typing import ArrayLike

from cliklab.robots.arrays import Array, Matrix, Triple
from cliklab.robots.compiled import kernel
from cliklab.robots.vectors import column, placed, rotated

Columns = tuple[Triple, Triple, Triple, Triple]


def transform(position: ArrayLike = (0, 0, 0), R: ArrayLike | None = None) -> Array:
    """A 4 x 4 pose; an N x 3 array of positions gives N of them."""
    origin = np.asarray(position, dtype=float)
    T = np.zeros((*origin.shape[:-1], 4, 4))
    T[..., :3, :3] = np.eye(3) if R is None else R
    T[..., :3, 3] = origin
    T[..., 3, 3] = 1.0
    return T


def inverse(T: Matrix) -> Matrix:
    return transform(-T[:3, :3].T @ T[:3, 3], T[:3, :3].T)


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
