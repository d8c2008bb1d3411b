"""What the user asks of a robot, before any task or scheme is set up."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from cliklab.core.arrays import Indices, Matrices, Vector
from cliklab.core.errors import InputError, log, within
from cliklab.core.settings.section import bare_lengths
from cliklab.ik.obstacles import Obstacle
from cliklab.ik.paths.curves import Motion
from cliklab.ik.paths.trajectory import Trajectory
from cliklab.ik.tasks.pairs import Pairs, pairs_of
from cliklab.robots.kinds.linkage import Linkage
from cliklab.robots.kinds.robot import Robot, require
from cliklab.robots.model.kinematics import stacked_jacobian


@dataclass(frozen=True)
class Request:
    robot: Robot
    start: Vector
    axes: Indices
    trajectory: Trajectory
    obstacles: Sequence[Obstacle]
    hulls: bool = False  # whether links count as their convex hulls, and not as capsules

    @cached_property
    def configuration(self) -> Vector:
        """The robot's, at the start."""
        with within("start"):
            return self.robot.configuration(self.start)

    @property
    def _absurd_distance(self) -> float:
        return np.inf if self.robot.floats else self.robot.absurd_distance

    def motion(self, frame: str | None, trajectory: Trajectory) -> Motion:
        """A frame's motion along a trajectory from its start pose."""
        T_start = self.robot.pose(self.configuration, frame)
        motion = (trajectory if trajectory is self.trajectory else trajectory.in_world()).motion(T_start)
        for key, hint in itertools.islice(trajectory.bare_lengths(), 1):
            positions = motion(np.linspace(0, trajectory.span, 50)).pose[:, :3, 3]
            if np.linalg.norm(positions - T_start[:3, 3], axis=1).max() > self._absurd_distance:
                if not all(joint.slides for joint in self.robot.joints):  # a gantry has no size to judge by
                    raise InputError(hint, *key)
                log.warning("%s", hint)
        return motion

    @cached_property
    def obstacle_pairs(self) -> Pairs:
        for i, obstacle in enumerate(self.obstacles):
            with within("obstacles", i, "trajectory"):
                obstacle.motion(np.zeros(1))
            for _, hint in itertools.islice(bare_lengths(obstacle), int(self._absurd_distance < np.inf)):
                log.warning("obstacles[%d]: %s", i, hint)
        with within("obstacles"):
            return pairs_of(require(Linkage, self.robot, "an obstacle"), self.obstacles, self.hulls)

    def typical_jacobians(self, frame: str | None, axes: Indices) -> Matrices:
        """The joints' part of a frame's Jacobian, at the robot's default start and at postures spread around it."""
        robot, kinematics = self.robot, self.robot.kinematics([frame])
        spread = np.random.default_rng(0).uniform(-1.5, 1.5, (24, len(robot.joints)))
        postures = [robot.start, *np.clip(robot.start + spread, robot.lower, robot.upper)]
        return np.array(
            [stacked_jacobian(kinematics.at(robot.configuration(q)), [axes])[:, : len(q)] for q in postures]
        )

    @property
    def frees_start(self) -> bool:
        """Whether any posture at the path's first pose will do."""
        return self.trajectory.first_pose(self.robot.pose(self.configuration)) is not None
