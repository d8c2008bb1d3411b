"""The plain primary task: the tool follows the trajectory."""

from collections.abc import Iterator, Mapping
from typing import ClassVar, NamedTuple

from cliklab.core.arrays import Indices, Vector
from cliklab.core.geometry.motions import Motion
from cliklab.core.settings.axes import Axes, axis_indices
from cliklab.core.settings.section import Section
from cliklab.core.signals import Event, Samples, Signal
from cliklab.ik.request import Request
from cliklab.robots.kinds.robot import Robot


class FrameTarget(NamedTuple):
    frame: str | None
    axes: Indices
    motion: Motion
    name: str = ""  # see `TaskSpec`


def error_signal(owner: str, quantity: str, title: str) -> Signal:
    """For the position or the orientation of a frame other than the tool."""
    return Signal(f"{owner}_{quantity}", title, "m" if quantity == "position" else "rad", "peak")


class PrimaryTask(Section):
    key: ClassVar[str] = "task"  # that asks for it in a scenario
    frame: ClassVar[str | None] = None  # that the trajectory moves; None is the tool
    # False where the law moves other coordinates, which the joints follow.
    moves_joints: ClassVar[bool] = True

    def axes(self, task: Axes) -> Indices:
        return axis_indices(task)

    def prepared(self, robot: Robot) -> Robot:
        """The robot as this task needs it. Refuses one that it makes no sense for."""
        return robot

    def desired(self, request: Request) -> Motion:
        """What the tool's frame should do."""
        return request.motion(None, request.trajectory)

    def targets(self, request: Request, desired: Motion) -> list[FrameTarget]:
        """The frames that the IK steers to that end."""
        return [FrameTarget(request.robot.task_frame, request.axes, desired)]

    def errors(self, request: Request, t: Vector, samples: Samples) -> Samples:
        """Any errors of its own, in the IK's samples or in the simulation's."""
        return {}

    def events(self, request: Request, t: Vector, recorded: Mapping[str, Samples]) -> Iterator[Event]:
        return iter(())
