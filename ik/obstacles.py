"""The `obstacles` section of a scenario."""

import itertools
from collections.abc import Mapping, Sequence
from typing import Annotated

import numpy as np

from cliklab.core.arrays import Matrix
from cliklab.core.errors import InputError, log, within
from cliklab.core.geometry.solids import Solid
from cliklab.core.geometry.transforms import transform
from cliklab.core.settings import shapes
from cliklab.core.settings.pose import Frames, frame_pose
from cliklab.core.settings.section import (
    NOT_NEGATIVE,
    Direction,
    Length,
    Mass,
    Position,
    Section,
    bare_lengths,
    by_form,
    by_kind,
    unit_vector,
)
from cliklab.ik.paths.framed import in_frame
from cliklab.ik.paths.kinds import AnyTrajectory
from cliklab.robots.kinds.plausibility import absurd_distance
from cliklab.robots.kinds.robot import Robot
from cliklab.robots.scene.scene import Obstacle, Scene

_Distance = Annotated[Length, NOT_NEGATIVE]


class Clearances(Section):
    """What is left out is the scheme's clearance."""

    tool: _Distance | None = None
    """For the tool and what it holds."""
    arm: _Distance | None = None
    """For the links."""


class ObstacleKeys(shapes.ShapeKeys):
    name: str | None = None
    """For messages, and for a program to pick it by."""
    frame: str | None = None
    """One of the scenario's frames, in which it is written; by default the world."""
    clearance: Annotated[float | Clearances, by_form(single=_Distance, mapping=Clearances)] | None = None
    """To keep from it, in place of the scheme's: one distance, or one each for tool and arm."""
    mass: Mass | None = None
    """That the drives carry while a program holds it. It is spread evenly through the shape."""
    trajectory: AnyTrajectory | None = None
    """Its motion from where it stands."""

    def solid(self, name: str) -> Solid:
        return Solid(name, self.body())

    def clearances(self) -> tuple[float | None, float | None]:
        own = self.clearance
        return (own.tool, own.arm) if isinstance(own, Clearances) else (own, own)


class Sphere(ObstacleKeys, shapes.Sphere):
    pass


class Rod(ObstacleKeys, shapes.Rod):
    pass


class Box(ObstacleKeys, shapes.Box):
    pass


class Cylinder(ObstacleKeys, shapes.Cylinder):
    pass


class Mesh(ObstacleKeys, shapes.Mesh):
    pass


class Plane(ObstacleKeys):
    point: Position
    """On the plane."""
    normal: Direction
    """Toward the free side."""

    def pose(self) -> Matrix:
        return transform(self.point)

    def solid(self, name: str) -> Solid:
        return Solid(name, normal=unit_vector(self.normal))


SHAPES: dict[str, type[ObstacleKeys]] = {
    "sphere": Sphere,
    "capsule": Rod,
    "plane": Plane,
    "box": Box,
    "cylinder": Cylinder,
    "mesh": Mesh,
}

AnyObstacle = Annotated[ObstacleKeys, by_kind("shape", SHAPES)]


def scene_of(
    robot: Robot, written: Sequence[ObstacleKeys] | None, payload: float = 0.0, frames: Frames | None = None
) -> Scene:
    """The scene that the `obstacles` section describes."""
    obstacles: dict[str, Obstacle] = {}
    for i, keys in enumerate(written or ()):
        with within("obstacles", i):
            obstacle = _obstacle(keys, keys.name or f"obstacles[{i}]", frames or {}, obstacles)
        for _, hint in itertools.islice(bare_lengths(keys), 1):
            if absurd_distance(robot) < np.inf and not robot.floats:
                log.warning("obstacles[%d]: %s", i, hint)
        obstacles[obstacle.solid.name] = obstacle
    return Scene(tuple(obstacles.values()), payload)


def _obstacle(keys: ObstacleKeys, name: str, frames: Frames, others: Mapping[str, Obstacle]) -> Obstacle:
    if name in others:
        raise InputError(f"another obstacle is named '{name}' already.", "name")
    T = frame_pose(frames, keys.frame) @ keys.pose() if keys.frame else keys.pose()
    if keys.trajectory is None:
        return Obstacle(keys.solid(name), T, None, keys.clearances(), keys.mass or 0.0)
    with within("trajectory"):
        motion = in_frame(keys.trajectory.in_world(), frame_pose(frames, keys.frame)).motion(T)
    return Obstacle(keys.solid(name), T, motion, keys.clearances(), keys.mass or 0.0)
