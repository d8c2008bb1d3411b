"""Two arms: the trajectory moves their absolute frame, and the `relative` section their relative one."""

from cliklab.core.arrays import Matrices, Vector
from cliklab.core.errors import InputError, within
from cliklab.core.geometry.cooperative import tool_poses
from cliklab.core.geometry.motions import Motion
from cliklab.core.geometry.pose_error import pose_misses
from cliklab.core.geometry.rotations import continuous_quaternions
from cliklab.core.settings.axes import AnyAxes, axis_indices
from cliklab.core.signals import Samples
from cliklab.ik.paths.curves import differentiated
from cliklab.ik.paths.kinds import STILL, AnyTrajectory
from cliklab.ik.primary.tool import FrameTarget, PrimaryTask, error_signal
from cliklab.ik.request import Request
from cliklab.robots.kinds.capabilities import RELATIVE, TOOLS, TwoHanded
from cliklab.robots.kinds.fixed_base import Branched
from cliklab.robots.kinds.robot import Robot
from cliklab.robots.kinds.two_hands import TwoHands


class Cooperation(PrimaryTask):
    key = "relative"

    task: AnyAxes = "pose"
    """The tracked axes of the relative frame; leave some out for a loose grasp."""
    trajectory: AnyTrajectory | None = None
    """Of the relative frame; by default it is held."""
    independent: bool = False
    """Each arm follows its own share of the motion and ignores the other."""

    def prepared(self, robot: Robot) -> Robot:
        if isinstance(robot, Branched):
            return TwoHands(robot.description)
        if not isinstance(robot, TwoHanded):
            raise InputError(
                f"a relative task needs a dual arm, or two tips on a fixed base, but {robot.name} is {robot.family}."
            )
        return robot

    def relative(self, request: Request) -> Motion:
        with within("relative", "trajectory"):
            return request.motion(RELATIVE, self.trajectory or STILL)

    def targets(self, request: Request, desired: Motion) -> list[FrameTarget]:
        """Eqs 59 to 64 of the survey; or, if `independent`, each tool's share of them as a path of its own."""
        axes, relative = axis_indices(self.task), self.relative(request)
        if not self.independent:
            return [*super().targets(request, desired), FrameTarget(RELATIVE, axes, relative, RELATIVE)]
        if len(axes) < 6 or len(request.axes) < 6:
            message = "independent arms each follow a whole pose, so no axis can be free."
            raise InputError(message, "relative", "independent")

        def tools(t: Vector) -> tuple[Matrices, Matrices]:
            between = relative(t).pose
            turns = continuous_quaternions(between, first=request.configuration[-4:])
            return tool_poses(desired(t).pose, between, turns)

        return [
            FrameTarget(TOOLS[0], axes, differentiated(lambda t: tools(t)[0])),
            FrameTarget(TOOLS[1], axes, differentiated(lambda t: tools(t)[1])),
        ]

    def errors(self, request: Request, t: Vector, samples: Samples) -> Samples:
        misses = pose_misses(
            self.relative(request)(t).pose, samples["relative_pose"], axis_indices(self.task)
        )
        return {
            error_signal("relative", name, f"relative {name} error"): miss for name, miss in misses.items()
        }
