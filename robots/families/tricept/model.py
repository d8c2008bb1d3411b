"""The Tricept: a platform on a passive central leg and three driven ones, with a spherical wrist.

The central leg's universal joint is at the origin, and the platform is square to that leg at p, the wrist centre.
Legs are anchored at 90, 210 and 330 degrees on the base and the platform. The survey (eqs 41 to 43) gives no
geometry, so this one is derived and its dimensions are illustrative.

The configuration is the leg lengths, the wrist's XYZ Euler angles, and p.
"""

import math
from collections.abc import Mapping, Sequence
from typing import Self

import numpy as np

from cliklab.core.arrays import Array, Indices, Matrices, Matrix, Vector
from cliklab.core.errors import InputError, choose
from cliklab.core.geometry.rotations import X, euler_from_matrix, matrix_from_euler, skew
from cliklab.core.geometry.transforms import inverse, transform
from cliklab.core.signals import Samples
from cliklab.robots.capabilities import LEGS, NoSolver, Parallel
from cliklab.robots.families.tricept.bodies import Dimensions, mechanism
from cliklab.robots.kinematics import Chain, Frames, Kinematics, no_chain
from cliklab.robots.robot import FrameNames
from cliklab.robots.tree import Joint, Placement

_BEARINGS = np.radians([90, 210, 330])
_RIM = np.column_stack([np.cos(_BEARINGS), np.sin(_BEARINGS), np.zeros(3)])


def _swing(direction: Array) -> tuple[Array, Array]:
    """The angles of a universal joint, Rx(a) Ry(b), whose z axis points this way."""
    x, y, z = np.moveaxis(direction, -1, 0)
    return np.arctan2(-y, z), np.arctan2(x, np.hypot(y, z))


def _platform_axes(p: Array) -> Array:
    a, b = _swing(p)
    ca, sa, cb, sb = np.cos(a), np.sin(a), np.cos(b), np.sin(b)
    return np.moveaxis(
        np.array([[cb, 0 * a, sb], [sa * sb, ca, -sa * cb], [-ca * sb, sa, ca * cb]]), (0, 1), (-2, -1)
    )


