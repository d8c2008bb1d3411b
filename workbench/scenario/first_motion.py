"""A task, a posture and a short move that suit a robot of which nothing else is known."""

import math
from typing import NamedTuple

import numpy as np

from cliklab.core.arrays import Matrix, Vector
from cliklab.core.errors import InputError
from cliklab.robots.arm import Arm
from cliklab.robots.robot import Robot

_POSTURES = 150  # that are tried


class FirstMotion(NamedTuple):
    axes: list[int]
    start: Vector
    by: list[float]
    duration: int


def first_motion(robot: Robot) -> FirstMotion:
    """A line along the tracked axis that is the easiest, for which no joint moves over a tenth of its range."""
    axes = _task(robot)
    start = _start(robot, axes)
    linear, by = [axis for axis in axes if axis < 3], [0.0, 0.0, 0.0]
    if not linear:
        return FirstMotion(axes, start, by, 1)
    rates = np.abs(np.linalg.pinv(_jacobian(robot, start)[axes]))[: len(start), : len(linear)]
    ranges = np.clip(robot.upper - robot.lower, 1e-6, 2)
    strain = (rates / ranges[:, None]).max(axis=0)  # the busiest joint's share of its range, for a metre
    easiest = int(strain.argmin())
    distance = by[linear[easiest]] = float(f"{0.1 * min(1 / max(strain[easiest], 1e-9), robot.reach):.1g}")
    shortest = (rates[:, easiest] * distance / robot.max_speed).max()
    return FirstMotion(axes, start, by, max(1, math.ceil(4 * shortest)))


def _jacobian(robot: Robot, q: Vector) -> Matrix:
    return np.asarray(robot.kinematics([None]).at(robot.configuration(q)).jacobian[0])


def _task(robot: Robot) -> list[int]:
    """The whole pose if the robot can follow it; or else the position axes that it can, or else the others."""
    at = robot.configuration(robot.start)
    if robot.rank(at, {None: np.arange(6)}) == 6:
        return list(range(6))
    mobility = np.linalg.norm(_jacobian(robot, robot.start + 0.01)[:3], axis=1)
    for group in (np.argsort(-mobility).tolist(), [3, 4, 5]):
        axes: list[int] = []
        for axis in group:
            if robot.rank(at, {None: np.array([*axes, axis])}) > len(axes):
                axes.append(axis)
        if axes:
            return sorted(axes)
    raise InputError(f"no joint of {robot.name} moves its tip.")


def _start(robot: Robot, axes: list[int]) -> Vector:
    """A well-conditioned posture, well inside the limits, and of those the nearest to the robot's own start."""
    if not isinstance(robot, Arm):  # it could be one that a closed chain cannot take
        return robot.start
    slides = np.array([joint.slides for joint in robot.joints])
    half = np.where(slides, robot.reach / 3, 1.7)
    low, high = np.maximum(robot.lower, robot.start - half), np.minimum(robot.upper, robot.start + half)
    margin, step = 0.15 * (high - low), np.where(slides, 1e-3, math.radians(1))
    tried = np.random.default_rng(0).uniform(low + margin, high - margin, (_POSTURES, len(low)))
    tried = np.vstack([robot.start.clip(low + margin, high - margin), tried])
    tried = (np.round(tried / step) * step).clip(robot.lower, robot.upper)
    scaled = np.array([_jacobian(robot, q) for q in tried]) / np.repeat([robot.reach, 1.0], 3)[:, None]
    quality = np.linalg.svd(scaled[:, axes], compute_uv=False)[:, -1]
    good = tried[quality >= 0.6 * quality.max()]
    return np.asarray(good[np.linalg.norm(good - robot.start, axis=1).argmin()])
