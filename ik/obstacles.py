"""The `obstacles` section of a scenario."""

from typing import Annotated

import numpy as np

from cliklab.ik.paths import Reference
from cliklab.ik.trajectory import STILL, AnyTrajectory
from cliklab.robots.arrays import Matrix, Vector
from cliklab.robots.capsules import Capsule
from cliklab.robots.section import POSITIVE, Direction, Length, Position, Section, by_kind, unit_vector
from cliklab.robots.solids import Solid
from cliklab.robots.transforms import transform

Radius = Annotated[Length, POSITIVE]


class Obstacle(Section):
    shape: str
    trajectory: AnyTrajectory | None = None  # from where it stands at first

    def pose(self) -> Matrix:
        raise NotImplementedError

    def solid(self, name: str) -> Solid:
        raise NotImplementedError

    def motion(self, t: Vector) -> Reference:
        trajectory = self.trajectory or STILL
        return trajectory.geometry(self.pose()).timed(trajectory.progress(t))


class Sphere(Obstacle):
    center: Position
    radius: Radius

    def pose(self) -> Matrix:
        return transform(self.center)

    def solid(self, name: str) -> Solid:
        return Solid(name, Capsule(np.zeros(3), np.zeros(3), self.radius))


class Rod(Obstacle):
    start: Position
    end: Position
    radius: Radius

    def pose(self) -> Matrix:
        return transform(np.add(self.start, self.end) / 2)

    def solid(self, name: str) -> Solid:
        half = np.subtract(self.end, self.start) / 2
        return Solid(name, Capsule(-half, half, self.radius))


class Plane(Obstacle):
    point: Position
    normal: Direction  # toward the free side

    def pose(self) -> Matrix:
        return transform(self.point)

    def solid(self, name: str) -> Solid:
        return Solid(name, Capsule(np.zeros(3), np.zeros(3), 0.0), unit_vector(self.normal))


SHAPES: dict[str, type[Obstacle]] = {"sphere": Sphere, "capsule": Rod, "plane": Plane}

AnyObstacle = Annotated[Obstacle, by_kind("shape", SHAPES)]
