"""An obstacle's shape, in a frame of its own."""

from typing import NamedTuple

import numpy as np

from cliklab.core.arrays import Vector
from cliklab.core.geometry.capsules import Capsule
from cliklab.core.geometry.rotations import matrix_with_z
from cliklab.core.geometry.shapes import Shape
from cliklab.core.geometry.transforms import transform


class Solid(NamedTuple):
    """A capsule, or with `normal` the half-space behind the plane through the origin."""

    name: str
    capsule: Capsule
    normal: Vector | None = None

    def shape(self, slab: tuple[float, float, float]) -> Shape:
        """A plane becomes the top of a box of this size."""
        if self.normal is not None:
            return Shape("box", slab, transform(-slab[2] / 2 * self.normal, matrix_with_z(self.normal)))
        start, end, radius = self.capsule
        if length := float(np.linalg.norm(end - start)):
            return Shape("capsule", (radius, length), transform(R=matrix_with_z(2 * end / length)))
        return Shape("sphere", (radius,), transform())
