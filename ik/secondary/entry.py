"""What the entries share."""

from typing import Annotated

from cliklab.core.errors import InputError, find_name, log, within
from cliklab.core.settings.axes import AnyAxes
from cliklab.core.settings.section import NOT_NEGATIVE, Section, Time
from cliklab.ik.request import Request
from cliklab.ik.tasks.gains import RowGains
from cliklab.ik.tasks.task import TaskSpec
from cliklab.robots.kinds.capabilities import RELATIVE
from cliklab.robots.kinds.linkage import Linkage
from cliklab.robots.kinds.robot import require, tool_frame


class Secondary(Section):
    task: str
    """The kind of task."""
    gain: RowGains = 10.0
    """One number, or one per row."""
    ease_in: Annotated[Time, NOT_NEGATIVE] = 0.0
    """Raises the gain from zero over this time."""

    def spec(self, request: Request) -> TaskSpec:
        raise NotImplementedError


class OnLink(Section):
    link: str | None = None
    """By default the tool."""

    def link_name(self, request: Request) -> str | None:
        with within("link"):
            request.robot.kinematics([self.link])
        if hindrance := self.hindrance(request):
            log.warning("%s", hindrance)
        return self.link

    def hindrance(self, request: Request) -> str:
        if not isinstance(robot := request.robot, Linkage):
            return ""
        link = find_name(self.link or "", robot.body_of()) or ""
        if not (held := robot.held_joints(link)):
            return ""
        return (
            f"{link} is on no tip's chain, so these joints are held still: {', '.join(held)}. To free them, set robot.tip: "
            f"[{', '.join([*robot.tips, link])}]."
        )

    def world_frame(self, request: Request, what: str) -> str | None:
        """For a task that needs a link's own frame in the world."""
        robot, link = require(Linkage, request.robot, what), self.link_name(request)
        if robot.hands > 1 and link in (None, RELATIVE):
            raise InputError(f"say whose {what} is meant, with link: arm1 or link: arm2.")
        return tool_frame(robot.tips[0]) if link is None and robot.path_frame else link


class OnAxes(OnLink):
    axes: AnyAxes | None = None
    """By default those of the task's name, or for manipulability the main task's."""
