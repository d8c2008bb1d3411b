"""Homogeneous transforms (19.22). `T_a_b` is frame b seen from frame a."""

import numpy as np
from numpy.typing import ArrayLike

from cliklab.robots.arrays import Array, Matrix
from cliklab.robots.compiled import kernel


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
def compose(T_a_b: Matrix, T_b_c: Matrix, T_a_c: Matrix) -> None:
    """Write the product into `T_a_c`, whose last row must already be 0 0 0 1."""
    for i in range(3):
        x, y, z, offset = T_a_b[i, 0], T_a_b[i, 1], T_a_b[i, 2], T_a_b[i, 3]
        for j in range(4):
            T_a_c[i, j] = x * T_b_c[0, j] + y * T_b_c[1, j] + z * T_b_c[2, j] + offset * T_b_c[3, j]
