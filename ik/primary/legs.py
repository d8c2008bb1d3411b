"""`task: legs`: a parallel robot's direct kinematics as a tracking problem (survey, eqs 42 and 43).

The trajectory gives the three leg lengths, and the unknown is the platform's position. The Jacobian of this task
is the robot's inverse Jacobian, so the scheme `inverse` is eq. 42, and `transpose` is eq. 43.
"""

import numpy as np

from cliklab.core.arrays import Indices, Vector
from cliklab.core.geometry.motions import Motion, Reference
from cliklab.core.kernels import uncompiled
from cliklab.core.settings.axes import Axes
from cliklab.core.signals import Samples, Signal
from cliklab.ik.primary.tool import FrameTarget, PrimaryTask
from cliklab.ik.request import Request
from cliklab.robots.kinds.capabilities import LEGS, Parallel
from cliklab.robots.kinds.robot import Robot, require

_LEG_ERROR = Signal("leg_error", "leg-length error", "m", "peak")


class LegTracking(PrimaryTask):
    frame = LEGS
    moves_joints = False

    def axes(self, task: Axes) -> Indices:
        return super().axes("position")

    def prepared(self, robot: Robot) -> Robot:
        return require(Parallel, robot, "task: legs").direct()

    def desired(self, request: Request) -> Motion:
        """Where the tool truly is for those lengths."""
        robot, legs = require(Parallel, request.robot, "task: legs"), request.motion(LEGS, request.trajectory)

        def motion(t: Vector) -> Reference:
            lengths = legs(t)
            poses, twists = robot.follow_legs(
                request.configuration, t, lengths.pose[:, :3, 3], lengths.velocity[:, :3]
            )
            return Reference(poses, twists, np.zeros((len(t), 6)))

        with uncompiled():
            motion(np.linspace(0, request.trajectory.span, 51))
        return motion

    def targets(self, request: Request, desired: Motion) -> list[FrameTarget]:
        return [FrameTarget(LEGS, request.axes, request.motion(LEGS, request.trajectory))]

    def errors(self, request: Request, t: Vector, samples: Samples) -> Samples:
        wanted = request.motion(LEGS, request.trajectory)(t).pose[:, :3, 3]
        return {_LEG_ERROR: np.linalg.norm(wanted - samples["q"][:, :3], axis=1)}
