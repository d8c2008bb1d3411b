"""Values that are surely in the wrong unit for a robot."""

import math

import numpy as np

from cliklab.core.arrays import Array, Vector
from cliklab.core.errors import InputError
from cliklab.core.units import LONGEST_BARE_LENGTH
from cliklab.robots.kinds.robot import Robot


def absurd_distance(robot: Robot) -> float:
    """A target this far from the tool is surely in the wrong unit, unless the base can take the arm there."""
    travel = sum(joint.upper - joint.lower for joint in robot.joints if joint.slides)
    return max(LONGEST_BARE_LENGTH, 4 * (robot.reach + travel))


def refuse_degrees(robot: Robot, name: str, q: Array, near: Vector | None) -> None:
    """Joint values that lie turns beyond the limits, or turns from `near`, but would not as degrees."""
    turning = np.array([not joint.slides for joint in robot.joints])
    low, high = robot.lower, robot.upper
    if near is not None:
        low, high = np.maximum(low, near - 2 * math.tau), np.minimum(high, near + 2 * math.tau)
    beyond = turning & ((q < low - math.pi) | (q > high + math.pi))
    if beyond.any() and ((np.radians(q) >= low - 0.2) & (np.radians(q) <= high + 0.2))[beyond].all():
        j, value = np.nonzero(beyond)[-1][0], q[beyond][0]
        raise InputError(
            f"{name} has {value:.4g} rad for {robot.joint_names[j]}, whose limits are {robot.lower[j]:.4g} to "
            f"{robot.upper[j]:.4g} rad. If these are degrees, pass numpy.radians({name})."
        )
