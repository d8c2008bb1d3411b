"""A request with its tasks set up: what a scheme works on."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from cliklab.core.arrays import Indices, Matrices, Matrix, Vector
from cliklab.core.geometry.motions import Motion
from cliklab.core.geometry.pose_error import is_plain, task_jacobians
from cliklab.ik.request import Request
from cliklab.ik.tasks.task import TaskSpec
from cliklab.robots.kinds.capabilities import Compliant
from cliklab.robots.kinds.mobility import task_rank
from cliklab.robots.kinds.robot import Robot
from cliklab.robots.model.kinematics import stacked_jacobian


@dataclass(frozen=True)
class Problem:
    request: Request
    desired: Motion  # of the tool
    main: list[TaskSpec]  # what the robot is there to do
    secondary: list[TaskSpec]
    watched: list[TaskSpec]  # tasks with no rows, which only record a value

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
    def other_tips(self) -> dict[str, TaskSpec]:
        """The main tasks of the tips beyond the first."""
        by_frame = {task.link: task for task in self.main}
        return {tip: by_frame[frame] for tip, frame in self.robot.other_tips.items() if frame in by_frame}

    @cached_property
    def rank(self) -> int:
        """How many independent motions the main task has on this robot, away from singularities."""
        return task_rank(self.robot, self.configuration, {task.link: task.axes for task in self.main})

    @cached_property
    def jacobian_at_start(self) -> Matrix:
        frames = self.robot.frames_at(self.configuration, [task.link for task in self.main])
        return stacked_jacobian(frames, (task.axes for task in self.main))

    def jacobians(self, configurations: Matrix, t: Vector) -> Matrices:
        """The main task's Jacobian at each configuration, with the targets of these times."""
        robot, parts = self.robot.unloaded() if isinstance(self.robot, Compliant) else self.robot, []
        for task in self.main:
            frames = robot.kinematics([task.link]).along(configurations)
            desired = None if is_plain(task.axes) else task.reference(t).pose
            parts.append(task_jacobians(frames.pose, task.axes, frames.jacobian, desired))
        return np.concatenate(parts, axis=1)
