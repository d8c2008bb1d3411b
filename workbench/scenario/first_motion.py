"""A task, a posture and a short move that suit a robot of which nothing else is known."""

import math
from typing import NamedTuple

import numpy as np

from cliklab.core.arrays import Matrix, Vector
from cliklab.core.errors import InputError
from cliklab.core.geometry.pose_error import is_linear, pose_rows, task_jacobians
from cliklab.core.settings.axes import axis_indices
from cliklab.robots.kinds.fixed_base import Arm, FixedBase
from cliklab.robots.kinds.mobility import task_rank
from cliklab.robots.kinds.robot import Robot
from cliklab.robots.model.kinematics import stacked_jacobian

_POSTURES = 150  # that are tried
_NO_RANK = 1e-4  # a singular value below this share of the largest


class FirstMotion(NamedTuple):
    axes: list[int]
    start: Vector
    by: list[float]
    duration: int


def first_motion(robot: Robot) -> FirstMotion:
    """A line in the direction that is the easiest, for which no joint moves over a tenth of its range.

    Five joints get the task `axis`, if there is a line on which they can keep it.
    """
    if isinstance(robot, Arm) and task_rank(robot, robot.start, {None: np.arange(6)}) == 5:
        axes = axis_indices("axis").tolist()
        start = _start(robot, axes)
        outward = robot.pose(start)[:3, 3] - robot.frames_at(start, [None]).bodies[1, :3, 3]
        for direction in (*np.eye(3)[::-1], outward * [-1, -1, 0] / (math.hypot(*outward[:2]) + 1e-12)):
            if _can_keep(robot, motion := _line(robot, axes, start, direction)[1]):
                return motion
    axes = _task(robot)
    start = _start(robot, axes)
    lines = [_line(robot, axes, start, np.eye(3)[axis]) for axis in axes if axis < 3]
    return min(lines, key=lambda line: line[0])[1] if lines else FirstMotion(axes, start, [0.0, 0.0, 0.0], 1)


def _line(robot: Robot, axes: list[int], start: Vector, direction: Vector) -> tuple[float, FirstMotion]:
    """With its strain: the busiest joint's share of its range, for a metre."""
    frames, rows = robot.frames_at(robot.configuration(start), [None]), np.array(axes)
    twist = task_jacobians(frames.pose[:1], rows, np.concatenate([direction, np.zeros(3)]).reshape(1, 6, 1))[
        0, :, 0
    ]
    rates = np.abs(np.linalg.pinv(stacked_jacobian(frames, [rows]), _NO_RANK) @ twist)[: len(start)]
    strain = float((rates / np.clip(robot.upper - robot.lower, 1e-6, 2)).max())
    distance = float(f"{0.1 * min(1 / max(strain, 1e-9), robot.reach):.1g}")
    duration = max(1, math.ceil(4 * (rates * distance / robot.max_speed).max()))
    return strain, FirstMotion(
        axes, start, [float(f"{distance * part:z.6g}") for part in direction], duration
    )


def _can_keep(robot: Arm, motion: FirstMotion) -> bool:
    """Whether Gauss-Newton steps meet the task at the line's end, within the limits."""
    T, q, axes = robot.pose(motion.start), motion.start, np.array(motion.axes)
    T[:3, 3] += motion.by
    error, J = np.zeros(len(axes)), np.zeros((len(axes), len(q)))
    for _ in range(12):
        frames = robot.frames_at(q, [None])
        pose_rows(frames.pose[0], T, axes, frames.jacobian[0], error, J)
        q = (q + np.linalg.pinv(J, _NO_RANK) @ error).clip(robot.lower, robot.upper)
    return any(motion.by) and bool(np.abs(error).max() < 1e-5)


def _jacobian(robot: Robot, q: Vector) -> Matrix:
    return np.asarray(robot.kinematics([None]).at(robot.configuration(q)).jacobian[0])


def _task(robot: Robot) -> list[int]:
    """The whole pose if the robot can follow it; or else the position axes that it can, or else the others."""
    at = robot.configuration(robot.start)
    if task_rank(robot, at, {None: np.arange(6)}) == 6:
        return list(range(6))
    mobility = np.linalg.norm(_jacobian(robot, robot.start + 0.01)[:3], axis=1)
    for group in (np.argsort(-mobility).tolist(), [3, 4, 5]):
        axes: list[int] = []
        for axis in group:
            if task_rank(robot, at, {None: np.array([*axes, axis])}) > len(axes):
                axes.append(axis)
        if axes:
            return sorted(axes)
    raise InputError(f"no joint of {robot.name} moves its tip.")


def _start(robot: Robot, axes: list[int]) -> Vector:
    """A well-conditioned posture, well inside the limits, and of those the nearest to the robot's own start."""
    if not isinstance(robot, FixedBase):  # it could be one that a closed chain cannot take
        return robot.start
    slides = np.array([joint.slides for joint in robot.joints])
    half = np.where(slides, robot.reach / 3, 1.7)
    low, high = np.maximum(robot.lower, robot.start - half), np.minimum(robot.upper, robot.start + half)
    margin, step = 0.15 * (high - low), np.where(slides, 1e-3, math.radians(1))
    tried = np.random.default_rng(0).uniform(low + margin, high - margin, (_POSTURES, len(low)))
    tried = np.vstack([robot.start.clip(low + margin, high - margin), tried])
    tried = (np.round(tried / step) * step).clip(robot.lower, robot.upper)
    rows = np.array(axes)
    jacobians = np.array([stacked_jacobian(robot.frames_at(q, [None]), [rows]) for q in tried])
    sigma = np.linalg.svd(jacobians / np.where(is_linear(rows), robot.reach, 1.0)[:, None], compute_uv=False)
    quality = sigma[:, task_rank(robot, robot.start, {None: rows}) - 1]
    good = tried[quality >= 0.6 * quality.max()]
    return np.asarray(good[np.linalg.norm(good - robot.start, axis=1).argmin()])
