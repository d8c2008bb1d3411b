"""The `obstacles` section of a scenario."""

import itertools
from collections.abc import Sequence
from pathlib import Path
from typing import Annotated

import numpy as np

from cliklab.core.arrays import Matrix
from cliklab.core.errors import InputError, log, within
from cliklab.core.geometry.capsules import Capsule
from cliklab.core.geometry.meshes import load_mesh
from cliklab.core.geometry.shapes import Shape
from cliklab.core.geometry.solids import Solid
from cliklab.core.geometry.transforms import transform
from cliklab.core.settings.pose import OrientationSpec
from cliklab.core.settings.section import (
    POSITIVE,
    Direction,
    File,
    Length,
    Number,
    Position,
    Section,
    bare_lengths,
    by_kind,
    sized,
    unit_vector,
)
from cliklab.core.units import LONGEST_BARE_LENGTH
from cliklab.ik.paths.kinds import STILL, AnyTrajectory
from cliklab.robots.kinds.plausibility import absurd_distance
from cliklab.robots.kinds.robot import Robot
from cliklab.robots.scene.scene import Obstacle, Scene

Radius = Annotated[Length, POSITIVE]


class ObstacleKeys(Section):
    shape: str
    """The kind of obstacle."""
    trajectory: AnyTrajectory | None = None
    """Its motion from where it stands."""

    def pose(self) -> Matrix:
        raise NotImplementedError

    def solid(self, name: str) -> Solid:
        raise NotImplementedError


class Sphere(ObstacleKeys):
    center: Position
    """In the world."""
    radius: Radius
    """Of the sphere."""

    def pose(self) -> Matrix:
        return transform(self.center)

    def solid(self, name: str) -> Solid:
        return Solid(name, Shape("sphere", (self.radius,), transform()))


class Rod(ObstacleKeys):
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
        return Solid(name, Capsule(-half, half, self.radius).shape())


class Plane(ObstacleKeys):
    point: Position
    """On the plane."""
    normal: Direction
    """Toward the free side."""

    def pose(self) -> Matrix:
        return transform(self.point)

    def solid(self, name: str) -> Solid:
        return Solid(name, normal=unit_vector(self.normal))


class _Turned(OrientationSpec, ObstacleKeys):
    def _pose_at(self, center: list[float] | None) -> Matrix:
        return transform(center or (0, 0, 0), self.rotation())

    def check(self) -> None:
        super().check()
        if self.matrix is not None and len(self.matrix) == 4:
            raise InputError("needs a 3 x 3 rotation; the position is given as center.", "matrix")


class Box(_Turned):
    center: Position
    """In the world."""
    size: Annotated[list[Radius], sized(3)]
    """Its whole sides, along its own x, y and z."""

    def pose(self) -> Matrix:
        return self._pose_at(self.center)

    def solid(self, name: str) -> Solid:
        return Solid(name, Shape("box", tuple(self.size), transform()))


class Mesh(_Turned):
    file: File
    """STL, OBJ, COLLADA, PLY, glTF or OFF. It counts as the convex hulls of its connected parts."""
    center: Position | None = None
    """Where the file's origin lies in the world; by default at the world's."""
    scale: Annotated[Number, POSITIVE] | None = None
    """Metres for one unit of the file: 0.001 for millimetres. By default 1."""

    def check(self) -> None:
        super().check()
        with within("file"):
            size = float(np.ptp(load_mesh(Path(self.file)).vertices, axis=0).max())
        if self.scale is None and size > LONGEST_BARE_LENGTH:
            raise InputError(
                f"it would be {size:.4g} m across. For millimetres set scale: 0.001; if you mean it, 1.",
                "file",
            )

    def pose(self) -> Matrix:
        return self._pose_at(self.center)

    def solid(self, name: str) -> Solid:
        return Solid(name, Shape("mesh", (self.scale or 1.0,) * 3, transform(), Path(self.file)))


SHAPES: dict[str, type[ObstacleKeys]] = {
    "sphere": Sphere,
    "capsule": Rod,
    "plane": Plane,
    "box": Box,
    "mesh": Mesh,
}

AnyObstacle = Annotated[ObstacleKeys, by_kind("shape", SHAPES)]


def scene_of(robot: Robot, written: Sequence[ObstacleKeys] | None, payload: float = 0.0) -> Scene:
    """The scene that the `obstacles` section describes."""
    obstacles = []
    for i, keys in enumerate(written or ()):
        with within("obstacles", i, "trajectory"):
            motion = (keys.trajectory or STILL).in_world().motion(keys.pose())
        for _, hint in itertools.islice(
            bare_lengths(keys), int(absurd_distance(robot) < np.inf and not robot.floats)
        ):
            log.warning("obstacles[%d]: %s", i, hint)
        obstacles.append(Obstacle(keys.solid(f"obstacles[{i}]"), motion, keys.trajectory is not None))
    return Scene(tuple(obstacles), payload)
