"""What every robot family offers: poses and Jacobians at a configuration, and a way to advance it.

A configuration is the joint values, followed by whatever else the family must remember, such as a vehicle's
pose. A velocity is the joint rates, followed by any other freedom that the IK may use.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import ClassVar, Self, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from cliklab.robots.arrays import Array, Indices, Matrix, Vector
from cliklab.robots.errors import InputError
from cliklab.robots.kinematics import Chain, Frames, Kinematics
from cliklab.robots.rotations import euler_from_matrix, euler_rates
from cliklab.robots.signals import Event, Samples
from cliklab.robots.tree import Joint, Placement, Tree

FrameNames = Sequence[str | None]  # None is the tool


class Robot:
    """Direct and differential kinematics of one robot. Make one with `cliklab.load_robot`.

    Every method takes one set of joint values, or many along leading axes. Joint values are in rad or m.
    """

    family: ClassVar[str] = "a robot from cliklab.load_robot"  # as a message names it
    default_task: ClassVar[str] = "pose"
    weightless: ClassVar[bool] = False
    torque_control: ClassVar[bool] = False  # whether the simulation offers it
    floats: ClassVar[bool] = False  # whether the root link moves
    task_frame: str | None = None  # the frame that the IK steers, where that is not quite the tool's
    reach: float  # its size in metres
    bodies: Tree  # its rigid bodies, as physics and pictures see them
    tools: list[Placement]  # where the tool is, or for two arms each one
    base: Matrix  # T_world_root at the start

    def __init__(self, name: str, joints: Sequence[Joint], start: Mapping[str, float]) -> None:
        self.name = name
        self.joints = tuple(joints)
        self.joint_names = [joint.name for joint in joints]
        self.lower: Vector = np.array([joint.lower for joint in joints])
        self.upper: Vector = np.array([joint.upper for joint in joints])
        self.max_speed: Vector = np.array([joint.speed for joint in joints])
        self.max_effort: Vector = np.array([joint.effort for joint in joints])
        # An inherited start may predate narrower limits.
        self.start: Vector = np.clip(
            [start.get(joint.name, joint.rest) for joint in joints], self.lower, self.upper
        )
        self._kinematics: dict[tuple[str | None, ...], Kinematics] = {}

    def __repr__(self) -> str:
        return f"<cliklab robot {self.name}: {', '.join(self.joint_names)}>"

    @property
    def tool(self) -> Placement:
        return self.tools[0]

    def fk(self, q: ArrayLike, link: str | None = None) -> Array:
        """The 4 x 4 world pose of the tool, or of a link (19.29)."""
        return self._measure(q, None, link).pose

    def jacobian(self, q: ArrayLike, link: str | None = None, frame: str | ArrayLike = "world") -> Array:
        """The 6 x n geometric Jacobian of the tool or a link, linear rows first (19.57).

        `frame` sets the axes it is expressed in (19.65): "world", "tool", a link's name, or a rotation
        matrix R_world_frame.
        """
        J = self._measure(q, None, link or self.task_frame).jacobian
        if not isinstance(frame, str):
            R = np.asarray(frame, dtype=float)
            if R.shape[-2:] not in ((3, 3), (4, 4)):
                raise InputError(f"frame must be a name or a 3 x 3 rotation, not of shape {R.shape}.")
        elif frame == "world":
            return J
        else:
            R = self.fk(q, None if frame == "tool" else frame)
        R_frame_world = np.swapaxes(R[..., :3, :3], -1, -2)
        return np.concatenate([R_frame_world @ J[..., :3, :], R_frame_world @ J[..., 3:, :]], axis=-2)

    def analytical_jacobian(self, q: ArrayLike, link: str | None = None) -> Array:
        """The 6 x n Jacobian of position and XYZ Euler angles (19.68). It has none at beta = +-90 deg."""
        frames = self._measure(q, None, link)
        J = frames.jacobian
        for index in np.ndindex(J.shape[:-2]):
            angles = euler_from_matrix(frames.pose[index])
            if np.cos(angles[1]) < 1e-9:
                raise InputError(
                    "the analytical Jacobian does not exist here: the middle XYZ Euler angle is +-90 deg. "
                    "The geometric Jacobian has no such singularity."
                )
            J[index][3:] = euler_rates(angles, tuple(J[index][3:]))
        return J

    def bias(self, q: ArrayLike, dq: ArrayLike, link: str | None = None) -> Array:
        """J' q': the linear and angular acceleration, in world axes, when q'' is zero."""
        return self._measure(q, dq, link).bias

    # The rest is for cliklab's own use.

    def kinematics(self, frames: FrameNames, bias: bool = False) -> Kinematics:
        """What the tracking loop needs to follow these frames. J' q' may be left out unless `bias` is set."""
        if tuple(frames) not in self._kinematics:
            self._kinematics[tuple(frames)] = self.new_kinematics(frames)
        return self.with_bias(self._kinematics[tuple(frames)]) if bias else self._kinematics[tuple(frames)]

    def new_kinematics(self, frames: FrameNames) -> Kinematics:
        raise NotImplementedError

    def with_bias(self, kinematics: Kinematics) -> Kinematics:
        return kinematics._replace(measure=_DifferencedBias(kinematics))

    def configuration(self, q: Vector) -> Vector:
        """The whole configuration of the robot as it starts with these joint values."""
        return q

    def samples(self, configurations: Matrix, velocities: Matrix) -> Samples:
        """The joints' motion in a run, and whatever else the family records of it."""
        joints = len(self.joints)
        return {"q": configurations[:, :joints], "dq": velocities[:, :joints]}

    def events(self, samples: Samples) -> Iterator[Event]:
        """What only this family can tell of a run."""
        return iter(())

    def under(self, gravity: Vector) -> Self:
        """The robot in this gravity, for a family whose kinematics depend on it."""
        return self

    def unloaded(self) -> Self:
        """The robot out of contact, where only its posture makes it singular."""
        return self

    def rank(self, configuration: Vector, frames: Mapping[str | None, Indices]) -> int:
        """The rank of these frames' rows of the Jacobian away from singularities, found at a point nearby."""
        kinematics = self.kinematics(list(frames))
        step = 0.3 * np.sin(1.0 + 2.4 * np.arange(kinematics.freedom))
        step[: len(self.joints)] *= [0.1 * self.reach if joint.slides else 1.0 for joint in self.joints]
        jacobians = kinematics.at(kinematics.moved(configuration, step)).jacobian
        J = np.vstack([J[axes] for J, axes in zip(jacobians, frames.values(), strict=True)])
        return int(np.linalg.matrix_rank(J, tol=1e-4 * self.reach))

    def joint_array(self, name: str, values: ArrayLike, count: int | None = None) -> Array:
        try:
            array = np.array(values, dtype=float, order="C", ndmin=1)
        except (TypeError, ValueError):
            raise InputError(f"{name} must be an array of numbers, one a joint.") from None
        if array.shape[-1] != (count or len(self.joints)):
            raise InputError(
                f"{name} has {array.shape[-1]} values, but {self.name} needs {count or len(self.joints)}. "
                f"Its free joints are {', '.join(self.joint_names)}."
            )
        if not np.isfinite(array).all():
            raise InputError(f"{name} holds NaN or infinity.")
        return array

    def configurations(self, q: Matrix) -> Matrix:
        return np.array([self.configuration(row) for row in q]).reshape(
            len(q), len(self.configuration(self.start))
        )

    def _measure(self, q: ArrayLike, dq: ArrayLike | None, link: str | None) -> Frames:
        kinematics, values = self.kinematics([link], bias=dq is not None), self.joint_array("q", q)
        *batch, joints = values.shape
        rates = None if dq is None else self.joint_array("dq", dq, kinematics.freedom)
        if rates is not None and rates.shape[:-1] != values.shape[:-1]:
            raise InputError(f"dq has shape {rates.shape}, but q has shape {values.shape}.")
        rows = self.configurations(values.reshape(math.prod(batch), joints))
        flat = kinematics.along(rows, None if rates is None else rates.reshape(len(rows), kinematics.freedom))
        return flat._replace(
            pose=flat.pose.reshape(*batch, 4, 4),
            jacobian=flat.jacobian.reshape(*batch, 6, kinematics.freedom),
            bias=flat.bias.reshape(*batch, 6),
        )


@dataclass(frozen=True, eq=False)
class _DifferencedBias:
    """Adds J' q' to a robot's measure, as the central difference of J q' along the motion."""

    kinematics: Kinematics

    def __call__(self, chain: Chain, q: Vector, dq: Vector, frames: Frames) -> None:
        _, measure, advance, _ = self.kinematics
        h, moved, twists = 1e-5 / max(float(np.abs(dq).max()), 1e-3), np.empty_like(q), []
        for sign in (-1, 1):
            advance(q, sign * h * dq, moved)
            measure(chain, moved, dq, frames)
            twists.append(frames.jacobian @ dq)
        measure(chain, q, dq, frames)
        frames.bias[:] = (twists[1] - twists[0]) / (2 * h)


Family = TypeVar("Family", bound=Robot)


def require(kind: type[Family], robot: object, what: str, *key: str | int) -> Family:
    """The robot, if it is of this kind. Else the reason why `what` makes no sense for it."""
    if not isinstance(robot, kind):
        found = f"{robot.name} is {robot.family}" if isinstance(robot, Robot) else f"{robot!r} is no robot"
        raise InputError(f"{what} needs {kind.family}, but {found}.", *key)
    return robot
