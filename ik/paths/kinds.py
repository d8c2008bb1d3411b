"""The `trajectory` section of a scenario: a path from the start pose, and its timing."""

import itertools
import math
from collections.abc import Mapping
from typing import Annotated

import numpy as np

from cliklab.core.arrays import Matrix, Vector
from cliklab.core.errors import InputError, find_name, log
from cliklab.core.geometry.rotations import axis_angle_from_matrix, matrix_from_axis_angle
from cliklab.core.settings.pose import PoseSpec
from cliklab.core.settings.section import (
    POSITIVE,
    Angle,
    Direction,
    Number,
    Position,
    Section,
    Time,
    by_kind,
    named,
    unit_vector,
)
from cliklab.ik.paths import curves
from cliklab.ik.paths.curves import Motion, PoseCurve
from cliklab.ik.paths.from_file import FileTrajectory
from cliklab.ik.paths.profiles import PROFILES, Jet, progress
from cliklab.ik.paths.trajectory import Trajectory

# Waypoints are spaced along the path by distance, with a radian of turning counted as this many metres.
_METRES_PER_RADIAN = 0.2


class Rotate(Section):
    """A turn from the start orientation, about an axis of the world."""

    axis: Direction
    """In the world."""
    angle: Angle
    """Of any size."""


class Goal(Section):
    """A pose to go to: `by` and `rotate` count from the start pose, `to` is in the world frame."""

    by: Position | None = None
    """An offset from the start position."""
    to: PoseSpec | None = None
    """A position or pose in the world; its orientation is reached the short way."""
    rotate: Rotate | None = None
    """A turn from the start orientation."""

    def check(self) -> None:
        if self.one_of("by", "to") is None and self.rotate is None:
            raise InputError("goes nowhere: give by, to or rotate.")
        if self.rotate and self.to and self.to.rotation() is not None:
            raise InputError("give either rotate or an orientation under to, not both.", "rotate")

    def pose(self, T_start: Matrix) -> Matrix:
        T = (self.to or PoseSpec()).pose(default=T_start)
        T[:3, 3] += self.by or 0.0
        if self.rotate:
            T[:3, :3] = matrix_from_axis_angle(unit_vector(self.rotate.axis), self.rotate.angle) @ T[:3, :3]
        return T


class Waypoint(Goal):
    @classmethod
    def expand(cls, written: object) -> object:
        """A bare position or pose is short for `to`."""
        is_pose = (
            isinstance(written, Mapping)
            and written
            and all(find_name(key, PoseSpec.model_fields) for key in written)
        )
        return {"to": written} if is_pose or isinstance(written, list) else written


def _turn(R_start: Matrix, R_end: Matrix, rotate: Rotate | None) -> curves.Curve:
    if rotate:
        return curves.turn(R_start, unit_vector(rotate.axis), rotate.angle)
    axis, angle = axis_angle_from_matrix(R_end @ R_start.T)
    return curves.turn(R_start, np.array(axis), angle)


class Shaped(Trajectory):
    """A geometric path, covered by a profile."""

    duration: Annotated[Time, POSITIVE] = 2.0
    """Of the motion."""
    profile: Annotated[str, named("profile", PROFILES)] = "quintic"
    """How the path is covered in time."""

    @property
    def span(self) -> float:
        return self.duration

    def geometry(self, T_start: Matrix) -> PoseCurve:
        raise NotImplementedError

    def progress(self, t: Vector) -> Jet:
        return progress(self.profile, t, self.duration)

    def motion(self, T_start: Matrix) -> Motion:
        path = self.geometry(T_start)
        return lambda t: path.timed(self.progress(t))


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


class Waypoints(Shaped):
    """A smooth curve from the start pose through every point. What a point leaves out stays as it was."""

    points: list[Waypoint]
    """Each a position, a pose, or by and rotate counted from the start pose."""

    def check(self) -> None:
        if not self.points:
            raise InputError("needs at least one point.", "points")
        before: Vector | None = np.zeros(3)
        for i, point in enumerate(self.points):
            if point.rotate:
                turn = unit_vector(point.rotate.axis) * point.rotate.angle
                coaxial = before is not None and np.linalg.norm(np.cross(turn, before)) < 1e-9
                if before is not None and coaxial and np.linalg.norm(turn - before) > math.pi + 1e-9:
                    raise InputError("turns by more than 180 deg at once: add a point between.", "points", i)
                before = turn
            elif point.to and point.to.rotation() is not None:
                before = None

    def geometry(self, T_start: Matrix) -> PoseCurve:
        poses = [T_start]
        for point in self.points:
            T_from = poses[-1].copy()
            if point.by:
                T_from[:3, 3] = T_start[:3, 3]
            if point.rotate:
                T_from[:3, :3] = T_start[:3, :3]
            if _gap(poses[-1], T := point.pose(T_from)) > 1e-12:
                poses.append(T)
        gaps = [_gap(*pair) for pair in itertools.pairwise(poses)]
        if not gaps:
            poses, gaps = poses * 2, [1.0]
        knots = np.cumsum([0.0, *gaps]) / sum(gaps)
        return PoseCurve(
            curves.spline(knots, np.array(poses)[:, :3, 3]),
            curves.rotation_spline(knots, np.array(poses)),
        )


def _gap(T_a: Matrix, T_b: Matrix) -> float:
    angle = axis_angle_from_matrix(T_b[:3, :3] @ T_a[:3, :3].T)[1]
    return math.hypot(*(T_b[:3, 3] - T_a[:3, 3]), _METRES_PER_RADIAN * angle)


PATHS: dict[str, type[Trajectory]] = {
    "line": Line,
    "circle": Circle,
    "point": Point,
    "waypoints": Waypoints,
    "file": FileTrajectory,
}

AnyTrajectory = Annotated[Trajectory, by_kind("path", PATHS, default="line")]

STILL = Point.model_construct(path="point")
