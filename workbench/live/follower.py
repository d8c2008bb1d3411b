"""One scheme that follows the dragged target."""

import math
from collections.abc import Mapping
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from cliklab.control.tracker import Tracker, loop_of
from cliklab.core.arrays import Matrices, Matrix, Quaternion, Vector
from cliklab.core.errors import InputError, quietly
from cliklab.core.geometry.pose_error import pose_misses
from cliklab.core.geometry.rotations import (
    product,
    quaternion_from_matrix,
    quaternion_of_turn,
    rotation_vector,
    turn_between,
    write_rotation,
)
from cliklab.core.geometry.vectors import triple
from cliklab.loaded_robot import LoadedRobot
from cliklab.robots.kinds.mobility import jacobian_scaling
from cliklab.robots.model.kinematics import stacked_jacobian

_GLIDE = 14.0  # rad/s
_PAUSE = 1.0  # s after a reset


class Glide:
    """A pose that moves smoothly to wherever the mouse puts it, as a critically damped spring does."""

    def __init__(self, T: Matrix) -> None:
        self.pose, self.twist, self.rate = T.copy(), np.zeros(6), np.zeros(6)

    def step(self, goal: Matrix, dt: float) -> None:
        self.pose[:3, 3] += dt * self.twist[:3]
        write_rotation(
            product(quaternion_of_turn(triple(dt * self.twist, 3)), _unit_quaternion(self.pose)), self.pose
        )
        way = np.array([*(goal - self.pose)[:3, 3], *rotation_vector(turn_between(self.pose, goal))])
        speed = min(_GLIDE, 0.3 / dt)
        self.rate = speed**2 * way - 2 * speed * self.twist
        self.twist = self.twist + dt * self.rate


def _unit_quaternion(T: Matrix) -> Quaternion:
    w, x, y, z = turn = quaternion_from_matrix(T)
    size = math.hypot(*turn)
    return w / size, x / size, y / size, z / size


class Reading(NamedTuple):
    errors: dict[str, float]  # of position and orientation, where they are tracked
    singular: float  # the smallest singular value, with lengths in units of the arm's size
    status: str


class Follower:
    def __init__(
        self, label: str, robot: LoadedRobot, keys: Mapping[str, Any], ik: Mapping[str, Any]
    ) -> None:
        """`keys` are the other arguments of its `Tracker`."""
        self.label, self.ik, self._new = label, dict(ik), partial(Tracker, robot, **keys)
        self.resets, self.last_fault = 0, ""
        self.reset()

    def reset(self) -> None:
        with quietly():
            self.tracker = self._new(scheme=self.ik)
        self.controller, self._loop = loop_of(self.tracker)
        self.robot = self.controller.problem.robot
        self.glide, self._owed = Glide(self.robot.pose(self.configuration)), 0.0

    @property
    def configuration(self) -> Vector:
        return self._loop.rows.q

    def change(self, key: str, value: float) -> None:
        """Go on from where it is, with another setting."""
        rows, glide, self.ik = self._loop.rows, self.glide, self.ik | {key: value}
        self.reset()
        self._loop.rows.q[:], self._loop.rows.dq[:], self.glide = rows.q, rows.dq, glide

    def advance(self, goal: Matrix, obstacles: Matrices, seconds: float) -> None:
        """A scheme that has no answer begins again from the start, after a pause."""
        request, dt = self.controller.problem.request, self.tracker.dt
        for spec, task in zip(self._loop.specs, self._loop.tasks, strict=True):
            if request.scene.obstacles and spec.reference == request.scene.motion:
                task.reference.pose.reshape(len(obstacles), -1, 4, 4)[:] = obstacles[:, None]
        self._owed += seconds
        try:
            with quietly():
                while self._owed >= dt:
                    self.tracker.step(self.glide.pose, self.glide.twist, self.glide.rate)
                    self.glide.step(goal, dt)
                    self._owed -= dt
        except InputError as error:
            self.reset()
            self.resets, self.last_fault, self._owed = self.resets + 1, error.fact.rstrip("."), -_PAUSE

    def reading(self) -> Reading:
        problem = self.controller.problem
        frames = self.robot.frames_at(self.configuration, [None])
        norms = pose_misses(self.glide.pose[None], frames.pose[:1], problem.axes)
        J = stacked_jacobian(frames, [problem.axes]) * jacobian_scaling(
            self.robot, problem.axes, frames.jacobian.shape[2]
        )
        sigma = np.linalg.svd(J, compute_uv=False)
        return Reading(
            {name: float(norm[0]) for name, norm in norms.items()},
            float(sigma[min(max(problem.rank, 1), len(sigma)) - 1]),
            "reset" if self._owed < 0 else self.tracker.status,
        )
