"""Triangles as pixels."""

import math

from cliklab.core.arrays import Matrices, Matrix, Vector
from cliklab.core.kernels import compiled_entry


@compiled_entry
def fill(corners: Matrices, rgba: Vector, light: Vector, nearest: Matrix, picture: Matrices) -> None:
    """Paint the triangles where they are nearer than what is there."""
    for k in range(len(corners)):
        x, y, z = corners[k, 0, 0], corners[k, 0, 1], corners[k, 0, 2]
        ux, uy, uz = corners[k, 1, 0] - x, corners[k, 1, 1] - y, corners[k, 1, 2] - z
        vx, vy, vz = corners[k, 2, 0] - x, corners[k, 2, 1] - y, corners[k, 2, 2] - z
        nx, ny, area = uy * vz - uz * vy, uz * vx - ux * vz, ux * vy - uy * vx
        if not abs(area) > 1e-9:
            continue
        facing = abs(nx * light[0] + ny * light[1] + area * light[2]) / math.sqrt(
            nx * nx + ny * ny + area * area
        )
        for row in range(max(int(y + min(0.0, uy, vy)), 0), min(int(y + max(0.0, uy, vy)) + 1, len(nearest))):
            for at in range(
                max(int(x + min(0.0, ux, vx)), 0), min(int(x + max(0.0, ux, vx)) + 1, nearest.shape[1])
            ):
                a, b = ((at - x) * vy - (row - y) * vx) / area, ((row - y) * ux - (at - x) * uy) / area
                if a >= 0 and b >= 0 and a + b <= 1 and z + a * uz + b * vz > nearest[row, at]:
                    if rgba[3] == 1:
                        nearest[row, at] = z + a * uz + b * vz
                    for i in range(3):
                        picture[row, at, i] += rgba[3] * (
                            255 * rgba[i] * (0.45 + 0.55 * facing) - picture[row, at, i]
                        )
