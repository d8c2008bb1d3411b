"""The linear servo: its gains for a step, and how it answers a command."""

import cmath
import itertools
import math
from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from cliklab.core.arrays import Vector
from cliklab.robots.kinds.robot import Robot
from cliklab.robots.model.dynamics import mass_matrix
from cliklab.robots.model.masses import with_usable_masses
from cliklab.robots.scene.scene import Scene
from cliklab.sim.model_error import with_model_error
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


def servo_filter(kp: float, kd: float, share: float) -> tuple[list[float], list[float]]:
    """From command to joint value while nothing saturates: the numerator and the denominator, in powers of 1/z."""
    return [kd * share, kp - kd * share], [1.0, kp + kd - 2, 1 - kd]


def inertia_ratios(spec: SimSpec, robot: Robot, scene: Scene, q: Vector) -> tuple[float, ...]:
    """The inertia that a servo meets, as a multiple of the one it is sized for, in the arm's lightest and heaviest mode.

    The joints' own PD loops are coupled by the links, and computed torque knows nothing of a payload.
    """
    if spec.control == "position":
        return (1.0,)
    model, posture = with_usable_masses(robot.bodies), dict(zip(robot.joint_names, q, strict=True))
    _, actual = with_model_error(robot, model, spec.mass_error, spec.length_error)
    rotors = np.diag([joint.gearing.rotor_inertia * spec.is_real for joint in robot.joints])
    assumed, met = (
        mass_matrix(tree, posture) + rotors for tree in (model, scene.with_payload(robot, actual))
    )
    ratios = np.linalg.eigvals(
        np.linalg.solve(np.diag(np.diag(assumed)) if spec.control == "pd_torque" else assumed, met)
    ).real
    return float(ratios.min()), float(ratios.max())


def loop_responses(
    spec: SimSpec, robot: Robot, dt: float, angles: Vector, later: float, ratios: Iterable[float]
) -> NDArray[np.complex128]:
    """From the IK's command to its reading, at these angles an IK step: a row for each kind of servo that the robot has,
    at each of the `inertia_ratios`.

    All delays are `later` times their own.
    """

    def delayed(steps: float, turn: Vector) -> NDArray[np.complex128]:
        whole, share = divmod(steps, 1.0)
        return np.asarray(np.exp(-1j * turn * whole) * (1 - share + share * np.exp(-1j * turn)))

    h, rows = dt / spec.substeps(dt), []
    sensed = delayed(later * (spec.sensors.delay if spec.sensors else 0.0) / dt, angles)
    kinds = sorted(set(zip(*spec.servos(robot), strict=True)))
    for (bandwidth, damping_ratio, share, delay), ratio in itertools.product(kinds, ratios):
        kp, kd = per_step_gains(bandwidth, damping_ratio, h)
        inertia = ratio + kd * (spec.control == "pd_torque")  # whose damper acts at the end of the step
        above, below = (
            np.polyval(each[::-1], np.exp(-1j * angles * h / dt))
            for each in servo_filter(kp / inertia, kd / inertia, share)
        )
        rows.append(above / below * delayed(later * delay / h, angles * h / dt) * sensed)
    return np.array(rows)
