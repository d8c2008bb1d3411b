"""Two arms: the trajectory moves their absolute frame, and the `relative` section their relative one."""

from typing import TYPE_CHECKING

import numpy as np

from cliklab.ik.missions.mission import Aim, Mission
from cliklab.ik.paths import Motion, differentiated
from cliklab.ik.trajectory_kinds import STILL, AnyTrajectory
from cliklab.robots.arrays import Matrices, Vector
from cliklab.robots.axes import AnyAxes, axis_indices, pose_errors
from cliklab.robots.errors import InputError, within
from cliklab.robots.families.dual_arm import RELATIVE, TOOLS, DualArm, tool_poses
from cliklab.robots.robot import Robot, require
from cliklab.robots.rotations import continuous_quaternions
from cliklab.robots.signals import Samples, Signal

if TYPE_CHECKING:
    from cliklab.ik.problem import Problem

_POSITION = Signal("relative_position", "relative position error", "m", "peak")
_ORIENTATION = Signal("relative_orientation", "relative orientation error", "rad", "peak")


class Cooperation(Mission):
    key = "relative"

    task: AnyAxes = "pose"
    """The tracked axes of the relative frame; leave some out for a loose grasp."""
    trajectory: AnyTrajectory | None = None
    """Of the relative frame; by default it is held."""
    independent: bool = False
    """Each arm follows its own share of the motion and ignores the other."""

    def prepared(self, robot: Robot) -> Robot:
        return require(DualArm, robot, "a relative task")

    def relative(self, problem: "Problem") -> Motion:
        with within("relative", "trajectory"):
            return problem.motion(RELATIVE, self.trajectory or STILL)

    def aims(self, problem: "Problem") -> list[Aim]:
        """Eqs 59 to 64 of the survey; or, if `independent`, each tool's share of them as a path of its own."""
        axes, relative = axis_indices(self.task), self.relative(problem)
        if not self.independent:
            return [*super().aims(problem), Aim(RELATIVE, axes, relative)]
        if len(axes) < 6 or len(problem.axes) < 6:
            raise InputError(
                "independent arms each follow a whole pose, so no axis can be free.",
                "relative",
                "independent",
            )

        def tools(t: Vector) -> tuple[Matrices, Matrices]:
            between = relative(t).pose
            turns = continuous_quaternions(between, first=problem.configuration[-4:])
            return tool_poses(problem.desired(t).pose, between, turns)

        return [
            Aim(TOOLS[0], axes, differentiated(lambda t: tools(t)[0])),
            Aim(TOOLS[1], axes, differentiated(lambda t: tools(t)[1])),
        ]

    def judged(self, problem: "Problem", t: Vector, samples: Samples) -> Samples:
        axes, still = axis_indices(self.task), np.zeros((len(t), 6))
        norms = pose_errors(self.relative(problem)(t).pose, still, samples["relative_pose"], still, axes)
        return {
            signal: norms[name]
            for signal, name in ((_POSITION, "position"), (_ORIENTATION, "orientation"))
            if name in norms
        }
