"""What every robot family offers: poses and Jacobians at a configuration, and a way to advance it.

A configuration is the joint values, followed by whatever else the family must remember, such as a vehicle's
pose. A velocity is the joint rates, followed by any other freedom that the IK may use.
"""

import copy
import functools
import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, ClassVar, NamedTuple, Self, TypeVar

import numpy as np

from cliklab.core.arrays import Array, Indices, Matrices, Matrix, Vector
from cliklab.core.errors import InputError
from cliklab.core.geometry.pose_error import is_linear
from cliklab.core.signals import Event, Samples
from cliklab.core.units import LONGEST_BARE_LENGTH
from cliklab.robots.model.kinematics import (
    Frames,
    Kinematics,
    measure_with_differenced_bias,
    stacked_jacobian,
)
from cliklab.robots.model.tree import Joint, Placement, Tree

FrameNames = Sequence[str | None]  # None is the tool


def tool_frame(tip: str) -> str:
    return f"{tip}:tool"


class RootSpeeds(NamedTuple):
    """The limits of a base's own velocities, which follow the joint rates."""

    axes: list[int]  # which entries of the base's twist they are
    limits: Vector
    shared: bool  # whether the first two have theirs on their norm

    def shares(self, twists: Matrix) -> Matrix:
        """Of the limits, for each of the base's twists in its own axes."""
        speeds = np.abs(twists[:, self.axes])
        if self.shared:
            speeds[:, :2] = np.hypot(speeds[:, :1], speeds[:, 1:2])
        return np.asarray(speeds / self.limits)


