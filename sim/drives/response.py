"""The linear servo: its gains for a step, and how it answers a command."""

import cmath
import math

import numpy as np
from numpy.typing import NDArray

from cliklab.core.arrays import Vector
from cliklab.robots.robot import Robot
from cliklab.sim.settings import SimSpec

# The position loop of the ideal servo, in rad/s. It acts only without feed-forward or after saturation,
# where a stiffer one would overshoot.
_IDEAL_RECOVERY = 100.0


def per_step_gains(bandwidth: float, damping_ratio: float, h: float) -> tuple[float, float]:
    """kp and kd of v += kp e / h + kd e', which put the poles where the continuous servo has them, for any step."""
    if bandwidth == math.inf:
        return 1 - math.exp(-_IDEAL_RECOVERY * h), 1.0
    root = cmath.sqrt(damping_ratio**2 - 1)
    one, other = (cmath.exp(-bandwidth * h * (damping_ratio + side * root)) for side in (-1, 1))
    return ((1 - one) * (1 - other)).real, 1 - (one * other).real


def servo_filter(
    bandwidth: float, damping_ratio: float, share: float, h: float
) -> tuple[list[float], list[float]]:
    """From command to joint value while nothing saturates: the numerator and the denominator, in powers of 1/z."""
    kp, kd = per_step_gains(bandwidth, damping_ratio, h)
    return [kd * share, kp - kd * share], [1.0, kp + kd - 2, 1 - kd]


def loop_responses(
    spec: SimSpec, robot: Robot, dt: float, angles: Vector, later: float
) -> NDArray[np.complex128]:
    """From the IK's command to its reading, at these angles an IK step: a row for each kind of servo that the robot has.

    All delays are `later` times their own.
    """

    def delayed(steps: float, turn: Vector) -> NDArray[np.complex128]:
        whole, share = divmod(steps, 1.0)
        return np.asarray(np.exp(-1j * turn * whole) * (1 - share + share * np.exp(-1j * turn)))

    h, rows = dt / spec.substeps(dt), []
    sensed = delayed(later * (spec.sensors.delay if spec.sensors else 0.0) / dt, angles)
    for bandwidth, damping_ratio, share, delay in sorted(set(zip(*spec.servos(robot), strict=True))):
        above, below = (
            np.polyval(each[::-1], np.exp(-1j * angles * h / dt))
            for each in servo_filter(bandwidth, damping_ratio, share, h)
        )
        rows.append(above / below * delayed(later * delay / h, angles * h / dt) * sensed)
    return np.array(rows)
