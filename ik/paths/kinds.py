"""The `trajectory` section of a scenario: a path from the start pose, and its timing."""

import math
from typing import Annotated, Self

import numpy as np

from cliklab.core.arrays import Matrix, Vector
from cliklab.core.errors import InputError, log
from cliklab.core.geometry.rotations import axis_angle_from_matrix
from cliklab.core.settings.section import Direction, Number, Position, by_kind, unit_vector
from cliklab.ik.paths import curves
from cliklab.ik.paths.curves import PoseCurve
from cliklab.ik.paths.files.trajectory import FileTrajectory
from cliklab.ik.paths.profiles import Jet
from cliklab.ik.paths.shaped import Goal, Rotate, Shaped
from cliklab.ik.paths.trajectory import Trajectory
from cliklab.ik.paths.waypoints import Waypoints


def _turn(R_start: Matrix, R_end: Matrix, rotate: Rotate | None) -> curves.Curve:
    if rotate:
        return curves.turn(R_start, unit_vector(rotate.axis), rotate.angle)
    axis, angle = axis_angle_from_matrix(R_end @ R_start.T)
    return curves.turn(R_start, np.array(axis), angle)


class Line(Goal, Shaped):
    def geometry(self, T_start: Matrix) -> PoseCurve:
        T_end = self.pose(T_start)
        return PoseCurve(
            curves.line(T_start[:3, 3], T_end[:3, 3]), _turn(T_start[:3, :3], T_end[:3, :3], self.rotate)
        )


class Point(Goal, Shaped):
    """A constant target from the first sample on."""

    def check(self) -> None:
        if self.by or self.to or self.rotate:
            super().check()

    def evenly(self) -> Self:
        return Trajectory.evenly(self)

    def progress(self, t: Vector) -> Jet:
        return Jet(np.ones_like(t), np.zeros_like(t), np.zeros_like(t))

    def geometry(self, T_start: Matrix) -> PoseCurve:
        T = self.pose(T_start)
        return PoseCurve(curves.line(T[:3, 3], T[:3, 3]), curves.turn(T[:3, :3], np.zeros(3), 0.0))


class Circle(Shaped):
    center_by: Position | None = None
    """The centre, from the start position."""
    center: Position | None = None
    """The centre, in the world."""
    normal: Direction = [0.0, 0.0, 1.0]  # noqa: RUF012 (pydantic copies it)
    """It runs counter-clockwise about this."""
    turns: Number = 1.0
    """How often it goes round."""
    rotate: Rotate | None = None
    """A turn of the tool from its start orientation."""

    def check(self) -> None:
        if self.one_of("center_by", "center") is None:
            raise InputError("a circle needs center_by (from the start position) or center.")

    def geometry(self, T_start: Matrix) -> PoseCurve:
        start, R, normal = T_start[:3, 3], T_start[:3, :3], unit_vector(self.normal)
        offset = start - self.center if self.center else -np.array(self.center_by)
        height = offset @ normal
        radial = offset - height * normal
        radius = np.linalg.norm(radial)
        if radius < 1e-12:
            raise InputError(
                f"the circle has no radius: its centre lies along the normal {self.normal} from the start.",
                "center" if self.center else "center_by",
            )
        if abs(height) > 0.01 * radius:
            log.warning(
                "The circle's centre is %.3g m off the plane through the start; it is moved along the normal.",
                abs(height),
            )
        around = curves.circle(start - radial, radial, normal, math.tau * self.turns)
        return PoseCurve(around, _turn(R, R, self.rotate))


PATHS: dict[str, type[Trajectory]] = {
    "line": Line,
    "circle": Circle,
    "point": Point,
    "waypoints": Waypoints,
    "file": FileTrajectory,
}

AnyTrajectory = Annotated[Trajectory, by_kind("path", PATHS, default="line")]

STILL = Point.model_construct(path="point")