class Robot:
    """The base of the families. Users hold one only through `cliklab.load_robot`'s wrapper."""

    family: ClassVar[str]  # as a message names it
    default_task: ClassVar[str] = "pose"
    weightless: ClassVar[bool] = False
    torque_control: ClassVar[bool] = False  # whether the simulation offers it
    floats: ClassVar[bool] = False  # whether the root link moves
    task_frame: str | None = None  # the frame that the IK steers, where that is not quite the tool's
    root_speeds: RootSpeeds | None = None
    reach: float  # its size in metres, by which distances compare with angles
    bodies: Tree  # its rigid bodies, as physics and pictures see them
    tools: list[Placement]  # of each tip, and last `path_frame` if there is one
    tips: Sequence[str] = ()  # the links that carry them, for a robot that has such names
    hands: ClassVar[int] = 1  # how many of the first tools make up the tracked frame, and share the payload
    path_frame: str | None = None  # the link in which the tracked frame is measured, if not in the world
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
        self._last_frames: tuple[object, Frames | None] = (), None

    def __getstate__(self) -> dict[str, object]:
        """A copy works out its kinematics anew. Some hold closures, which could not be pickled."""
        return vars(self) | {"_kinematics": {}, "_last_frames": ((), None)}

    @property
    def tool(self) -> Placement:
        return self.tools[0]

    @property
    def other_tips(self) -> dict[str, str]:
        """Those beyond the tracked frame's, each with the name of its tool's frame."""
        return {tip: tool_frame(tip) for tip in self.tips[self.hands :]}

    @property
    def velocity_names(self) -> list[str]:
        """Of each entry of a velocity."""
        return self.joint_names + ["the base"] * (self.kinematics([None]).freedom - len(self.joints))

    @property
    def absurd_distance(self) -> float:
        """A target this far from the tool is surely in the wrong unit, unless the base can take the arm there."""
        travel = sum(joint.upper - joint.lower for joint in self.joints if joint.slides)
        return max(LONGEST_BARE_LENGTH, 4 * (self.reach + travel))

    def refuse_degrees(self, name: str, q: Array, near: Vector | None) -> None:
        """Joint values that lie turns beyond the limits, or turns from `near`, but would not as degrees."""
        turning = np.array([not joint.slides for joint in self.joints])
        low, high = self.lower, self.upper
        if near is not None:
            low, high = np.maximum(low, near - 2 * math.tau), np.minimum(high, near + 2 * math.tau)
        beyond = turning & ((q < low - math.pi) | (q > high + math.pi))
        if beyond.any() and ((np.radians(q) >= low - 0.2) & (np.radians(q) <= high + 0.2))[beyond].all():
            j, value = np.nonzero(beyond)[-1][0], q[beyond][0]
            raise InputError(
                f"{name} has {value:.4g} rad for {self.joint_names[j]}, whose limits are {self.lower[j]:.4g} to "
                f"{self.upper[j]:.4g} rad. If these are degrees, pass numpy.radians({name})."
            )

    def is_link_frame(self, frame: str | None) -> bool:
        """Whether a frame is fixed in a link of the kinematics' chain, and measured in the world."""
        return False

    def start_with(self, values: Mapping[str, float]) -> Vector:
        """The robot's own start, but for these joints."""
        return np.array(
            [values.get(name, own) for name, own in zip(self.joint_names, self.start, strict=True)]
        )

    def changed(self, **attributes: object) -> Self:
        """A copy that differs in these."""
        other = copy.copy(self)
        vars(other).update(attributes)
        return other

    def recast(self, kind: type["Family"]) -> "Family":
        """The same joints and bodies, as another kind of robot."""
        other = kind.__new__(kind)
        vars(other).update(self.__getstate__())
        return other

    def root_can_meet(self, normal: Vector | None) -> bool:
        """Whether the root link can run into an obstacle, which is a plane if it has a normal."""
        return self.floats

    def for_reach(self, poses: Matrices) -> tuple["Robot", Matrices]:
        """A robot and poses for the pose solver, to tell whether these poses can be had at all."""
        return self, poses

    def held_joints(self, link: str) -> list[str]:
        """Those on the way to a link that are held still only because no tip lies beyond them."""
        return []

    def sized_at(self, q: Vector) -> Self:
        """The robot with its `reach` as it is at these joint values."""
        return self

    def body_of(self) -> dict[str, str]:
        """For each link that has a name, the rigid body that it is part of."""
        return {name: name for name in self.bodies.links}

    def resolved_keys(self) -> dict[str, Any]:
        """Keys of the `robot` section with the defaults that the family chose, for a stored scenario to hold."""
        return {}

    def frames_at(self, configuration: Vector, frames: FrameNames) -> Frames:
        """To be read only: the last answer is kept, since setting up a run asks for it several times."""
        question, (asked, answer) = (configuration.tobytes(), *frames), self._last_frames
        if answer is None or question != asked:
            answer = self.kinematics(frames).at(configuration)
            self._last_frames = question, answer
        return answer

    def pose(self, configuration: Vector, frame: str | None = None) -> Matrix:
        return np.array(self.frames_at(configuration, [frame]).pose[0])

    def root_pose(self, configuration: Vector) -> Matrix:
        return self.base.copy()

    def kinematics(self, frames: FrameNames, bias: bool = False) -> Kinematics:
        """What the tracking loop needs to follow these frames. J' q' may be left out unless `bias` is set."""
        if tuple(frames) not in self._kinematics:
            self._kinematics[tuple(frames)] = self.new_kinematics(frames)
        return self.with_bias(self._kinematics[tuple(frames)]) if bias else self._kinematics[tuple(frames)]

    def new_kinematics(self, frames: FrameNames) -> Kinematics:
        raise NotImplementedError

    def with_bias(self, kinematics: Kinematics) -> Kinematics:
        """This one runs as Python."""
        return kinematics._replace(
            measure=functools.partial(measure_with_differenced_bias, kinematics.measure, kinematics.advance)
        )

    def configuration(self, q: Vector) -> Vector:
        """The whole configuration of the robot as it starts with these joint values."""
        return q

    def configurations(self, q: Matrix) -> Matrix:
        """Likewise, for each row."""
        width = len(self.configuration(self.start))
        return np.array([self.configuration(row) for row in q]).reshape(len(q), width)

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

    def exact(self) -> Self:
        """The robot with its family's full model, if the IK was to use a simplified one."""
        return self

    def unloaded(self) -> Self:
        """The robot out of contact, where only its posture makes it singular."""
        return self

    def scaling(self, axes: Indices, freedom: int) -> Matrix:
        """Factors on a Jacobian's entries that put lengths in units of the reach, so that it compares across robots."""
        columns = np.ones(freedom)
        columns[: len(self.joints)] = [self.reach if joint.slides else 1.0 for joint in self.joints]
        return np.outer(np.where(is_linear(axes), 1 / self.reach, 1.0), columns)

    def rank(self, configuration: Vector, frames: Mapping[str | None, Indices]) -> int:
        """The rank of these frames' rows of the Jacobian away from singularities, found at a point nearby."""
        kinematics = self.kinematics(list(frames))
        step = 0.3 * np.sin(1.0 + 2.4 * np.arange(kinematics.freedom))
        step[: len(self.joints)] *= [0.1 * self.reach if joint.slides else 1.0 for joint in self.joints]
        J = stacked_jacobian(kinematics.at(kinematics.moved(configuration, step)), frames.values())
        scaling = self.scaling(np.concatenate(list(frames.values())), kinematics.freedom)
        return int(np.linalg.matrix_rank(scaling * J, tol=1e-4))


Family = TypeVar("Family", bound=Robot)


def require(kind: type[Family], robot: Robot, what: str, *key: str | int) -> Family:
    """The robot, if it is of this kind. Else the reason why `what` makes no sense for it."""
    if not isinstance(robot, kind):
        raise InputError(f"{what} needs {kind.family}, but {robot.name} is {robot.family}.", *key)
    return robot
