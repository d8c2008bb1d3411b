"""An obstacle's shape, in a frame of its own."""

from typing import NamedTuple

from cliklab.core.arrays import Vector
from cliklab.core.geometry.rotations import matrix_with_z
from cliklab.core.geometry.shapes import Shape
from cliklab.core.geometry.transforms import transform


class Solid(NamedTuple):
    """A shape, or else the half-space behind the plane through the origin with this normal."""

    name: str
    body: Shape | None = None
    normal: Vector | None = None

    def shape(self, slab: tuple[float, float, float] = (1.0, 1.0, 1.0)) -> Shape:
        """A plane becomes the top of a box of this size."""
        if self.body:
            return self.body
        assert self.normal is not None
        return Shape("box", slab, transform(-slab[2] / 2 * self.normal, matrix_with_z(self.normal)))
