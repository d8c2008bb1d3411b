"""What only some robots can do. Shared code asks for one of these with `require`, and never for a family.

Others have enough code for files of their own: `Linkage`, a tree of rigid links, and in `fixed_base` such trees as `Arm`.
"""

from collections.abc import Iterator
from typing import Any, Self

import numpy as np

from cliklab.core.arrays import Indices, Matrices, Matrix, Vector
from cliklab.core.errors import InputError
from cliklab.core.signals import Event, Samples, Signal
from cliklab.robots.kinds.robot import Robot

RELATIVE, TOOLS = "relative", ("arm1", "arm2")  # frames of a two-handed robot
LEGS = "legs"  # of a parallel one: a frame whose position is the three leg lengths
CONTACT_FORCE = Signal("contact_force", "contact force", "N", "final")


class NoSolver(InputError):
    """For this robot, or this task."""


class TwoHanded(Robot):
    """Its tool frame lies midway between the frames `TOOLS`, and it has the frame `RELATIVE`."""

    family = "a dual arm, or two tips with a relative task"
    hands = 2


class Reporting(Robot):
    """It has findings of its own."""

    def events(self, samples: Samples) -> Iterator[Event]:
        raise NotImplementedError


class Simplified(Robot):
    """The IK can be asked to use a simpler model of it than its family's full one."""

    def exact(self) -> Self:
        """The robot with the full model."""
        raise NotImplementedError


class Floating(Robot):
    """Its root link moves, and can be given tasks."""

    family = "an arm on a vehicle"
    floats = True

    def root_can_meet(self, normal: Vector | None) -> bool:
        """Whether the root link can run into an obstacle, which is a plane if it has a normal."""
        return True

    def for_reach(self, poses: Matrices) -> tuple[Robot, Matrices]:
        """A robot and poses for the pose solver, to tell whether these poses can be had at all."""
        return self, poses

    def resolved_keys(self) -> dict[str, Any]:
        """Keys of the `robot` section with the defaults that the family chose, for a stored scenario to hold."""
        raise NotImplementedError


class Submerged(Floating):
    """The vehicle's linear and angular velocity follow the joint rates."""

    family = "an arm on an underwater vehicle"
    current: Vector  # the water's velocity in the world

    def upstream(self) -> float | None:
        """The heading that points the bow into the current, if there is one."""
        return float(np.arctan2(-self.current[1], -self.current[0])) if self.current[:2].any() else None


class Parallel(Robot):
    """Its inverse kinematics are closed, and its direct kinematics the hard part. It has the frame `LEGS`."""

    family = "a parallel robot"

    def joints_for(self, poses: Matrices, axes: Indices) -> Matrix:
        """Regardless of the limits; NaN where there are none. Raises `NoSolver` for axes that it cannot take."""
        raise NotImplementedError

    def direct(self) -> Self:
        """The same robot as its direct kinematics sees it: the platform moves, and the legs follow."""
        raise NotImplementedError

    def follow_legs(
        self, start: Vector, t: Vector, lengths: Matrix, rates: Matrix
    ) -> tuple[Matrices, Matrix]:
        """Of a `direct` robot: the tool's poses and twists as the legs move on from a configuration."""
        raise NotImplementedError


class Compliant(Robot):
    """It bends under a load at its tip, and records `CONTACT_FORCE`."""

    family = "a flexible arm"

    def pressing_on(self, point: Vector, normal: Vector, stiffness: float) -> Self:
        """The same robot against a plane that pushes back along its unit normal."""
        raise NotImplementedError

    def unloaded(self) -> Self:
        """The robot out of contact, where only its posture makes it singular."""
        raise NotImplementedError

    def under(self, gravity: Vector) -> Self:
        """The robot as it bends in this gravity."""
        raise NotImplementedError
