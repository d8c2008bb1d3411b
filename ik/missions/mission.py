"""The plain mission: the tool follows the trajectory."""

from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, ClassVar, NamedTuple

from cliklab.ik.paths import Motion
from cliklab.robots.arrays import Indices, Vector
from cliklab.robots.axes import axis_indices
from cliklab.robots.robot import Robot
from cliklab.robots.section import Section
from cliklab.robots.signals import Event, Samples

if TYPE_CHECKING:
    from cliklab.ik.problem import Problem


class Aim(NamedTuple):
    frame: str | None
    axes: Indices
    motion: Motion


class Mission(Section):
    key: ClassVar[str] = "task"  # that asks for it in a scenario
    frame: ClassVar[str | None] = None  # that the trajectory moves; None is the tool
    # False where the law moves other coordinates, which the joints follow.
    moves_joints: ClassVar[bool] = True

    def axes(self, task: str | list[str]) -> Indices:
        return axis_indices(task)

    def prepared(self, robot: Robot) -> Robot:
        """The robot as this mission needs it. Refuses one that it makes no sense for."""
        return robot

    def desired(self, problem: "Problem") -> Motion:
        """What the tool's frame should do."""
        return problem.motion(None, problem.trajectory)

    def aims(self, problem: "Problem") -> list[Aim]:
        """The frames that the IK steers to that end."""
        return [Aim(problem.robot.task_frame, problem.axes, problem.desired)]

    def judged(self, problem: "Problem", t: Vector, samples: Samples) -> Samples:
        """Any errors of its own, in the IK's samples or in the simulation's."""
        return {}

    def events(self, problem: "Problem", t: Vector, recorded: Mapping[str, Samples]) -> Iterator[Event]:
        return iter(())