class Tricept(Parallel):
    family = "a Tricept"
    by_platform = False  # whether a velocity is p' in place of the leg rates, as for direct kinematics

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
        self.anchors, self.sockets = size.base_radius * _RIM, size.platform_radius * _RIM
        self.bodies = mechanism(name, size, joints, self.anchors)

    def legs(self, p: Array) -> Array:
        """The vector along each leg, a row a leg. Their lengths are the inverse kinematics."""
        return np.asarray(p[..., None, :] + self.sockets @ _platform_axes(p).mT - self.anchors)

    def inverse_jacobian(self, p: Vector) -> tuple[Vector, Matrix, Matrix, Matrix]:
        """The leg lengths, their rates per unit of p' (eq. 41), the platform's axes, and its turn per unit of p'."""
        R, distance = _platform_axes(p), math.hypot(*p)
        G = (np.outer(R[:, 1], R[:, 0]) - np.outer(X, R[:, 1]) / R[0, 0]) / distance
        sockets = self.sockets @ R.T
        legs = p + sockets - self.anchors
        lengths = np.sqrt((legs * legs).sum(axis=1))
        along = legs / lengths[:, None]
        moments = sockets[:, [1, 2, 0]] * along[:, [2, 0, 1]] - sockets[:, [2, 0, 1]] * along[:, [1, 2, 0]]
        return lengths, along + moments @ G, R, G

    def assembled(self, lengths: Vector, near: Vector | None = None) -> Vector | None:
        """p for these leg lengths, by Newton's method; None if they cannot be assembled above the base."""
        p = np.array([0, 0, lengths.mean()]) if near is None else near
        for _ in range(40):
            if not p[2] > 0:
                return None
            found, J_inverse, _, _ = self.inverse_jacobian(p)
            if np.abs(lengths - found).max() < 1e-13:
                return p if np.linalg.det(J_inverse) > 0 else None
            step = np.linalg.lstsq(J_inverse, lengths - found)[0]
            p = p + step * min(1.0, 0.3 * p[2] / math.hypot(*step))
        return None

    def require_assembled(self, lengths: Vector, near: Vector | None = None, when: str = "") -> Vector:
        if (p := self.assembled(lengths, near)) is None:
            shown = ", ".join(f"{length:.4g}" for length in lengths)
            raise InputError(
                f"{when}legs of {shown} m cannot be assembled: no platform position gives these lengths."
            )
        return p

    def joints_for(self, poses: Matrices, axes: Indices) -> Matrix:
        """For a position alone the wrist stays at its start, which holds only for a tool at the wrist centre."""
        if sorted(axes.tolist()) not in ([0, 1, 2], [0, 1, 2, 3, 4, 5]):
            raise NoSolver("the Tricept's closed form takes a position or a whole pose.")
        orientation = len(axes) == 6
        if not orientation and self.tool.pose[:3, 3].any():
            raise NoSolver("the closed form of a Tricept with a tool offset needs the whole pose.")
        hands = inverse(self.base) @ poses @ inverse(self.tool.pose)
        p = hands[:, :3, 3]
        turns = _platform_axes(p).mT @ hands[:, :3, :3]
        wrist = np.array([euler_from_matrix(turn) if orientation else self.start[3:] for turn in turns])
        return np.where(
            p[:, 2:] > 0,
            np.hstack([np.linalg.norm(self.legs(p), axis=-1), np.reshape(wrist, (-1, 3))]),
            np.nan,
        )

    def direct(self) -> Self:
        return self.changed(by_platform=True)

    def follow_legs(
        self, start: Vector, t: Vector, lengths: Matrix, rates: Matrix
    ) -> tuple[Matrices, Matrix]:
        configurations, velocities, p = np.tile(start, (len(t), 1)), np.zeros((len(t), 6)), start[6:]
        for k, wanted in enumerate(lengths):
            p = configurations[k, 6:] = self.require_assembled(wanted, p, f"at {t[k]:.3g} s ")
            velocities[k, :3] = np.linalg.solve(self.inverse_jacobian(p)[1], rates[k])
        frames = self.kinematics([None]).along(configurations)
        return frames.pose, (frames.jacobian @ velocities[..., None])[..., 0]

    def configuration(self, q: Vector) -> Vector:
        return np.concatenate([q, self.require_assembled(q[:3])])

    def new_kinematics(self, frames: FrameNames) -> Kinematics:
        names = [name and choose("frame", name, (LEGS, "platform")) for name in frames]

        def measure(chain: Chain, q: Vector, dq: Vector, frames: Frames) -> None:
            found = self._frames(q)
            for i, name in enumerate(names):
                frames.pose[i], frames.jacobian[i] = found[name]

        return Kinematics(no_chain(len(names)), measure, self._advance, 6)

    def _frames(self, q: Vector) -> dict[str | None, tuple[Matrix, Matrix]]:
        lengths, J_inverse, R, G = self.inverse_jacobian(q[6:])
        moves = np.eye(3) if self.by_platform else np.linalg.inv(J_inverse)  # p' per unit of velocity
        J_legs, J_platform = np.zeros((2, 6, 6))
        J_legs[:3, :3] = J_inverse @ moves
        J_platform[:3, :3], J_platform[3:, :3] = self.base[:3, :3] @ moves, self.base[:3, :3] @ G @ moves
        platform = self.base @ transform(q[6:], R)
        wrist = matrix_from_euler(q[3:6])
        tool = platform @ transform(R=wrist) @ self.tool.pose
        J = J_platform.copy()
        J[3:, 3:] = platform[:3, :3] @ np.column_stack([X, (0, math.cos(q[3]), math.sin(q[3])), wrist[:, 2]])
        J[:3] -= skew(tool[:3, 3] - platform[:3, 3]) @ J[3:]
        return {None: (tool, J), "platform": (platform, J_platform), LEGS: (transform(lengths), J_legs)}

    def _advance(self, chain: Chain, q: Vector, step: Vector, moved: Vector) -> None:
        """Legs that would come apart do not move."""
        p = q[6:] + step[:3] if self.by_platform else self.assembled(q[:3] + step[:3], q[6:])
        moved[6:] = q[6:] if p is None else p
        moved[:3], moved[3:6] = np.linalg.norm(self.legs(moved[6:]), axis=1), q[3:6] + step[3:]

    def samples(self, configurations: Matrix, velocities: Matrix) -> Samples:
        p, dq = configurations[:, 6:], velocities.copy()
        if self.by_platform:
            dq[:, :3] = [
                self.inverse_jacobian(point)[1] @ rate[:3] for point, rate in zip(p, velocities, strict=True)
            ]
        legs = self.legs(p)
        swings = np.stack([*_swing(legs), configurations[:, :3]], axis=-1).reshape(len(p), 9)
        all_joints = np.column_stack([*_swing(p), np.linalg.norm(p, axis=1), configurations[:, 3:6], swings])
        return {"q": configurations[:, :6], "dq": dq, "mechanism": all_joints}
