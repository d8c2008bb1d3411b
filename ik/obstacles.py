"""The `obstacles` section of a scenario."""

from typing import Annotated

import numpy as np

from cliklab.core.arrays import Matrix, Vector
from cliklab.core.geometry.capsules import Capsule
from cliklab.core.geometry.solids import Solid
from cliklab.core.geometry.transforms import transform
from cliklab.core.settings.section import POSITIVE, Direction, Length, Position, Section, by_kind, unit_vector
from cliklab.ik.paths.curves import Reference
from cliklab.ik.paths.kinds import STILL, AnyTrajectory

Radius = Annotated[Length, POSITIVE]


class Obstacle(Section):
    shape: str
    """The kind of obstacle."""
    trajectory: AnyTrajectory | None = None
    """Its motion from where it stands."""

    def pose(self) -> Matrix:
        raise NotImplementedError

    def solid(self, name: str) -> Solid:
        raise NotImplementedError

    def motion(self, t: Vector) -> Reference:
        return (self.trajectory or STILL).in_world().motion(self.pose())(t)


class Sphere(Obstacle):
    center: Position
    """In the world."""
    radius: Radius
    """Of the sphere."""

    def pose(self) -> Matrix:
        return transform(self.center)

    def solid(self, name: str) -> Solid:
        return Solid(name, Capsule(np.zeros(3), np.zeros(3), self.radius))


class Rod(Obstacle):
    start: Position
    """One end of its axis."""
    end: Position
    """The other."""
    radius: Radius
    """Of the capsule."""

    def pose(self) -> Matrix:
        return transform(np.add(self.start, self.end) / 2)

    def solid(self, name: str) -> Solid:
        half = np.subtract(self.end, self.start) / 2
        return Solid(name, Capsule(-half, half, self.radius))


class Plane(Obstacle):
    point: Position
    """On the plane."""
    normal: Direction
    """Toward the free side."""

    def pose(self) -> Matrix:
        return transform(self.point)

    def solid(self, name: str) -> Solid:
        return Solid(name, Capsule(np.zeros(3), np.zeros(3), 0.0), unit_vector(self.normal))


SHAPES: dict[str, type[Obstacle]] = {"sphere": Sphere, "capsule": Rod, "plane": Plane}

AnyObstacle = Annotated[Obstacle, by_kind("shape", SHAPES)]
