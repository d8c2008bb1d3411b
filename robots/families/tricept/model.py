"""The Tricept: a platform on a passive central leg and three driven ones, with a spherical wrist."""

from collections.abc import Mapping, Sequence
from typing import Self

import numpy as np

from cliklab.core.arrays import Array, Indices, Matrices, Matrix, Triple, Vector
from cliklab.core.errors import InputError, choose
from cliklab.core.geometry.rotations import euler_from_matrix
from cliklab.core.geometry.transforms import inverse
from cliklab.core.geometry.vectors import triple
from cliklab.core.kernels import compiled, uncompiled
from cliklab.core.signals import Samples
from cliklab.robots.families.tricept.bodies import Dimensions, mechanism
from cliklab.robots.families.tricept.kinematics import (
    LEG_LENGTHS,
    PLATFORM,
    RIM,
    TOOL,
    Geometry,
    advance,
    assemble_in_turn,
    measure,
    measure_with_bias,
    survey,
)
from cliklab.robots.kinds.capabilities import LEGS, NoSolver, Parallel
from cliklab.robots.kinds.robot import FrameNames
from cliklab.robots.model.kinematics import Kinematics, no_chain
from cliklab.robots.model.tree import Joint, Placement

_ROLES = {None: TOOL, "platform": PLATFORM, LEGS: LEG_LENGTHS}


def _swing(direction: Array) -> tuple[Array, Array]:
    """The angles of a universal joint, Rx(a) Ry(b), whose z axis points this way."""
    x, y, z = np.moveaxis(direction, -1, 0)
    return np.arctan2(-y, z), np.arctan2(x, np.hypot(y, z))


class Tricept(Parallel):
    family = "a Tricept"
    by_platform = False  # see `kinematics.Geometry`

    def __init__(
        self,
        name: str,
        size: Dimensions,
        joints: Sequence[Joint],
        base: Matrix,
        tool: Matrix,
        start: Mapping[str, float],
    ) -> None:
        super().__init__(name, joints, start)
        self.size, self.base, self.reach = size, base, float(self.start[:3].max())
        self.tools = [Placement("hand", tool)]
        self.anchors, self.sockets = size.base_radius * np.array(RIM), size.platform_radius * np.array(RIM)
        self.bodies = mechanism(name, size, joints, self.anchors)

    @property
    def _geometry(self) -> Geometry:
        return Geometry(self.size.base_radius, self.size.platform_radius, self.by_platform)

    def _surveyed(self, points: Matrix) -> tuple[Matrices, Matrices, Matrices]:
        axes, legs, inverse_jacobians = np.empty((3, len(points), 3, 3))
        compiled(survey)(self._geometry, points, axes, legs, inverse_jacobians)
        return axes, legs, inverse_jacobians

    def _assembled(self, lengths: Matrix, near: Triple, t: Vector | None = None) -> Matrix:
        points = np.empty((len(lengths), 3))
        if (k := compiled(assemble_in_turn)(self._geometry, near, lengths, points)) < len(lengths):
            when = "" if t is None else f"at {t[k]:.3g} s "
            shown = ", ".join(f"{length:.4g}" for length in lengths[k])
            raise InputError(
                f"{when}legs of {shown} m cannot be assembled: no platform position gives these lengths."
            )
        return points

    def joints_for(self, poses: Matrices, axes: Indices) -> Matrix:
        """For a position alone the wrist stays at its start, which holds only for a tool at the wrist centre."""
        if sorted(axes.tolist()) not in ([0, 1, 2], [0, 1, 2, 3, 4, 5]):
            raise NoSolver("the Tricept's closed form takes a position or a whole pose.")
        orientation = len(axes) == 6
        if not orientation and self.tool.pose[:3, 3].any():
            raise NoSolver("the closed form of a Tricept with a tool offset needs the whole pose.")
        hands = inverse(self.base) @ poses @ inverse(self.tool.pose)
        p = hands[:, :3, 3]
        platforms, legs, _ = self._surveyed(p)
        turns = platforms @ hands[:, :3, :3]
        wrist = np.array([euler_from_matrix(turn) if orientation else self.start[3:] for turn in turns])
        return np.where(
            p[:, 2:] > 0, np.hstack([np.linalg.norm(legs, axis=-1), np.reshape(wrist, (-1, 3))]), np.nan
        )

    def direct(self) -> Self:
        return self.changed(by_platform=True)

    def follow_legs(
        self, start: Vector, t: Vector, lengths: Matrix, rates: Matrix
    ) -> tuple[Matrices, Matrix]:
        configurations = np.tile(start, (len(t), 1))
        p = configurations[:, 6:] = self._assembled(lengths, triple(start, 6), t)
        velocities = np.linalg.solve(self._surveyed(p)[2], rates[..., None])
        frames = self.kinematics([None]).along(configurations)
        return frames.pose, (frames.jacobian[..., :3] @ velocities)[..., 0]

    def configuration(self, q: Vector) -> Vector:
        with uncompiled():
            return np.concatenate([q, self._assembled(q[None, :3], (0.0, 0.0, float(q[:3].mean())))[0]])

    def new_kinematics(self, frames: FrameNames) -> Kinematics:
        chain = no_chain(len(frames), self._geometry)
        chain.origin[0], chain.frame_offset[:] = self.base, self.tool.pose
        chain.frame_role[:] = [_ROLES[name and choose("frame", name, (LEGS, "platform"))] for name in frames]
        return Kinematics(chain, measure, advance, 6)

    def with_bias(self, kinematics: Kinematics) -> Kinematics:
        return kinematics._replace(measure=measure_with_bias)

    def samples(self, configurations: Matrix, velocities: Matrix) -> Samples:
        p, dq = configurations[:, 6:], velocities.copy()
        _, legs, inverse_jacobians = self._surveyed(p)
        if self.by_platform:
            dq[:, :3] = (inverse_jacobians @ velocities[:, :3, None])[..., 0]
        swings = np.stack([*_swing(legs), configurations[:, :3]], axis=-1).reshape(len(p), 9)
        all_joints = np.column_stack([*_swing(p), np.linalg.norm(p, axis=1), configurations[:, 3:6], swings])
        return {"q": configurations[:, :6], "dq": dq, "mechanism": all_joints}
