"""`task: legs`: the Tricept's direct kinematics as a tracking problem (survey, eqs 42 and 43).

The trajectory gives the three leg lengths, and the unknown is the platform's position. The Jacobian of this task
is the robot's inverse Jacobian, so the scheme `inverse` is eq. 42, and `transpose` is eq. 43.
"""

from typing import TYPE_CHECKING

import numpy as np

from cliklab.ik.missions.mission import Aim, Mission
from cliklab.ik.paths import Motion, Reference
from cliklab.robots.arrays import Indices, Vector
from cliklab.robots.errors import InputError
from cliklab.robots.families.tricept import LEGS, Tricept
from cliklab.robots.robot import Robot, require
from cliklab.robots.signals import Samples, Signal

if TYPE_CHECKING:
    from cliklab.ik.problem import Problem

_LEG_ERROR = Signal("leg_error", "leg-length error", "m", "peak")


class LegTracking(Mission):
    frame = LEGS
    moves_joints = False

    def axes(self, task: str | list[str]) -> Indices:
        return super().axes("position")

    def prepared(self, robot: Robot) -> Robot:
        return require(Tricept, robot, "task: legs").direct()

    def desired(self, problem: "Problem") -> Motion:
        """Where the tool truly is for those lengths, by Newton's method to full precision."""
        robot, legs = require(Tricept, problem.robot, "task: legs"), problem.motion(LEGS, problem.trajectory)
        kinematics = robot.kinematics([None])

        def motion(t: Vector) -> Reference:
            lengths, configurations, rates = (
                legs(t),
                np.tile(problem.configuration, (len(t), 1)),
                np.zeros((len(t), 6)),
            )
            p = problem.configuration[6:]
            for k, wanted in enumerate(lengths.pose[:, :3, 3]):
                p = configurations[k, 6:] = robot.require_assembled(wanted, p, f"at {t[k]:.3g} s ")
                rates[k, :3] = np.linalg.solve(robot.inverse_jacobian(p)[1], lengths.velocity[k, :3])
            frames = kinematics.along(configurations)
            return Reference(frames.pose, (frames.jacobian @ rates[..., None])[..., 0], np.zeros((len(t), 6)))

        motion(np.linspace(0, problem.trajectory.span, 51))
        return motion

    def aims(self, problem: "Problem") -> list[Aim]:
        if problem.scheme.secondaries() or problem.scheme.keeps_limits:
            raise InputError(
                "the legs' lengths are given, so there are no joints to spare or to limit.", "task"
            )
        return [Aim(LEGS, problem.axes, problem.motion(LEGS, problem.trajectory))]

    def judged(self, problem: "Problem", t: Vector, samples: Samples) -> Samples:
        wanted = problem.main[0].reference(t).pose[:, :3, 3]
        return {_LEG_ERROR: np.linalg.norm(wanted - samples["q"][:, :3], axis=1)}
