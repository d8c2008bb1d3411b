"""A pose as a scenario writes it."""

import math
from collections.abc import Mapping
from typing import Annotated

import numpy as np

from cliklab.core.arrays import Matrix
from cliklab.core.causes import MISSING_KEY
from cliklab.core.errors import InputError, choose, find_name
from cliklab.core.geometry.rotations import matrix_from_axis_angle, matrix_from_quaternion, matrix_from_rpy
from cliklab.core.geometry.transforms import transform
from cliklab.core.settings.section import Angle, Direction, Number, Position, Section, sized, unit_vector

# How far from a rotation a quaternion or matrix may be: enough for values typed to two or three digits.
_ROUNDING = 2e-2


class OrientationSpec(Section):
    """At most one description of orientation."""

    rpy: Annotated[list[Angle], sized(3)] | None = None
    """Roll, pitch and yaw, as in URDF."""
    quat_xyzw: Annotated[list[Number], sized(4)] | None = None
    """A unit quaternion, scalar last."""
    quat_wxyz: Annotated[list[Number], sized(4)] | None = None
    """A unit quaternion, scalar first."""
    axis: Direction | None = None
    """To turn about, with angle."""
    angle: Angle | None = None
    """To turn by, with axis."""
    matrix: list[list[Number]] | None = None
    """A 3 x 3 rotation, or a 4 x 4 pose."""

    def check(self) -> None:
        if (self.axis is None) != (self.angle is None):
            raise InputError(
                "axis and angle go together: give both.", "axis" if self.axis else "angle", causes=MISSING_KEY
            )
        if self.matrix is not None:
            if [len(row) for row in self.matrix] not in ([3] * 3, [4] * 4):
                raise InputError("needs 3 rows of 3 numbers, or 4 rows of 4.", "matrix")
            if len(self.matrix) == 4 and (
                getattr(self, "position", None) is not None or self.matrix[3] != [0, 0, 0, 1]
            ):
                raise InputError("a 4 x 4 matrix holds the position, and ends in the row 0 0 0 1.", "matrix")
        self.rotation()

    def rotation(self) -> Matrix | None:
        form = self.one_of("rpy", "quat_xyzw", "quat_wxyz", "axis", "matrix")
        if form is None:
            return None
        values = np.array(getattr(self, form))
        if form == "rpy":
            return matrix_from_rpy(values)
        if form == "axis":
            return matrix_from_axis_angle(unit_vector(values.tolist()), self.angle or 0.0)
        if form == "matrix":
            U, stretch, Vt = np.linalg.svd(values[:3, :3])
            if np.abs(stretch - 1).max() > _ROUNDING or np.linalg.det(U @ Vt) < 0:
                raise InputError("is no rotation: its columns must be right-handed unit axes.", form)
            return np.asarray(U @ Vt)
        length = math.hypot(*values)
        if abs(length - 1) > _ROUNDING:
            raise InputError(f"has length {length:.3g}, but a rotation's quaternion has length 1.", form)
        a, b, c, d = (values / length).tolist()
        return matrix_from_quaternion((d, a, b, c) if form == "quat_xyzw" else (a, b, c, d))


class _Placed(Section):
    position: Position | None = None
    """x, y, z."""


class PoseSpec(OrientationSpec, _Placed):
    """A position and at most one description of orientation. A bare list is a position or a 4 x 4 matrix."""

    @classmethod
    def expand(cls, written: object) -> object:
        if isinstance(written, list):
            return {"matrix" if written and isinstance(written[0], list) else "position": written}
        return written

    def pose(self, default: Matrix | None = None) -> Matrix:
        """The 4 x 4 pose. What is not given comes from `default`, or else from the identity."""
        T = transform() if default is None else default.copy()
        if (R := self.rotation()) is not None:
            T[:3, :3] = R
        if self.position is not None:
            T[:3, 3] = self.position
        elif self.matrix is not None and len(self.matrix) == 4:
            T[:3, 3] = [row[3] for row in self.matrix[:3]]
        return T


Frames = Mapping[str, PoseSpec]


def frame_pose(frames: Frames, name: str | None) -> Matrix:
    """T_world_frame, for the value of a key `frame`."""
    if name is None or (name.casefold() == "world" and not find_name(name, frames)):
        return transform()
    if not frames:
        raise InputError(f"unknown frame '{name}'. Give its pose under the top-level key frames.", "frame")
    return frames[choose("frame", name, frames, "frame")].pose()
