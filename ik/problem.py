"""A request with its tasks set up: what a scheme works on."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from cliklab.core.arrays import Indices, Matrices, Matrix, Vector
from cliklab.core.geometry.pose_error import pose_errors
from cliklab.core.signals import Samples
from cliklab.ik.paths.curves import Motion
from cliklab.ik.request import Request
from cliklab.ik.tasks.task import TaskSpec
from cliklab.robots.robot import Robot


@dataclass(frozen=True)
class Problem:
    request: Request
    desired: Motion  # of the tool
    main: list[TaskSpec]  # what the robot is there to do
    secondary: list[TaskSpec]
    watched: list[TaskSpec]  # tasks with no rows, which only record a figure

    @property
    def robot(self) -> Robot:
        return self.request.robot

    @property
    def axes(self) -> Indices:
        """The tool's tracked axes."""
        return self.request.axes

    @property
    def start(self) -> Vector:
        return self.request.start

    @property
    def configuration(self) -> Vector:
        return self.request.configuration

    @cached_property
    def rank(self) -> int:
        """How many independent motions the main task has on this robot, away from singularities."""
        return self.robot.rank(self.configuration, {task.link: task.axes for task in self.main})

    @cached_property
    def jacobian_at_start(self) -> Matrix:
        jacobians = self.robot.frames_at(self.configuration, [task.link for task in self.main]).jacobian
        return np.vstack([J[task.axes] for J, task in zip(jacobians, self.main, strict=True)])

    def jacobians(self, configurations: Matrix) -> Matrices:
        """The main task's geometric Jacobian at each configuration."""
        robot = self.robot.unloaded()
        parts = [
            robot.kinematics([task.link]).along(configurations).jacobian[:, task.axes] for task in self.main
        ]
        return np.concatenate(parts, axis=1)

    def missed(self, samples: Samples) -> tuple[float, str, slice] | None:
        """If the tool leaves its path by more than 1e-3: when it first does, that in words, and the samples."""
        t, still = samples["t"], np.zeros((len(samples["t"]), 6))
        miss = pose_errors(samples["desired"], still, samples["pose"], still, self.axes)
        error, unit = (miss["position"], "m") if "position" in miss else (miss["orientation"], "rad")
        if not len(behind := np.flatnonzero(error > 1e-3)):
            return None
        first, last = behind[[0, -1]]
        words = f"The tool misses its path by up to {error.max():.2g} {unit} between {t[first]:.4g} and {t[last]:.4g} s"
        return float(t[first]), words, slice(first, last + 1)
