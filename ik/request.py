"""What the user asks of a robot, before any task or scheme is set up."""

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from cliklab.core.arrays import Indices, Matrices, Matrix, Vector
from cliklab.core.errors import InputError, Key, log, within
from cliklab.core.geometry.motions import Motion
from cliklab.ik.paths.clock import TimeScaling, retimed
from cliklab.ik.paths.trajectory import Trajectory
from cliklab.robots.kinds.linkage import Linkage
from cliklab.robots.kinds.plausibility import absurd_distance
from cliklab.robots.kinds.robot import Robot, require
from cliklab.robots.model.kinematics import stacked_jacobian
from cliklab.robots.scene.pairs import Pairs
from cliklab.robots.scene.scene import Scene


@dataclass(frozen=True)
class Request:
    robot: Robot
    start: Vector
    axes: Indices
    trajectory: Trajectory
    scene: Scene
    hulls: bool = False  # whether links count as their convex hulls, and not as capsules
    feedback: bool = False  # whether the scheme takes its error from what is measured
    online: bool = False  # whether the targets come step by step, from a control loop that must not stop
    # What planning and timing add.
    timing: TimeScaling | None = None
    joint_path: Matrix | None = None  # for a scheme that plays one back: the joint values at each sample
    # For a program: how much of each step is played from those values whatever the scheme, as `Guide.played` has it;
    # and each sample from which another scene is in force.
    played: Vector | None = None
    later_scenes: Sequence[tuple[int, Scene]] = ()
    window: slice = field(default_factory=lambda: slice(None))  # of the joint path, for one of those scenes

    @property
    def scenes(self) -> list[tuple[int, Scene]]:
        return [(0, self.scene), *self.later_scenes]

    @property
    def span(self) -> float:
        """How long the tool moves."""
        return (self.timing or self.trajectory).span

    @property
    def duration(self) -> float:
        """With the hold at the end."""
        return self.span + (self.timing or self.trajectory).hold

    @property
    def longest_key(self) -> Key:
        """The key that is most to blame for the run's length."""
        if self.timing and self.timing.hold > self.span:
            return "trajectory", "hold"
        return self.trajectory.timing_key if self.timing else ("trajectory", self.trajectory.longest_key())

    def steps(self, dt: float) -> int:
        return math.ceil(self.duration / dt - 1e-6) if self.timing else self.trajectory.steps(dt)

    @cached_property
    def configuration(self) -> Vector:
        """The robot's, at the start."""
        with within("start"):
            return self.robot.configuration(self.start)

    @property
    def _absurd_distance(self) -> float:
        return np.inf if self.robot.floats else absurd_distance(self.robot)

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
        return retimed(motion, self.timing.clock) if self.timing and trajectory is self.trajectory else motion

    @cached_property
    def obstacle_pairs(self) -> Pairs:
        return self.pairs_at(0.0)

    def pairs_at(self, clearance: float) -> Pairs:
        """Of the robot and the obstacles, with this clearance where an obstacle has none. None of them may touch."""
        with within("obstacles"):
            pairs = self.scene.pairs(require(Linkage, self.robot, "an obstacle"), self.hulls, clearance)
        return pairs.only(pairs.clearances >= 0)

    def typical_jacobians(self, frame: str | None, axes: Indices) -> Matrices:
        """The joints' part of a frame's Jacobian, at the robot's default start and at postures spread around it."""
        robot, kinematics = self.robot, self.robot.kinematics([frame])
        spread = np.random.default_rng(0).uniform(-1.5, 1.5, (24, len(robot.joints)))
        postures = [robot.start, *np.clip(robot.start + spread, robot.lower, robot.upper)]
        return np.array(
            [stacked_jacobian(kinematics.at(robot.configuration(q)), [axes])[:, : len(q)] for q in postures]
        )

    @property
    def fixed_start(self) -> Vector | None:
        """The start, or None if any posture at the path's first pose will do."""
        return self.start if self.trajectory.first_pose(self.robot.pose(self.configuration)) is None else None
