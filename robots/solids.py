"""An obstacle's shape, in a frame of its own."""

from typing import NamedTuple

from cliklab.robots.arrays import Vector
from cliklab.robots.capsules import Capsule


class Solid(NamedTuple):
    """A capsule, or with `normal` the half-space behind the plane through the origin."""

    name: str
    capsule: Capsule
    normal: Vector | None = None
