"""What the user asks of a robot, before any task or scheme is set up."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from cliklab.core.arrays import Indices, Matrices, Vector
from cliklab.core.errors import within
from cliklab.ik.obstacles import Obstacle
from cliklab.ik.paths.curves import Motion
from cliklab.ik.paths.trajectory import Trajectory
from cliklab.ik.tasks import clearance
from cliklab.robots.linkage import Linkage
from cliklab.robots.robot import Robot, require


@dataclass(frozen=True)
class Request:
    robot: Robot
    start: Vector
    axes: Indices
    trajectory: Trajectory
    obstacles: Sequence[Obstacle]

    @cached_property
    def configuration(self) -> Vector:
        """The robot's, at the start."""
        with within("start"):
            return self.robot.configuration(self.start)

    def motion(self, frame: str | None, trajectory: Trajectory) -> Motion:
        """A frame's motion along a trajectory from its start pose."""
        return trajectory.motion(self.robot.pose(self.configuration, frame))

    @cached_property
    def obstacle_pairs(self) -> clearance.Pairs:
        for i, obstacle in enumerate(self.obstacles):
            with within("obstacles", i, "trajectory"):
                obstacle.motion(np.zeros(1))
        with within("obstacles"):
            return clearance.pairs_of(require(Linkage, self.robot, "an obstacle"), self.obstacles)

    def typical_jacobians(self, frame: str | None, axes: Indices) -> Matrices:
        """The joints' part of a frame's Jacobian, at the robot's default start and at postures spread around it."""
        robot, kinematics = self.robot, self.robot.kinematics([frame])
        spread = np.random.default_rng(0).uniform(-1.5, 1.5, (24, len(robot.joints)))
        postures = [robot.start, *np.clip(robot.start + spread, robot.lower, robot.upper)]
        return np.array([kinematics.at(robot.configuration(q)).jacobian[0, axes, : len(q)] for q in postures])
