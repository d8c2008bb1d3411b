"""What the paths that are written as geometry share: goals, and a profile in time."""

from typing import Annotated, Self

from cliklab.core.arrays import Matrix, Vector
from cliklab.core.errors import InputError
from cliklab.core.geometry.motions import Motion
from cliklab.core.geometry.rotations import matrix_from_axis_angle
from cliklab.core.settings.pose import PoseSpec
from cliklab.core.settings.section import Angle, Direction, Position, Section, named, unit_vector
from cliklab.ik.paths.curves import PoseCurve
from cliklab.ik.paths.profiles import PROFILES, Jet, progress
from cliklab.ik.paths.trajectory import Duration, Trajectory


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


class Shaped(Trajectory):
    """A geometric path, covered by a profile."""

    duration: Duration = 2.0
    """Of the motion; or fastest, for the least that the joints' limits allow, whatever the profile."""
    profile: Annotated[str, named("profile", PROFILES)] = "quintic"
    """How the path is covered in time."""

    @property
    def span(self) -> float:
        return self.duration

    def evenly(self) -> Self:
        return self.model_copy(update={"duration": float(self.duration), "profile": "constant"})

    def geometry(self, T_start: Matrix) -> PoseCurve:
        raise NotImplementedError

    def progress(self, t: Vector) -> Jet:
        return progress(self.profile, t, self.duration)

    def motion(self, T_start: Matrix) -> Motion:
        path = self.geometry(T_start)
        return lambda t: path.timed(self.progress(t))
